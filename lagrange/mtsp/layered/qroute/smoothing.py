"""Soft minima over walks without 2-cycles on candidate arcs. They only steer, so float32 will do.

Each node has the same number of candidates, and arrays are by slot and then node, so that loops
over the nodes vectorise. A state has a value for each slot that the walk must not take, because it
has just come from there, and a last value for walks that may take any.
"""

from typing import NamedTuple

import numpy as np

from lagrange.routing.clusters import Clusters
from lagrange.routing.stays import Tolls
from subgradient.jit import fast_kernel, inlined_kernel

F = np.float32
U = np.uint64
FAR = F(1e12)
_BEST = F(-1)  # in place of the weight of a state's best slot
_NEGLIGIBLE = F(1e-7)


class Candidates(NamedTuple):
    fixed: np.ndarray
    rate: np.ndarray
    common: np.ndarray
    target: np.ndarray
    """The place of the value reached, counted from the start of the tail's layer in a ring."""
    weight: np.ndarray
    """On board at each load."""
    load: np.ndarray
    clusters: Clusters


class Pass(NamedTuple):
    """What the backward pass leaves for the forward one."""

    ring: np.ndarray
    """The last layers' values, or the next ones' flows. Both sizes are powers of two."""
    shares: np.ndarray
    """By load, slot and node: the slot's weight, that of the second best being 1."""
    rivalry: np.ndarray
    """By load and node: the second best slot's weight, that of the best being 1."""
    ends: np.ndarray
    """Rows, by node: the cost home at load 0; and the value, or flow, if it is served first."""


@inlined_kernel
def _exp(x: F) -> F:
    """Near exp(-x), and exactly 0 from x = 16 on."""
    power = F(1) - x * (F(1 / 32) - x * F(1 / 2048))
    power = power if x < F(16) else F(0)
    for _ in range(5):
        power *= power
    return power


@inlined_kernel
def _log(x: F) -> F:
    """Within 1e-4 of log(x) from 1 to 32, and within 2e-3 up to 128."""
    root = np.sqrt(np.sqrt(x))
    ratio = (root - F(1)) / (root + F(1))
    square = ratio * ratio
    return ratio * (F(8) + square * (F(8 / 3) + square * (F(8 / 5) + square * F(8 / 6))))


