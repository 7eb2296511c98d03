"""What batches and comparisons share: named problems in, one row for each run out."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from lagrange import formats
from lagrange.errors import SolverError
from lagrange.kinds import KINDS
from lagrange.problem.base import Problem
from lagrange.problem.origin import note_file
from lagrange.problem.validation import whole
from lagrange.run.options import Method
from lagrange.run.result import Result
from lagrange.solving import checked_limits, parse_method, solve

ProblemOrPath = Problem | str | os.PathLike[str]
Problems = ProblemOrPath | Iterable[ProblemOrPath] | Mapping[Any, ProblemOrPath]
ResultOrError = Result | Exception
Row = dict[str, Any]
Describe = Callable[[str], None] | None

FAILED = "failed"  # the status of a row that has no result
_FIGURES = "lower_bound", "upper_bound", "gap", "seconds", "iterations"
_ONE_RUN_ONLY = "start", "log", "checkpoint", "callback"


def named(problems: Problems) -> list[tuple[str, ProblemOrPath]]:
    """Each problem with its key, its path, or else its place in the input."""
    if isinstance(problems, Mapping):
        return [(str(name), source) for name, source in problems.items()]
    if isinstance(problems, Problem | str | os.PathLike):
        problems = [problems]
    return [
        (os.fspath(source) if isinstance(source, str | os.PathLike) else f"problem {index}", source)
        for index, source in enumerate(problems)
    ]


def load(source: ProblemOrPath, reading: dict[str, Any], describe: Describe = None) -> Problem:
    """The problem itself, or that in a file. `describe` is told how the file was read."""
    if isinstance(source, Problem):
        return source
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a problem or a path, not {source!r:.60}")
    loaded = formats.load(source, **reading)
    note_file(loaded.problem, source, reading)
    if describe is not None:
        describe(f"{os.fspath(source)}: {loaded.description}")
    for message in loaded.warnings:
        warnings.warn(message, stacklevel=2)
    return loaded.problem


def check_method(method: object) -> None:
    """Refuse a method that no kind of problem has. One that only some lack fails their rows."""
    known = [options for kind in KINDS.values() for options in kind.methods]
    if isinstance(method, Method) or (isinstance(method, str) and parse_method(method, known)):
        return
    names = dict.fromkeys(options.name for options in known)
    raise ValueError(f"there is no method {method!r:.60}: choose from {', '.join(names)}")


def split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments of `read`, and those of `solve` with their defaults. Checked before any run."""
    for_read, for_solve = _keywords(formats.read), _keywords(solve)
    for name, value in options.items():
        if name not in for_read | for_solve:
            raise TypeError(f"{name!r} is an option of neither solve nor read")
        if name in _ONE_RUN_ONLY and value is not None:
            raise TypeError(f"{name} belongs to one run: call solve for each problem to use it")
    reading = {name: value for name, value in options.items() if name in for_read}
    limits = {
        name: value
        for name, default in for_solve.items()
        if (value := options.get(name, default)) is not None or default is not None
    }
    checked_limits(**{name: value for name, value in limits.items() if name != "seed"})
    whole("seed", limits["seed"], 0)
    return reading, limits


def row(name: str, method: str, outcome: ResultOrError, **more: Any) -> Row:
    """Every row has the same keys. A failure has None for its figures, and says why."""
    if isinstance(outcome, Result):
        status, message = str(outcome.status), outcome.message
        figures = {figure: getattr(outcome, figure) for figure in _FIGURES}
    else:
        status, message, figures = FAILED, _explain(outcome), dict.fromkeys(_FIGURES)
    labels = {"problem": name, "method": method, "status": status}
    return {**labels, **figures, **more, "message": message}


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    if str(error) and isinstance(error, ValueError | OSError | MemoryError | SolverError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _keywords(function: Any) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
