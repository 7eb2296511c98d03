"""The answer of `lagrange solve --by`: the best order for each vehicle, and the totals."""

import json

from lagrange.cli.answers import answer
from lagrange.cli.answers.savings import (
    OWN_SEQUENCE,
    Figures,
    own_baseline,
    route_figures,
    total_figures,
    with_savings,
)
from lagrange.formats.loaded import Loaded
from lagrange.run.result import Result, Status, relative_gap
from lagrange.storage.results import finite_or_none

_AS_GIVEN = "the stops stay with the vehicles that the file gives them"
_UNCHECKED = "; the windows were not checked: to keep them, add --vehicles 1 or --hours"


def by_vehicle_lines(loaded: Loaded, results: dict[str, Result], description: str) -> list[str]:
    lines = answer.aligned({"Problem": description, **loaded.reasons}.items())
    for (vehicle, result), figures in zip(results.items(), _each(loaded, results), strict=True):
        own = loaded.vehicles[vehicle]
        rows = {
            "Vehicle": f"{vehicle}: {own.description.partition('; ')[2]}",
            "Status": answer.status_text(result),
            **answer.figure_rows(figures, own.problem, OWN_SEQUENCE),
        }
        for tour in [result.tour] if result.tour else result.routes or []:
            rows["Tour"] = answer.tour_text(own.problem, tour)
        lines += ["", *answer.aligned(rows.items())]
    return [*lines, "", *answer.aligned(total_rows(loaded, results).items())]


def total_rows(loaded: Loaded, results: dict[str, Result]) -> dict[str, str]:
    rows = answer.figure_rows(total_figures(_each(loaded, results)), loaded.problem, OWN_SEQUENCE)
    return {
        "Total": f"{len(results)} vehicle{'s' * (len(results) > 1)}",
        "Status": f"{_status(results)}: {_message(loaded)}",
        **rows,
    }


def by_vehicle_json(loaded: Loaded, results: dict[str, Result], description: str) -> list[str]:
    vehicles = []
    for vehicle, result in results.items():
        own = loaded.vehicles[vehicle]
        fields = answer.answer_fields(
            own.problem, result, own.description, own_baseline(own.problem)
        )
        vehicles.append({"vehicle": vehicle, **fields})
    totals = total_figures(_each(loaded, results))
    whole = {
        "problem": answer.account(description, loaded.reasons),
        "status": _status(results),
        "message": _message(loaded),
        **with_savings(totals),
        "gap": finite_or_none(relative_gap(totals["lower_bound"], totals["upper_bound"])),
        **answer.context(loaded.problem),
        "vehicles": vehicles,
    }
    return [json.dumps(whole, allow_nan=False)]


def _each(loaded: Loaded, results: dict[str, Result]) -> list[Figures]:
    problems = (loaded.vehicles[vehicle].problem for vehicle in results)
    solved = zip(problems, results.values(), strict=True)
    return [route_figures(problem, result, own_baseline(problem)) for problem, result in solved]


def _status(results: dict[str, Result]) -> Status:
    """The least favourable, as `Status` lists them from the best to the worst."""
    return max((result.status for result in results.values()), key=list(Status).index)


def _message(loaded: Loaded) -> str:
    unmodelled = ", ".join(loaded.problem._unmodelled)
    unchecked = "time windows" in loaded.problem._unmodelled and loaded.problem.kind == "mtsp"
    return _AS_GIVEN + f"; not modelled: {unmodelled}" * bool(unmodelled) + _UNCHECKED * unchecked
