"""What `lagrange solve` and `lagrange assess` share: their flags, their runs, and their end."""

import argparse
import dataclasses
import os
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import lagrange
from lagrange.cli.arguments import add_limits, add_source, limits
from lagrange.cli.scheduler import connect
from lagrange.cli.signals import hold_signals
from lagrange.cli.terminal import INTERRUPTED, REFUSED, complain, note, warn


class Runs(NamedTuple):
    results: dict[str, Any]
    """By vehicle under --by. A lone problem has the name ""."""
    interrupted: bool
    faults: list[Exception]

    def finish(self, steps: Iterable[Callable[[], None]]) -> int:
        """Print and save, and return the exit status. A step that fails costs no other."""
        faults = list(self.faults)
        for step in steps:
            try:
                step()
            except (OSError, ValueError) as error:
                faults.append(error)
        for fault in faults:
            complain(fault)
        return INTERRUPTED if self.interrupted else REFUSED if faults else 0


def add_run_arguments(parser: argparse.ArgumentParser, *, by: str) -> None:
    """`by` is the help of --by."""
    add_source(parser)
    parser.add_argument("--by", metavar="COLUMN", help=by)
    add = parser.add_argument_group("method").add_argument
    add(
        "--method",
        default="auto",
        metavar="NAME",
        help="auto (the default), classic, lp, milp and others; a wrong name lists them",
    )
    add("--no-lp-fallback", action="store_true", help="never call an LP solver on a stalled ascent")
    add("--solver", metavar="NAME", help="an installed CVXPY solver in place of HiGHS")
    add("--scheduler", metavar="ADDRESS", help="explore an MTSP's branches on this Dask scheduler")
    add_limits(parser)
    add = parser.add_argument_group("starting").add_mutually_exclusive_group().add_argument
    add("--start", metavar="FILE", help="a tour or a plan to start from")
    add(
        "--resume",
        nargs="?",
        const=True,
        metavar="FILE",
        help="carry on from a saved result; without FILE, from --out if that exists",
    )
    add("--hint", metavar="FILE", help="start from the saved result or tour of a similar problem")
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="FILE", help="save the result (.json or .npz), during the run too")
    add(
        "--route",
        metavar="FILE",
        help="save the solution as .csv or .xlsx, or routes as .gpx, .geojson, .tour or .sol",
    )
    add("--log", metavar="FILE", help="stream the bounds (.csv or .jsonl)")
    add("--plot", metavar="FILE", help="draw the bounds and the tour (.png, .svg or .pdf)")
    add("--map", metavar="FILE", help="the routes on a map, as a picture or as a page (.html)")
    add("--cost-unit", metavar="NAME", help="what to call the unit of cost, such as EUR or litres")
    add("--json", action="store_true", help="print the result as one JSON object")


def solve_all(
    problems: dict[str, Any], description: str, start: Any, arguments: argparse.Namespace
) -> Runs:
    method = _method(next(iter(problems.values())), arguments)
    with connect(arguments.scheduler) as client:
        if client is not None:
            method = dataclasses.replace(method, executor=client)
            note(f"Worker threads at {arguments.scheduler}: {sum(client.nthreads().values())}")
        note(f"Solving {description}")
        runs = Runs(*_solve_each(problems, method, start, arguments))
        hold_signals()
    return runs


def starting_file(arguments: argparse.Namespace) -> str | None:
    if arguments.resume is not True:
        return arguments.start if arguments.resume is None else arguments.resume
    if arguments.out is None:
        raise ValueError("--resume needs a FILE, or --out")
    return arguments.out if os.path.exists(arguments.out) else None


def _method(problem: Any, arguments: argparse.Namespace) -> Any:
    from lagrange.solving import choose_method

    method: Any = choose_method(problem, arguments.method)
    if arguments.no_lp_fallback and hasattr(method, "lp_fallback"):
        method = dataclasses.replace(method, lp_fallback=False)
    if arguments.scheduler is not None and (problem.kind, method.name) != ("mtsp", "auto"):
        raise ValueError("--scheduler applies to the method auto on an MTSP")
    if arguments.solver is not None:
        if not hasattr(method, "solver"):
            raise ValueError(f"--solver does not apply to the method {method.name}")
        method = dataclasses.replace(method, solver=arguments.solver)
    return method


def _solve_each(
    problems: dict[str, Any], method: Any, start: Any, arguments: argparse.Namespace
) -> tuple[dict[str, Any], bool, list[Exception]]:
    """Vehicles share the time limit. After a signal, those that are left get no time."""
    results, interrupted, faults = {}, False, []
    seconds = arguments.time_limit
    for done, (vehicle, problem) in enumerate(problems.items()):
        if vehicle:
            note(f"Vehicle {vehicle}")
        share = 0 if interrupted else seconds and seconds / (len(problems) - done)
        results[vehicle], stopped, failed = _solve(problem, method, start, share, arguments)
        seconds = seconds and max(0.0, seconds - results[vehicle].seconds)
        interrupted |= stopped
        faults += failed
    return results, interrupted, faults


def _solve(
    problem: Any,
    method: Any,
    start: Any,
    seconds: float | None,
    arguments: argparse.Namespace,
) -> tuple[Any, bool, list[Exception]]:
    """The result, whether a signal ended the run, and the files that failed on the way."""
    from lagrange.cli.progress import progress
    from lagrange.storage.destinations import NotSaved

    faults: list[Exception] = []

    def hear(message: Warning | str, *_: Any, **__: Any) -> None:
        if isinstance(message, NotSaved):
            faults.append(message)
        else:
            warn(message)

    files = {"log": arguments.log, "start": start, "checkpoint": arguments.out}
    files["hint"] = arguments.hint
    with warnings.catch_warnings(), progress(seconds) as callback:
        warnings.simplefilter("always", NotSaved)
        warnings.showwarning = hear
        try:
            options: dict[str, Any] = limits(arguments) | files | {"time_limit": seconds}
            return lagrange.solve(problem, method, callback=callback, **options), False, faults
        except lagrange.Interrupted as interruption:
            return interruption.result, True, faults
