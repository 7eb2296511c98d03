"""The replay's kernels. A partial tour is a row of int64, and every sum is exact.

Standing at node j with the customers U unserved, the rest of a tour costs at least

    to_go + credit(U) - sum over k in U of (omega[bucket of j, k] + mu[j, k]) + dues

where credit(U) is the sum of `visit` over U less that of `mu` over U x U, plus each comb's
multiplier times the entries that it still needs.

A backward search grows suffixes on the mirrored walks. There U is the customers placed after j, and
the walk before j costs at least its `to_go` less all the other terms above.
"""

from typing import Any, NamedTuple

import numpy as np

from lagrange.verification.mtsp.walks import NONE
from subgradient.jit import inlined_kernel, kernel

# RELAXED is the bound less `to_go`. From SET on there is a bit for each unserved customer.
COST, CREDIT, RELAXED, NODE, SET = range(5)
_MIX = np.uint64(0x9E3779B97F4A7C15)
_DOWN = 1 - 2.0**-50  # outweighs the few roundings in a product or a quotient


class Costs(NamedTuple):
    """Rounded down to the grid. `general` and `capacity` are empty where the problem has none."""

    fixed: np.ndarray
    rate: np.ndarray
    """For each unit of `weight`, which like `demand` has a fine grid of its own."""
    general: np.ndarray
    capacity: np.ndarray
    weight: np.ndarray
    demand: np.ndarray
    demand_unit: float
    unit: float
    ceiling: int
    depot: int


class Guide(NamedTuple):
    load: np.ndarray
    bucket: np.ndarray
    ng_sets: np.ndarray
    first_state: np.ndarray
    to_go: np.ndarray
    before: np.ndarray
    omega: np.ndarray
    mu: np.ndarray
    visit: np.ndarray
    phi: np.ndarray
    enter: np.ndarray
    cluster: np.ndarray
    parent: np.ndarray
    cluster_load: np.ndarray
    by_combs: np.ndarray
    backwards: bool


class Suffixes(NamedTuple):
    """What a backward search has shown of the suffixes with one load."""

    unkept: np.ndarray
    """A cost to go, by (head, memory), that holds unless the suffix is in the bloom."""
    bloom: np.ndarray
    """A Bloom filter, which may hold too many suffixes but never too few."""


class Options(NamedTuple):
    """The arcs at one load, those of each tail from `first[tail]` on, by rising `through`."""

    first: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    through: np.ndarray
    """The relaxed cost plus the least cost to go after it."""


