"""Several methods on the same problems, one run at a time so that their times compare."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from lagrange.batch.instances import files_of
from lagrange.batch.rows import (
    Describe,
    ProblemOrPath,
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
from lagrange.problem.validation import whole
from lagrange.run.options import LP, Method
from lagrange.run.result import Interrupted, Record, Result, relative_gap
from lagrange.run.run import OPTIMALITY_GAP
from lagrange.solving import checked_limits, solve

Methods = str | Method | Iterable[str | Method]
DEFAULT_METHODS = "auto", "classic", "lp"


class _Trial(NamedTuple):
    """One run, or the error in its place."""

    method: str
    seed: int
    nodes: int | None
    outcome: ResultOrError


def compare(
    problems: Problems,
    methods: Methods = DEFAULT_METHODS,
    *,
    seeds: Iterable[int] | None = None,
    **limits: Any,
) -> list[Row]:
    """Run each method on each problem, file or folder of files, and return one dict for each run.

    `problems` may map names to problems. `limits` are those of `solve`, for each run, and the
    options of `read`. A run that fails or is refused has the status "failed" and a message.
    With `seeds`, each run is repeated with each seed, and rows gain `seed`, `nodes` and `history`.
    By default, an MTSP's LP is that of the strongest model that fits the limits.
    After Ctrl-C, the KeyboardInterrupt's `rows` holds the rows so far.
    """
    rows: list[Row] = []
    try:
        fill_rows(rows, problems, methods, limits, seeds=seeds)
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
    seeds: Iterable[int] | None = None,
) -> None:
    """Add a row as each run ends, and `report` it. Each run may complete the rows before it."""
    chosen = [methods] if isinstance(methods, str | Method) else list(methods)
    if not chosen:
        raise ValueError("give at least one method to compare")
    for method in chosen:
        check_method(method)
    reading, limits = split_options(options)
    if seeds is not None and "seed" in options:
        raise TypeError("give seed or seeds, not both")
    repeats = [limits["seed"]] if seeds is None else checked_seeds(seeds)
    for name, source in list(_with_folders(problems, describe)):
        read = partial(load, source, reading, describe)
        first, trials = len(rows), []
        for trial in _trials(read, chosen, methods is DEFAULT_METHODS, repeats, limits):
            trials.append(trial)
            rows[first:] = _rows(name, trials, is_seeded=seeds is not None)
            report(rows[-1])


def checked_seeds(seeds: Iterable[int]) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        raise TypeError(f"seeds must be a list of whole numbers, not {seeds!r:.60}")
    listed = [whole("a seed", seed, 0) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(f"seeds must be one or more different numbers, not {listed!r:.60}")
    return listed


def _with_folders(problems: Problems, describe: Describe) -> Iterator[tuple[str, ProblemOrPath]]:
    for name, source in named(problems):
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):
            yield from ((file, file) for file in files_of(os.fspath(source), describe))
        else:
            yield name, source


def _trials(
    read: Callable[[], Problem],
    methods: list[str | Method],
    default: bool,
    seeds: list[int],
    limits: dict[str, Any],
) -> Iterator[_Trial]:
    try:
        problem = read()
    except Exception as error:
        for seed, method in product(seeds, methods):
            yield _Trial(_label(method), seed, None, error)
        return
    for seed, method in product(seeds, _default_methods(problem, limits) if default else methods):
        trial = partial(_Trial, _label(method), seed, _nodes(problem))
        seeded: dict[str, Any] = limits | {"seed": seed}
        outcome: ResultOrError
        try:
            outcome = solve(problem, method, **seeded)
        except Interrupted as interruption:
            yield trial(interruption.result)
            raise
        except Exception as error:
            outcome = error
        yield trial(outcome)


def _nodes(problem: Any) -> int:
    return int(getattr(problem, "_network", problem).n)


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


def _rows(name: str, trials: list[_Trial], *, is_seeded: bool) -> list[Row]:
    results = [trial.outcome for trial in trials if isinstance(trial.outcome, Result)]
    level = max((level for level in map(lp_level, results) if level is not None), default=None)
    best = min((result.upper_bound for result in results), default=math.inf)
    return [
        row(name, method, outcome, passed_lp_seconds=_passed(outcome, level))
        | {"gap_to_best": _gap_to(outcome, best)}
        | ({"seed": seed, "nodes": nodes, "history": _history(outcome)} if is_seeded else {})
        for method, seed, nodes, outcome in trials
    ]


def _history(outcome: ResultOrError) -> list[dict[str, Any]]:
    """The run's records, carried on to the moment at which it ended."""
    if not isinstance(outcome, Result):
        return []
    stage = outcome.history[-1].stage if outcome.history else ""
    last = Record(
        outcome.seconds, outcome.iterations, stage, outcome.lower_bound, outcome.upper_bound
    )
    return [record._asdict() for record in (*outcome.history, last)]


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
