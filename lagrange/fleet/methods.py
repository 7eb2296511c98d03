"""The methods for a fleet. Each first rules out the simple causes of infeasibility."""

import math
from collections.abc import Callable
from typing import Any

from lagrange.fleet.auto import solve_auto
from lagrange.fleet.causes import why_infeasible
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.model import solve_lp, solve_milp
from lagrange.fleet.problem import Fleet
from lagrange.fleet.proofs.subsets import solve_by_subsets
from lagrange.run.options import LP, MILP, Auto, Method
from lagrange.run.result import Status
from lagrange.run.run import Run

Solver = Callable[[Fleet, Any, Run], Status | None]


def _prepared(method: Callable[[FleetCosts, Any, Run], Status | None]) -> Solver:
    def solver(problem: Fleet, options: Any, run: Run) -> Status | None:
        if problem.n == 1:
            run.offer_solution([])
            return None
        if (needed := FleetCosts.bytes_needed(problem)) > run.limits.memory:
            run.note(f"this problem needs about {needed / 1e6:,.1f} MB of memory")
            return Status.memory_limit
        costs = FleetCosts(problem)
        if cause := why_infeasible(costs):
            run.note(cause)
            run.offer_bound(math.inf)
            return None
        try:
            return method(costs, options, run)
        finally:
            if run.lower_bound == math.inf and not run.message:
                run.note("no plan serves all the stops together with these vehicles")

    return solver


def _solve_auto(costs: FleetCosts, options: Auto, run: Run) -> Status | None:
    solve_by_subsets(costs, run)
    if run.solution is not None or run.lower_bound == math.inf:
        run.check()
    return solve_auto(costs, options, run)


METHODS: dict[type[Method], Solver] = {
    Auto: _prepared(_solve_auto),
    LP: _prepared(solve_lp),
    MILP: _prepared(solve_milp),
}
