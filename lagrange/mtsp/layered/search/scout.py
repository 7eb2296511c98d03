"""A narrow search that shows the ascent which partial tours stand between it and a proof."""

import numpy as np

from lagrange.mtsp.layered.relaxation.sources import PartialTours
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.search.candidates import BOUND, LEFT, NODE
from lagrange.mtsp.layered.search.guide import guide_of, ranked_options
from lagrange.mtsp.layered.search.pacing import Bottleneck
from lagrange.mtsp.layered.search.sweep import Sweep

_FULL_LAYERS = 8  # that a sweep's layers add up to, at least
_UNDERSTATED = 0.7  # the last fullest layer, so that the aim can rise with the multipliers


class Scout:
    """It proves nothing, so it may work on a shortlist."""

    def __init__(self, relaxation: LayeredRelaxation, width: int) -> None:
        self._relaxation, self._width = relaxation, width
        self._narrower = Bottleneck()
        self.closed = False
        """Whether the last search reached the cutoff."""

    def look(self, values: Values, size: int) -> PartialTours:
        """Up to so many of the partial tours that bound below the search, in random order."""
        relaxation, run, n = self._relaxation, self._relaxation.run, self._relaxation.costs.n
        limit = min(run.cutoff, values.bound + self._narrower.gain_at(self._width))
        options = ranked_options(run, values.graph, values.lengths, values, limit)
        guide = guide_of(relaxation, values)._replace(options=options)
        sweep = Sweep(run, values.graph, guide, values, self._width)
        sweep.aim(values.bound, self._narrower)
        chance, seen = min(1.0, size / (_FULL_LAYERS * self._width)), []
        for _ in range(n - 2):
            sweep.step()
            layer, states = sweep.layer, sweep.layer.states()
            states = states[run.rng.random(len(states)) < chance]
            seen.append((layer.unserved[states], layer.places[states], layer.costs[states, BOUND]))
            if not sweep.count:
                break
        self.closed, fullest = sweep.dropped >= run.cutoff, sweep.bottleneck
        self._narrower = fullest._replace(states=int(_UNDERSTATED * fullest.states))
        sets, places, bounds = map(np.concatenate, zip(*seen, strict=True))
        chosen = run.rng.permutation(np.flatnonzero(bounds < sweep.dropped))[:size]
        unserved = np.unpackbits(sets[chosen].view(np.uint8), axis=1, count=n, bitorder="little")
        return PartialTours(unserved.view(bool), places[chosen, NODE], places[chosen, LEFT])
