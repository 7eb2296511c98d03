"""What runs for each method's options."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lagrange.problem.base import node_name
from lagrange.run.options import LP, Auto, Benders
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.tree import models
from lagrange.tree.auto import solve_auto
from lagrange.tree.options import Hybrid, OuterApproximation
from lagrange.tree.problem import TreeDesign, costs_of, network_of
from lagrange.tree.search.local import TreeSearch

Solver = Callable[[TreeDesign, Any, Run], Status | None]

_BYTES_PER_ARC = 200  # for its costs and a first tree, beside 8 for each terminal if loads cost
_UNNOTICED_BYTES = 2**20  # less than Python's own use varies by, so any limit allows it


def _from_a_first_tree(method: Solver) -> Solver:
    """Settle feasibility first. Every method takes its scale from the first tree's cost."""

    def solve(problem: TreeDesign, options: Any, run: Run) -> Status | None:
        needed = len(problem.tail) * (
            _BYTES_PER_ARC + 8 * len(problem.terminals) * problem.unit_cost.any()
        )
        if needed > _UNNOTICED_BYTES and not run.reserve_memory(int(needed)):
            run.note(f"this problem needs about {needed / 1e6:,.1f} MB of memory")
            return Status.memory_limit
        costs = costs_of(problem)
        reached = network_of(problem).reachable(costs.source, np.isfinite(costs.fixed))
        if len(missed := problem.terminals[~reached[costs.terminals]]):
            others = f" (nor to {len(missed) - 1} more)" * (len(missed) > 1)
            run.note(
                f"no path leads from the source, node {node_name(problem, problem.source)},"
                f" to terminal {node_name(problem, missed[0])}{others}"
            )
            run.offer_bound(math.inf)
            return Status.infeasible
        TreeSearch(costs, run).build()
        run.check()
        return method(problem, options, run)

    return solve


METHODS = {
    Auto: _from_a_first_tree(solve_auto),
    LP: _from_a_first_tree(models.solve_lp),
    OuterApproximation: _from_a_first_tree(models.solve_outer_approximation),
    Benders: _from_a_first_tree(models.solve_benders),
    Hybrid: _from_a_first_tree(models.solve_hybrid),
}
