"""Sets of customers, candidate arcs between customers, and the candidates that leave each set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from subgradient.jit import kernel


class Lists(NamedTuple):
    """List r is `items[first[r] : first[r + 1]]`."""

    first: np.ndarray
    items: np.ndarray

    @staticmethod
    def of(lengths: np.ndarray, items: np.ndarray) -> "Lists":
        return Lists(np.r_[0, np.cumsum(lengths, dtype=np.int64)], items.astype(np.uint32))

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.first)

    @property
    def owners(self) -> np.ndarray:
        """The list that each item is in."""
        return np.repeat(np.arange(len(self.first) - 1), self.lengths)

    def take(self, chosen: np.ndarray) -> "Lists":
        lengths = self.lengths[chosen]
        shift = np.repeat(self.first[chosen] - (np.cumsum(lengths) - lengths), lengths)
        return Lists.of(lengths, self.items[np.arange(len(shift)) + shift])

    def followed_by(self, other: "Lists") -> "Lists":
        return Lists.of(np.r_[self.lengths, other.lengths], np.r_[self.items, other.items])

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.owners, values[self.items], len(self.first) - 1).astype(float)

    def matrix(self, columns: int) -> Any:
        """A sparse one, with a row of ones for each list."""
        from scipy.sparse import csr_array  # slow to import

        shape = len(self.first) - 1, columns
        return csr_array((np.ones(len(self.items)), self.items, self.first), shape)


class Arcs(NamedTuple):
    """Between customers, sorted by tail and head. The reverse of each is one too."""

    tail: np.ndarray
    head: np.ndarray
    first: np.ndarray
    """Where each node's arcs out begin."""
    reverse: np.ndarray

    @staticmethod
    def between(edges: Sequence[Any], n: int) -> "Arcs":
        """Each item of `edges` is an array of ends and one of their other ends."""
        ends, others = np.hstack(edges).astype(np.int64)
        tail, head = np.divmod(np.union1d(ends * n + others, others * n + ends), n)
        kept = (tail != head) & (tail > 0) & (head > 0)
        tail, head = tail[kept], head[kept]
        return Arcs(
            tail, head, np.searchsorted(tail, np.arange(n + 1)), np.argsort(head * n + tail)
        )

    def find(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """The numbers of these arcs, and -1 for those that are no candidates."""
        n = len(self.first)
        keys, wanted = np.r_[self.tail * n + self.head, n * n], tail * n + head
        at = np.searchsorted(keys, wanted)
        return np.where(keys[at] == wanted, at, -1)


def exits_of(members: Lists, arcs: Arcs) -> Lists:
    room = np.diff(arcs.first)[members.items].sum()
    exits = Lists(np.zeros_like(members.first), np.empty(room, np.uint32))
    _list_exits(members, arcs, np.full(len(arcs.first), -1), exits)
    return Lists(exits.first, exits.items[: exits.first[-1]].copy())


@kernel
def _list_exits(members: Lists, arcs: Arcs, last_set: np.ndarray, exits: Lists) -> None:
    (start, nodes), (_, head, first, _), (ends, found), count = members, arcs, exits, 0
    for number in range(len(start) - 1):
        for at in range(start[number], start[number + 1]):
            last_set[nodes[at]] = number
        for at in range(start[number], start[number + 1]):
            for arc in range(first[nodes[at]], first[nodes[at] + 1]):
                found[count] = arc
                count += last_set[head[arc]] != number
        ends[number + 1] = count
