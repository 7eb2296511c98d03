"""Soft minima over the walks of a core, and their flows. They only steer, so float32 will do.

A state has a row with one lane for each candidate arc out of its node. The last lane is the arc
home. The row of an *arrival* holds, in each lane, the cost to go of a walk that has just come from
that lane's node and so must not go there; in the last lane, that of a walk that may go anywhere.
"""

from typing import NamedTuple

import numpy as np

from subgradient.jit import bare_kernel, inlined_kernel
from subgradient.jit.lanes import (
    LANES,
    Row,
    filled,
    greater,
    if_less,
    lesser,
    load,
    lowest,
    store,
    total,
)

F = np.float32
U = np.uint64
FAR = F(1e9)
HOME = LANES - 1
ROUNDING_WIDTH = F(3)
"""Rounding up and down share the flow where their costs differ by under so many temperatures."""
_TAKEN = 8 * FAR  # hides the best lane from the search for the second
_NEGLIGIBLE = F(1e-7)
_THIN = F(2e-5)  # a smaller flow takes the best arc instead, which keeps most states idle
_LANE = np.arange(LANES, dtype=F)
_BARRABLE = (_LANE < HOME).astype(F)


class States(NamedTuple):
    """Those in which a walk leaves a node, in the order of their layers."""

    begin: np.ndarray
    """By layer, its first state."""
    node: np.ndarray
    target: np.ndarray
    """By state and lane, a place in the rows of the arrivals. Row 0 is the depot's."""
    down: np.ndarray
    """The arrival that leads here by rounding the size down."""
    up: np.ndarray
    """The same for rounding up, or 0."""
    joins: np.ndarray
    """Whether the arrival `down` may also round up."""


class Prices(NamedTuple):
    arc: np.ndarray
    """By node and lane, as are `distance` and `common`."""
    distance: np.ndarray
    common: np.ndarray
    down: np.ndarray
    """By node, as are `up`, `whole` and `own`."""
    up: np.ndarray
    whole: np.ndarray
    own: np.ndarray
    rate: np.ndarray
    """By layer. The tolls are by layer and cluster."""
    paid: np.ndarray
    earned: np.ndarray


class Choices(NamedTuple):
    """What the backward pass leaves for the forward one."""

    value: np.ndarray
    """By arrival and lane."""
    weight: np.ndarray
    """By state and lane. The second best arc has weight 1, and the best is marked by -1."""
    rivalry: np.ndarray
    """By state: the second best arc's weight, that of the best being 1. A row longer than that."""
    rounds_down: np.ndarray
    """By state that `joins`, and lane: the share of its arrival's flow that comes to it."""


class Flows(NamedTuple):
    arriving: np.ndarray
    """By arrival and lane. The forward pass leaves zeros in all but the depot's row."""
    arc: np.ndarray
    rounded_up: np.ndarray
    entries: np.ndarray
    exits: np.ndarray


class Scratch(NamedTuple):
    """For one layer. The kernels use many short loops, whose turns the processor overlaps."""

    between: np.ndarray
    """By cluster."""
    least: np.ndarray
    """By state, as are `second` and `others`."""
    second: np.ndarray
    others: np.ndarray
    rows: np.ndarray
    listed: np.ndarray

    @staticmethod
    def of(clusters: int, states: int) -> "Scratch":
        least, second, others = np.zeros((3, states + LANES), F)
        size = (states + 1) * LANES
        rows, listed = np.zeros(size, F), np.zeros((2, size), np.int64)
        return Scratch(np.zeros(clusters + 1, F), least, second, others, rows, listed)


@inlined_kernel
def _fade(x: Row) -> Row:
    """Near exp(-x), and exactly 0 from x = 16 on."""
    power = if_less(x, F(16), F(1) - x * (F(1 / 32) - x * F(1 / 2048)), F(0))
    for _ in range(5):
        power = power * power
    return power


@inlined_kernel
def _log(x: Row) -> Row:
    """Within 1e-3 of log(x) from 1 to 16."""
    whole, x = if_less(x, F(4), F(0), F(1.3862944)), if_less(x, F(4), x, x * F(0.25))
    whole, x = if_less(x, F(2), whole, whole + F(0.6931472)), if_less(x, F(2), x, x * F(0.5))
    x = x - F(1)
    return whole + x * (F(0.9967) + x * (F(-0.4665) + x * (F(0.2208) - x * F(0.0579))))


@inlined_kernel
def _inverse(x: Row) -> Row:
    """From 1 to 16, by Newton's steps, as rows do not divide."""
    guess = if_less(x, F(4), F(0.87) - x * F(0.17), F(0.2175) - x * F(0.010625))
    for _ in range(4):
        guess = guess * (F(2) - x * guess)
    return guess


