"""The optimum of a tiny fleet: the best route through each subset, and then the best partition.

Routes grow from their empty end, so that a leg's load is the demand of the subset so far. For a
delivery that is the end of the route, and time then runs backwards.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lagrange.verification.exact import Grid, largest, on_fitting_grid, require
from lagrange.verification.fleet.layers import usable_arcs
from lagrange.verification.fleet.plan import ALLOWANCE

_MOST_STOPS = 15
_MOST_LABELS = 2**24  # of one length
_NO_WAY = 2**61


class _Times(NamedTuple):
    """In ticks, and in the direction in which routes grow."""

    arc: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


def subsets(problem: Any, _: object) -> Fraction | float:
    require(problem.n - 1 <= _MOST_STOPS, f"subsets are for at most {_MOST_STOPS} stops")
    order = np.r_[np.delete(np.arange(problem.n), problem.depot), problem.depot]
    distance, time = usable_arcs(problem)
    distance = (distance if problem.collect else distance.T)[np.ix_(order, order)]
    times = _times(problem, time, order)
    load, fits = _loads(problem, order[:-1])
    rate, types = problem.empty_cost + problem.load_cost * load, np.flatnonzero(problem.vehicles)

    def bound(grid: Grid) -> Fraction | float:
        driving = _routes(grid, distance, rate, times, fits[types].sum(axis=0) > 0)
        best, hire = np.where(np.arange(len(load)), _NO_WAY, 0), grid.down(problem.vehicle_cost)
        for kind in types:
            route = np.where(fits[kind], np.minimum(driving + hire[kind], _NO_WAY), _NO_WAY)
            for _ in range(int(min(problem.vehicles[kind], problem.n))):
                before, best = best, _with_one_more(best, route)
                if np.array_equal(before, best):
                    break
        return grid.value(best[-1]) if best[-1] < _NO_WAY else math.inf

    costs = largest(distance) * largest(rate) + largest(problem.vehicle_cost)
    return on_fitting_grid(bound, costs=costs, multipliers=0, terms=16 * problem.n)


def _loads(problem: Any, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each subset's demand as the nearest float, and by type whether a vehicle holds it."""
    demands = [Fraction(demand) for demand in problem.demand[stops].tolist()]
    scale, loads = max((demand.denominator for demand in demands), default=1), [0]
    for whole in (int(demand * scale) for demand in demands):
        loads += [load + whole for load in loads]
    rooms = [
        math.floor(Fraction(capacity) * ALLOWANCE * scale) if capacity < math.inf else capacity
        for capacity in problem.capacity.tolist()
    ]
    fits = np.array([[load <= room for load in loads] for room in rooms])
    return np.array([load / scale for load in loads]), fits


def _times(problem: Any, time: np.ndarray | None, order: np.ndarray) -> _Times:
    """Times and openings round down, and closes up, so that no route is lost."""
    n = problem.n
    if time is None or not np.isfinite(problem.windows[:, 1]).any():
        return _Times(np.zeros((n, n), np.int64), *np.zeros((2, n), np.int64))
    opens, closes = problem.windows[order].T
    grid = Grid(2 * largest(closes), 16 * n)
    arc, first = grid.down(time[np.ix_(order, order)], 1.0), grid.down(opens)
    per_time = ALLOWANCE / Fraction(grid.unit)
    last = np.array([int(Fraction(x) * per_time) if x < math.inf else _NO_WAY for x in closes])
    return _Times(arc, first, last) if problem.collect else _Times(arc.T, -last, -first)


def _routes(
    grid: Grid, distance: np.ndarray, rate: np.ndarray, times: _Times, fits: np.ndarray
) -> np.ndarray:
    """The least cost of driving one route through each subset. The depot is the last node."""
    depot, least = len(distance) - 1, np.full(len(rate), _NO_WAY)
    labels = np.array([[0], [depot], [times.opens[depot]], [0]], np.int64)
    while labels.size:
        (served, node, clock, cost), longer = labels, [labels[:, :0]]
        for head in range(depot + 1):
            bit = 0 if head == depot else 1 << head
            start = np.maximum(clock + times.arc[node, head], times.opens[head])
            may = (served & bit == 0) & fits[served | bit] & (distance[node, head] < np.inf)
            may &= start <= times.closes[head]
            paid = cost[may] + grid.down(distance[node[may], head], rate[served[may]])
            if head == depot:
                np.minimum.at(least, served[may], paid)
            else:
                made = np.array([served[may] | bit, np.full(len(paid), head), start[may], paid])
                longer.append(_undominated(made))
        labels = np.hstack(longer)
        require(labels.shape[1] <= _MOST_LABELS, "subsets hold too many routes")
    return least


def _undominated(labels: np.ndarray) -> np.ndarray:
    """Of labels at one node, those that are cheaper than every earlier one with their subset."""
    labels = labels[:, np.lexsort((labels[3], labels[2], labels[0]))]
    rank = np.unique(labels[3], return_inverse=True)[1]
    key = rank - labels[0] * len(rank)  # each subset's keys lie below those of the one before
    return labels[:, np.diff(np.minimum.accumulate(key), prepend=len(rank)) < 0]


def _with_one_more(best: np.ndarray, route: np.ndarray) -> np.ndarray:
    """The least cost of each subset, if one more route may take any part of it."""
    bits = len(best).bit_length() - 1
    low = min(bits, 8)
    before, added, improved = (each.reshape(-1, 2**low) for each in (best, route, best.copy()))
    rest, part = _splits(low)
    first = np.searchsorted(rest | part, np.arange(2**low))
    for high_rest, high_part in _splits(bits - low).T.tolist():
        together = np.minimum.reduceat(before[high_rest, rest] + added[high_part, part], first)
        row = improved[high_rest | high_part]
        np.minimum(row, together, out=row)
    return improved.ravel()


@cache
def _splits(bits: int) -> np.ndarray:
    """Two rows, with every pair of disjoint subsets in the order of their unions."""
    every = np.arange(2**bits)
    pairs = np.array(np.nonzero(every[:, None] & every == 0))
    return pairs[:, np.argsort(pairs[0] | pairs[1], kind="stable")]
