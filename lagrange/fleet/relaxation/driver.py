"""A relaxation's ascents: each is longer than the last, cooler, and on a larger graph."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.relaxation import certificate, pricing
from lagrange.fleet.relaxation.ascent import Effort, FleetAscent
from lagrange.fleet.relaxation.certificate import Point
from lagrange.fleet.relaxation.hinted import hinted_multipliers
from lagrange.fleet.relaxation.layers import choose_layers
from lagrange.fleet.relaxation.multipliers import first_multipliers, lasting_sets, regridded
from lagrange.fleet.relaxation.network import Network
from lagrange.fleet.relaxation.ng_sets import NgSets
from lagrange.fleet.relaxation.pricing import Graph, Pricing
from lagrange.run.run import Run

_ITERATIONS, _LENGTHENING = 250, 1.5
_COOLING, _FALL = 4.0, 10.0  # of the temperature, from one ascent to the next and within one
_FEW_NODES = 300
_HINTED_HEAT = 0.3  # of the usual, so that a first ascent keeps what a hint's multipliers know
_REFINEMENTS = 4  # each doubles the layers
_NG_VERTICES = 2.0  # for each node, added in the second ascent and twice as many in each later one
_FIRST_WIDTH = 30.0


class _Tuning(NamedTuple):
    first_iterations: int
    first_stride: float
    hottest: float
    """In legs."""
    narrowest: float
    """The least width of a core."""


# First multipliers have far to go, and need only get near: a few long steps do for load.
_FOR_LOAD = _Tuning(first_iterations=160, first_stride=2.0, hottest=0.1, narrowest=1.0)
# A walk through time can be several times as long as a route. A step then moves its reduced cost
# further, so that the ascent settles later and a narrow core soon misleads.
_FOR_TIME = _Tuning(first_iterations=400, first_stride=1.0, hottest=0.2, narrowest=3.0)


def bytes_needed(costs: FleetCosts) -> int:
    """For the matrices of all of a fleet's relaxations, the problem's and `costs`' included."""
    return costs.n**2 * (100 if costs.timed else 45)


class Relaxation:
    """Over layers of time if `timed`, and otherwise of load. It has `memory` bytes for states."""

    def __init__(self, costs: FleetCosts, timed: bool, run: Run, memory: float) -> None:
        self.network, self._run, self._memory = Network(costs, timed, run.check), run, memory
        self._tuning = _FOR_TIME if timed else _FOR_LOAD
        self._most_states = memory / 2 / pricing.BYTES_PER_STATE
        self.bound, self.gain, self.seconds = 0.0, math.inf, 0.0
        """The best bound, and what the last ascent added to it and how long it took."""
        self.point = certificate.saved_point(self.network, run)
        """Where the last ascent ended."""
        if self.point and self.point.layers.top * self.point.ng.vertices > self._most_states:
            self.point = None
        self.ascents = self.point.ascent if self.point else 0
        self._size = self.ascents - 1.0

    @property
    def iterations(self) -> int:
        """Those of the next ascent."""
        later = int(_ITERATIONS * _LENGTHENING**self.ascents)
        return later if self.ascents else self._tuning.first_iterations

    @property
    def is_tried(self) -> bool:
        """Whether it has ascended in this run. `ascents` also counts those of a resumed one."""
        return self.gain < math.inf

    def ascend(
        self, progress: Callable[[int], float], between: Callable[[], None], growth: float = 1.0
    ) -> bool:
        """Run the next ascent, and offer its bounds. False if no graph fits in the memory.

        With a `growth` below 1, the graph takes only that share of its usual step in size.
        """
        network, run, last, number = self.network, self._run, self.point, self.ascents
        began, before = run.seconds, self.bound
        self._size = min(self._size + growth, number)
        ng = last.ng if last else NgSets.empty(network.n)
        fineness = 2 ** min(self._size, _REFINEMENTS)
        layers = choose_layers(network, fineness, self._most_states / ng.vertices)
        if layers is None:
            return False
        hinted = None if last else hinted_multipliers(network, layers, run)
        if last is None:
            start = hinted or first_multipliers(network, layers)
        else:
            start = regridded(last.multipliers, last.layers, layers)
        vertices = network.n * (1 + _NG_VERTICES * (2**self._size - 1))
        hot = self._tuning.hottest / (1 + _COOLING * number)
        hot *= min(1.0, _FEW_NODES / network.n) ** 0.25  # among more, some always overshoot
        if hinted is not None:
            hot *= _HINTED_HEAT
        effort = Effort(
            hot=hot,
            cold=hot / (_FALL + number**2),
            stride=1.0 if last or hinted else self._tuning.first_stride,
            vertices=min(vertices, self._most_states / layers.top),
            width=2 * self._tuning.narrowest if last else _FIRST_WIDTH,
            narrowest=self._tuning.narrowest,
            memory=self._memory / 2,
        )
        run.begin_stage(certificate.name_of(network))
        lasting = len(lasting_sets(network).lengths)
        ascent = FleetAscent(
            Graph(network, layers, ng, run.check), start, lasting, effort, self._offer
        )
        ascent.run(run, progress, between)
        self.point = Point(layers, ascent.graph.ng, ascent.best, number)
        self.ascents += 1
        self.gain, self.seconds = self.bound - before, run.seconds - began
        return True

    def _offer(self, priced: Pricing) -> None:
        point = Point(priced.graph.layers, priced.graph.ng, priced.multipliers, self.ascents)
        self.bound, name = max(self.bound, priced.bound), certificate.name_of(self.network)
        self._run.offer_dual(priced.bound, name, lambda: certificate.arrays_of(self.network, point))


def offer_first_bound(costs: FleetCosts, run: Run) -> None:
    """Each stop is entered once, and some vehicle drives."""
    entering = costs.empty_cost * np.min(costs.distance[:, 1:], axis=0).sum()
    run.offer_dual((entering + costs.vehicle_cost.min()) * (1 - 2.0**-36), "entries", dict)
