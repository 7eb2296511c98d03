"""One call of a solver through CVXPY. Only the solver's process imports this."""

import math
import time
from typing import Any

import cvxpy as cp
import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.modelling.model import LinearModel, Outcome
from lagrange.modelling.request import ALGORITHMS, Request
from lagrange.run.result import Status

_CUSTOMARY_GAP = 1e-4  # at which solvers call a MILP optimal unless told otherwise
_STATUSES = {
    cp.OPTIMAL: Status.optimal,
    cp.INFEASIBLE: Status.infeasible,
    cp.settings.INFEASIBLE_OR_UNBOUNDED: Status.infeasible,  # every variable is bounded
}


def call_solver(request: Request, presolve: bool = True) -> Outcome:
    """What the solver claims, unchecked. Only a MILP gets a bound."""
    model, solver = request.model, request.solver
    integral = bool(model.integer.any())
    _require_solver(solver, integral)
    whole = (np.flatnonzero(model.integer),) if integral else False
    x = cp.Variable(len(model.cost), bounds=[model.lower, model.upper], integer=whole)
    rows = _constraints(model, x)
    problem = cp.Problem(cp.Minimize(model.cost @ x), [constraint for _, _, constraint in rows])
    # Problem.solve would raise on some unfinished solves, so take its three steps apart.
    data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    if time.monotonic() >= request.deadline:
        return Outcome(Status.time_limit, -math.inf)
    raw = chain.solve_via_data(problem, data, solver_opts=_settings(request, presolve))
    solution = chain.invert(raw, inverse)

    status = _STATUSES.get(solution.status, Status.stalled)
    if status is Status.stalled and time.monotonic() >= request.deadline:
        status = Status.time_limit
    values = solution.primal_vars.get(x.id)
    stats = solution.attr.get(cp.settings.EXTRA_STATS)
    if solver == cp.HIGHS and stats.primal_solution_status != 2:  # 2 is feasible; else all zeros
        values = values if status is Status.optimal else None
    if integral:
        return Outcome(status, _dual_bound(solver, status, solution.opt_val, stats), values)
    duals = np.zeros(len(model.row_lower))
    for chosen, sign, constraint in rows:
        dual = (solution.dual_vars or {}).get(constraint.id)
        if dual is not None and np.size(dual) == len(chosen):
            duals[chosen] += sign * np.ravel(dual)
    return Outcome(status, -math.inf, values, np.where(np.isfinite(duals), duals, 0))


def _require_solver(solver: str, integral: bool) -> None:
    from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS, INSTALLED_SOLVERS

    fit = INSTALLED_MI_SOLVERS if integral else INSTALLED_SOLVERS
    if solver not in fit:
        fault = "cannot solve integer models" if solver in INSTALLED_SOLVERS else "is not installed"
        raise InvalidProblem(f"the solver {solver!r} {fault}: choose from {', '.join(sorted(fit))}")


def _constraints(model: LinearModel, x: cp.Variable) -> list[tuple[np.ndarray, int, Any]]:
    """Each kind of row: its indices, the sign from CVXPY's duals to ours, and its constraint."""
    matrix, lower, upper = model.matrix, model.row_lower, model.row_upper
    rows: list[tuple[np.ndarray, int, Any]] = []
    if len(equal := np.flatnonzero(lower == upper)):
        rows.append((equal, -1, matrix[equal] @ x == upper[equal]))
    if len(capped := np.flatnonzero((lower != upper) & (upper < np.inf))):
        rows.append((capped, -1, matrix[capped] @ x <= upper[capped]))
    if len(floored := np.flatnonzero((lower != upper) & (lower > -np.inf))):
        rows.append((floored, 1, matrix[floored] @ x >= lower[floored]))
    return rows


def _settings(request: Request, presolve: bool) -> dict[str, Any]:
    seconds = min(max(request.deadline - time.monotonic(), 1e-3), 1e9)
    common = {"time_limit": seconds, "mip_rel_gap": request.gap}
    if request.solver == cp.HIGHS:
        # One thread, so that a run repeats exactly whatever its own thread count.
        options = common | {"threads": 1, "presolve": "choose" if presolve else "off"}
        if not request.model.integer.any():
            return {"highs_options": options | ALGORITHMS[request.algorithm]}
        # No cutoff: the MIP solver ignores objective_bound, and a row for it gains nothing.
        tolerances = {"mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
        return {"highs_options": options | tolerances}
    settings: dict[str, dict[str, Any]] = {
        cp.SCIPY: {"scipy_options": common | {"method": "highs", "presolve": presolve}},
        cp.CLARABEL: {"time_limit": seconds, "max_threads": 1},
        cp.SCS: {"time_limit_secs": seconds},
        cp.OSQP: {"time_limit": seconds},
    }
    return settings.get(request.solver, {})


def _dual_bound(solver: str, status: Status, value: float, stats: Any) -> float:
    if status is Status.infeasible:
        return math.inf
    bound = None
    if status is not Status.stalled and solver == cp.HIGHS:
        bound = stats.mip_dual_bound
    elif status is not Status.stalled and solver == cp.SCIPY:
        bound = (stats or {}).get("mip_dual_bound")
    elif status is Status.optimal:
        bound = value - _CUSTOMARY_GAP * abs(value)
    return float(bound) if bound is not None and math.isfinite(bound) else -math.inf
