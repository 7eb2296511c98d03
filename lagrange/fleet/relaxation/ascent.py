"""One annealed ascent: smoothed steps on a core, and now and then new cuts and a new core."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from lagrange.fleet.relaxation import core as cores
from lagrange.fleet.relaxation.core import Core
from lagrange.fleet.relaxation.multipliers import Multipliers
from lagrange.fleet.relaxation.pricing import Graph, Pricing
from lagrange.fleet.relaxation.separation import violated_sets
from lagrange.fleet.relaxation.stepping import Stepper
from lagrange.run.run import Run

_PERIOD = 20  # iterations between two searches for cuts
_FEWEST_PERIODS, _MOST_PERIODS = 2, 5  # for which a core serves
_CORE_TEMPERATURES, _CORE_LEGS = 14.0, 0.02  # a state's reduced cost that keeps it in the core
_MISLED = 0.3  # the core's excess over the bound, in temperatures for each customer
_WIDENING, _NARROWING, _WIDEST = 3.0, 0.7, 100.0
_NG_EVERY, _NG_UNTIL = 0.1, 0.7  # of the ascent
_NG_SHARE = 0.35  # of the vertices still allowed, which one growth of the ng-sets may add
_RESERVE = 2.0  # an ascent leaves time for so many pricings, as the last one gives its bound
_SAMPLED_STOPS = 10_000  # in the search for cycles


class Effort(NamedTuple):
    hot: float
    """The first temperature, in legs."""
    cold: float
    stride: float
    """The steps' length, in multiples of the usual."""
    vertices: float
    """The most that the ng-sets may make."""
    width: float
    """The first core takes reduced costs so many times as high as usual."""
    narrowest: float
    """No later core has a smaller width."""
    memory: float
    """Bytes for the core."""


class FleetAscent:
    """`offer` hears of every pricing. The first `lasting` sets keep their cuts."""

    def __init__(
        self,
        graph: Graph,
        start: Multipliers,
        lasting: int,
        effort: Effort,
        offer: Callable[[Pricing], None],
    ) -> None:
        self.graph, self._lasting, self._effort, self._offer = graph, lasting, effort, offer
        self.best, self._bound = start, -math.inf
        """The multipliers of the best bound so far."""
        self._stepper, self._width = Stepper(graph, start, lasting, effort.stride), effort.width
        self._misled = True

    def run(self, run: Run, progress: Callable[[int], float], between: Callable[[], None]) -> None:
        """`progress` maps iterations to the share that is done. `between` follows each of them."""
        hot, cold = self._effort[:2]
        began, pricing = run.seconds, self._price(self.best)
        reserve = _RESERVE * (run.seconds - began)
        core = self._new_core(pricing, hot, None)
        self._stepper.dual.focus(core, self.best.sets)
        flow, grown, renewed, done = np.zeros(core.head.shape), -math.inf, 0, 0.0
        for number in count(1):
            temperature = hot * (cold / hot) ** done
            self._stepper.step(temperature)
            flow += self._stepper.dual.flow / _PERIOD
            done = 1.0 if run.seconds_left < reserve else progress(number)
            if done >= 1:
                self._price(self._stepper.recent_best()[1])
            elif number % _PERIOD == 0 and run.seconds_left > 3 * reserve:
                head = core.head
                if number - renewed >= _PERIOD * _lifetime(core) or self._misled:
                    renewed = number
                    if grown + _NG_EVERY <= done < _NG_UNTIL:
                        grown = done
                        self._grow_ng_sets(run.rng)
                    core = self._renewed_core(temperature, (head, flow))
                find = partial(violated_sets, self.graph.network, head, flow, run.rng, run.check)
                sets = self._stepper.renew_cuts(temperature, find)
                self._stepper.dual.focus(core, sets)
                flow = np.zeros(flow.shape)
            run.iterated()
            if done >= 1:
                return
            between()

    def _price(self, multipliers: Multipliers) -> Pricing:
        pricing = Pricing(self.graph, multipliers)
        self._offer(pricing)
        if pricing.bound > self._bound:
            self.best, self._bound = pricing.multipliers, pricing.bound
        return pricing

    def _renewed_core(self, temperature: float, busy: tuple[np.ndarray, np.ndarray]) -> Core:
        """A core whose value passed the true bound misled the ascent, so the next is wider.

        It is also renewed sooner.
        """
        value, multipliers = self._stepper.recent_best()
        pricing, network = self._price(multipliers), self.graph.network
        self._misled = value - pricing.bound > _MISLED * network.n * temperature * network.leg
        self._width *= _WIDENING if self._misled else _NARROWING
        self._width = np.clip(self._width, self._effort.narrowest, _WIDEST)
        return self._new_core(pricing, temperature, busy)

    def _new_core(
        self, pricing: Pricing, temperature: float, busy: tuple[np.ndarray, np.ndarray] | None
    ) -> Core:
        legs = self._width * (_CORE_LEGS + _CORE_TEMPERATURES * temperature)
        most_states = int(self._effort.memory / cores.BYTES_PER_STATE)
        return Core(pricing, legs * self.graph.network.leg, most_states, busy)

    def _grow_ng_sets(self, rng: np.random.Generator) -> None:
        graph, dual = self.graph, self._stepper.dual
        if graph.ng.vertices < self._effort.vertices:
            walks = int(max(_SAMPLED_STOPS, 10 * graph.network.n) / graph.network.stops) + 1
            sample = dual.core.sample(dual.starts, walks, rng)
            most = graph.ng.vertices + _NG_SHARE * (self._effort.vertices - graph.ng.vertices)
            graph.use(graph.ng.against(sample, most))


def _lifetime(core: Core) -> int:
    """In periods, so that the steps on a core take about twice the work of making it."""
    making = core.graph.network.n**2 / 8 + 4 * core.graph.slack.size
    periods = 2 * making / (_PERIOD * len(core.states.node) + 1)
    return int(np.clip(periods, _FEWEST_PERIODS, _MOST_PERIODS))
