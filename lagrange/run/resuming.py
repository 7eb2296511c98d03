"""What a run may take over from a solution or an earlier result."""

import warnings
from itertools import takewhile
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.problem.base import Problem
from lagrange.run.result import Certificate, Record, Result

_SOLVER_STAGES = "milp", "branch", "benders", "outer-approximation"  # as release 0.1.0 names them


def checked_start(problem: Problem, start: Any, name: str) -> tuple[Any, Result | None]:
    """The solution to start from, if any, and the result whose bound may be carried on, if any."""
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
            why = "breaks a capacity or takes a forbidden arc"
            if violations := getattr(problem, "violations", None):
                why = f"is not used. {violations(solution)[0]}"
            warnings.warn(f"{name} {why}", stacklevel=4)
    if earlier and earlier._checksum != earlier._digest():
        # What search adds to a bound cannot be checked again, so a changed one is never believed.
        warnings.warn(f"{name} was edited or damaged: only its solution is used", stacklevel=4)
        earlier = None
    return solution, earlier


def own_bound(result: Result) -> float:
    """The part of the bound that rests on our own arithmetic, and not on a MILP solver.

    Older files tell it only by their history.
    """
    bound = result._bound_before_solver
    if bound is None:
        bound = max((record.lower_bound for record in _before_solver(result.history)), default=0.0)
    certified = result.certificate.lower_bound if result.certificate else 0.0
    return min(max(bound, certified), result.lower_bound)


def _before_solver(history: list[Record]) -> list[Record]:
    """The records of release 0.1.0 that owe nothing to a solver.

    It resumed from any bound, so the one that a run started with is of unknown origin.
    """
    inherited = history[0].lower_bound if history and history[0].stage == "start" else 0.0
    early = takewhile(lambda record: record.stage not in _SOLVER_STAGES, history)
    return [record for record in early if record.lower_bound > inherited]
