"""The layered relaxation: the cheapest walk to an arc, the arc, and the cheapest walk home.

A tour in one stage's graph costs at least that stage's cheapest walk through each of its arcs. It
is also either in the next stage's graph, or no cheaper than the cheapest such walk that is not.
"""

import math
from collections.abc import Callable
from copy import copy
from functools import lru_cache
from itertools import count, takewhile
from typing import Any

import numpy as np

from lagrange.verification.exact import Grid, largest, on_fitting_grid, require
from lagrange.verification.mtsp.arcs.ticks import floats_below
from lagrange.verification.mtsp.costs import Multipliers, Value, carrying_costs, dearest_arc
from lagrange.verification.mtsp.layered import (
    _MOST_STAGES,
    Snapshot,
    _longest_delay,
    _of_stage,
    checked_loads,
    least_demands,
)
from lagrange.verification.mtsp.stays import Clusters
from lagrange.verification.mtsp.walks import NONE, Cells, Counts, Walks

_TANGENTS = 0.1, 0.6  # places in a link's range of loads, at each of which its theta is chosen anew
_BLOCK = 2**20


def layered(problem: Any, arrays: Multipliers) -> np.ndarray:
    n, load = problem.n, checked_loads(problem, arrays)
    numbers = list(takewhile(lambda number: f"tick_{number}" in arrays, count()))
    require(0 < len(numbers) <= _MOST_STAGES, f"stages must number 1 to {_MOST_STAGES}")
    clusters = Clusters(problem, load, arrays)
    stages = [Snapshot(problem, load, clusters, _of_stage(arrays, number)) for number in numbers]
    stages[0].require_every_tour()
    on_board, bounds = least_demands(problem, load), np.zeros((n, n))

    def bound(grid: Grid) -> Value:
        through, later = np.full((n, n), -NONE), None
        for stage in reversed(stages):
            walks = stage.walks(grid, on_board)
            if later is None:
                walks = _tightened(stage, walks, grid, on_board)
            back = walks.mirrored()
            if later is not None:
                through = np.minimum(through, _through_outside(walks, back, later))
            own = _cheapest_through(walks, back, load, problem.depot)
            through, later = np.maximum(through, np.maximum(own, walks.cheapest)), stage
        np.maximum(bounds, floats_below(grid, through), out=bounds)
        return grid.value(through.min()) if through.min() < NONE else math.inf

    reach = n * max(stage.reach for stage in stages)
    costs = dearest_arc(problem) + _longest_delay(problem, on_board) + reach
    terms = 16 * (int(load.sum()) + n)
    on_fitting_grid(bound, costs=costs, multipliers=reach, terms=terms, roundings=n * n)
    return bounds


def _tightened(stage: Snapshot, walks: Walks, grid: Grid, on_board: np.ndarray) -> Walks:
    """Walks on which each link costs, at each load, the most that any of a few thetas makes it.

    A link's theta prices a row of that link alone, so any value is valid at any load. The ascent
    tunes it only while the link is on a cheap walk, which most are not.
    """
    variants, (omega, mu, visit, theta, *cuts) = [walks.cells], stage.given
    for slopes in _best_thetas(stage, grid).clip(-largest(theta), largest(theta)):  # as grids allow
        variant = copy(stage)
        variant.given = [omega, mu, visit, slopes, *cuts]
        variants.append(variant.walks(grid, on_board).cells)

    def cells(left: int) -> Cells:
        tails, heads, costs = zip(*(variant(left) for variant in variants), strict=True)
        return tails[0], heads[0], np.max(costs, axis=0)

    depot = stage.problem.depot
    return Walks(depot, stage.load, stage.ng_sets, cells, walks._home, walks.constant)


