"""The bounds and costs of unsplittable flow, in Python's integers."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from lagrange.verification.exact import Grid, all_integers, largest, multiplier

Multipliers = Mapping[str, np.ndarray]

_ALLOWANCE = 1 + Fraction(1, 2**51)  # a load may pass a capacity by the rounding of decimals
_MAX_CELLS = 2**16
_BITS = 1074  # every float is a whole number of 2^-1074


def capacity(problem: Any, multipliers: Multipliers, *, divisible: bool = False) -> Any:
    """Prices on the capacities leave a shortest path for each commodity."""
    tolls = np.zeros((len(problem.demand), len(problem.tail)))
    return _bound(problem, _signed(multipliers, "price", len(problem.tail)), tolls, 0, divisible)


def knapsack(problem: Any, multipliers: Multipliers) -> Any:
    """Paths pay tolls as well, of which an arc can earn no more than its best load gives."""
    count, arcs = len(problem.demand), len(problem.tail)
    tolls, unit = _signed(multipliers, "toll", count, arcs), _signed(multipliers, "unit", arcs)
    earned = Fraction(0)
    for a in np.flatnonzero(tolls.any(axis=0)).tolist():
        grid = Grid(largest(tolls[:, a]), count)
        # Tolls are rounded up here and paid as they are, which can only lower the bound.
        ticks = np.ceil(tolls[:, a] / grid.unit).astype(np.int64) + (tolls[:, a] > 0)
        earned += grid.value(_best_load(problem, a, ticks, unit[a]))
    return _bound(problem, _signed(multipliers, "price", arcs), tolls, earned, False)


RELAXATIONS = {
    "capacity": capacity,
    "divisible": lambda problem, multipliers: capacity(problem, multipliers, divisible=True),
    "knapsack": knapsack,
}


def solution_cost(problem: Any, paths: Any) -> Fraction | float:
    """A routing's cost, or inf if it takes a forbidden arc or exceeds a capacity."""
    if not isinstance(paths, list | tuple) or len(paths) != len(problem.demand):
        raise ValueError(f"a routing is a list of {len(problem.demand)} paths")
    load: dict[int, Fraction] = defaultdict(Fraction)
    cost, allowed = Fraction(0), True
    for k, path in enumerate(paths):
        node, demand, rates = problem.origin[k], Fraction(problem.demand[k]), _rates(problem, k)
        if not isinstance(path, list | tuple):
            raise ValueError(f"path {k} is not a list of arcs")
        for a in path:
            if not isinstance(a, int) or not 0 <= a < len(rates) or problem.tail[a] != node:
                raise ValueError(f"path {k} does not go on from node {node}")
            node = problem.head[a]
            load[a] += demand
            allowed &= bool(rates[a] < math.inf)
            cost += demand * Fraction(rates[a]) if allowed else 0
        if node != problem.destination[k]:
            raise ValueError(f"path {k} ends at node {node}, not at its destination")
    fits = all(amount <= _limit(problem, a) for a, amount in load.items())
    return cost if allowed and fits else math.inf


def costs_are_whole(problem: Any) -> bool:
    return all_integers(problem.unit_cost, problem.demand)


def _bound(
    problem: Any, price: np.ndarray, tolls: np.ndarray, earned: Fraction | int, divisible: bool
) -> Fraction | float:
    """What the shortest paths pay, less the most that the arcs can earn."""
    limits = [_limit(problem, a) for a in range(len(price))]
    for a in np.flatnonzero(price).tolist():
        if limits[a] == math.inf:
            raise ValueError(f"the certificate has a price on arc {a}, which has no capacity")
        earned += Fraction(price[a]) * Fraction(limits[a])
    room = [math.inf if divisible or limit == math.inf else _ticks(limit) for limit in limits]
    prices, heads = [_ticks(p) for p in price.tolist()], problem.head.tolist()
    leaving = defaultdict(list)
    for a, tail in enumerate(problem.tail.tolist()):
        leaving[tail].append(a)

    paid = 0  # in ticks squared, as it sums products of two floats
    for k, demand in enumerate(map(_ticks, problem.demand.tolist())):
        rates, toll = _rates(problem, k).tolist(), tolls[k].tolist()
        heap, settled, end = [(0, int(problem.origin[k]))], set(), int(problem.destination[k])
        while heap and heap[0][1] != end:
            distance, node = heapq.heappop(heap)
            for a in leaving[node] if node not in settled else ():
                if heads[a] not in settled and rates[a] < math.inf and demand <= room[a]:
                    length = demand * (_ticks(rates[a]) + prices[a]) + (_ticks(toll[a]) << _BITS)
                    heapq.heappush(heap, (distance + length, heads[a]))
            settled.add(node)
        if not heap:
            return math.inf
        paid += heap[0][0]
    bound = Fraction(paid, 1 << 2 * _BITS) - earned
    return math.inf if bound > _dearest(problem) else bound


def _best_load(problem: Any, a: int, profit: np.ndarray, unit: float) -> int:
    """A 0-1 knapsack, with demands rounded down to cells: any load that fits still does."""
    limit = _limit(problem, a)
    if not unit > 0 or not limit <= _MAX_CELLS * Fraction(unit):
        raise ValueError(f"the certificate's unit on arc {a} gives over {_MAX_CELLS:,} cells")
    best = np.zeros(int(limit // Fraction(unit)) + 1, np.int64)
    for k in np.flatnonzero(profit):
        if (size := Fraction(problem.demand[k]) // Fraction(unit)) < len(best):
            best[size:] = np.maximum(best[size:], best[: len(best) - size] + profit[k])
    return int(best[-1])


def _dearest(problem: Any) -> Fraction:
    """No routing costs more, as a path has fewer arcs than there are nodes."""
    hops = max(len(np.union1d(problem.tail, problem.head)) - 1, 0)
    rates = (Fraction(largest(_rates(problem, k))) for k in range(len(problem.demand)))
    costs = (rate * Fraction(demand) for rate, demand in zip(rates, problem.demand, strict=True))
    return hops * sum(costs, Fraction(0))


def _rates(problem: Any, k: int) -> np.ndarray:
    return problem.unit_cost[k] if problem.unit_cost.ndim == 2 else problem.unit_cost


def _limit(problem: Any, a: int) -> Fraction | float:
    capacity = problem.capacity[a]
    return Fraction(capacity) * _ALLOWANCE if capacity < math.inf else math.inf


def _ticks(value: Fraction | float) -> int:
    numerator, denominator = value.as_integer_ratio()
    return (numerator << _BITS) // denominator


def _signed(multipliers: Multipliers, name: str, *shape: int) -> np.ndarray:
    array = multiplier(multipliers, name, *shape)
    if (array < 0).any():
        raise ValueError(f"the certificate's {name} must not be negative")
    return array
