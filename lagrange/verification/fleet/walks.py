"""The cheapest walk home from each state, in integers. Walks keep to ng-sets and never turn back.

A *vertex* is a customer and the subset of its ng-set that the walk remembers. A label is the best
cost, the node that this walk takes next, and the best cost by any other node.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from lagrange.verification.exact import require
from lagrange.verification.fleet.layers import FINE, Layers

NONE = 2**61
"""No walk. Every real cost is below a quarter of this."""
_MOST_ENTRIES = 2**27
_CHUNK = 2**16

Label = tuple[np.ndarray, np.ndarray, np.ndarray]


class Vertices:
    """Vertex j < n is node j with nothing remembered.

    An arc that leaves nothing remembered and is never forbidden is *plain*. Each vertex lists the
    other arcs that it may take.
    """

    def __init__(self, sets: list[frozenset[int]], depot: int) -> None:
        n = len(sets)
        holders: list[set[int]] = [set() for _ in sets]
        for node, members in enumerate(sets):
            for member in members:
                holders[member].add(node)
        others = [
            members.union(holders[i], *(holders[m] for m in members)) - {i}
            for i, members in enumerate(sets)
        ]
        entries = sum(2 ** len(sets[i]) * (1 + len(others[i])) for i in range(n))
        require(entries <= _MOST_ENTRIES // 8, "ng_sets are too large")
        pairs = [(i, frozenset[int]()) for i in range(n)]
        for i, members in enumerate(sets):
            for count in range(1, len(members) + 1):
                pairs += [(i, frozenset(subset)) for subset in combinations(members, count)]
        number = {pair: at for at, pair in enumerate(pairs)}
        moves = [
            (at, j, number[j, sets[j] & (seen | {i})])
            for at, (i, seen) in enumerate(pairs)
            for j in others[i] - seen
        ]
        self.node = np.array([i for i, _ in pairs])
        self.source, self.head, self.target = np.array(moves, np.int64).reshape(-1, 3).T
        self.plain = np.ones((n, n), bool)
        for i, heads in enumerate(others):
            self.plain[i, [depot, *heads]] = False


class Prices(NamedTuple):
    arcs: Callable[[int, Any, Any], np.ndarray]
    """From a layer, tails and heads to those arcs' costs, or NONE."""
    down: np.ndarray
    """What a visit costs if its size is rounded down."""
    up: np.ndarray


def costs_to_go(layers: Layers, vertices: Vertices, prices: Prices, depot: int) -> np.ndarray:
    """By layer and customer, for a walk that has just come from the depot."""
    top, node, n = max(layers.tops.values()), vertices.node, len(layers.size)
    require((top + 1) * len(node) <= _MOST_ENTRIES, "grid is too fine")
    best, second = np.full((2, top + 1, len(node)), NONE)
    after = np.full(best.shape, depot, np.int32)
    nodes, (whole, rest) = np.arange(n), np.divmod(layers.size, FINE)
    lowest = 0 if layers.lowest is None else layers.lowest
    highest = np.full(n, top) if layers.highest is None else layers.highest

    def onward(q: int, tail: np.ndarray, head: np.ndarray, target: np.ndarray) -> np.ndarray:
        there = q if layers.drop is None else np.minimum(q - layers.drop[tail, head], highest[head])
        there = np.maximum(there, 0)  # no customer is reached in layer 0
        ahead = np.where(after[there, target] == tail, second[there, target], best[there, target])
        return ahead + prices.arcs(q, tail, head)

    for q in range(top):
        fits = (nodes != depot) & (lowest <= q + whole) & (q + whole <= highest)
        tails = np.flatnonzero(fits)
        one, by, two = np.full(n, NONE), np.full(n, depot), np.full(n, NONE)
        for chunk in np.array_split(tails, 1 + len(tails) * n // _CHUNK):
            cost = np.where(vertices.plain[chunk], onward(q, chunk[:, None], nodes, nodes), NONE)
            places = np.arange(len(chunk)), cost.argmin(axis=1)
            one[chunk], by[chunk] = cost[places], places[1]
            cost[places] = NONE
            two[chunk] = cost.min(axis=1)
        ends = q == 0 if layers.drop is None else layers.drop[:, depot] <= q
        home = np.where(ends, prices.arcs(q, nodes, depot), NONE)
        one, by, two = (part[node] for part in _joined((one, by, two), (home, depot, NONE)))
        taken = fits[node[vertices.source]]
        source, head = vertices.source[taken], vertices.head[taken]
        cost = onward(q, node[source], head, vertices.target[taken])
        one, by, two = _joined((one, by, two), _grouped(cost, source, head, len(node)))
        for more, toll, may in (0, prices.down, fits), (1, prices.up, fits & (rest > 0)):
            chosen = np.flatnonzero((may & (q + whole + more <= highest))[node])
            at, paid = (q + whole[node[chosen]] + more, chosen), toll[node[chosen]]
            label = _or_none(one[chosen], paid), by[chosen], _or_none(two[chosen], paid)
            best[at], after[at], second[at] = _joined((best[at], after[at], second[at]), label)
    return best[:, :n]


def _grouped(cost: np.ndarray, source: np.ndarray, head: np.ndarray, count: int) -> Label:
    best, after, second = np.full(count, NONE), np.full(count, -1), np.full(count, NONE)
    np.minimum.at(best, source, cost)
    wins = cost == best[source]
    after[source[wins]] = head[wins]
    np.minimum.at(second, source, np.where(head == after[source], NONE, cost))
    return best, after, second


def _joined(one: tuple[Any, Any, Any], other: tuple[Any, Any, Any]) -> Label:
    after = np.where(one[0] <= other[0], one[1], other[1])
    avoiding = (np.where(label[1] == after, label[2], label[0]) for label in (one, other))
    return np.minimum(one[0], other[0]), after, np.minimum(*avoiding)


def _or_none(costs: np.ndarray, more: np.ndarray) -> np.ndarray:
    return np.where(costs > NONE // 2, NONE, costs + more)