@kernel
def extend(
    costs: Costs,
    guide: Guide,
    options: Options,
    suffixes: Suffixes,
    left: int,
    limit: int,
    tours: np.ndarray,
    made: np.ndarray,
) -> tuple[int, int, int]:
    """Write the extensions with a bound below `limit` to `made`, while it has room.

    Returns how many tours were extended and how many made, and the least bound dropped.
    """
    fixed, rate, general, capacity, weight, demand, demand_unit, unit, ceiling, depot = costs
    load, bucket, ng_sets, first_state, to_go, before, omega, mu, visit = guide[:9]
    phi, enter, cluster, parent, cluster_load, by_combs, backwards = guide[9:]
    (first, head, relaxed_cost, through), (unkept, bloom) = options, suffixes
    carried, flip = (len(phi) - 1 - left, -1) if backwards else (left, 0)
    n, clusters, count, dropped = len(load), len(parent), 0, NONE
    unserved, aboard = np.empty(n, np.int64), np.empty(n, np.int64)
    due = np.empty(clusters + 1, np.int64)
    for at in range(len(tours)):
        if count > len(made) - n:
            return at, count, dropped
        i, relaxed, taken = tours[at, NODE], tours[at, RELAXED], count
        weight_aboard, demand_aboard = weight[depot], demand[depot]
        for k in range(n):  # -1 has every bit set, so that `&` selects
            unserved[k] = -(tours[at, SET + (k >> 6)] >> (k & 63) & 1)
            aboard[k] = unserved[k] ^ flip if k != depot else 0
            weight_aboard += weight[k] & aboard[k]
            demand_aboard += demand[k] & aboard[k]
        if clusters:  # the load still due in each
            due[:] = 0
            for k in range(n):
                due[cluster[k]] += load[k] & aboard[k]
            for inner in range(clusters):
                due[parent[inner]] += due[inner]
        for option in range(first[i], first[i + 1]):
            if relaxed + through[option] >= limit:
                dropped = min(dropped, relaxed + through[option])
                break
            j = head[option]
            if not unserved[j] or unserved[before[j]]:
                continue
            rest, state = left - load[j], first_state[j]
            for place in range(ng_sets.shape[1]):
                if ng_sets[j, place] >= 0 and not unserved[ng_sets[j, place]]:
                    state += 1 << place
            ahead = to_go[rest, state]
            if ahead == NONE:
                continue
            if len(unkept) and unkept[state] > ahead:
                word, bits = _bloom_bits(tours, at, j, len(bloom))
                ahead = ahead if bloom[word] & bits == bits else unkept[state]
            if relaxed + relaxed_cost[option] + ahead >= limit:
                dropped = min(dropped, relaxed + relaxed_cost[option] + ahead)
                continue

            tail, to = (j, i) if backwards else (i, j)
            leg = fixed[tail, to] + int(min(rate[tail, to] * weight_aboard * _DOWN, ceiling))
            if len(general):
                leg += general[tail, to, depot]
                for k in range(n):
                    leg += general[tail, to, k] & aboard[k]
            if len(capacity):
                used = demand_aboard * demand_unit
                if used >= capacity[tail, to]:
                    continue
                leg += int(min(used / (capacity[tail, to] - used) / unit * _DOWN, ceiling))
            cost = tours[at, COST] + min(leg, ceiling)

            ordering, entering, own_bucket = 0, 0, bucket[carried if backwards else rest, j]
            for k in range(n):  # both are 0 at j itself
                ordering += mu[j, k] & aboard[k]
                entering += omega[own_bucket, k] & aboard[k]
            credit, dues, around = tours[at, CREDIT] - visit[j] + 2 * ordering, 0, cluster[j]
            credit -= by_combs[tail, to]
            for each in range(clusters):
                if each == around:  # the least that leaving it will earn
                    dues += phi[min(len(phi) - 1, carried + cluster_load[each] - due[each]), each]
                    around = parent[each]
                elif due[each]:
                    dues += enter[each]
            adjusted = cost + credit - ordering
            adjusted += visit[j] + entering - dues if backwards else dues - entering
            if adjusted + ahead >= limit:
                dropped = min(dropped, adjusted + ahead)
                continue
            if count - taken == n:
                raise ValueError("the proof's links overlap")
            for word in range(SET, tours.shape[1]):
                made[count, word] = tours[at, word]
            made[count, SET + (j >> 6)] ^= 1 << (j & 63)
            made[count, COST], made[count, CREDIT] = cost, credit
            made[count, RELAXED], made[count, NODE] = adjusted, j
            count += 1
    return len(tours), count, dropped


@kernel
def bloom_of(suffixes: np.ndarray, everyone: np.ndarray) -> np.ndarray:
    """Marks each suffix's first node with the customers that it has placed."""
    bloom, placed = np.zeros(1 + len(suffixes) // 3, np.int64), np.empty_like(everyone)
    for at in range(len(suffixes)):
        for word in range(SET, everyone.shape[1]):
            placed[0, word] = everyone[0, word] ^ suffixes[at, word]
        word, bits = _bloom_bits(placed, 0, suffixes[at, NODE], len(bloom))
        bloom[word] |= bits
    return bloom


@inlined_kernel
def _bloom_bits(tours: np.ndarray, at: int, node: int, words: int) -> tuple[int, int]:
    """The word of a Bloom filter, and its two bits, for a tour's set and this node."""
    code = _hash(tours, at, node)
    return (code >> 31) * words >> 32, 1 << (code >> 25 & 63) | 1 << (code >> 19 & 63)


@inlined_kernel
def _hash(tours: np.ndarray, at: int, node: int) -> Any:
    """63 bits, of which the highest are the best mixed."""
    code = np.uint64(node + 1) * _MIX
    for word in range(SET, tours.shape[1]):
        code = ((code ^ code >> np.uint64(29)) + np.uint64(tours[at, word])) * _MIX
    return np.int64((code ^ code >> np.uint64(29)) * _MIX >> np.uint64(1))


@kernel
def cheapest_rivals(tours: np.ndarray, column: int) -> np.ndarray:
    """Keep, in place, the tour that is least in a column for each node and unserved set."""
    bits, count, width = 1, 0, tours.shape[1]
    while 1 << bits < 2 * len(tours):
        bits += 1
    slots = np.full(1 << bits, -1)
    for at in range(len(tours)):
        slot = _hash(tours, at, tours[at, NODE]) >> 63 - bits
        while slots[slot] >= 0:
            same = True
            for word in range(NODE, width):
                same &= tours[slots[slot], word] == tours[at, word]
            if same:
                break
            slot = (slot + 1) % len(slots)
        if slots[slot] < 0:
            slots[slot], count = count, count + 1
        elif tours[slots[slot], column] <= tours[at, column]:
            continue
        for word in range(width):
            tours[slots[slot], word] = tours[at, word]
    return tours[:count]
