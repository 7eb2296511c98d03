"""The methods for unsplittable flow. Each first rules out the plain causes of infeasibility."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lagrange.flow.auto import solve_auto
from lagrange.flow.costs import FlowCosts
from lagrange.flow.genetic import solve_genetic
from lagrange.flow.models.arcs import solve_lp, solve_milp
from lagrange.flow.options import Genetic, RelaxAndFix
from lagrange.flow.problem import UnsplittableFlow
from lagrange.flow.relax_and_fix import solve_relax_and_fix
from lagrange.flow.relaxation.dual import distances
from lagrange.problem.base import node_name
from lagrange.run.options import LP, MILP, Auto, Method
from lagrange.run.result import Status
from lagrange.run.run import Run

Solver = Callable[[UnsplittableFlow, Any, Run], Status | None]


def prepare(problem: UnsplittableFlow, run: Run) -> FlowCosts:
    """The costs, with their guide. Ends the run if a commodity has no path even on its own."""
    costs = FlowCosts(problem)
    commodities = costs.commodities
    commodities.guide[:] = distances(costs, run, costs.cost, onward=True)
    stranded = np.isinf(commodities.guide[np.arange(costs.count), commodities.origin])
    if stranded.any():
        run.note(_why_stranded(costs, int(stranded.argmax())))
        run.offer_dual(math.inf, "capacity", lambda: {"price": np.zeros(costs.m)})
    elif (commodities.origin == commodities.destination).all():
        run.offer_solution([[] for _ in range(costs.count)])
    run.check()
    return costs


def _why_stranded(costs: FlowCosts, k: int) -> str:
    problem = costs.problem
    origin, destination = (
        node_name(problem, end[k]) for end in (problem.origin, problem.destination)
    )
    commodity = f"commodity {k}, from {origin} to {destination},"
    if costs.is_connected(k):
        return f"{commodity} is wider than every path, with a demand of {problem.demand[k]:.15g}"
    return f"{commodity} cannot reach its destination"


def _prepared(method: Callable[[FlowCosts, Any, Run], Status | None]) -> Solver:
    def solver(problem: UnsplittableFlow, options: Any, run: Run) -> Status | None:
        if not run.reserve_memory(needed := FlowCosts.bytes_needed(problem)):
            run.note(f"this problem needs about {needed / 1e6:,.1f} MB of memory")
            return Status.memory_limit
        try:
            return method(prepare(problem, run), options, run)
        finally:
            if run.lower_bound == math.inf and not run.message:
                run.note("each commodity has a path, but the capacities cannot hold them all")

    return solver


METHODS: dict[type[Method], Solver] = {
    Auto: _prepared(solve_auto),
    LP: _prepared(solve_lp),
    MILP: _prepared(solve_milp),
    RelaxAndFix: _prepared(solve_relax_and_fix),
    Genetic: _prepared(solve_genetic),
}
