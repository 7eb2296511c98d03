"""The cheapest walks over all arcs, backward from the depot and forward from it.

A *state* is a vertex in a layer. Its label holds the best cost, the best by another neighbour, and
the best one's neighbour, so that no walk goes straight back. A forbidden arc costs inf or nan, and
neither is less than anything.
"""

from typing import NamedTuple

import numpy as np

from lagrange.fleet.relaxation.network import BLOCK
from subgradient.jit import bare_kernel, inlined_kernel

U = np.uint64


class Arcs(NamedTuple):
    """By tail and head."""

    price: np.ndarray
    """The empty vehicle's cost, and the multipliers of the sets that hold both ends."""
    distance: np.ndarray
    common: np.ndarray
    drop: np.ndarray
    special: np.ndarray


class Blocks(NamedTuple):
    """By tail and block of heads, what bounds the cost of those arcs from below."""

    price: np.ndarray
    distance: np.ndarray
    common: np.ndarray


class Nodes(NamedTuple):
    down: np.ndarray
    """What a visit costs if the size is rounded down."""
    up: np.ndarray
    whole: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    own: np.ndarray
    first: np.ndarray


class Specials(NamedTuple):
    begin: np.ndarray
    head: np.ndarray
    offset: np.ndarray
    target: np.ndarray


class Tables(NamedTuple):
    """By layer, and then by cluster or vertex."""

    rate: np.ndarray
    paid: np.ndarray
    earned: np.ndarray
    to_go: np.ndarray
    """Labels of the way home, on reaching a vertex."""
    slack: np.ndarray
    """On leaving a vertex: first the cost to go, and later that of the best route through it."""


class Scratch(NamedTuple):
    ahead: np.ndarray
    """By node, and `floor` by block: at most the cost to go after an arc out of this layer."""
    floor: np.ndarray
    between: np.ndarray
    cost: np.ndarray
    """With `layer`, by special arc of one node."""
    layer: np.ndarray
    labels: np.ndarray
    """By vertex of one node."""


