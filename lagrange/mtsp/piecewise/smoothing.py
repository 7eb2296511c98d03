"""Soft minima of each customer's choices. They only steer the ascent, so float32 will do.

A customer's cost is least where its weight is at a knot either on arriving or on leaving. Each of
those two cases takes a row, with a lane for each knot. A step is the span that ends at its lane.
"""

from typing import Any, NamedTuple

import numpy as np

from lagrange.mtsp.piecewise.structure import Multipliers, Structure
from subgradient.jit import bare_kernel, inlined_kernel
from subgradient.jit.lanes import LANES as K
from subgradient.jit.lanes import Row, filled, greater, if_less, lesser, load, lowest, store, total

F = np.float32
FAR = F(1e9)
_LEAD = 6  # temperatures, past which a neighbour that is best both ways would drown the others


class Problem(NamedTuple):
    """Costs are in legs."""

    costs: np.ndarray
    """By candidate arc and knot."""
    ends: np.ndarray
    """Rows, by node: from the depot, and back."""
    size: np.ndarray
    set_size: np.ndarray
    ramp: np.ndarray


class Prices(NamedTuple):
    """Costs under the cuts' multipliers, or the flows that meet those costs."""

    arcs: np.ndarray
    leaving: np.ndarray
    """By node and knot."""
    passing: np.ndarray
    """By node and step, for each step's worth of weight that it unloads there."""
    ends: np.ndarray


class Scratch(NamedTuple):
    sets: np.ndarray
    """Two rows for each."""
    heads: np.ndarray
    """By arc: the flow that its head chooses."""
    sides: np.ndarray
    """Four tables with a row for each arc of a node, between spare rows."""
    padded: np.ndarray
    """Three rows, each between rows of zeros."""


@inlined_kernel
def _split(size: float) -> tuple[int, F]:
    return int(size), F(size - int(size))


@inlined_kernel
def _rising(rise: Row, steepness: F) -> Row:
    """From 0 to 1 as the rise passes through 0."""
    return lesser(1, greater(0, 0.5 + steepness * rise))


@bare_kernel
def charge(
    problem: Problem, structure: Structure, duals: Multipliers, prices: Prices, scratch: Scratch
) -> None:
    _, ((start, members), set_of, pivot), (first, exits) = structure
    (arcs, leaving, passing, ends), sets, padded = prices, scratch.sets, scratch.padded
    ramp, presence = load(problem.ramp, 0), duals.presence
    store(padded, K, load(duals.level, 0))
    mean_level = 0.5 * (load(padded, K) + load(padded, K - 1))
    for arc in range(len(arcs)):
        store(arcs, arc * K, load(problem.costs, arc * K))
    for node in range(len(leaving)):
        store(leaving, node * K, 0)
        store(passing, node * K, mean_level)
        for end in range(2):
            ends[end, node] = problem.ends[end, node] - duals.ends[end]
    for number in range(len(start) - 1):
        whole, part = _split(problem.set_size[number])
        store(padded, K, load(duals.stay, number * K))
        refund = part * greater(load(padded, K + whole), load(padded, K + whole + 1))
        for step in range(whole):
            refund = refund + load(padded, K + step + 1)
        store(sets, 2 * number * K, refund + duals.enter[number])
        store(sets, 2 * number * K + K, 0 - load(duals.stay, number * K))
    for cut in range(len(pivot)):
        toll, of_set, of_pivot = load(presence, cut * K), 2 * set_of[cut] * K, pivot[cut] * K
        rise = if_less(0, ramp, greater(toll - load(presence, cut * K - 1), 0), 0)
        store(sets, of_set, load(sets, of_set) + toll)
        store(sets, of_set + K, load(sets, of_set + K) + rise)
        store(leaving, of_pivot, load(leaving, of_pivot) + toll)
        store(passing, of_pivot, load(passing, of_pivot) + rise)
    for number in range(len(start) - 1):
        earned, rise = load(sets, 2 * number * K), load(sets, 2 * number * K + K)
        for at in range(np.uint64(first[number]), np.uint64(first[number + 1])):
            store(arcs, exits[at] * K, load(arcs, exits[at] * K) - earned)
        for at in range(np.uint64(start[number]), np.uint64(start[number + 1])):
            store(passing, members[at] * K, load(passing, members[at] * K) - rise)
            ends[1, members[at]] -= sets[2 * number, 0]


@inlined_kernel
def _exp(x: Row) -> Row:
    """Near exp(-x), 1 below 0, and exactly 0 from 24 on."""
    x = greater(x, 0)
    power = if_less(x, 24, 1 - x * (1 / 32 - x * (1 / 2048)), 0)
    for _ in range(5):
        power = power * power
    return power


