"""The order in which a proof serves interchangeable customers.

If exchanging two customers changes no arc's fixed cost or rate, serving the heavier first costs no
more. So some best tour keeps to any such order that has no cycle.
"""

from typing import Any

import numpy as np

from lagrange.verification.exact import integers
from lagrange.verification.mtsp.costs import Multipliers, allowed_arcs, weights


def checked_order(problem: Any, arrays: Multipliers) -> np.ndarray:
    """For each customer, the one that it waits for, or the depot."""
    n, depot, weight = problem.n, problem.depot, weights(problem)
    before = root = integers(arrays, "before", (n,), 0, n - 1)
    for _ in range(n.bit_length()):
        root = root[root]
    if before[depot] != depot or (root != depot).any():
        raise ValueError("the proof's order of customers has a cycle")
    given = (costs for costs in (problem.fixed_cost, problem.arc_rate) if costs is not None)
    matrices = [np.where(allowed_arcs(problem), costs, np.inf) for costs in given]
    separable = problem.unit_cost is None and problem.capacity is None
    for later in np.flatnonzero(before != depot):
        swap, pair = np.arange(n), [later, before[later]]
        swap[pair] = pair[::-1]
        views = [view for costs in matrices for view in (costs, costs.T)]
        alike = all(np.array_equal(view[pair[0]], view[pair[1], swap]) for view in views)
        if not (separable and alike and weight[before[later]] >= weight[later]):
            raise ValueError(f"the proof makes node {later} wait for one that cannot stand for it")
    return before
