"""The arrays that price a tree."""

from typing import NamedTuple

import numpy as np


class TreeCosts(NamedTuple):
    """Writable C-ordered arrays, with nodes numbered without gaps and arcs in the caller's order.

    Arc a costs `fixed[a]`, plus `carrying[a, k]` for each terminal k behind it, plus
    `congestion[a] * g ** power` for their demand g. Where no tree may use an arc, `fixed` is
    infinite and the rest are 0. The arcs into node j are `entering[first[j] : first[j + 1]]`.
    """

    tail: np.ndarray
    head: np.ndarray
    first: np.ndarray
    entering: np.ndarray
    fixed: np.ndarray
    carrying: np.ndarray
    congestion: np.ndarray
    demand: np.ndarray
    terminals: np.ndarray
    source: int
    power: float

    @property
    def n(self) -> int:
        return len(self.first) - 1

    @property
    def rounding(self) -> float:
        """A generous bound on the relative error of pricing an arc and summing over a tree."""
        return (self.n + len(self.terminals) + self.power + 8) * 2.0**-50

    def without(self, arcs: np.ndarray) -> "TreeCosts":
        """These costs with the marked arcs forbidden."""
        return self._replace(fixed=np.where(arcs, np.inf, self.fixed))

    def needed(self, arcs: np.ndarray) -> np.ndarray:
        """Of some arcs, at most one into each node, those on the ways back from the terminals."""
        entering = dict(zip(self.head[arcs].tolist(), arcs.tolist(), strict=True))
        kept = []
        for node in self.terminals.tolist():
            while node in entering:
                kept.append(entering.pop(node))
                node = int(self.tail[kept[-1]])
        return np.array(kept, np.int64)

    def behind(self, arcs: np.ndarray) -> np.ndarray:
        """Marks, for each of a tree's arcs, the terminals that it serves."""
        position = np.full(self.n, -1)
        position[self.head[arcs]] = np.arange(len(arcs))
        marks = np.zeros((len(arcs), len(self.terminals)), bool)
        terminals, at = np.arange(len(self.terminals)), position[self.terminals]
        while (going := at >= 0).any():
            terminals, at = terminals[going], at[going]
            marks[at, terminals] = True
            at = position[self.tail[arcs[at]]]
        return marks