@inlined_kernel
def _weigh(sides: np.ndarray, ins: Any, outs: Any, count: Any, heat: F) -> tuple[Row, ...]:
    """Turn the costs of arcs in and out into weights, in place.

    Returns the cost of a pair of weight 1, and the sums over arcs in, over arcs out, and over the
    pairs with two different neighbours.
    """
    least_in = least_out = pair = filled(FAR)
    for slot in range(count):
        coming, going = load(sides, ins + slot * K), load(sides, outs + slot * K)
        pair = lesser(pair, lesser(coming + least_out, going + least_in))
        least_in, least_out = lesser(least_in, coming), lesser(least_out, going)
    lift = greater(pair - least_in - least_out - _LEAD * heat, 0)
    cold, sum_in, sum_out, both = F(1) / heat, filled(0), filled(0), filled(0)
    for slot in range(count):
        coming = _exp((load(sides, ins + slot * K) - least_in - lift) * cold)
        going = _exp((load(sides, outs + slot * K) - least_out - lift) * cold)
        store(sides, ins + slot * K, coming)
        store(sides, outs + slot * K, going)
        sum_in, sum_out, both = sum_in + coming, sum_out + going, both + coming * going
    return least_in + least_out + lift, sum_in, sum_out, greater(sum_in * sum_out - both, 0)


@inlined_kernel
def _share_out(
    sides: np.ndarray, ins: Any, outs: Any, count: Any, chance: Row, sums: tuple[Row, Row]
) -> None:
    """Turn weights into flows, in place, given the chance of a pair of weight 1."""
    for slot in range(count):
        coming, going = load(sides, ins + slot * K), load(sides, outs + slot * K)
        store(sides, ins + slot * K, chance * coming * (sums[1] - going))
        store(sides, outs + slot * K, chance * going * (sums[0] - coming))


@inlined_kernel
def _between(array: np.ndarray, at: Any, further: Any, part: F) -> Row:
    return (F(1) - part) * load(array, at) + part * load(array, at + further)


@bare_kernel
def choose(
    problem: Problem,
    structure: Structure,
    duals: Multipliers,
    prices: Prices,
    heat: F,
    flows: Prices,
    scratch: Scratch,
    bending: np.ndarray,
) -> float:
    """Sum the customers' soft minima, and fill `flows` with what tails and nodes choose.

    `bending` gets the derivative by the level's rise over each step.
    """
    (_, _, first, reverse), (_, heads, sides, padded) = structure.arcs, scratch
    ramp, share, costs, room = load(problem.ramp, 0), duals.share, prices.arcs, sides.shape[1]
    in_a, out_a, in_l, out_l = K, room + K, 2 * room + K, 3 * room + K  # on arriving, on leaving
    one, two, rise, value, bent = K, 4 * K, 7 * K, 0.0, filled(0)
    store(padded, one, load(duals.level, 0))
    store(padded, rise, load(padded, one) - load(padded, one - 1))
    for node in range(1, len(first) - 1):
        size, begin, degree = problem.size[node], first[node], first[node + 1] - first[node]
        (whole, part), depot = _split(size), degree * K
        bend, steps = part * (F(1) - part) / F(2), whole + (size > whole)
        for slot in range(degree):
            out, back = (begin + slot) * K, reverse[begin + slot] * K
            store(sides, in_a + slot * K, 0.5 * load(costs, back) - load(share, back))
            store(sides, out_l + slot * K, 0.5 * load(costs, out) + load(share, out))
        for slot in range(degree):
            store(sides, in_l + slot * K, _between(sides, in_a + slot * K + whole, 1, part))
            store(sides, out_a + slot * K, _between(sides, out_l + slot * K - whole, -1, part))
        store(sides, in_a + depot, if_less(ramp, K - 1, FAR, prices.ends[0, node]))
        store(sides, out_l + depot, if_less(0, ramp, FAR, prices.ends[1, node]))
        store(sides, in_l + depot, FAR)
        store(sides, out_a + depot, FAR)
        weighed_a = _weigh(sides, in_a, out_a, degree + 1, heat)
        weighed_l = _weigh(sides, in_l, out_l, degree + 1, heat)

        store(padded, one, load(prices.passing, node * K))
        store(padded, two, load(prices.leaving, node * K))
        cost_a = weighed_a[0] + _between(padded, two - whole, -1, part)
        cost_a = cost_a + part * load(padded, one - whole)
        cost_l = weighed_l[0] + load(padded, two) + part * load(padded, one + whole + 1)
        for step in range(whole):
            cost_a, cost_l = (
                cost_a + load(padded, one - step),
                cost_l + load(padded, one + step + 1),
            )
        cost_a = if_less(ramp, steps, FAR, cost_a + bend * load(padded, rise - whole))
        cost_l = if_less(K - 1 - steps, ramp, FAR, cost_l - bend * load(padded, rise + whole + 1))
        least = lowest(lesser(cost_a, cost_l))
        chance_a = _exp((cost_a - least) * (F(1) / heat))
        chance_l = _exp((cost_l - least) * (F(1) / heat))
        weight = max(F(1e-9), total(chance_a * weighed_a[3] + chance_l * weighed_l[3]))
        chance_a, chance_l = chance_a * (F(1) / weight), chance_l * (F(1) / weight)
        value += least - heat * np.log(weight)

        _share_out(sides, in_a, out_a, degree + 1, chance_a, weighed_a[1:3])
        _share_out(sides, in_l, out_l, degree + 1, chance_l, weighed_l[1:3])
        flows.ends[0, node], flows.ends[1, node] = sides[0, depot + 2 * K - 1], sides[3, depot + K]
        store(padded, one, chance_a * weighed_a[3])
        store(padded, two, chance_l * weighed_l[3])
        for slot in range(degree):
            at = slot * K
            coming = load(sides, in_a + at) + _between(sides, in_l + at - whole, -1, part)
            going = load(sides, out_l + at) + _between(sides, out_a + at + whole, 1, part)
            store(heads, reverse[begin + slot] * K, coming)
            store(flows.arcs, begin * K + at, going)
        above, below = load(padded, one + whole), load(padded, two - whole - 1)
        passing, bent = part * (above + below), bent + bend * (above - below)
        for step in range(whole):
            passing = passing + load(padded, one + step) + load(padded, two - step - 1)
        store(flows.passing, node * K, passing)
        store(flows.leaving, node * K, load(padded, two) + _between(padded, one + whole, 1, part))
    store(bending, 0, bent)
    return value


