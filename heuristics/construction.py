"""Builds tours node by node, with no compiled code."""

import math
from collections.abc import Callable

import numpy as np

from heuristics.costs import TourCosts

_NODES_PER_CHECK = 256
_FORBIDDEN = 1e100  # in place of inf, so that costs can be subtracted


def nearest_neighbour(
    costs: TourCosts,
    rng: np.random.Generator | None = None,
    *,
    choices: int = 1,
    successor: np.ndarray | None = None,
    check: Callable[[], object] = lambda: None,
) -> np.ndarray:
    """Take the cheapest arc at the present load, or with `rng` one of the `choices` cheapest.

    A node's `successor`, such as a relaxation's, comes first if it is unserved. A forbidden or
    overloaded arc is taken only when no other is left.
    """
    tour, unserved = np.zeros(costs.n, np.int64), np.arange(costs.n) > 0
    weight, demand, node = costs.weight.sum(), costs.demand.sum(), 0
    for step in range(1, costs.n):
        if step % _NODES_PER_CHECK == 0:
            check()
        if successor is not None and unserved[successor[node]]:
            node = successor[node]
        else:
            left = unserved.nonzero()[0]
            arcs = costs.fixed[node, left] + costs.rate[node, left] * weight
            if costs.congested:
                room = costs.capacity[node, left] - demand
                arcs += np.divide(demand, room, out=np.full(len(left), np.inf), where=room > 0)
            if rng is None:
                node = left[arcs.argmin()]
            else:
                listed = max(1, min(choices, int(np.isfinite(arcs).sum())))
                rank = rng.integers(listed)
                node = left[np.argpartition(arcs, rank)[rank]]
        tour[step], unserved[node] = node, False
        weight, demand = weight - costs.weight[node], demand - costs.demand[node]
    return tour


def largest_demands_first(
    costs: TourCosts,
    rng: np.random.Generator,
    *,
    share: float = 0.2,
    successor: np.ndarray | None = None,
) -> np.ndarray:
    """Sarubbi's construction: draw from the `share` of unserved nodes with the largest demands.

    A node's `successor` comes first if it is unserved, which makes it a Lagrangian heuristic.
    """
    by_demand = (1 + np.argsort(-costs.demand[1:], kind="stable")).tolist()
    unserved, tour = dict.fromkeys(by_demand), [0]
    following = [0] * costs.n if successor is None else successor.tolist()
    while unserved:
        node = following[tour[-1]]
        if node not in unserved:
            node = list(unserved)[rng.integers(max(1, math.ceil(share * len(unserved))))]
        del unserved[node]
        tour.append(node)
    return np.array(tour, np.int64)


def completed(costs: TourCosts, customers: list[int]) -> np.ndarray:
    """A tour with these customers in this order, and each other one where its detour is least."""
    tour = [0, *customers]
    for node in sorted(set(range(1, costs.n)) - set(customers)):
        following = np.roll(tour, -1)
        legs = (tour, node), (node, following), (tour, following)
        there, back, direct = (costs.at_half_load(leg).clip(max=_FORBIDDEN) for leg in legs)
        tour.insert(1 + int((there + back - direct).argmin()), node)
    return np.array(tour, np.int64)
