"""Cheapest walks through (load left, node, memory), in int64.

A walk may not enter a node that it remembers. On entering a node it remembers those of that node's
watched nodes that it has just left or remembered before. Every tour is such a walk.
"""

from collections.abc import Callable

import numpy as np

NONE = 2**62  # no walk; every real cost is below a quarter of this
_HALF = 6  # bits of a memory that one table translates

Cells = tuple[np.ndarray, np.ndarray, np.ndarray]  # tails, heads and costs at one load


class Walks:
    def __init__(
        self,
        depot: int,
        load: np.ndarray,
        watched: np.ndarray,
        cells: Callable[[int], Cells],
        home: np.ndarray,
        constant: int,
    ) -> None:
        n, size = watched.shape
        self._load, self._cells, self._constant = load, cells, constant
        self._memories = 1 << (watched >= 0).sum(axis=1)
        self._first = np.cumsum(self._memories) - self._memories
        self._start = self._first[depot]
        self._node = np.repeat(np.arange(n), self._memories)
        self._bit = np.zeros((n, n + 1), np.int16)  # the last column takes the padding
        self._bit[np.arange(n)[:, None], watched] = 1 << np.arange(size)
        self._bit[:, -1] = 0
        self._kept = []
        for places in (watched.T[:_HALF], watched.T[_HALF:]):
            kept = np.zeros((n, n, 1), np.int16)
            for nodes in places:
                kept = np.dstack([kept, kept | self._bit[:, nodes].T[:, :, None]])
            self._kept.append(kept)
        self._to_go = np.empty((load.sum() + 1, len(self._node)), np.int64)
        self._to_go[0] = home[self._node]
        for left in range(1, len(self._to_go)):
            self._fill(left)
        to_go = int(self._to_go[-1, self._start])
        self.cheapest = NONE if to_go == NONE else to_go + constant

    def cheapest_outside(self, holds: Callable[[int], np.ndarray], limit: int) -> int:
        """The cheapest walk that at some load takes an arc not in `holds(load)`, or `limit`."""
        so_far = np.full_like(self._to_go, NONE)
        so_far[-1, self._start] = self._constant
        for left in range(len(so_far) - 1, 0, -1):
            reached = np.flatnonzero(so_far[left] < NONE)
            tail, head, cost = self._cells(left)
            count = np.bincount(self._node[reached], minlength=len(self._load))
            cell, place = _spread(count[tail])
            i, j = tail[cell], head[cell]
            column = reached[(np.cumsum(count) - count)[i] + place]
            target, ahead = self._move(left, i, j, column - self._first[i])
            spent = so_far[left, column] + cost[cell]
            cheap = (ahead < NONE) & (spent + ahead < limit)
            limit = int((spent + ahead)[cheap & ~holds(left)[i, j]].min(initial=limit))
            np.minimum.at(so_far, (left - self._load[j[cheap]], target[cheap]), spent[cheap])
        return limit

    def _fill(self, left: int) -> None:
        """Remembering more never helps, so only arcs that beat the fullest memory's best matter."""
        tail, head, cost = self._cells(left)
        worst = np.full(len(self._load), NONE)
        np.minimum.at(worst, tail, cost + self._move(left, tail, head, self._memories[tail] - 1)[1])
        useful = cost + self._move(left, tail, head, 0 * tail)[1] < worst[tail]
        cell, memory = _spread(self._memories[tail] * useful)
        layer = worst[self._node]
        ahead = self._move(left, tail[cell], head[cell], memory)[1]
        np.minimum.at(layer, self._first[tail[cell]] + memory, cost[cell] + ahead)
        self._to_go[left] = np.where(layer > NONE // 2, NONE, layer)

    def _move(
        self, left: int, i: np.ndarray, j: np.ndarray, memory: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The column reached over arc (i, j), and the cost to go from there."""
        kept = self._kept[0][i, j, memory & 2**_HALF - 1] | self._kept[1][i, j, memory >> _HALF]
        target = self._first[j] + (kept | self._bit[j, i])
        ahead = self._to_go[left - self._load[j], target]
        return target, np.where(memory & self._bit[i, j], NONE, ahead)


def _spread(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count, beside 0, 1, ... within it."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
