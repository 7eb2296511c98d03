"""One call of a solver, by CVXPY's documented interface. Only the solver's process imports this."""

import math
import time
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
import scipy

from lagrange.errors import InvalidProblem, SolverError
from lagrange.modelling.model import LinearModel, SolverReport
from lagrange.modelling.request import ALGORITHMS, BOUNDING_SOLVERS, DEFAULT_SOLVER, Request
from lagrange.run.result import Status

_STATUSES = {
    "optimal": Status.optimal,
    "infeasible": Status.infeasible,
    "infeasible_or_unbounded": Status.infeasible,  # every variable is bounded
}
_MILP_TOLERANCES = {"mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
_FIRST_SCIPY = "1.15.0"  # that hands mip_feasibility_tolerance on to HiGHS


def call_solver(request: Request, presolve: bool = True) -> SolverReport:
    """What the solver claims, unchecked. Only a MILP gets a bound."""
    model, solver = request.model, request.solver
    integral = bool(model.integer.any())
    _require_solver(solver, integral)
    whole = (np.flatnonzero(model.integer),) if integral else False
    x = cp.Variable(len(model.cost), bounds=[model.lower, model.upper], integer=whole)
    rows = _constraints(model, x)
    problem = cp.Problem(cp.Minimize(model.cost @ x), [constraint for _, _, constraint in rows])
    status = _solve(problem, request, presolve)
    if problem.status is None:
        return SolverReport(status, -math.inf)
    values = x.value
    stats: Any = problem.solver_stats.extra_stats
    if solver == cp.HIGHS and values is not None and stats.primal_solution_status != 2:
        values = values if status is Status.optimal else None  # 2 is feasible; else all zeros
    if integral:
        limited = solver == cp.HIGHS and request.nodes is not None
        if limited and status is Status.stalled and stats.mip_node_count >= request.nodes:
            status = Status.iteration_limit
        return SolverReport(status, _dual_bound(solver, status, stats), values)
    duals = np.zeros(len(model.row_lower))
    for chosen, sign, constraint in rows:
        if (dual := constraint.dual_value) is not None and np.size(dual) == len(chosen):
            duals[chosen] += sign * np.ravel(dual)
    return SolverReport(status, -math.inf, values, np.where(np.isfinite(duals), duals, 0))


def _solve(problem: cp.Problem, request: Request, presolve: bool) -> Status:
    """The three steps of `Problem.solve`, apart so that the solver gets the time that is left."""
    data, chain, inverse = problem.get_problem_data(request.solver, solver_opts={})
    if time.monotonic() >= request.deadline:
        return Status.time_limit
    with warnings.catch_warnings(action="ignore"):
        raw = chain.solve_via_data(problem, data, solver_opts=_settings(request, presolve))
        # CVXPY raises where a solver ends with neither a solution nor a verdict.
        with suppress(cp.SolverError, ValueError):
            problem.unpack_results(raw, chain, inverse)
    unfinished = Status.time_limit if time.monotonic() >= request.deadline else Status.stalled
    return _STATUSES.get(problem.status, unfinished)


def _require_solver(solver: str, integral: bool) -> None:
    installed = _installed_solvers()
    if solver == cp.SCIPY and integral and np.lib.NumpyVersion(scipy.__version__) < _FIRST_SCIPY:
        raise InvalidProblem(
            f"SciPy {scipy.__version__} ignores the tolerance that an integer model's bound rests"
            f" on: install SciPy {_FIRST_SCIPY} or later, or use the solver {DEFAULT_SOLVER}"
        )
    if solver in installed and (not integral or _solves_integer_models(solver)):
        return
    if solver == DEFAULT_SOLVER:
        raise SolverError("CVXPY cannot load highspy")
    fit = [name for name in installed if not integral or _solves_integer_models(name)]
    fault = "cannot solve integer models" if solver in installed else "is not installed"
    raise InvalidProblem(f"the solver {solver!r} {fault}: choose from {', '.join(fit)}")


@cache
def _installed_solvers() -> list[str]:
    return sorted(cp.installed_solvers())


@cache
def _solves_integer_models(solver: str) -> bool:
    x = cp.Variable(integer=True)
    try:
        cp.Problem(cp.Minimize(x), [x >= 0]).get_problem_data(solver)
    except cp.SolverError:
        return False
    return True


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
    integral = request.model.integer.any()
    # A MILP gets no cutoff. HiGHS would prune by `objective_bound`, but a search that finds nothing
    # below it leaves no solution from which to choose a better scale or a cut.
    common = {"time_limit": seconds, "mip_rel_gap": request.gap}
    common |= _MILP_TOLERANCES if integral else {}
    if request.solver == cp.HIGHS:
        # One thread, so that a run repeats exactly whatever its own thread count.
        options = common | {"threads": 1, "presolve": "choose" if presolve else "off"}
        if request.nodes is not None:
            options["mip_max_nodes"] = request.nodes
        return {"highs_options": options if integral else options | ALGORITHMS[request.algorithm]}
    settings: dict[str, dict[str, Any]] = {
        # SciPy hands the options that it does not know to its own copy of HiGHS.
        cp.SCIPY: {"scipy_options": common | {"method": "highs", "presolve": presolve}},
        cp.CLARABEL: {"time_limit": seconds, "max_threads": 1},
        cp.SCS: {"time_limit_secs": seconds},
        cp.OSQP: {"time_limit": seconds},
    }
    return settings.get(request.solver, {})


def _dual_bound(solver: str, status: Status, stats: Any) -> float:
    if solver not in BOUNDING_SOLVERS or status is Status.stalled:
        return -math.inf
    if status is Status.infeasible:
        return math.inf
    if solver == cp.HIGHS:
        bound = getattr(stats, "mip_dual_bound", None)
    else:
        bound = (stats or {}).get("mip_dual_bound")
    return float(bound) if bound is not None and math.isfinite(bound) else -math.inf
