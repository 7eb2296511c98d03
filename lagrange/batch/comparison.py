"""Several methods on the same problems, one run at a time so that their times compare."""

import math
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import partial
from typing import Any

from lagrange.batch.rows import (
    Describe,
    Problems,
    ResultOrError,
    Row,
    check_method,
    load,
    named,
    row,
    split_options,
)
from lagrange.errors import InvalidProblem
from lagrange.kinds import KINDS
from lagrange.modelling import UNLIMITED_SECONDS
from lagrange.modelling.lp_level import lp_level
from lagrange.mtsp.models import by_strength, strongest_that_fits
from lagrange.mtsp.problem import MTSP
from lagrange.problem.base import Problem
from lagrange.run.options import LP, Method
from lagrange.run.result import Interrupted, Result, relative_gap
from lagrange.run.run import OPTIMALITY_GAP
from lagrange.solving import checked_limits, solve

Methods = str | Method | Iterable[str | Method]
DEFAULT_METHODS = "auto", "classic", "lp"


def compare(problems: Problems, methods: Methods = DEFAULT_METHODS, **limits: Any) -> list[Row]:
    """Run each method on each problem or file, and return one dict for each run.

    `problems` may map names to problems. `limits` are those of `solve`, for each run, and the
    options of `read`. A run that fails or is refused has the status "failed" and a message.
    By default, an MTSP's LP is that of the strongest model that fits the limits.
    After Ctrl-C, the KeyboardInterrupt's `rows` holds the rows so far.
    """
    rows: list[Row] = []
    try:
        fill_rows(rows, problems, methods, limits)
    except KeyboardInterrupt as interruption:
        vars(interruption)["rows"] = rows
        raise
    return rows


def fill_rows(
    rows: list[Row],
    problems: Problems,
    methods: Methods,
    options: dict[str, Any],
    report: Callable[[Row], None] = lambda _: None,
    describe: Describe = None,
) -> None:
    """Add a row as each run ends, and `report` it. Each run may complete the rows before it."""
    chosen = [methods] if isinstance(methods, str | Method) else list(methods)
    if not chosen:
        raise ValueError("give at least one method to compare")
    for method in chosen:
        check_method(method)
    reading, limits = split_options(options)
    for name, source in named(problems):
        read = partial(load, source, reading, describe)
        first, runs = len(rows), []
        for run in _runs(read, chosen, methods is DEFAULT_METHODS, limits):
            runs.append(run)
            rows[first:] = _rows(name, runs)
            report(rows[-1])


def _runs(
    read: Callable[[], Problem],
    methods: list[str | Method],
    default: bool,
    limits: dict[str, Any],
) -> Iterable[tuple[str, ResultOrError]]:
    try:
        problem = read()
    except Exception as error:
        yield from ((_label(method), error) for method in methods)
        return
    for method in _default_methods(problem, limits) if default else methods:
        outcome: ResultOrError
        try:
            outcome = solve(problem, method, **limits)
        except Interrupted as interruption:
            yield _label(method), interruption.result
            raise
        except Exception as error:
            outcome = error
        yield _label(method), outcome


def _default_methods(problem: Problem, limits: dict[str, Any]) -> list[str]:
    known = [options.name for options in KINDS[problem.kind].methods]
    names = [name for name in DEFAULT_METHODS if name in known]
    return [_fitting_lp(problem, limits) if name == "lp" else name for name in names]


def _fitting_lp(problem: Problem, limits: dict[str, Any]) -> str:
    """The strongest LP that should finish, or else the quickest."""
    try:
        reduced = problem._reduction.problem
    except InvalidProblem:  # each row will say why
        return "lp"
    if not isinstance(reduced, MTSP):
        return "lp"
    allowed = checked_limits(limits["time_limit"], memory_limit=limits.get("memory_limit"))
    seconds = allowed.seconds if allowed.seconds < math.inf else UNLIMITED_SECONDS
    model = strongest_that_fits(reduced, seconds, allowed.memory) or by_strength(reduced)[-1]
    return "lp" if model == LP().chosen_model else f"lp:{model}"


def _rows(name: str, runs: list[tuple[str, ResultOrError]]) -> list[Row]:
    levels = [lp_level(outcome) for _, outcome in runs if isinstance(outcome, Result)]
    level = max((level for level in levels if level is not None), default=None)
    costs = [outcome.upper_bound for _, outcome in runs if isinstance(outcome, Result)]
    return [
        row(name, label, outcome, passed_lp_seconds=_passed(outcome, level))
        | {"gap_to_best": _gap_to(outcome, min(costs, default=math.inf))}
        for label, outcome in runs
    ]


def _gap_to(outcome: ResultOrError, best: float) -> float | None:
    if not isinstance(outcome, Result):
        return None
    return relative_gap(outcome.lower_bound, best)


def _passed(outcome: ResultOrError, level: float | None) -> float | None:
    """When the bound first reached `level`, give or take the LP solver's tolerance."""
    if level is None or not isinstance(outcome, Result):
        return None
    records = (each for each in outcome.history if each.lower_bound >= level * (1 - OPTIMALITY_GAP))
    return next((record.seconds for record in records), None)


def _label(method: str | Method) -> str:
    """The method's name, with any option that is not at its default."""
    if isinstance(method, str):
        return method
    changed = [
        f"{option.name}={getattr(method, option.name)!r}"
        for option in fields(method)
        if getattr(method, option.name) != option.default
    ]
    return f"{method.name}({', '.join(changed)})" if changed else method.name
