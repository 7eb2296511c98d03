"""The kernel that lists routes. A label is a route's tail: its last stops and the way home."""

from typing import NamedTuple

import numpy as np

from subgradient.jit import bare_kernel, inlined_kernel

COST, EXCESS, LOAD, SIZE, LAST_START = range(5)  # the columns of `Labels.values`
FIRST, PARENT, NEXT_IN_BUCKET = range(3)  # and of `Labels.links`
U = np.uint64


class Network(NamedTuple):
    """Vehicles deliver. Each matrix is indexed by an arc's head, and then by its tail."""

    length: np.ndarray
    travel: np.ndarray
    quickest: np.ndarray
    """The least time by any way. Empty unless one route must serve every stop."""
    earliest: np.ndarray
    latest: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    empty_cost: float
    load_cost: float
    reverse: bool
    """Whether the routes are driven the other way round."""


class Prices(NamedTuple):
    """The terms of a route's excess, beyond the cost of its load."""

    arc: np.ndarray
    """By head and tail."""
    vehicle: np.ndarray
    before: np.ndarray
    """By layer and vertex: the least excess of the part of a route that leads to a stop."""
    first_vertex: np.ndarray
    ng_sets: np.ndarray
    """A stop's vertex is its first, plus a bit for each member of its set that may precede it."""
    size: np.ndarray
    """Each stop's layers of load. Sums of these are exact."""
    time_unit: float
    """The time in a layer; 0 where layers hold load."""
    paid: np.ndarray
    earned: np.ndarray
    """By layer and cluster: the tolls of stay cuts, on entering and on leaving. May be empty."""
    own: np.ndarray
    common: np.ndarray
    """The smallest cluster around a node, and around two."""


class Labels(NamedTuple):
    """Tails with equally many stops. One whose FIRST node is the depot is a whole route."""

    members: np.ndarray
    """The stops, as bits."""
    values: np.ndarray
    """A label that another has beaten has an infinite COST."""
    links: np.ndarray


@inlined_kernel
def _has(members: np.ndarray, node: int) -> bool:
    return members[node >> 6] >> U(node & 63) & U(1) != 0


@inlined_kernel
def _at(table: np.ndarray, layer: float, column: int) -> float:
    """The mean over the two layers to which the relaxation rounds a load at random."""
    below, part = table[int(layer), column], layer - int(layer)
    return (1 - part) * below + part * table[int(layer) + 1, column] if part else below


@bare_kernel
def extend(
    network: Network,
    prices: Prices,
    limit: float,
    may_close: bool,
    tails: Labels,
    start: int,
    stop: int,
    longer: Labels,
    count: int,
    buckets: np.ndarray,
) -> int:
    """Put each node before each of some tails, and keep those whose excess may be within `limit`.

    Of two labels with the same stops and first node, one that costs no more and can start no
    earlier beats the other. `longer` holds `count` labels, and the new count is returned.
    """
    n, words, layers = len(network.demand), tails.members.shape[1], len(prices.before)
    for tail in range(start, stop):
        own, members, head = tails.values[tail], tails.members[tail], tails.links[tail, FIRST]
        if own[COST] == np.inf or (head == 0 and tails.links[tail, PARENT] >= 0):
            continue
        for node in range(0 if may_close else 1, n):
            length, load = network.length[head, node], own[LOAD] + network.demand[node]
            bit = U(1 if node else 0) << U(node & 63)
            if members[node >> 6] & bit or length == np.inf or load > network.capacity[-1]:
                continue
            last_start = min(network.latest[node], own[LAST_START] - network.travel[head, node])
            if last_start < network.earliest[node]:
                continue
            carrying = network.load_cost * own[LOAD] * length
            excess = own[EXCESS] + prices.arc[head, node] + carrying
            size, rest = own[SIZE] + prices.size[node], np.inf
            if size > layers - (0 if prices.time_unit else 2):
                continue
            if node == 0:
                last_start = 0.0  # it no longer tells routes apart
                for vehicle in range(len(network.capacity)):
                    if load <= network.capacity[vehicle]:
                        rest = min(rest, prices.vehicle[vehicle])
            else:
                if prices.paid.shape[1]:
                    inner, outer = prices.own[node], prices.common[node, head]
                    excess += _at(prices.paid, size, inner) - _at(prices.earned, own[SIZE], inner)
                    excess += _at(prices.earned, own[SIZE], outer) - _at(
                        prices.paid, own[SIZE], outer
                    )
                vertex, layer = prices.first_vertex[node], size
                for k in range(prices.ng_sets.shape[1]):
                    near = prices.ng_sets[node, k]
                    if near and not _has(members, near):
                        vertex += 1 << k
                if prices.time_unit:
                    layer = (last_start - network.earliest[0]) / prices.time_unit + 2.0**-14
                    layer = float(int(max(0.0, min(layer, layers - 1.0))))
                rest = _at(prices.before, layer, vertex)
            if not excess + rest <= limit or excess + rest == np.inf:
                continue

            stranded = False
            for other in range(1, len(network.quickest) if node else 0):
                if other != node and not _has(members, other):
                    stranded |= network.earliest[other] + network.quickest[node, other] > last_start
            if stranded:
                continue

            key = U(node)
            for word in range(words):
                longer.members[count, word] = members[word] | (bit if word == node >> 6 else U(0))
                key = (key ^ key >> U(29)) * U(0x9E3779B97F4A7C15) + longer.members[count, word]
            bucket = ((key ^ key >> U(29)) * U(0xBF58476D1CE4E5B9) >> U(32)) & U(len(buckets) - 1)
            cost = own[COST] + network.empty_cost * length + carrying
            rival, place = buckets[bucket], count
            while rival >= 0:
                alike = longer.links[rival, FIRST] == node
                for word in range(words):
                    alike &= longer.members[rival, word] == longer.members[count, word]
                if alike:
                    its_cost, its_start = (
                        longer.values[rival, COST],
                        longer.values[rival, LAST_START],
                    )
                    if its_cost <= cost and its_start >= last_start:
                        break
                    if cost <= its_cost and last_start >= its_start:
                        longer.values[rival, COST], place = np.inf, rival
                rival = longer.links[rival, NEXT_IN_BUCKET]
            if rival >= 0:
                continue
            if place == count:
                longer.links[place, NEXT_IN_BUCKET], buckets[bucket] = buckets[bucket], place
                count += 1
            longer.links[place, FIRST], longer.links[place, PARENT] = node, tail
            new = longer.values[place]
            new[COST], new[EXCESS], new[LOAD], new[SIZE] = cost, excess, load, size
            new[LAST_START] = last_start
    return count