def _best_thetas(stage: Snapshot, grid: Grid) -> np.ndarray:
    """By tangent and link: the critical ratio of the knapsack that fills the link to that load."""
    problem, load, (omega, mu, *_) = stage.problem, stage.load, stage.given
    k, step = np.arange(problem.n), _BLOCK // problem.n
    thetas = np.zeros((len(_TANGENTS), len(stage.tail)))
    for some in (slice(start, start + step) for start in range(0, len(stage.tail), step)):
        i, j, low, high = (x[some] for x in (stage.tail, stage.head, stage.low, stage.high))
        reduced = (
            carrying_costs(problem, grid, i[:, None], j[:, None], k) * grid.unit + mu[i] + mu[j]
        )
        reduced += omega[stage.bucket[low, i]] - omega[stage.bucket[low - load[j], j]]
        is_free = (k != problem.depot) & (k != i[:, None]) & (k != j[:, None])
        ratios = np.where(is_free, reduced / load.clip(1), np.inf)
        order, links = np.argsort(ratios, axis=1), np.arange(len(i))
        filled = load[order].cumsum(axis=1)
        for row, place in zip(thetas, _TANGENTS, strict=True):
            wanted = low + place * (high - low) - load[j]
            critical = (filled < wanted[:, None]).sum(axis=1).clip(max=problem.n - 1)
            row[some] = ratios[links, order[links, critical]]
    return thetas


class _Straying(Walks):
    """Those of some walks that take an arc not in `holds(load)`. `home` is for the last arc."""

    def __init__(self, walks: Walks, holds: Callable[[int], np.ndarray], home: np.ndarray) -> None:
        vars(self).update(vars(walks))
        self._any, self._holds = walks.to_go.ravel(), lru_cache(1)(holds)
        self.to_go = np.full_like(walks.to_go, NONE)
        self.to_go[0] = home[self._node]
        for left in range(1, len(self.to_go)):
            self._fill(left)

    def _move(
        self, left: int, tail: np.ndarray, head: np.ndarray, times: Counts, memory: Counts
    ) -> tuple[np.ndarray, np.ndarray]:
        target, ahead = super()._move(left, tail, head, times, memory)
        empty = (left - self._load[head]) * len(self._node) + self.first[head]
        is_barred = target < empty.repeat(times)
        strays = ~self._holds(left)[tail, head].repeat(times) & ~is_barred
        return target, np.where(strays, self._any[target], ahead)


def _through_outside(walks: Walks, back: Walks, later: Snapshot) -> np.ndarray:
    """By arc: the cheapest walk through it that leaves the later graph at some point."""
    load, depot, total = later.load, later.problem.depot, int(later.load.sum())

    def holds_mirrored(left: int) -> np.ndarray:
        return later.holds(total - left).T | (left == total)  # every graph has the arcs home

    onward = _Straying(walks, later.holds, np.full(len(load), NONE))
    past = _Straying(back, holds_mirrored, np.where(later.holds(total)[depot], NONE, back._home))
    through = np.minimum(
        _cheapest_through(onward, back, load, depot, home=False),
        _cheapest_through(walks, past, load, depot, first=False),
    )
    return np.maximum(through, walks.cheapest_outside(later.holds, NONE))


def _cheapest_through(
    walks: Walks,
    back: Walks,
    load: np.ndarray,
    depot: int,
    *,
    first: bool = True,
    home: bool = True,
) -> np.ndarray:
    """The parts before and after an arc each remember its other end, and no more of each other.

    `back` is mirrored. `first` and `home` say whether to price the arcs from and to the depot.
    """
    total = int(load.sum())
    through = np.full((len(load), len(load)), NONE)

    def lower(tail: np.ndarray, head: np.ndarray, cost: np.ndarray, *parts: np.ndarray) -> None:
        exists = np.max(parts, axis=0) < NONE
        length = cost[exists] + sum(part[exists] for part in parts) + walks.constant
        np.minimum.at(through, (tail[exists], head[exists]), length)

    for left in range(1, total):
        tail, head, cost = walks.cells(left)
        inner = (tail != depot) & (load[tail] <= total - left)
        tail, head, cost = tail[inner], head[inner], cost[inner]
        before = back._move(total - left, head, tail, 1, 0)[1]
        lower(tail, head, cost, before, walks._move(left, tail, head, 1, 0)[1])
    if first:
        tail, head, cost = (column[walks.cells(total)[0] == depot] for column in walks.cells(total))
        lower(tail, head, cost, walks._move(total, tail, head, 1, 0)[1])
    if home:
        head, tail, cost = back.cells(total)
        lower(tail, head, cost, back._move(total, head, tail, 1, 0)[1])
    return through