@bare_kernel
def fill_prices(
    arcs: Arcs,
    least: np.ndarray,
    empty_cost: float,
    sets: tuple[np.ndarray, ...],
    cut: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Some rows of the prices and of their blocks' minima. `sets` lists both ways round."""
    (price, distance, _, _, _), (first, members, begin, around) = arcs, sets
    n = len(price)
    for i in range(start, stop):
        for j in range(n):
            price[U(i), U(j)] = empty_cost * distance[U(i), U(j)]
        for place in range(begin[i], begin[i + 1]):
            number = around[place]
            for at in range(first[number], first[number + 1]):
                price[U(i), members[U(at)]] += cut[number]
        for block in range(least.shape[1]):
            low = np.inf
            for j in range(block * BLOCK, min(n, block * BLOCK + BLOCK)):
                low = price[U(i), U(j)] if price[U(i), U(j)] < low else low
            least[i, block] = low


@inlined_kernel
def _with(
    best: float, second: float, by: float, value: float, other: float
) -> tuple[float, float, float]:
    """A label, after one more cost by way of the neighbour `other`."""
    if value < best:
        return value, (second if other == by else best), other
    return best, (value if value < second and other != by else second), by


@inlined_kernel
def _merge(labels: np.ndarray, q: int, v: int, value: float, second: float, other: float) -> None:
    at, to = U(q), U(v)
    best, old, by = _with(labels[at, to, 0], labels[at, to, 1], labels[at, to, 2], value, other)
    labels[at, to, 0], labels[at, to, 1], labels[at, to, 2] = best, min(old, second), by


@inlined_kernel
def _avoiding(labels: np.ndarray, q: int, v: int, node: int) -> float:
    return labels[U(q), U(v), U(labels[U(q), U(v), 2] == node)]


@bare_kernel
def _open_layer(q: int, nodes: Nodes, tables: Tables, scratch: Scratch) -> None:
    """More time never costs more, so the labels of this layer bound those of the lower ones."""
    ahead, floor, between = scratch.ahead, scratch.floor, scratch.between
    for cluster in range(len(between)):
        between[cluster] = tables.earned[q, cluster] - tables.paid[q, cluster]
    for block in range(len(floor)):
        floor[block] = np.inf
    for j in range(1, len(ahead)):
        ahead[j] = tables.to_go[min(q, nodes.highest[j]), nodes.first[j], 0]
        floor[j // BLOCK] = min(floor[j // BLOCK], ahead[j])


@bare_kernel
def backward(
    arcs: Arcs,
    blocks: Blocks,
    nodes: Nodes,
    specials: Specials,
    tables: Tables,
    scratch: Scratch,
    start: int,
    stop: int,
) -> None:
    """Label the states that are left in these layers. The lower layers must be done."""
    (price, distance, common, drop, special), (begin, head, offset, target) = arcs, specials
    (down, up, whole, lowest, highest, own, first), (rates, paid, earned, to_go, slack) = (
        nodes,
        tables,
    )
    ahead, floor, between, cost, layer, labels = scratch
    n, count, timed = len(price), len(floor), drop.size > 0
    for q in range(start, stop):
        _open_layer(q, nodes, tables, scratch)
        rate = rates[q]
        for tail in range(1, n):
            i = U(tail)
            reached = int(q + whole[i])
            if reached < lowest[i] or reached > highest[i]:
                continue
            listed, bar = begin[tail + 1] - begin[i], -np.inf
            for at in range(listed):
                j = U(head[U(begin[i] + at)])
                cost[U(at)] = price[i, j] + rate * distance[i, j] + between[common[i, j]]
                layer[U(at)] = min(q - drop[i, j], highest[j]) if timed else q
            for v in range(first[i], first[tail + 1]):
                best, second, by = np.inf, np.inf, -1.0
                for at in range(listed):
                    to = target[U(offset[U(v)] + at)]
                    if to >= 0 and layer[U(at)] >= 0:
                        value = cost[U(at)] + _avoiding(to_go, layer[U(at)], to, tail)
                        if value < second:
                            other = float(head[U(begin[i] + at)])
                            best, second, by = _with(best, second, by, value, other)
                row = U(v - first[i])
                labels[row, 0], labels[row, 1], labels[row, 2] = best, second, by
                bar = max(bar, second)
            best, second, by = bar, bar, -1.0  # the other arcs forget all, so one scan serves
            for turn in range(tail // BLOCK, tail // BLOCK + count):
                block = turn - count if turn >= count else turn
                b = U(block)
                least = blocks.price[i, b] + rate * blocks.distance[i, b]
                if not least + between[blocks.common[i, b]] + floor[b] < second:
                    continue
                for node in range(block * BLOCK, min(n, block * BLOCK + BLOCK)):
                    j = U(node)
                    arc = price[i, j] + rate * distance[i, j] + between[common[i, j]]
                    if arc + ahead[j] < second and not special[i, j]:
                        there = min(q - drop[i, j], highest[j]) if timed else q
                        if there >= 0:
                            value = arc + _avoiding(to_go, there, first[j], tail)
                            best, second, by = _with(best, second, by, value, float(node))
            for v in range(first[i], first[tail + 1]):
                row = U(v - first[i])
                one, two, via = _with(labels[row, 0], labels[row, 1], labels[row, 2], best, by)
                slack[U(q), U(v)], two = one, min(two, second)
                for there in range(
                    reached, reached + 1 + (up[i] < np.inf and reached < highest[i])
                ):
                    toll = paid[U(there), own[i]] - earned[U(q), own[i]]
                    toll += up[i] if there > reached else down[i]
                    _merge(to_go, there, v, one + toll, two + toll, via)


@bare_kernel
def forward(
    arcs: Arcs,
    blocks: Blocks,
    nodes: Nodes,
    specials: Specials,
    tables: Tables,
    scratch: Scratch,
    so_far: np.ndarray,
    reduced: np.ndarray,
    per_leg: float,
    limit: float,
    detour: float,
    start: int,
    stop: int,
) -> None:
    """Follow the routes that cost less than `limit` out of these layers, from the highest.

    `so_far` labels the way to each state, and `reduced` takes each arc's best route, in legs.
    An arc that costs `detour` more than the best out of its state may be passed over.
    """
    (price, distance, common, drop, special), (begin, head, offset, target) = arcs, specials
    (down, up, whole, lowest, highest, own, first), (rates, paid, earned, to_go, slack) = (
        nodes,
        tables,
    )
    ahead, floor, between = scratch.ahead, scratch.floor, scratch.between
    n, timed = len(price), drop.size > 0
    for q in range(stop - 1, start - 1, -1):
        _open_layer(q, nodes, tables, scratch)
        rate = rates[q]
        for tail in range(1, n):
            i = U(tail)
            reached = int(q + whole[i])
            if reached < lowest[i] or reached > highest[i]:
                continue
            best, second, by, bar = np.inf, np.inf, -1.0, np.inf
            for v in range(first[i], first[tail + 1]):
                one, two, via = np.inf, np.inf, -1.0
                for there in range(
                    reached, reached + 1 + (up[i] < np.inf and reached < highest[i])
                ):
                    toll = paid[U(there), own[i]] - earned[U(q), own[i]]
                    toll += up[i] if there > reached else down[i]
                    value, other = so_far[U(there), U(v), 0] + toll, so_far[U(there), U(v), 2]
                    one, two, via = _with(one, two, via, value, other)
                    two = min(two, so_far[U(there), U(v), 1] + toll)
                slack[U(q), U(v)] += one
                if not slack[U(q), U(v)] < limit:
                    continue
                best, second, by = _with(best, second, by, one, via)
                second, bar = min(second, two), min(bar, slack[U(q), U(v)])
                for at in range(begin[tail + 1] - begin[i]):
                    node, to = head[U(begin[i] + at)], target[U(offset[U(v)] + at)]
                    j = U(node)
                    there = min(q - drop[i, j], highest[j]) if timed else q
                    if to > 0 and there >= 0:
                        value = price[i, j] + rate * distance[i, j] + between[common[i, j]]
                        value += two if via == node else one
                        route = value + _avoiding(to_go, there, to, tail)
                        if route < limit:
                            reduced[i, j] = min(reduced[i, j], route * per_leg)
                            _merge(so_far, there, to, value, np.inf, float(tail))
            bar = min(limit, bar + detour)
            for block in range(len(floor) if best < np.inf else 0):
                b = U(block)
                least = blocks.price[i, b] + rate * blocks.distance[i, b]
                if not best + least + between[blocks.common[i, b]] + floor[b] < bar:
                    continue
                for node in range(block * BLOCK, min(n, block * BLOCK + BLOCK)):
                    j = U(node)
                    arc = price[i, j] + rate * distance[i, j] + between[common[i, j]]
                    if best + arc + ahead[j] < bar and not special[i, j]:
                        there = min(q - drop[i, j], highest[j]) if timed else q
                        value = arc + (second if by == node else best)
                        route = value + _avoiding(to_go, max(there, 0), first[j], tail)
                        if route < bar:
                            reduced[i, j] = min(reduced[i, j], route * per_leg)
                            _merge(so_far, there, first[j], value, np.inf, float(tail))
