"""The q-route relaxation of the MTSP. docs/methods.md derives the formula.

Every tour is a walk through (load left, node) that never goes straight back to the last customer.
"""

import math
from typing import Any

import numpy as np

from lagrange.verification.exact import (
    Grid,
    integers,
    largest,
    multiplier,
    on_fitting_grid,
    require,
)
from lagrange.verification.mtsp.costs import Multipliers, Value, allowed_arcs, dearest_arc
from lagrange.verification.mtsp.stays import Clusters

_MOST_STATES = 2**27
_NONE = 2**61  # no walk; every real cost is below a quarter of this
_BLOCK = 2**15


def qroute(problem: Any, arrays: Multipliers) -> Value:
    n, depot = problem.n, problem.depot
    require(problem.unit_cost is None, "relaxation is for separable costs")
    load = integers(arrays, "load", (n,), 0, _MOST_STATES // n)
    require(np.array_equal(load == 0, np.arange(n) == depot), "load must be 0 at the depot alone")
    total = int(load.sum())
    require(0 < total <= _MOST_STATES // n, "loads are out of range")
    clusters = Clusters(problem, load, arrays)
    shapes = {"visit": (n,), "stay": (total + 1, clusters.count), "enter": (clusters.count,)}
    given = [
        multiplier(arrays, name, *shape) if all(shape) else np.zeros(shape)
        for name, shape in shapes.items()
    ]
    visit, stay, enter = given
    require(visit[depot] == 0, "visit must be 0 at the depot")
    require((stay >= 0).all() and (enter >= 0).all(), "stay and enter must not be negative")
    weight = _least_weights(problem, load)
    reach = n * (largest(visit) + 2 * (stay.sum() + enter.sum()))

    def bound(grid: Grid) -> Value:
        visit, stay, enter = map(grid.nearest, given)
        walk = _cheapest_walk(problem, grid, load, weight, visit, clusters, stay, enter)
        return math.inf if walk == _NONE else grid.value(walk + int(visit.sum() + enter.sum()))

    costs = dearest_arc(problem) + reach
    return on_fitting_grid(bound, costs=costs, multipliers=reach, terms=16 * (total + n))


def _least_weights(problem: Any, load: np.ndarray) -> np.ndarray:
    """For each load, at most the weight on board with any set of customers of that load."""
    weights = problem.demand * (1 if problem.product_rate is None else problem.product_rate)
    least = np.r_[weights[problem.depot], np.full(load.sum(), np.inf)]
    for size, weight in zip(load[load > 0], weights[load > 0], strict=True):
        least[size:] = np.minimum(least[size:], least[:-size] + weight)
    return least * (1 - (problem.n + 2) * 2.0**-52)  # more than the sums' rounding


def _cheapest_walk(
    problem: Any,
    grid: Grid,
    load: np.ndarray,
    weight: np.ndarray,
    visit: np.ndarray,
    clusters: Clusters,
    stay: np.ndarray,
    enter: np.ndarray,
) -> int:
    """A state keeps its best cost to go, that walk's next node, and the best by any other."""
    n, depot, nodes = problem.n, problem.depot, np.arange(problem.n)
    allowed, tolls = allowed_arcs(problem), clusters.tolls(stay, enter)
    fixed = np.where(allowed, grid.down(problem.fixed_cost), _NONE)
    rate = np.where(allowed, 0 if problem.arc_rate is None else problem.arc_rate, 0)
    best, second = np.full((2, len(weight), n), _NONE)
    after = np.full((len(weight), n), depot, np.int32)
    home = fixed[:, depot] + grid.down(rate[:, depot], weight[0])
    best[0] = second[0] = _or_none(home + clusters.charge(tolls, 0, nodes, depot))
    step = max(1, _BLOCK // n)
    for left in np.flatnonzero(weight < np.inf)[1:]:  # no tour has any other load
        rest, fits = (left - load).clip(0), (load > 0) & (load <= left)
        ahead, detour = (
            np.where(fits, part[rest, nodes], _NONE) - visit for part in (best, second)
        )
        back = after[rest, nodes]
        for start in range(0, n, step):
            tails = slice(start, start + step)
            cost = grid.down(rate[tails], weight[left]) + fixed[tails]
            cost += clusters.charge_from(tolls, left, tails)
            cost += ahead
            turning = np.flatnonzero((start <= back) & (back < start + step))
            cost[back[turning] - start, turning] += (detour - ahead)[turning]
            rows, chosen = np.arange(len(cost)), cost.argmin(axis=1)
            best[left, tails], after[left, tails] = _or_none(cost[rows, chosen]), chosen
            cost[rows, chosen] = _NONE
            second[left, tails] = _or_none(cost.min(axis=1))
    return int(best[-1, depot])


def _or_none(costs: np.ndarray) -> np.ndarray:
    return np.where(costs > _NONE // 2, _NONE, costs)
