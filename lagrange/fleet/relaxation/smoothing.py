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
_NEGLIGIBLE = F(1e-6)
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
    """By state: the second best arc's weight, that of the best being 1."""
    rounds_down: np.ndarray
    """By state that `joins`, and lane: the share of its arrival's flow that comes to it."""


class Flows(NamedTuple):
    arriving: np.ndarray
    """By arrival and lane. The forward pass leaves zeros in all but the depot's row."""
    reached: np.ndarray
    arc: np.ndarray
    rounded_up: np.ndarray
    entries: np.ndarray
    exits: np.ndarray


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


@bare_kernel
def soften(
    states: States,
    prices: Prices,
    choices: Choices,
    between: np.ndarray,
    temperature: F,
    start: int,
    stop: int,
) -> None:
    """The backward pass over some layers."""
    (begin, node, target, down, up, joins), (value, weight, rivalry, rounds_down) = states, choices
    arc, distance, common, down_price, up_price, whole, own, rate, paid, earned = prices
    lane, barrable = load(_LANE, 0), load(_BARRABLE, 0)
    coldness, width = F(1) / temperature, ROUNDING_WIDTH * temperature
    narrowness = F(0.5) / width
    for q in range(start, stop):
        for cluster in range(len(between)):
            between[cluster] = earned[q, cluster] - paid[q, cluster]
        for s in range(begin[q], begin[q + 1]):
            i = node[U(s)]
            for k in range(LANES):
                weight[U(s), k] = value[target[U(s), k]] + between[common[i, k]]
        for s in range(begin[q], begin[q + 1]):
            i, reached = node[U(s)], U(q + whole[node[U(s)]])
            row = np.int64(i) * LANES
            cost = load(weight, s * LANES) + load(arc, row) + load(distance, row) * rate[q]
            least = lowest(cost)
            apart = lane - lowest(if_less(least, cost, F(LANES), lane))
            apart = apart * apart  # 0 in the best lane alone
            cost = if_less(apart, F(0.5), F(8) * FAR, cost)
            second = lowest(cost)
            share = _fade((cost - second) * coldness)
            others, rival = total(share), _fade(filled(second - least) * coldness)
            share = if_less(apart, F(0.5), F(-1), share)
            store(weight, s * LANES, share)
            rivalry[U(s)], share = lowest(rival), share * barrable
            rest = _log(if_less(share, F(0), others, F(1) + rival * (others - share)))
            leaving = lesser(if_less(share, F(0), second, least) - rest * temperature, FAR)
            leaving = leaving - earned[q, own[i]]
            if up[U(s)]:
                toll = up_price[i] + paid[reached + U(1), own[i]]
                store(value, np.int64(up[U(s)]) * LANES, leaving + toll)
            row, leaving = (
                np.int64(down[U(s)]) * LANES,
                leaving + (down_price[i] + paid[reached, own[i]]),
            )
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
    leaving: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """The forward pass over some layers, from the highest. It adds to the flows."""
    (begin, node, target, down, up, joins), (_, weight, rivalry, rounds_down) = states, choices
    arriving, reached, on_arc, rounded_up, entries, exits = flows
    common, whole, own, barrable = prices.common, prices.whole, prices.own, load(_BARRABLE, 0)
    for q in range(stop - 1, start - 1, -1):
        for s in range(begin[q], begin[q + 1]):
            from_above = up[U(s)] != 0 and reached[up[U(s)]]
            if not (from_above or reached[down[U(s)]]):
                continue
            i, row = node[U(s)], np.int64(down[U(s)]) * LANES
            there = load(arriving, row)
            came = there * load(rounds_down, s * LANES) if joins[U(s)] else there
            store(arriving, row, there - came)
            amount = total(came)
            entries[U(q + whole[i]), own[i]] += amount
            if from_above:
                row = np.int64(up[U(s)]) * LANES
                there = load(arriving, row)
                store(arriving, row, filled(F(0)))
                more = total(there)
                rounded_up[i] += more
                entries[U(q + whole[i] + 1), own[i]] += more
                came, amount = came + there, amount + more
            exits[q, own[i]] += amount
            if amount < _NEGLIGIBLE:
                continue
            share, rival = load(weight, s * LANES), rivalry[U(s)]
            others, barred = total(greater(share, F(0))), share * barrable
            allowed = if_less(barred, F(0), others, F(1) + rival * (others - barred))
            inverse = _fade(_log(allowed))
            came = came * inverse * (F(2) - allowed * inverse)  # one step of Newton's division
            turned, came = (
                total(if_less(barred, F(0), came, F(0))),
                if_less(barred, F(0), F(0), came),
            )
            free = total(came)
            out = if_less(share, F(0), free, share * (rival * (free - came * barrable) + turned))
            store(on_arc, np.int64(i) * LANES, load(on_arc, np.int64(i) * LANES) + out)
            store(leaving, 0, out)
            for k in range(HOME):
                if leaving[k] > _NEGLIGIBLE:
                    arriving[target[U(s), k]] += leaving[k]
                    reached[target[U(s), k] // np.uint32(LANES)] = True
                    entries[q, common[i, k]] -= leaving[k]
                    exits[q, common[i, k]] -= leaving[k]
