"""The load-layered relaxation of the MTSP. docs/methods.md derives the formulas.

A certificate is a chain of stages, each a graph with multipliers. The first graph must hold every
tour. A tour of one graph is either in the next, or uses an (arc, load) pair that the next has
dropped, and then costs at least the cheapest walk through that pair.
"""

import math
from fractions import Fraction
from itertools import count, takewhile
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
from lagrange.verification.mtsp.combs import Combs
from lagrange.verification.mtsp.costs import (
    Multipliers,
    Value,
    allowed_arcs,
    carrying_costs,
    dearest_arc,
)
from lagrange.verification.mtsp.stays import Clusters
from lagrange.verification.mtsp.walks import NONE, Cells, Walks

_MOST_CELLS, _MOST_STATES, _LARGEST_NG_SET, _MOST_STAGES = 2**30, 2**27, 12, 64
_BLOCK = 2**20


def layered(problem: Any, arrays: Multipliers) -> Value:
    n, load = problem.n, checked_loads(problem, arrays)
    total = int(load.sum())
    numbers = list(takewhile(lambda number: f"tick_{number}" in arrays, count()))
    require(0 < len(numbers) <= _MOST_STAGES, f"stages must number 1 to {_MOST_STAGES}")
    clusters = Clusters(problem, load, arrays)
    stages = [Snapshot(problem, load, clusters, _of_stage(arrays, number)) for number in numbers]
    stages[0].require_every_tour()
    on_board = least_demands(problem, load)

    def bound(grid: Grid) -> Value:
        proven, later = -NONE, None
        for stage in reversed(stages):
            walks = stage.walks(grid, on_board)
            if later is not None:
                proven = walks.cheapest_outside(later.holds, proven)
            proven, later = max(proven, walks.cheapest), stage
        return math.inf if proven >= NONE else grid.value(proven)

    reach = n * max(stage.reach for stage in stages)
    costs = dearest_arc(problem) + _longest_delay(problem, on_board) + reach
    return on_fitting_grid(
        bound, costs=costs, multipliers=reach, terms=16 * (total + n), roundings=n * n
    )