@fast_kernel
def soften(
    arcs: Candidates,
    visit: np.ndarray,
    tolls: Tolls,
    temperature: F,
    work: Pass,
    start: int,
    stop: int,
) -> None:
    """The backward pass over some layers. A value includes the tolls and prize of its node."""
    (fixed, rate, common, target, weight, load, clusters), (paid, earned) = arcs, tolls
    (slots, n), own, total, coldness = (
        fixed.shape,
        clusters.own,
        len(weight) - 1,
        F(1) / temperature,
    )
    ring, size, mask = work.ring.ravel(), work.ring.shape[1], np.uint32(work.ring.size - 1)
    cost, between, best = np.empty((slots, n), F), np.empty(paid.shape[1], F), np.empty(n, np.int32)
    least, second, others, gate = np.empty(n, F), np.empty(n, F), np.empty(n, F), np.empty(n, F)
    for left in range(start, stop):
        base, carried = np.uint32(left * size & mask), weight[left]
        shares, rivalry, values = work.shares[left], work.rivalry[left], work.ring[base // size]
        for cluster in range(len(between)):
            between[cluster] = earned[left, cluster] - paid[left, cluster]
        for i in range(n):
            least[i], second[i], others[i], best[i], before = FAR, FAR, 0, 0, left + load[i]
            toll = paid[U(min(before, total)), own[i]] - earned[left, own[i]]
            gate[i] = toll - visit[i] if i and before <= total else FAR
        for slot in range(slots):
            for i in range(n):
                cost[slot, i] = (
                    ring[np.uint32(base + target[slot, i]) & mask] + between[common[slot, i]]
                )
            for i in range(n):
                via, low, high = (
                    cost[slot, i] + fixed[slot, i] + rate[slot, i] * carried,
                    least[i],
                    second[i],
                )
                worse = via if via > low else low
                cost[slot, i], second[i] = via, worse if worse < high else high
                best[i], least[i] = (
                    np.int32(slot) if via < low else best[i],
                    via if via < low else low,
                )
        for i in range(n if left == 0 else 0):
            least[i] = second[i] = work.ends[0, i]
        for slot in range(slots):
            for i in range(n):
                share = _exp((cost[slot, i] - second[i]) * coldness)
                is_best = best[i] == np.int32(slot)
                shares[slot, i] = _BEST if is_best else share
                others[i] += F(0) if is_best else share
        for i in range(n):
            others[i] = others[i] if others[i] > F(1) else F(1)
            rivalry[i] = _exp((second[i] - least[i]) * coldness) if left else F(0)
            least[i], second[i] = least[i] + gate[i], second[i] + gate[i]
        for slot in range(slots):
            row = values[slot * n : slot * n + n]
            for i in range(n):
                share, other, low, high = shares[slot, i], others[i], least[i], second[i]
                rest = F(1) + rivalry[i] * (other - share)
                row[i] = (high if share < 0 else low) - temperature * _log(
                    other if share < 0 else rest
                )
        row = values[slots * n : slots * n + n]
        for i in range(n):
            row[i] = least[i] - temperature * _log(F(1) + rivalry[i] * others[i])
        for i in range(n):
            if left + load[i] == total:
                work.ends[1, i] = row[i]


@fast_kernel
def spread(
    arcs: Candidates,
    work: Pass,
    flows: Tolls,
    visits: np.ndarray,
    use: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """The forward pass over some layers, from the heaviest. Adds to the last three arrays."""
    (_, _, common, target, weight, load, clusters), (entries, exits) = arcs, flows
    (slots, n), own, total = common.shape, clusters.own, len(weight) - 1
    ring, size, mask = work.ring.ravel(), work.ring.shape[1], np.uint32(work.ring.size - 1)
    through, others, flow = np.empty(n, F), np.empty(n, F), np.empty(n, F)
    free, turned = np.empty(n, F), np.empty(n, F)
    for left in range(stop - 1, start - 1, -1):
        base = np.uint32(left * size & mask)
        shares, rivalry, arrivals = work.shares[left], work.rivalry[left], work.ring[base // size]
        for i in range(n):
            through[i] = arrivals[U(slots * n + i)]
            if left + load[i] == total:
                through[i] += work.ends[1, i]
            arrivals[U(slots * n + i)], others[i], turned[i] = 0, 0, 0
        for slot in range(slots):
            for i in range(n):
                share = shares[slot, i]
                others[i] += share if share > 0 else F(0)
        for i in range(n):
            others[i] = others[i] if others[i] > F(1) else F(1)
            free[i] = through[i] / (F(1) + rivalry[i] * others[i])
        for slot in range(slots):  # each arrival, over the weight of the slots that it may take
            row = arrivals[slot * n : slot * n + n]
            for i in range(n):
                share, came, other = shares[slot, i], row[i], others[i]
                part = came / (other if share < 0 else F(1) + rivalry[i] * (other - share))
                through[i], row[i] = through[i] + came, part
                barred = part if share < 0 else F(0)
                turned[i] += barred
                free[i] += part - barred
        for slot in range(slots):
            row = arrivals[slot * n : slot * n + n]
            for i in range(n):
                share, straight = shares[slot, i], free[i]
                aside = share * (rivalry[i] * (straight - row[i]) + turned[i])
                flow[i], row[i] = straight if share < 0 else aside, 0
            for i in range(n if left else 0):
                amount = flow[i]
                if amount > _NEGLIGIBLE:
                    ring[np.uint32(base + target[slot, i]) & mask] += amount
                    entries[left, common[slot, i]] -= amount
                    use[slot, i] += amount
        for cluster in range(entries.shape[1]):
            exits[left, cluster] = entries[left, cluster]
        for i in range(n):
            if through[i] > 0:
                visits[i] += through[i]
                exits[left, own[i]] += through[i]
                entries[U(min(total, left + load[i])), own[i]] += through[i]