@bare_kernel
def soften(
    states: States,
    prices: Prices,
    choices: Choices,
    scratch: Scratch,
    temperature: F,
    start: int,
    stop: int,
) -> None:
    """The backward pass over some layers."""
    (begin, node, target, down, up, joins), (value, weight, rivalry, rounds_down) = states, choices
    arc, distance, common, down_price, up_price, whole, own, rate, paid, earned = prices
    between, least, second, others, _, _ = scratch
    lane, barrable = load(_LANE, 0), load(_BARRABLE, 0)
    coldness, width = F(1) / temperature, ROUNDING_WIDTH * temperature
    narrowness = F(0.5) / width
    for q in range(start, stop):
        first, last, carried = begin[q], begin[q + 1], rate[q]
        for cluster in range(len(between)):
            between[cluster] = earned[q, cluster] - paid[q, cluster]
        for s in range(first, last):
            i = node[U(s)]
            for k in range(LANES):
                weight[U(s), k] = value[target[U(s), k]] + between[common[i, k]]
        for s in range(first, last):
            row = np.int64(node[U(s)]) * LANES
            cost = load(weight, s * LANES) + load(arc, row) + load(distance, row) * carried
            store(weight, s * LANES, cost)
            least[U(s - first)] = lowest(cost)
        for s in range(first, last):
            cost = load(weight, s * LANES)
            best = lowest(if_less(least[U(s - first)], cost, F(LANES), lane))
            cost = if_less(best, lane, cost, if_less(lane, best, cost, _TAKEN))
            store(weight, s * LANES, cost)
        for s in range(first, last):
            second[U(s - first)] = lowest(load(weight, s * LANES))
        for s in range(first, last):
            cost = load(weight, s * LANES)
            share = _fade((cost - second[U(s - first)]) * coldness)
            others[U(s - first)] = total(share)
            store(weight, s * LANES, if_less(cost, _TAKEN, share, F(-1)))
        for lead in range(0, last - first, LANES):
            behind = load(second, lead) - load(least, lead)
            store(rivalry, first + lead, _fade(behind * coldness))
        for s in range(first, last):
            i, at = node[U(s)], U(s - first)
            share, reached = load(weight, s * LANES) * barrable, U(q + whole[i])
            rest = if_less(share, F(0), others[at], F(1) + rivalry[U(s)] * (others[at] - share))
            leaving = if_less(share, F(0), second[at], least[at]) - _log(rest) * temperature
            leaving = lesser(leaving, FAR) - earned[q, own[i]]
            if up[U(s)]:
                toll = up_price[i] + paid[reached + U(1), own[i]]
                store(value, np.int64(up[U(s)]) * LANES, leaving + toll)
            row = np.int64(down[U(s)]) * LANES
            leaving = leaving + (down_price[i] + paid[reached, own[i]])
            if joins[U(s)]:
                other = load(value, row)
                chance = lesser(greater(F(0.5) + (other - leaving) * narrowness, F(0)), F(1))
                store(rounds_down, s * LANES, chance)
                chance = lesser(chance, F(1) - chance)
                leaving = lesser(leaving, other) - chance * chance * width
            store(value, row, leaving)


@bare_kernel
def spread(
    states: States,
    prices: Prices,
    choices: Choices,
    flows: Flows,
    scratch: Scratch,
    start: int,
    stop: int,
) -> None:
    """The forward pass over some layers, from the highest. It adds to the flows."""
    (begin, node, target, down, up, joins), (_, weight, rivalry, rounds_down) = states, choices
    (arriving, on_arc, rounded_up, entries, exits), (_, _, _, _, rows, listed) = flows, scratch
    common, whole, own, barrable = prices.common, prices.whole, prices.own, load(_BARRABLE, 0)
    inside, busy, places = scratch.between, listed[0], listed[1]
    for q in range(stop - 1, start - 1, -1):
        count = 0
        for s in range(begin[q], begin[q + 1]):
            i, row = node[U(s)], np.int64(down[U(s)]) * LANES
            there = load(arriving, row)
            came = there * load(rounds_down, s * LANES) if joins[U(s)] else there
            store(arriving, row, there - came)
            amount = total(came)
            entries[U(q + whole[i]), own[i]] += amount
            if up[U(s)]:
                row = np.int64(up[U(s)]) * LANES
                there = load(arriving, row)
                store(arriving, row, filled(F(0)))
                more = total(there)
                rounded_up[i] += more
                entries[U(q + whole[i] + 1), own[i]] += more
                came, amount = came + there, amount + more
            exits[q, own[i]] += amount
            store(rows, count * LANES, came)
            busy[U(count)] = s
            count += amount > _NEGLIGIBLE
        for at in range(count):  # what came by each lane, over the weight of the arcs left to it
            s = busy[U(at)]
            share = load(weight, s * LANES)
            others, barred = total(greater(share, F(0))), share * barrable
            allowed = if_less(barred, F(0), others, F(1) + rivalry[U(s)] * (others - barred))
            store(rows, at * LANES, load(rows, at * LANES) * _inverse(allowed))
        for at in range(count):
            s, came = busy[U(at)], load(rows, at * LANES)
            share = load(weight, s * LANES)
            turned = total(if_less(share * barrable, F(0), came, F(0)))
            free = total(came) - turned
            out = share * (rivalry[U(s)] * (free - came * barrable) + turned)
            store(rows, at * LANES, if_less(share, F(0), free, out))
        for at in range(count):
            s, out = busy[U(at)], load(rows, at * LANES)
            kept = if_less(out, _THIN, F(0), out)
            thin = total(if_less(out, _THIN, out, F(0)))
            out = if_less(load(weight, s * LANES), F(0), kept + thin, kept)
            store(rows, at * LANES, out)
            row = np.int64(node[U(s)]) * LANES
            store(on_arc, row, load(on_arc, row) + out)
        found = 0
        for lead in range(0, count * LANES, LANES):
            for lane in range(HOME):
                places[U(found)] = lead + lane
                found += rows[U(lead + lane)] > F(0)
        for cluster in range(len(inside)):
            inside[cluster] = 0
        for at in range(found):
            place = U(places[U(at)])
            state, k = U(busy[place // U(LANES)]), place % U(LANES)
            arriving[target[state, k]] += rows[place]
            inside[common[node[state], k]] += rows[place]
        for cluster in range(len(inside)):
            entries[q, cluster] -= inside[cluster]
            exits[q, cluster] -= inside[cluster]
