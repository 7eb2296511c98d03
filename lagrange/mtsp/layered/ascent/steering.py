"""Turns a phase's ascent from the depot's bound to the bounds of the search's partial tours."""

import numpy as np

from lagrange.mtsp.layered.relaxation.sources import PartialTours, Sources, depot_source, sources_of
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.schedule import Phase
from lagrange.mtsp.layered.search.scout import Scout

_SAMPLE_PER_EDGE = 0.04  # partial tours for each edge of the core
_STEERED_SHARE = 0.9  # of the flow starts at them; the rest keeps the first layers' multipliers
_RENEWED = 0.4  # of the sample, for each core: with all of it, ascent and search chase each other


class Steering:
    """Keeps a sample of partial tours, and renews a part of it for each core."""

    def __init__(self, relaxation: LayeredRelaxation, phase: Phase, edges: float) -> None:
        self._graph = relaxation.graph
        self._onset, self._size = phase.steered_from, 1 + int(_SAMPLE_PER_EDGE * edges)
        self.scout = Scout(relaxation, phase.scout_width)
        self.sample: PartialTours | None = None
        """The newest come first. None until the steering begins."""

    def is_due(self, progress: float) -> bool:
        return progress >= self._onset

    def sources(self, values: Values, progress: float) -> Sources:
        if self.is_due(progress):
            self._take(self.scout.look(values, self._size))
        if self.sample is None:
            return depot_source(self._graph)
        return sources_of(self._graph, self.sample, _STEERED_SHARE)

    def _take(self, found: PartialTours) -> None:
        if self.sample is not None:
            fresh = 1 + int(_RENEWED * self._size)
            pairs = zip(found, self.sample, strict=True)
            found = PartialTours(*(np.concatenate([a[:fresh], b])[: self._size] for a, b in pairs))
        if len(found.node):
            self.sample = found
