"""The layers behind a search, as far as tracing a tour back needs them."""

import numpy as np

from lagrange.mtsp.layered.search.extension import Trail

STATE_BYTES = 6


class Trails:
    """When they fill half of their memory, they shed the partial tours that led nowhere."""

    def __init__(self, memory: float) -> None:
        self._trails: list[Trail] = []
        self._most, self._held, self._fresh = memory / STATE_BYTES, 0, 0

    @property
    def room(self) -> float:
        """For the next layer, which leaves as much for the one before it and those to come."""
        return (self._most - self._held) / 3

    def add(self, trail: Trail) -> None:
        self._trails.append(trail)
        self._held, self._fresh = self._held + len(trail.nodes), self._fresh + len(trail.nodes)
        if self._held > self._most / 2 and self._fresh > self._most / 8:
            self._shed()

    def path(self, state: int) -> list[int]:
        """From the depot to a partial tour of the last layer added."""
        path = []
        for parents, nodes in reversed(self._trails):
            path.append(int(nodes[state]))
            state = parents[state]
        return path[::-1]

    def _shed(self) -> None:
        for at in reversed(range(len(self._trails) - 1)):
            (parents, nodes), children = self._trails[at], self._trails[at + 1].parents
            live = np.zeros(len(nodes), bool)
            live[children] = True
            children[:] = np.cumsum(live, dtype=np.int32)[children] - 1
            self._trails[at] = Trail(parents[live], nodes[live])
        self._held, self._fresh = sum(len(trail.nodes) for trail in self._trails), 0