def checked_loads(problem: Any, arrays: Multipliers) -> np.ndarray:
    n, depot = problem.n, problem.depot
    load = integers(arrays, "load", (n,), 0, _MOST_CELLS // n**2)
    require(np.array_equal(load == 0, np.arange(n) == depot), "load must be 0 at the depot alone")
    require(0 < load.sum() <= _MOST_CELLS // n**2, "loads are out of range")
    return load


def _of_stage(arrays: Multipliers, number: int) -> Multipliers:
    suffix = f"_{number}"
    return {name.removesuffix(suffix): y for name, y in arrays.items() if name.endswith(suffix)}


class Graph:
    """Links: arcs, each with a range of loads."""

    def __init__(self, problem: Any, load: np.ndarray, arrays: Multipliers) -> None:
        self.problem, self.load = problem, load
        n, total, links = problem.n, int(load.sum()), (np.size(arrays.get("tail", ())),)
        self.tail, self.head = (integers(arrays, end, links, 0, n - 1) for end in ("tail", "head"))
        self.low, self.high = (integers(arrays, end, links, 1, total) for end in ("low", "high"))

    def holds(self, left: int) -> np.ndarray:
        """Which arcs the graph has at this load."""
        arcs = np.zeros((self.problem.n,) * 2, bool)
        active = self._active(left)
        arcs[self.tail[active], self.head[active]] = True
        return arcs

    def require_every_tour(self) -> None:
        load, total, allowed = self.load, int(self.load.sum()), allowed_arcs(self.problem)
        for left in range(1, total + 1):
            tails = (left <= total - load) & ((load == 0) == (left == total))
            possible = allowed & tails[:, None] & (load > 0) & (load <= left)
            require(self.holds(left)[possible].all(), "first graph leaves out an arc")

    def _active(self, left: int) -> np.ndarray:
        return np.flatnonzero((self.low <= left) & (left <= self.high))


class Snapshot(Graph):
    """A graph with buckets, ng-sets and multipliers."""

    def __init__(
        self, problem: Any, load: np.ndarray, clusters: Clusters, arrays: Multipliers
    ) -> None:
        super().__init__(problem, load, arrays)
        self.clusters, own = clusters, dict(arrays)
        n, depot, total = problem.n, problem.depot, int(load.sum())
        links, buckets = len(self.tail), np.size(own.get("omega", ())) // n
        size = np.size(own.get("watched", ())) // n
        self.bucket = integers(own, "band", (total + 1, n), 0, buckets - 1)
        self.ng_sets = integers(own, "watched", (n, size), -1, n - 1)
        tick = multiplier(own, "tick")
        shapes = {"omega": (buckets, n), "mu": (n, n), "visit": (n,), "theta": (links,)}
        shapes |= {"stay": (total + 1, clusters.count), "enter": (clusters.count,)}
        if not clusters.count:
            own |= {name: np.zeros(shapes[name]) for name in ("stay", "enter")}
        self.combs = Combs(problem, own)
        self.comb = (
            tick * multiplier(own, "comb", self.combs.count) if self.combs.count else np.zeros(0)
        )
        require((self.comb >= 0).all(), "comb must not be negative")
        self.given = [tick * multiplier(own, name, *shape) for name, shape in shapes.items()]
        omega, mu, visit, theta, stay, enter = self.given
        require((stay >= 0).all() and (enter >= 0).all(), "stay and enter must not be negative")
        self.reach = 4 * n * largest(omega, mu) + largest(visit) + 2 * total * largest(theta)
        self.reach += 2 * (stay.sum() + enter.sum() + self.comb @ self.combs.least)
        """The most that the multipliers add to or take from one arc."""
        require((self.head != depot).all(), "links must not enter the depot")
        require((self.low >= load[self.head]).all(), "links must carry their head's load")
        require(np.array_equal(mu, mu.T), "mu must be symmetric")
        zeros = (
            mu[depot],
            mu.diagonal(),
            visit[depot],
            omega[:, depot],
            omega[self.bucket[-1, depot]],
        )
        require(
            not any(np.any(part) for part in (*zeros, omega[self.bucket, np.arange(n)])),
            "multipliers must be 0 at the depot, and at a node's own product",
        )
        filled = self.ng_sets >= 0
        require((filled[:, :-1] >= filled[:, 1:]).all(), "ng-sets must be padded at the end")
        small = size <= _LARGEST_NG_SET and total * (1 << filled.sum(axis=1)).sum() <= _MOST_STATES
        require(small, "ng-sets are too large to check")

    def walks(self, grid: Grid, on_board: np.ndarray) -> Walks:
        problem, load, bucket, depot = self.problem, self.load, self.bucket, self.problem.depot
        omega, mu, visit, theta, stay, enter = map(grid.nearest, self.given)
        tolls = self.clusters.tolls(stay, enter)
        leaving = bucket[self.low, self.tail]
        entering = bucket[self.low - load[self.head], self.head]
        price = grid.down(problem.fixed_cost[self.tail, self.head]) - visit[self.head]
        comb = grid.nearest(self.comb)
        price -= self.combs.earnings(comb)[self.tail, self.head]
        k, step = np.arange(problem.n), _BLOCK // problem.n
        for some in (slice(start, start + step) for start in range(0, len(price), step)):
            i, j = self.tail[some], self.head[some]
            reduced = carrying_costs(problem, grid, i[:, None], j[:, None], k)
            reduced = reduced + omega[leaving[some]] + mu[i] - omega[entering[some]] + mu[j]
            reduced -= theta[some, None] * load
            forced = (k == depot) | (k == j[:, None]) | (i == depot)[:, None]
            forced |= load > (load.sum() - self.low[some] - load[i])[:, None]  # not yet served
            fitting = load <= (self.high[some] - load[j])[:, None]
            rides = (forced | (reduced < 0) & fitting) & ((k != i[:, None]) | (k == depot))
            price[some] += (reduced * rides).sum(axis=1)
        price = np.minimum(price, grid.down(grid.ceiling))

        def cells(left: int) -> Cells:
            active = self._active(left)
            i, j = self.tail[active], self.head[active]
            steady = (bucket[left, i] == leaving[active]) & (
                bucket[left - load[j], j] == entering[active]
            )
            require(steady.all(), "links must each lie within one bucket of either end")
            delay, fits = _delays(problem, grid, i, j, on_board[left])
            cost = price[active] + theta[active] * left + self.clusters.charge(tolls, left, i, j)
            return i[fits], j[fits], (cost + delay)[fits]

        delay, fits = _delays(problem, grid, k, depot, on_board[0])
        home = grid.down(problem.fixed_cost[k, depot]) + carrying_costs(
            problem, grid, k, depot, depot
        )
        home += self.clusters.charge(tolls, 0, k, depot)
        home = np.where(fits & allowed_arcs(problem)[:, depot], home + delay, NONE)
        constant = visit.sum() + enter.sum() - mu.sum() + comb @ self.combs.least
        return Walks(depot, load, self.ng_sets, cells, home, int(constant))


def _delays(
    problem: Any, grid: Grid, i: np.ndarray, j: Any, on_board: float
) -> tuple[np.ndarray, np.ndarray]:
    """The arcs' delays, rounded down, and whether the demand fits them."""
    if problem.capacity is None:
        return np.zeros(len(i), np.int64), np.ones(len(i), bool)
    fits = on_board < problem.capacity[i, j]
    delay = np.zeros(len(i))
    if on_board < math.inf:
        np.divide(on_board, problem.capacity[i, j] - on_board, out=delay, where=fits)
    return grid.down(delay, 1.0), fits


def _longest_delay(problem: Any, on_board: np.ndarray) -> float:
    if problem.capacity is None:
        return 0.0
    demands, capacity = np.sort(np.r_[0, on_board]), problem.capacity[problem.capacity > 0]
    fullest = demands[np.searchsorted(demands, capacity) - 1]
    return largest(fullest / (capacity - fullest))


def least_demands(problem: Any, load: np.ndarray) -> np.ndarray:
    """For each load, the least demand on board among the sets of customers with that load."""
    if problem.capacity is None:
        return np.zeros(load.sum() + 1)
    least: dict[int, Value] = {0: Fraction(problem.demand[problem.depot])}
    for size, demand in zip(load.tolist(), map(Fraction, problem.demand), strict=True):
        for left, so_far in list(least.items()) if size else ():
            least[left + size] = min(so_far + demand, least.get(left + size, math.inf))
    return np.array([float(least.get(left, math.inf)) for left in range(load.sum() + 1)])
