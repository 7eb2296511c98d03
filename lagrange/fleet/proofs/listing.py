"""Lists the cheapest route through each set of stops, as far as prices leave it worth a look."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.proofs import labels
from lagrange.fleet.proofs.labels import (
    COST,
    EXCESS,
    FIRST,
    LAST_START,
    LOAD,
    PARENT,
    Labels,
    Network,
    Prices,
)
from lagrange.fleet.rules import ALLOWANCE
from lagrange.run.run import Run

MOST_NODES = 256
WIDENED = 1 + 4 * ALLOWANCE
"""Capacities and closes are multiplied by this, which covers the rounding of so many additions."""
BYTES_PER_LABEL = 128
_EXTENSIONS_PER_CALL = 200_000


class Pool(NamedTuple):
    """Routes, without their vehicles."""

    members: np.ndarray
    """A row for each route, with its stops as the bits of 64-bit words."""
    cost: np.ndarray
    load: np.ndarray
    excess: np.ndarray
    route: Callable[[int], list[int]]
    """The stops of the route with this index, in driving order."""


def network_of(costs: FleetCosts, reverse: bool) -> Network:
    """A collection is listed in `reverse`, as a delivery."""
    n = costs.n
    travel = costs.travel if costs.timed else np.zeros((n, n))
    length, earliest, latest = costs.distance, costs.earliest, costs.latest * WIDENED
    if reverse:  # time then runs backwards too
        length, travel, earliest, latest = length.T, travel.T, -latest, -earliest
    quickest = np.zeros((0, 0))
    if costs.vehicles.sum() == 1:
        quickest = travel * (1 - 1e-12)
        for via in range(1, n):
            np.minimum(quickest, quickest[:, via, None] + quickest[via], out=quickest)
    length, travel, quickest = (np.array(each.T, order="C") for each in (length, travel, quickest))
    loads = costs.demand, costs.capacity * WIDENED, costs.empty_cost, costs.load_cost
    return Network(length, travel, quickest, earliest, latest, *loads, reverse)


def list_routes(
    network: Network,
    prices: Prices,
    limit: float,
    most_labels: int,
    run: Run,
    deadline: float = np.inf,
) -> tuple[Pool | None, int]:
    """The routes whose excess is within `limit`, or None if they take too many labels or the
    run's clock passes `deadline`; and how many labels were made.

    A route is left out for one that is listed, or over the limit, with the same stops and no
    higher cost.
    """

    def goes_on() -> bool:
        run.check()
        return run.seconds < deadline

    n, made = len(network.demand), 0
    tails = _room(1, (n + 63) // 64)
    tails.links[0], tails.values[0, LAST_START] = (0, -1, -1), network.latest[0]
    ancestry: list[np.ndarray] = []
    routes = []
    while len(tails.links):
        may_close = len(ancestry) == n - 1 or not len(network.quickest)
        longer = _next_level(network, prices, limit, may_close, tails, most_labels - made, goes_on)
        if longer is None:
            return None, most_labels
        ancestry.append(longer.links[:, [FIRST, PARENT]])
        whole = np.flatnonzero((longer.links[:, FIRST] == 0) & (longer.values[:, COST] < np.inf))
        origin = np.column_stack([np.full(len(whole), len(ancestry) - 1), whole])
        routes.append((longer.members[whole], longer.values[whole], origin))
        tails, made = longer, made + len(longer.links)
    members, values, origins = (np.concatenate(part) for part in zip(*routes, strict=True))

    def route(index: int) -> list[int]:
        (level, label), nodes = origins[index], []
        for links in ancestry[level::-1]:
            node, label = links[label].tolist()
            nodes.append(node)
        return nodes[:0:-1] if network.reverse else nodes[1:]

    cost, load, excess = (values[:, column].copy() for column in (COST, LOAD, EXCESS))
    return Pool(members, cost, load, excess, route), made


def _next_level(
    network: Network,
    prices: Prices,
    limit: float,
    may_close: bool,
    tails: Labels,
    most_labels: int,
    goes_on: Callable[[], bool],
) -> Labels | None:
    n, count, words = len(network.demand), 0, tails.members.shape[1]
    step = _EXTENSIONS_PER_CALL // n
    longer = _room(0, words)
    buckets = np.full(1 << min(4 * len(tails.links), most_labels).bit_length(), -1, np.int32)
    for start in range(0, len(tails.links), step):
        if start and not goes_on():  # a tiny problem is solved however short its time
            return None
        stop = min(start + step, len(tails.links))
        if (needed := count + n * (stop - start) + 1) > len(longer.links):
            full, longer = longer, _room(2 * needed, words)
            for old, new in zip(full, longer, strict=True):
                new[:count] = old[:count]
        count = labels.extend(
            network, prices, limit, may_close, tails, start, stop, longer, count, buckets
        )
        if count > most_labels:
            return None
    return Labels(*(array[:count] for array in longer))


def _room(count: int, words: int) -> Labels:
    members, links = np.zeros((count, words), np.uint64), np.zeros((count, 3), np.int32)
    return Labels(members, np.zeros((count, 5)), links)


def below_rounding(bound: float, run: Run) -> float:
    """Routes were compared and summed in floating point, which only whole costs survive exactly."""
    return bound if run.integral and bound < 2**52 else bound * (1 - 1e-12)
