"""Cheapest walks through (load left, node, memory), in int64.

A walk may not enter a node that it remembers. On entering a node it remembers those of that node's
ng-set's nodes that it has just left or remembered before. Every tour is such a walk.
"""

from collections.abc import Callable

import numpy as np

NONE = 2**62  # no walk; every real cost is below a quarter of this
_HALF = 6  # bits of a memory that one table translates
_BARRED = -1  # all bits set, so that no other bit can hide it

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]  # tails, heads and costs at one load
Counts = np.ndarray | int


class Walks:
    def __init__(
        self,
        depot: int,
        load: np.ndarray,
        ng_sets: np.ndarray,
        cells: Callable[[int], Cells],
        home: np.ndarray,
        constant: int,
    ) -> None:
        self._load, self.cells, self.constant = load, cells, constant
        self._depot, self._ng_sets, self._home = depot, ng_sets, home
        self._memories = 1 << (ng_sets >= 0).sum(axis=1)
        self.first = np.cumsum(self._memories) - self._memories
        self._start = self.first[depot]
        self._node = np.repeat(np.arange(len(load)), self._memories)
        self.opposite = (2 * self.first + self._memories - 1)[self._node] - np.arange(
            len(self._node)
        )
        """Each (node, memory)'s state with the rest of the ng-set for its memory."""
        self._kept = _translations(ng_sets)
        self.to_go = np.full((load.sum() + 1, len(self._node)), NONE)
        self.to_go[0] = home[self._node]
        for left in range(1, len(self.to_go)):
            self._fill(left)
        to_go = int(self.to_go[-1, self._start])
        self.cheapest = NONE if to_go == NONE else to_go + constant

    def mirrored(self) -> "Walks":
        """The same walks from their end, where the load left is that of the nodes still to come."""
        depot, load, total = self._depot, self._load, len(self.to_go) - 1
        last = np.flatnonzero((self._home < NONE) & (load > 0))

        def cells(left: int) -> Cells:
            if left == total:
                return np.full_like(last, depot), last, self._home[last]
            tail, head, cost = self.cells(total - left)
            inner = (tail != depot) & (load[tail] <= left)
            return head[inner], tail[inner], cost[inner]

        (tail, head, cost), home = self.cells(total), np.full(len(load), NONE)
        np.minimum.at(home, head[tail == depot], cost[tail == depot])
        return Walks(depot, load, self._ng_sets, cells, home, self.constant)

    def cheapest_outside(self, holds: Callable[[int], np.ndarray], limit: int) -> int:
        """The cheapest walk that at some load takes an arc not in `holds(load)`, or `limit`."""
        so_far = np.full_like(self.to_go, NONE)
        so_far[-1, self._start] = self.constant
        for left in range(len(so_far) - 1, 0, -1):
            tail, head, cost = self.cells(left)
            least = np.minimum.reduceat(so_far[left], self.first)[tail]
            ahead = self._move(left, tail, head, 1, 0)[1]
            useful = (least < NONE) & (ahead < NONE) & (least + cost + ahead < limit)
            tail, head, cost = tail[useful], head[useful], cost[useful]
            reached = np.flatnonzero(so_far[left] < NONE)
            count = np.bincount(self._node[reached], minlength=len(self._load))
            times = count[tail]
            place = _runs((np.cumsum(count) - count)[tail], times)
            memory = (reached - self.first[self._node[reached]])[place]
            target, ahead = self._move(left, tail, head, times, memory)
            spent = so_far[left, reached][place] + cost.repeat(times)
            cheap = np.flatnonzero((ahead < NONE) & (spent + ahead < limit))
            outside = cheap[~holds(left)[tail, head].repeat(times)[cheap]]
            limit = int((spent[outside] + ahead[outside]).min(initial=limit))
            np.minimum.at(so_far.ravel(), target[cheap], spent[cheap])
        return limit

    def _fill(self, left: int) -> None:
        """Remembering more never helps, so only arcs that beat the fullest memory's best matter."""
        tail, head, cost = self.cells(left)
        memories, worst = self._memories[tail], np.full(len(self._load), NONE)
        np.minimum.at(worst, tail, cost + self._move(left, tail, head, 1, memories - 1)[1])
        times = memories * (cost + self._move(left, tail, head, 1, 0)[1] < worst[tail])
        layer, memory = worst[self._node], _runs(0, times)
        via = cost.repeat(times) + self._move(left, tail, head, times, memory)[1]
        np.minimum.at(layer, self.first[tail].repeat(times) + memory, via)
        self.to_go[left] = np.where(layer > NONE // 2, NONE, layer)

    def _move(
        self, left: int, tail: np.ndarray, head: np.ndarray, times: Counts, memory: Counts
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take each arc with `times` memories. Returns the flat states reached and costs to go."""
        row = ((tail * len(self._load) + head) << _HALF).repeat(times)
        kept = self._kept[0][row + (memory & 2**_HALF - 1)] | self._kept[1][row + (memory >> _HALF)]
        empty = (left - self._load[head]) * len(self._node) + self.first[head]
        target = empty.repeat(times) + kept
        return target, np.where(kept == _BARRED, NONE, self.to_go.ravel()[target])


def _translations(ng_sets: np.ndarray) -> list[np.ndarray]:
    """By (tail, head, half of the tail's memory): bits of the head's memory, or `_BARRED`."""
    n, size = ng_sets.shape
    bit = np.zeros((n + 1, n), np.int16)  # [member, owner]; the last row takes the padding
    bit[ng_sets, np.arange(n)[:, None]] = 1 << np.arange(size)
    bit[-1] = 0
    remembered = np.where(np.eye(n + 1, n, dtype=bool), _BARRED, bit)
    padded, tables = np.c_[ng_sets, np.full((n, 2 * _HALF - size), -1)], []
    for places in (padded.T[:_HALF], padded.T[_HALF:]):
        kept = bit[:n, :, None]
        for nodes in places:
            kept = np.dstack([kept, kept | remembered[nodes][:, :, None]])
        tables.append(kept.ravel())
    return tables


def _runs(starts: Counts, lengths: np.ndarray) -> np.ndarray:
    """start, start + 1, ... for each length, one run after another."""
    return np.arange(lengths.sum()) + (starts - (np.cumsum(lengths) - lengths)).repeat(lengths)
