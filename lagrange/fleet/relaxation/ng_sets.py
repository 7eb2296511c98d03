"""The ng-sets of Baldacci, Mingozzi and Roberti (2011), which keep walks out of short cycles.

Each customer has a small set of other customers. A walk remembers a visit for as long as the
visited customer is in the set of every stop since, and never returns to one that it remembers.
A *vertex* is a customer together with what the walk remembers there. The depot is vertex 0.
"""

from collections import Counter
from functools import cached_property

import numpy as np

LARGEST_SET = 8
_LONGEST_CYCLE = 12


class NgSets:
    def __init__(self, members: np.ndarray) -> None:
        self.members = members
        """A row for each node: its set, and then -1."""
        counts = 1 << (members >= 0).sum(axis=1)
        self.first = np.r_[0, np.cumsum(counts)]
        """Each node's vertex that remembers nothing. The next ones count through the subsets."""
        self.node = np.repeat(np.arange(len(members)), counts)
        subset = np.arange(len(self.node)) - self.first[self.node]
        held = subset[:, None] >> np.arange(members.shape[1]) & 1
        self._seen = np.c_[np.where(held, members[self.node], -2), self.node].astype(np.int16)

    @staticmethod
    def empty(n: int) -> "NgSets":
        return NgSets(np.full((n, 0), -1))

    @property
    def vertices(self) -> int:
        return len(self.node)

    def follow(self, vertex: np.ndarray, head: np.ndarray) -> np.ndarray:
        """The vertices that these arcs lead to, or -1 where the head is remembered."""
        target, barred = self.first[head], np.zeros(np.broadcast(vertex, head).shape, bool)
        wanted = self.members.astype(np.int16).T[:, head]
        kept = np.zeros((len(wanted), *barred.shape), bool)
        for seen in self._seen.T:
            barred |= seen[vertex] == head
            kept |= seen[vertex] == wanted
        for bit, remembered in enumerate(kept):
            target = target + (remembered.astype(np.int64) << bit)
        return np.where(barred, -1, target)

    @cached_property
    def special(self) -> np.ndarray:
        """By tail and head: the arcs home, and those on which what is remembered matters."""
        n = len(self.members)
        holds = np.zeros((n + 1, n), bool)  # a customer, and a node whose set has it
        holds[self.members, np.arange(n)[:, None]] = True
        holds[-1] = False
        special = holds[:n] | holds[:n].T if self.members.size else holds[:n]
        for column in self.members.T:
            special |= holds[column]
        special[:, 0], special[0] = True, False
        np.fill_diagonal(special, False)
        return special

    @cached_property
    def special_lists(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Where each node's special arcs begin, and their heads; likewise each vertex's targets."""
        tail, head = np.nonzero(self.special)
        begin = np.searchsorted(tail, np.arange(len(self.members) + 1))
        counts = np.diff(begin)[self.node]
        offset = np.r_[0, np.cumsum(counts)]
        vertex = np.repeat(np.arange(self.vertices), counts)
        arc = np.arange(offset[-1]) + (begin[self.node] - offset[:-1])[vertex]
        return begin, head.copy(), offset, self.follow(vertex, head[arc]).astype(np.int32)

    def against(self, walks: np.ndarray, most_vertices: float) -> "NgSets":
        """Larger sets that forbid the walks' cycles, those first that need the fewest vertices.

        Each row of `walks` lists customers, and then zeros.
        """
        sets = [[int(member) for member in row if member >= 0] for row in self.members]

        def lacking(cycle: tuple[int, ...]) -> list[int]:
            return [stop for stop in cycle[1:] if cycle[0] not in sets[stop]]

        def added(cycle: tuple[int, ...]) -> int:
            return sum(1 << len(sets[stop]) for stop in lacking(cycle))

        cycles, vertices = _cycles(walks), self.vertices
        for cycle in sorted(cycles, key=lambda cycle: added(cycle) / cycles[cycle]):
            stops, more = lacking(cycle), added(cycle)
            if vertices + more <= most_vertices and all(len(sets[s]) < LARGEST_SET for s in stops):
                vertices += more
                for stop in stops:
                    sets[stop].append(cycle[0])
        if vertices == self.vertices:
            return self
        width = max(map(len, sets))
        return NgSets(np.array([row + [-1] * (width - len(row)) for row in sets]))


def _cycles(walks: np.ndarray) -> Counter[tuple[int, ...]]:
    """How often each cycle occurs: the customer that is met twice, and those between, in order."""
    found: Counter[tuple[int, ...]] = Counter()
    for length in range(3, min(_LONGEST_CYCLE + 1, walks.shape[1])):
        walk, at = np.nonzero((walks[:, length:] == walks[:, :-length]) & (walks[:, length:] > 0))
        for first, *between in walks[walk[:, None], at[:, None] + np.arange(length)].tolist():
            if len({first, *between}) == length:
                found[first, *sorted(between)] += 1
    return found
