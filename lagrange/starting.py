"""Carries a solution or an earlier result into a run."""

import os
import warnings
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.files import Path
from lagrange.run.problem import Problem
from lagrange.run.result import Certificate, Result
from lagrange.run.storage import load_evidence


def checked_start(problem: Problem, start: Any) -> tuple[Any, Result | None]:
    """The solution to start from, if any, and the result whose bound may be carried on, if any."""
    name = "start"
    if isinstance(start, str | os.PathLike):
        name, start = os.fspath(start), _read(problem, start)
    if isinstance(start, Certificate):
        raise InvalidProblem(f"{name} is a certificate: start from a solution or a whole result")
    earlier = start if isinstance(start, Result) else None
    if earlier and (earlier.kind, earlier.fingerprint) != (problem.kind, problem._fingerprint):
        raise InvalidProblem(f"{name} is the result of another problem, or of other costs")
    solution = getattr(earlier, problem.solution_field) if earlier else start
    if solution is not None:
        try:
            feasible = problem.cost(solution) < float("inf")
        except ValueError as error:
            raise InvalidProblem(f"{name}: {error}") from None
        if not feasible:
            warnings.warn(f"{name} breaks a capacity or takes a forbidden arc", stacklevel=3)
    if earlier and earlier._checksum != earlier._digest():
        # What search adds to a bound cannot be checked again, so a changed one is never believed.
        warnings.warn(f"{name} was edited or damaged: only its solution is used", stacklevel=3)
        earlier = None
    return solution, earlier


def _read(problem: Any, path: Path) -> Any:
    from lagrange.formats.tours import is_document, read_tour

    if problem.solution_field != "tour" or is_document(path):
        return load_evidence(path)
    return read_tour(path, problem)
