"""A result in words, with nodes under the file's own names."""

import json
import math
from collections.abc import Iterable
from typing import Any

from lagrange.cli.answers.savings import Baseline, Figures, route_figures, with_savings
from lagrange.cli.terminal import amount_text, bound_text, cost_text, gap_text
from lagrange.formats.routes.itinerary import Plan, plan_of
from lagrange.formats.routes.units import cost_unit, length_unit, plan_facts
from lagrange.problem.details import Details
from lagrange.run.result import Result, relative_gap, summary

Rows = list[tuple[str, str]]


def answer_lines(
    problem: Any, result: Result, description: str, reasons: dict[str, str], baseline: Baseline
) -> list[str]:
    rows = {
        "Problem": description,
        **reasons,
        "Status": status_text(result),
        **figure_rows(route_figures(problem, result, baseline), problem, baseline.name),
        "Time": time_text(result),
        "Iterations": f"{result.iterations} ({result.method})",
    }
    if result.tour is not None:
        rows["Tour"] = tour_text(problem, result.tour)
    for commodity, path in enumerate(result.paths or []):
        stops = [problem.origin[commodity], *problem.head[path]]
        rows[f"Path {commodity}"] = f"{_walk(problem, stops)}  (arcs {path})"
    for arc in result.arcs or []:
        rows[f"Arc {arc}"] = _walk(problem, [problem.tail[arc], problem.head[arc]])
    routes = vehicle_rows(plan_of(problem, result.routes)) if result.routes else []
    return aligned([*rows.items(), *routes])


def answer_json(
    problem: Any, result: Result, description: str, reasons: dict[str, str], baseline: Baseline
) -> list[str]:
    fields = answer_fields(problem, result, account(description, reasons), baseline)
    return [json.dumps(fields, allow_nan=False)]


def answer_fields(problem: Any, result: Result, words: str, baseline: Baseline) -> dict[str, Any]:
    """For strict JSON. `tour` counts from 0, as in Python, and `stops` names its nodes."""
    stops: list[Any] | None = result.tour and [problem._name(node) for node in result.tour]
    if result.routes is not None:
        stops = [[problem._name(node) for node in route] for route in result.routes]
    figures = with_savings(route_figures(problem, result, baseline))
    return {"problem": words, **summary(result), "stops": stops, **figures, **context(problem)}


def context(problem: Any) -> dict[str, Any]:
    details = _details(problem)
    return {
        "cost_unit": details.cost_unit or None,
        "distance_unit": details.distance_unit or None,
        "load_unit": details.load_unit or None,
        "not_modelled": list(problem._unmodelled),
    }


def account(description: str, reasons: dict[str, str]) -> str:
    return ". ".join([description, *(f"{subject}: {text}" for subject, text in reasons.items())])


def figure_rows(figures: Figures, problem: Any, baseline: str) -> dict[str, str]:
    unit = cost_unit(problem)
    bound, cost = figures["lower_bound"] / unit.size, figures["upper_bound"] / unit.size
    rows = {
        "Lower bound": unit.after(bound_text(bound)),
        "Cost": unit.after(cost_text(cost)),
        "Gap": gap_text(relative_gap(figures["lower_bound"], figures["upper_bound"])),
    }
    if figures["distance"] is not None:
        length = length_unit(problem)
        rows["Distance"] = length.after(amount_text(figures["distance"] / length.size))
    if figures["peak_load"] is not None:
        rows["Peak load"] = _details(problem).load_text(figures["peak_load"])
    is_fleet = problem.kind == "fleet"
    others = "plan" if is_fleet and problem.vehicles.sum() > 1 else "order of these stops"
    if (before := figures["baseline_cost"]) == math.inf:
        fault = (
            "breaks a rule, which lagrange assess names" if is_fleet else "is not a possible route"
        )
        rows["Baseline"] = f"{baseline} {fault}"
    elif before is not None:
        before /= unit.size
        rows["Baseline"] = f"{baseline} costs {unit.after(amount_text(before))}"
        if before and cost < math.inf:
            rows["Saving"] = (
                f"{unit.after(amount_text(before - cost))} ({1 - cost / before:.1%}); no "
                f"{others} saves more than "
                f"{unit.after(amount_text(before - bound, up=True))}"
            )
    return rows


def status_text(result: Result) -> str:
    return f"{result.status}: {result.message}" if result.message else result.status


def tour_text(problem: Any, tour: list[int]) -> str:
    return _walk(problem, tour + tour[:1] * (problem._end is None))


def time_text(result: Result) -> str:
    compiling = f", and {result.compile_seconds:.1f} s compiling" * (result.compile_seconds >= 1)
    return f"{result.seconds:.2f} s{compiling}"


def vehicle_rows(plan: Plan) -> Rows:
    """Each vehicle's figures, and below them its route."""
    rows = []
    for vehicle, route in plan.items():
        rows += [
            (vehicle, plan_facts({vehicle: route})),
            ("", tour_text(route.problem, route.stops)),
        ]
    return rows


def aligned(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{label:<12} {text}" for label, text in rows]


def _details(problem: Any) -> Details:
    return getattr(problem, "_details", Details())


def _walk(problem: Any, nodes: list[int]) -> str:
    return " -> ".join(problem._name(node) for node in nodes)
