"""One annealed ascent: smoothed steps on a core, and now and then new cuts and a new core."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagrange.fleet.relaxation import core as cores
from lagrange.fleet.relaxation.core import Core
from lagrange.fleet.relaxation.dual import SmoothedDual
from lagrange.fleet.relaxation.multipliers import Multipliers
from lagrange.fleet.relaxation.pricing import Graph, Pricing
from lagrange.fleet.relaxation.separation import violated_sets
from lagrange.routing.sets import Lists
from lagrange.run.run import Run
from subgradient.annealing import AnnealedAscent, Stepping

_COUNT, _CUT, _STAY = 2, 3, 4  # places among the multipliers
_STEP, _BLEND, _NOISE = 1.0, 0.1, 0.02
_SIZE_STEP, _CUT_STEP, _LASTING_STEP, _STAY_STEP = 0.3, 3.0, 4.0, 10.0
_GROWTH, _SHRINKING, _MOST_GAIN = 1.05, 0.7, 30.0
_PERIOD = 20  # iterations between two searches for cuts
_PRICING = 2
_CUTS_UNTIL = 0.9  # of the ascent
_IDLE = 0.05  # a cut whose multiplier is below so many temperatures, and falling, is dropped
_CORE_TEMPERATURES, _CORE_LEGS = 30.0, 0.3
_NG_EVERY, _NG_UNTIL = 0.15, 0.7
_WALKS = 20_000  # stops sampled in the search for cycles


class Effort(NamedTuple):
    hot: float
    """The first temperature, in legs."""
    cold: float
    vertices: float
    """The most that the ng-sets may make."""
    memory: float
    """Bytes for the core."""


class Ascent:
    """`offer` hears of every pricing."""

    def __init__(
        self,
        graph: Graph,
        start: Multipliers,
        lasting: int,
        effort: Effort,
        offer: Callable[[Pricing], None],
    ) -> None:
        self.graph, self._lasting, self._effort, self._offer = graph, lasting, effort, offer
        self._dual = SmoothedDual(graph, start.sets)
        stepping = Stepping(_STEP / math.sqrt(graph.network.stops), _BLEND, _NOISE)
        kinds = _COUNT, _CUT, _STAY
        self._steps = AnnealedAscent(self._dual.gross(start), stepping, kinds, np.float64)
        self._gain = np.ones(self._steps.layout.size - start.stay.size)
        """By multiplier but `stay`: its step lengthens while its slope keeps its sign."""
        self._set_scales()

    @property
    def multipliers(self) -> Multipliers:
        return self._dual.net(self._steps.parts, self.graph.network.leg)

    def run(self, run: Run, progress: Callable[[int], float], between: Callable[[], None]) -> None:
        """`between` is called after every iteration."""
        dual, effort = self._dual, self._effort
        dual.focus(self._new_core(effort.hot, None), dual.sets)
        flow, grown = 0.0, 0.0
        for step in self._steps.anneal(self._evaluate, effort.hot, effort.cold, progress):
            flow = flow + dual.flow / _PERIOD
            self.last = step
            if step.progress >= 1:
                self._offer(Pricing(self.graph, self.multipliers))
            elif step.number % _PERIOD == 0:
                core, sets = dual.core, dual.sets
                if step.number % (_PERIOD * _PRICING) == 0 or step.number == _PERIOD:
                    if grown + _NG_EVERY <= step.progress < _NG_UNTIL:
                        grown = step.progress
                        self._grow_ng_sets(run.rng)
                    core = self._new_core(step.temperature, (dual.core.head, flow))
                if step.progress < _CUTS_UNTIL:
                    sets = self._renew_cuts(flow, step.temperature, run.rng)
                dual.focus(core, sets)
                flow = 0.0
            run.iterated()
            between()

    def _evaluate(self, point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        steps, slope, gain = self._steps, np.empty(len(point)), self._gain
        value = self._dual.evaluate(steps.parts, temperature, steps.layout.parts(slope))
        now, before = slope[: len(gain)], steps.mean[: len(gain)]
        steady = (now * before > 0) & (abs(now) > _NOISE)
        np.clip(gain * np.where(steady, _GROWTH, _SHRINKING), 1, _MOST_GAIN, out=gain)
        np.multiply(self._scales, gain, out=steps.scales[: len(gain)])
        return value, slope

    def _set_scales(self) -> None:
        network, steps = self.graph.network, self._steps
        cut = np.full(len(steps.parts[_CUT]), _CUT_STEP)
        cut[: self._lasting] *= _LASTING_STEP
        isolation = self.graph.clusters.isolation * network.mean_rate / network.leg
        stay = _STAY_STEP / self.graph.layers.top * np.sqrt(1 + isolation.clip(max=1e3))
        visit = np.sqrt((network.part * network.stops).clip(1))
        steps.set_scales([visit, _SIZE_STEP, _CUT_STEP * _LASTING_STEP, cut, stay])
        self._scales = steps.scales[: len(self._gain)].copy()

    def _new_core(self, temperature: float, busy: tuple[np.ndarray, np.ndarray] | None) -> Core:
        pricing = Pricing(self.graph, self.multipliers)
        self._offer(pricing)
        limit = (_CORE_LEGS + _CORE_TEMPERATURES * temperature) * self.graph.network.leg
        return Core(pricing, limit, int(self._effort.memory / cores.BYTES_PER_STATE), busy)

    def _grow_ng_sets(self, rng: np.random.Generator) -> None:
        graph = self.graph
        if graph.ng.vertices < self._effort.vertices:
            count = int(max(_WALKS, 20 * graph.network.n) / graph.network.stops)
            walks = self._dual.core.sample(self._dual.starts, count, rng)
            most = (graph.ng.vertices + self._effort.vertices) / 2
            graph.use(graph.ng.against(walks, most))

    def _renew_cuts(self, flow: np.ndarray, temperature: float, rng: np.random.Generator) -> Lists:
        dual, steps, graph = self._dual, self._steps, self.graph
        cut, rising = steps.parts[_CUT], steps.layout.parts(steps.mean)[_CUT] > 0
        lasts = np.arange(len(cut)) < self._lasting
        kept = np.flatnonzero((cut > _IDLE * temperature) | rising | lasts)
        sets = dual.sets.take(kept)
        new = violated_sets(graph.network, dual.core.head, flow, sets, rng, graph.check)
        others, gains = np.split(self._gain, [len(self._gain) - len(cut)])
        self._gain = np.r_[others, gains[kept], np.ones(len(new.lengths))]
        steps.renew([None, None, None, np.r_[kept, np.full(len(new.lengths), -1)], None])
        self._set_scales()
        return sets.followed_by(new)
