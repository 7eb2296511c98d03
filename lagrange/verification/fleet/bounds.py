"""A fleet's dual bounds. docs/fleet-methods.md derives the formula.

A certificate only chooses multipliers, sets and a grid. Every right-hand side, size and layer is
worked out here from the problem.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from fractions import Fraction
from itertools import accumulate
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
from lagrange.verification.fleet.layers import (
    FINE,
    Layers,
    layers_of_load,
    layers_of_time,
    usable_arcs,
)
from lagrange.verification.fleet.plan import ALLOWANCE
from lagrange.verification.fleet.walks import NONE, Prices, Vertices, costs_to_go
from lagrange.verification.mtsp.stays import Clusters

Arrays = Mapping[str, np.ndarray]
_LARGEST_NG_SET = 12


def entries(problem: Any, _: Arrays) -> Fraction | float:
    """Each stop is entered once, and some vehicle drives."""
    shortest = np.delete(usable_arcs(problem)[0].min(axis=0), problem.depot).tolist()
    if math.inf in shortest:
        return math.inf
    hire = problem.vehicle_cost[problem.vehicles > 0].min() if shortest else 0.0
    return Fraction(problem.empty_cost) * sum(map(Fraction, shortest)) + Fraction(hire)


def load_layers(problem: Any, arrays: Arrays) -> Fraction:
    grid = multiplier(arrays, "grid", 2).tolist()
    return _dual(problem, arrays, layers_of_load(problem, *grid))


def time_layers(problem: Any, arrays: Arrays) -> Fraction:
    require("parent" not in arrays, "layers of time have no stay cuts")
    grid = multiplier(arrays, "grid", 2).tolist()
    return _dual(problem, arrays, layers_of_time(problem, *grid))


class _Stays(Clusters):
    """A stay unloads at most the sum of the cluster's sizes, rounded up."""

    def __init__(self, problem: Any, size: np.ndarray, arrays: Arrays) -> None:
        super().__init__(problem, size, arrays)
        self._load = -(-self._load // FINE)


def _dual(problem: Any, arrays: Arrays, layers: Layers) -> Fraction:
    n, depot, top = problem.n, problem.depot, max(layers.tops.values())
    sets, stays = _sets(problem, arrays), _Stays(problem, layers.size, arrays)
    vertices = Vertices(_ng_sets(problem, arrays), depot)
    shapes = {
        "visit": (n,),
        "size": (n,),
        "count": problem.capacity.shape,
        "cut": (len(sets),),
        "stay": (top + 1, stays.count),
    }
    given = [
        multiplier(arrays, name, *shape) if all(shape) else np.zeros(shape)
        for name, shape in shapes.items()
    ]
    visit, size, count, cut, stay = given
    require(visit[depot] == 0, "visit must be 0 at the depot")
    require(
        all((part >= 0).all() for part in given[2:]), "count, cut and stay must not be negative"
    )
    needs, vehicles = (
        _needs(problem, sets),
        np.minimum(problem.vehicles, n - 1).astype(int).tolist(),
    )

    def bound(grid: Grid) -> Fraction:
        visit, size, count, cut, stay = map(grid.nearest, given)
        rewards = np.zeros((n, n), np.int64)
        rewards -= visit[:, None]
        for members, reward in zip(sets, cut, strict=True):
            if reward:
                rewards[members] -= reward * ~np.isin(np.arange(n), members)
        tolls = stays.tolls(stay, np.zeros(stays.count, np.int64))

        def arcs(q: int, tail: Any, head: Any) -> np.ndarray:
            distance = layers.distance[tail, head]
            rate = layers.rate[q] if layers.drop is None else layers.rate[tail, head]
            cost = grid.down(distance, rate) + rewards[tail, head]
            if stays.count:
                cost += stays.charge(tolls, q, tail, head)
            return np.where(distance < np.inf, cost, NONE)

        shares = zip(size.tolist(), (layers.size % FINE).tolist(), strict=True)
        down = np.array([price * share // FINE for price, share in shares])
        to_go = costs_to_go(layers, vertices, Prices(arcs, down, down - size), depot)
        hire, nodes = grid.down(problem.vehicle_cost) + count, np.arange(n)
        least = np.zeros(n, np.int64)
        for q in range(top + 1):
            routes = arcs(q, depot, nodes) + to_go[q]
            routes += min(hire[kind] for kind, highest in layers.tops.items() if q <= highest)
            if layers.drop is not None and layers.highest is not None:
                routes *= np.minimum(top - layers.drop[depot], layers.highest) == q
            least = np.minimum(least, routes)
        total = sum(visit.tolist()) + sum(least.tolist())
        total += sum(a * b for a, b in zip(cut.tolist(), needs, strict=True))
        return grid.value(total - sum(a * b for a, b in zip(count.tolist(), vehicles, strict=True)))

    reach = n * largest(visit) + top * largest(size) + largest(count) + cut.sum() + 2 * stay.sum()
    costs = largest(layers.distance) * largest(layers.rate) + largest(problem.vehicle_cost)
    return on_fitting_grid(bound, costs=costs + reach, multipliers=reach, terms=64 * (top + n))


def _sets(problem: Any, arrays: Arrays) -> list[np.ndarray]:
    n, count = problem.n, np.size(arrays.get("cut", ()))
    if not count:
        return []
    sizes = integers(arrays, "cut_sizes", (count,), 1, n - 1)
    members = integers(arrays, "cut_members", (int(sizes.sum()),), 0, n - 1)
    sets = np.split(members, sizes.cumsum()[:-1])
    require(problem.depot not in members, "cuts must leave out the depot")
    require(all(len(set(s.tolist())) == len(s) for s in sets), "cuts must name a customer once")
    return sets


def _needs(problem: Any, sets: list[np.ndarray]) -> list[int]:
    """The fewest vehicles that hold each set's demand: the largest ones."""
    demands = [Fraction(demand) for demand in problem.demand.tolist()]
    scale = max(demand.denominator for demand in demands)  # all are powers of two
    whole = [int(demand * scale) for demand in demands]
    counts = np.minimum(problem.vehicles, problem.n - 1).astype(int)
    capacities = np.sort(np.repeat(problem.capacity, counts))[::-1][: problem.n].tolist()
    room = [Fraction(c) * ALLOWANCE * scale if c < math.inf else sum(whole) for c in capacities]
    together = list(accumulate(room))
    return [1 + bisect_left(together, sum(whole[j] for j in members)) for members in sets]


def _ng_sets(problem: Any, arrays: Arrays) -> list[frozenset[int]]:
    n, depot = problem.n, problem.depot
    width = np.size(arrays.get("ng_sets", ())) // n
    require(width <= _LARGEST_NG_SET, "ng_sets are too large")
    rows = integers(arrays, "ng_sets", (n, width), -1, n - 1).tolist() if width else [[]] * n
    return [frozenset(() if j == depot else row) - {-1, j, depot} for j, row in enumerate(rows)]
