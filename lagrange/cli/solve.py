"""`lagrange solve`."""

import argparse
import dataclasses
import warnings
from typing import Any

from lagrange.cli.arguments import explained_source
from lagrange.cli.runs import add_run_arguments, solve_all, starting_file
from lagrange.cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser, by="order each vehicle's stops; COLUMN says whose a stop is")


def run(arguments: argparse.Namespace) -> int:
    from lagrange.cli import outputs
    from lagrange.cli.answers import labels

    outputs.check_outputs(arguments)
    start = starting_file(arguments)
    loaded, description = explained_source(arguments, arguments.by)
    problems = {name: own.problem for name, own in (loaded.vehicles or {"": loaded}).items()}
    for problem in problems.values():
        outputs.check_fit(problem, arguments)
        labels.label(problem, arguments)
    prices = labels.price_reasons(loaded.problem, arguments)
    loaded = dataclasses.replace(loaded, reasons=loaded.reasons | prices)
    baseline = _baseline(loaded.problem, arguments.start)  # --out may replace the file
    runs = solve_all(problems, description, start, arguments)
    solved = {name: (problems[name], result) for name, result in runs.results.items()}
    notes = _notes(loaded, runs.results, baseline)
    return runs.finish(
        [
            lambda: show(*_answer(loaded, runs.results, description, baseline, arguments.json)),
            lambda: outputs.save_route(arguments.route, solved, notes),
            lambda: outputs.save_plot(arguments.plot, solved),
            lambda: outputs.save_map(arguments.map, solved, arguments.file, notes),
        ]
    )


def _baseline(problem: Any, start: str | None) -> Any:
    from lagrange.cli.answers.savings import Baseline, own_baseline
    from lagrange.cli.outputs import ROUTED
    from lagrange.solving import starting_point

    if problem.solution_field not in ROUTED:
        return Baseline()
    if start is None:
        return own_baseline(problem)
    with warnings.catch_warnings(action="ignore"):  # the run gives them
        return Baseline(start, starting_point(problem, start)[0])


def _notes(loaded: Any, results: dict[str, Any], baseline: Any) -> list[tuple[str, str]]:
    """The rows of the answer that a workbook's summary and a page repeat."""
    from lagrange.cli.answers import answer, by_vehicle, savings

    if loaded.vehicles:
        return list(by_vehicle.total_rows(loaded, results).items())
    figures = savings.route_figures(loaded.problem, results[""], baseline)
    rows = answer.figure_rows(figures, loaded.problem, baseline.name)
    return [("Status", answer.status_text(results[""])), *rows.items()]


def _answer(
    loaded: Any, results: dict[str, Any], description: str, baseline: Any, as_json: bool
) -> list[str]:
    from lagrange.cli.answers.answer import answer_json, answer_lines
    from lagrange.cli.answers.by_vehicle import by_vehicle_json, by_vehicle_lines

    if loaded.vehicles:
        return (by_vehicle_json if as_json else by_vehicle_lines)(loaded, results, description)
    answer = answer_json if as_json else answer_lines
    return answer(loaded.problem, results[""], description, loaded.reasons, baseline)