@bare_kernel
def tally(
    problem: Problem,
    structure: Structure,
    duals: Multipliers,
    flows: Prices,
    steepness: F,
    scratch: Scratch,
    gradient: Multipliers,
) -> float:
    """Fill `gradient`, whose level comes as `choose` left it, and return the dual's constant.

    An arc's flow becomes the mean of what its two ends chose.
    """
    _, ((start, members), set_of, pivot), (first, exits) = structure
    (arcs, leaving, passing, ends), (sets, heads, _, padded) = flows, scratch
    presence, level, bent = duals.presence, duals.level, load(gradient.level, 0)
    passed, first_served, last_served = filled(0), F(0), F(0)
    for node in range(len(passing)):
        passed = passed + load(passing, node * K)
        first_served, last_served = first_served + ends[0, node], last_served + ends[1, node]
    gradient.ends[0], gradient.ends[1] = 1 - first_served, 1 - last_served
    crowding = 0.5 * (passed - if_less(0, load(problem.ramp, 0), 1, 0))
    store(padded, K, crowding - bent)
    store(gradient.level, 0, crowding + bent + load(padded, K + 1))
    constant = duals.ends[0] + duals.ends[1] + (level[0] + level[K - 1]) / 2 - total(load(level, 0))
    for arc in range(len(arcs)):
        of_tail, of_head = load(arcs, arc * K), load(heads, arc * K)
        store(gradient.share, arc * K, of_tail - of_head)
        store(arcs, arc * K, 0.5 * (of_tail + of_head))
    for number in range(len(start) - 1):
        left, other, inside, home = filled(0), filled(0), filled(0), F(0)
        for at in range(np.uint64(first[number]), np.uint64(first[number + 1])):
            left, other = other, left + load(arcs, exits[at] * K)
        for at in range(np.uint64(start[number]), np.uint64(start[number + 1])):
            inside, home = inside + load(passing, members[at] * K), home + ends[1, members[at]]
        store(sets, 2 * number * K, left + other)
        store(sets, 2 * number * K + K, inside)
        sets[2 * number, 0] += home
        missing, constant = 1 - total(left + other) - home, constant + duals.enter[number]
        gradient.enter[number] = missing if missing > 0 or duals.enter[number] > 0 else 0
        (whole, part), stay = _split(problem.set_size[number]), load(duals.stay, number * K)
        store(padded, K, stay)
        rise = load(padded, K + whole + 1) - load(padded, K + whole)
        exiting = load(sets, 2 * number * K)
        later = exiting * _rising(rise, steepness * F(problem.set_size[number]))
        store(padded, K, exiting)
        store(padded, 4 * K, later)
        excess = load(padded, K - whole) - load(padded, 4 * K - whole)
        excess = inside - part * (excess + load(padded, 4 * K - whole - 1))
        for step in range(whole):
            excess = excess - load(padded, K - step - 1)
        store(gradient.stay, number * K, if_less(0, stay, excess, greater(excess, 0)))
    for cut in range(len(pivot)):
        toll, of_set, of_pivot = load(presence, cut * K), 2 * set_of[cut] * K, pivot[cut] * K
        rising = _rising(toll - load(presence, cut * K - 1), steepness)
        inside = rising * (load(sets, of_set + K) - load(passing, of_pivot))
        store(padded, K, inside)
        excess = load(leaving, of_pivot) - load(sets, of_set) - inside + load(padded, K + 1)
        store(gradient.presence, cut * K, if_less(0, toll, excess, greater(excess, 0)))
    return constant
