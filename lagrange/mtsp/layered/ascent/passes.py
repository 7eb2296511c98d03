"""A pass over the graph, which gives the ascent its next core and, now and then, a bound."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from lagrange.mtsp.layered.ascent.core import CorePicker, Mixture
from lagrange.mtsp.layered.ascent.dual import SmoothedDual
from lagrange.mtsp.layered.ascent.packing import Packing
from lagrange.mtsp.layered.ascent.steering import Steering
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.schedule import Phase
from subgradient.annealing import Step

_BYTES_PER_CORE_EDGE, _CORE_MEMORY_SHARE = 600, 0.2
_FIRST_SLACK = 0.2  # in legs: the first core takes every walk that loses less
_SLACK_GROWTH = 2.0  # a later ascent is hotter than the last one's end, and starts with more slack
_NEIGHBOURS = 14  # a shortlist has each node's cheapest arcs, and those of all cores so far
_SHORTLISTED = 4  # so many passes in a row take only a shortlist, and give no bound


class Pass(NamedTuple):
    values: Values
    flow: Mixture
    """The ascent's when the pass began."""
    excess: float
    """By how much the core overstated the value of the graph."""
    dual: SmoothedDual | None
    """On the next core, unless the ascent or the run is over."""


class Passes:
    """They offer nothing, and share nothing with the ascent, so another thread can make them."""

    def __init__(self, packing: Packing, phase: Phase) -> None:
        self._packing, relaxation = packing, packing.relaxation
        n, memory = relaxation.costs.n, _CORE_MEMORY_SHARE * relaxation.run.limits.memory
        edges = min(phase.core_edges * (n / 100) ** 1.5, memory / _BYTES_PER_CORE_EDGE)
        slack = min(_FIRST_SLACK * n * packing.unit, _SLACK_GROWTH * relaxation.core_slack)
        self._picker = CorePicker(relaxation, int(edges) + n, slack)
        self._to_go: np.ndarray | None = None
        self.steering = Steering(relaxation, phase, edges)
        self._near, self._turns = _near_arcs(relaxation), cycle([True] * _SHORTLISTED + [False])

    def dual_for(self, values: Values, flow: Mixture | None, progress: float) -> SmoothedDual:
        sources = self.steering.sources(values, progress)
        core = self._picker.pick(values, flow, sources)
        self._packing.relaxation.core_slack = self._picker.slack
        return SmoothedDual(self._packing, core)

    def make(self, point: np.ndarray, combs: np.ndarray | None, flow: Mixture, step: Step) -> Pass:
        relaxation, over = self._packing.relaxation, step.progress >= 1
        multipliers, graph = self._packing.multipliers(point, combs), relaxation.graph
        if next(self._turns) and not over:
            shortlist = graph.shortlist(self._near | relaxation.cored)
            graph = shortlist if 2 * len(shortlist.listed) < len(graph.listed) else graph
        whole = graph is relaxation.graph
        values = relaxation.evaluate_on(graph, multipliers, None if whole else self._to_go)
        self._to_go = None if whole else values.lengths.to_go  # nothing keeps a shortlist's values
        over |= whole and values.bound >= relaxation.run.cutoff
        if over:
            return Pass(values, flow, 0.0, None)
        excess = step.value - flow.core.sources.mean_bound(values)
        return Pass(values, flow, excess, self.dual_for(values, flow, step.progress))


def _near_arcs(relaxation: LayeredRelaxation) -> np.ndarray:
    """Each node's cheapest arcs in and out, and the depot's."""
    arcs = relaxation.costs.at_half_load()
    rank = min(_NEIGHBOURS, len(arcs) - 1)
    near = np.zeros(arcs.shape, bool)
    for view, costs in (near, arcs), (near.T, arcs.T):
        np.put_along_axis(view, np.argpartition(costs, rank)[:, :rank], True, axis=1)
    near[0] = True
    return near
