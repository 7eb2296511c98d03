"""Cheapest walks without 2-cycles over all arcs, in float64 without fast-math.

A state is a load left and a node. It keeps its best cost and the neighbour behind it, and the best
cost by any other neighbour, which is what a walk that must avoid the first one pays.
"""

from typing import NamedTuple

import numpy as np

from lagrange.routing.clusters import Clusters
from lagrange.routing.stays import Tolls
from subgradient.jit import kernel

BLOCK = 16
_REVIEW = 256  # heads between two looks at each block's dearest label
U = np.uint64


class Arcs(NamedTuple):
    """An arc taken with load r costs at least `fixed + rate * weight[r]`."""

    fixed: np.ndarray
    rate: np.ndarray
    weight: np.ndarray
    load: np.ndarray
    clusters: Clusters


class Labels(NamedTuple):
    """By load and node."""

    best: np.ndarray
    second: np.ndarray
    neighbour: np.ndarray

    @staticmethod
    def none(layers: int, n: int) -> "Labels":
        best, second = np.full((2, layers, n), np.inf)
        return Labels(best, second, np.zeros((layers, n), np.int32))


class Blocks(NamedTuple):
    """The arcs by head, then by block of neighbouring tails, then by place in the block."""

    tails: np.ndarray
    place: np.ndarray
    """Each node's, counted through all blocks."""
    fixed: np.ndarray
    rate: np.ndarray
    common: np.ndarray
    least_fixed: np.ndarray
    least_rate: np.ndarray
    least_common: np.ndarray
    """By head and block."""

    @staticmethod
    def of(arcs: Arcs, order: np.ndarray) -> "Blocks":
        """Any order of the nodes is right. One that keeps neighbours together is quick."""
        tails = np.pad(order, (0, -len(order) % BLOCK), "edge").reshape(-1, BLOCK)
        fixed, rate, common = (
            np.ascontiguousarray(table.T[:, tails])
            for table in (arcs.fixed, arcs.rate, arcs.clusters.common)
        )
        least = fixed.min(axis=2), rate.min(axis=2), common.min(axis=2)
        return Blocks(tails, np.argsort(order), fixed, rate, common, *least)


@kernel
def fill_to_go(
    arcs: Arcs, into: Blocks, visit: np.ndarray, tolls: Tolls, to_go: Labels, start: int, stop: int
) -> None:
    """Each state's costs to the depot, given the lighter layers.

    Each head first serves its own block, and later only those in which it may lower a label.
    """
    (_, _, weight, load, clusters), (paid, earned) = arcs, tolls
    tails, place, fixed, rate, common, least_fixed, least_rate, least_common = into
    own, parent, n, (blocks, size) = clusters.own, clusters.parent, len(load), tails.shape
    best, second = np.empty((blocks, size)), np.empty((blocks, size))
    neighbour, worst = np.zeros((blocks, size), np.int64), np.empty(blocks)
    between, lowest = np.zeros(len(parent) + 1), np.zeros(len(parent) + 1)
    row, wanted = np.empty(size), np.empty(blocks + 1, U)
    for left in range(start, stop):
        for cluster in range(len(parent) - 1, -1, -1):
            between[cluster] = earned[left, cluster] - paid[left, cluster]
            lowest[cluster] = min(between[cluster], lowest[parent[cluster]])
        for block in range(blocks):
            for i in range(size):
                best[block, i] = second[block, i] = np.inf
        for turn in range(2 * n):
            j, carried = U(turn if turn < n else turn - n), weight[left]
            rest, home = left - load[j], U(place[j] // BLOCK)
            for block in range(blocks if turn >= n and (turn - n) % _REVIEW == 0 else 0):
                worst[block] = -np.inf
                for i in range(size):
                    worst[block] = max(worst[block], second[block, i])
            if j == 0 or rest < 0 or to_go.best[rest, j] == np.inf:
                continue
            toll, back = paid[left, own[j]] - visit[j], to_go.neighbour[rest, j]
            ahead, wanted[0], count = toll + to_go.best[rest, j], home, U(turn < n)
            floor = lowest[own[j]] + ahead
            for other in range(U(0 if turn < n else blocks)):
                cheapest = least_fixed[j, other] + least_rate[j, other] * carried
                if floor + cheapest < worst[other] and other != home:
                    wanted[count] = other
                    count += U(lowest[least_common[j, other]] + ahead + cheapest < worst[other])
            for number in range(count):
                at = wanted[number]
                for i in range(size):
                    row[i] = between[common[j, at, i]] + ahead
                if back and place[back] // BLOCK == at:
                    i = place[back] % BLOCK
                    row[i] = between[common[j, at, i]] + (toll + to_go.second[rest, j])
                for i in range(size):
                    cost = row[i] + (fixed[j, at, i] + rate[j, at, i] * carried)
                    least, runner_up = best[at, i], second[at, i]
                    worse = cost if cost > least else least
                    second[at, i] = worse if worse < runner_up else runner_up
                    neighbour[at, i] = np.int64(j) if cost < least else neighbour[at, i]
                    best[at, i] = cost if cost < least else least
        for node in range(n):
            block, i, refund = place[node] // BLOCK, place[node] % BLOCK, earned[left, own[node]]
            to_go.best[left, node] = best[block, i] - refund
            to_go.second[left, node] = second[block, i] - refund
            to_go.neighbour[left, node] = neighbour[block, i]


@kernel
def lower_losses(
    arcs: Arcs,
    visit: np.ndarray,
    tolls: Tolls,
    to_go: Labels,
    so_far: Labels,
    left: int,
    tails: np.ndarray,
    through: np.ndarray,
) -> None:
    """Extend walks from some states of one layer, and lower `through` to each arc's cheapest."""
    (fixed, rate, weight, load, clusters), (paid, earned) = arcs, tolls
    own, common, n = clusters.own, clusters.common, len(load)
    row, gate, between = np.empty(n), np.empty(n), np.empty(paid.shape[1])
    best, second, ahead, neighbour = np.empty(n), np.empty(n), np.empty(n), np.empty(n, np.int64)
    detour, back = np.empty(n), np.empty(n, np.int64)
    for cluster in range(len(between)):
        between[cluster] = earned[left, cluster] - paid[left, cluster]
    for j in range(n):
        rest = max(0, left - load[j])
        gate[j] = paid[left, own[j]] - visit[j] if 0 < load[j] <= left else np.inf
        ahead[j], detour[j] = to_go.best[rest, j], to_go.second[rest, j]
        best[j], second[j], neighbour[j], back[j] = np.inf, np.inf, 0, to_go.neighbour[rest, j]
    for i in tails:
        refund, came, carried = earned[left, own[i]], so_far.neighbour[left, i], weight[left]
        spent = so_far.best[left, i] - refund
        for j in range(n):
            row[j] = between[common[i, j]] + spent
        row[came] = between[common[i, came]] + so_far.second[left, i] - refund
        for j in range(n):
            cost, least, runner_up = (
                row[j] + gate[j] + fixed[i, j] + rate[i, j] * carried,
                best[j],
                second[j],
            )
            whole, known = cost + (detour[j] if back[j] == i else ahead[j]), through[i, j]
            through[i, j] = whole if whole < known else known
            worse = cost if cost > least else least
            second[j] = worse if worse < runner_up else runner_up
            neighbour[j] = i if cost < least else neighbour[j]
            best[j] = cost if cost < least else least
    for j in range(1, n):
        rest = left - load[j]
        if rest >= 0:
            so_far.best[rest, j], so_far.second[rest, j] = best[j], second[j]
            so_far.neighbour[rest, j] = neighbour[j]
