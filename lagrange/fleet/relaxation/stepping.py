"""The steps of an ascent: the shared annealed ascent, with two aids for multipliers with far to go.

A remote cluster's multiplier must grow to the cost of a whole trip, which can be a hundred legs.
So a step lengthens while its slope keeps its sign, and the multipliers also coast on in the
direction of their last steps, in which zigzags cancel.
"""

import math
from collections.abc import Callable

import numpy as np

from lagrange.fleet.relaxation.dual import SmoothedDual
from lagrange.fleet.relaxation.multipliers import Multipliers
from lagrange.fleet.relaxation.pricing import Graph
from lagrange.routing.sets import Lists
from subgradient.annealing import AnnealedAscent, Stepping

_VISIT, _SIZE, _COUNT, _CUT, _STAY = range(5)  # places among the multipliers
_BLEND, _NOISE = 0.25, 0.02
_SIZE_STEP, _CUT_STEP, _RING_STEP, _STAY_STEP = 0.5, 3.0, 12.0, 12.0  # a visit's is 1
_LEAST_SIZE = 0.1  # of the mean. A walk can hold many small customers, so theirs are short steps
_UNSERVED = 0.5  # a cut does not rise while its customers lack so much of a visit on average
_REMOTE = 3.0  # in legs: the cut of a cluster so far from the others rises all the same
_COVER_POWER = 0.25  # a cut's step falls with this power of the number of cuts on its customers
_LENGTHENING, _SHORTENING, _LONGEST = 1.15, 0.7, 30.0
_LONGEST_IN_ALL = 10_000  # among many cuts, one that overshoots is likely, and upsets the rest
_COASTING, _DRIFT_BLEND = 0.7, 0.1
_STEEPEST = 1.0  # a steeper slope counts as this, or it would shorten a hundred later steps
_IDLE = 0.05  # a cut whose multiplier is below so many temperatures, and falling, is dropped


class Stepper:
    """The first `lasting` sets keep their cuts. All steps are `stride` times the usual."""

    def __init__(self, graph: Graph, start: Multipliers, lasting: int, stride: float) -> None:
        self._graph, self._lasting = graph, lasting
        self.dual = SmoothedDual(graph, start.sets)
        stepping = Stepping(stride / math.sqrt(graph.network.stops), _BLEND, _NOISE)
        signed = _COUNT, _CUT, _STAY
        self._steps = AnnealedAscent(self.dual.gross(start), stepping, signed, np.float64)
        self._drift = np.zeros(self._steps.layout.size)
        self._adjustable = slice(graph.network.n, -start.stay.size or None)
        """The multipliers whose steps lengthen: all but `visit` and `stay`."""
        self._length = np.ones(len(self._drift[self._adjustable]))
        self._longest = min(_LONGEST, 1 + _LONGEST_IN_ALL / graph.network.n)
        self._recent: tuple[float, np.ndarray]
        self._set_scales(start.sets)

    def recent_best(self) -> tuple[float, Multipliers]:
        """The best point since the cuts were last renewed, and about its value on the core."""
        (value, point), leg = self._recent, self._graph.network.leg
        return value * leg, self.dual.net(self._steps.layout.parts(point), leg)

    def step(self, temperature: float) -> None:
        steps = self._steps
        before = steps.point.copy()
        value = steps.step(self._evaluate, temperature)
        steps.point += _COASTING * self._drift
        for kind in _COUNT, _CUT, _STAY:
            np.maximum(steps.parts[kind], 0, out=steps.parts[kind])
        self._drift += _DRIFT_BLEND * (steps.point - before - self._drift)
        if value > self._recent[0]:
            self._recent = value, before

    def _evaluate(self, point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        steps, slope, some = self._steps, np.empty(len(point)), self._adjustable
        value = self.dual.evaluate(steps.parts, temperature, slopes := steps.layout.parts(slope))
        slopes[_SIZE] /= np.maximum(1 - slopes[_VISIT], 1)  # for each visit, if there are many
        # An unvisited set needs a higher `visit`. A higher cut would draw every walk through it.
        unserved = self.dual.members @ slopes[_VISIT].clip(0) / self.dual.sets.lengths
        unserved[self._remote] = 0
        slopes[_CUT] *= (slopes[_CUT] < 0) | (unserved < _UNSERVED)
        for kind in _COUNT, _CUT, _STAY:
            slopes[kind] *= (steps.parts[kind] > 0) | (slopes[kind] > 0)
        np.clip(slope, -_STEEPEST, _STEEPEST, out=slope)
        steady = (slope[some] * steps.mean[some] > 0) & (abs(slope[some]) > _NOISE)
        self._length *= np.where(steady, _LENGTHENING, _SHORTENING)
        np.clip(self._length, 1, self._longest, out=self._length)
        np.multiply(self._scales, self._length, out=steps.scales[some])
        return value, slope

    def renew_cuts(self, temperature: float, find: Callable[[Lists], Lists]) -> Lists:
        """Drop the idle cuts, and add those that `find` gives beside the others.

        Returns the sets, on which the dual must now be focused.
        """
        steps = self._steps
        cut, rising = steps.parts[_CUT], steps.layout.parts(steps.mean)[_CUT] > 0
        lasts = np.arange(len(cut)) < self._lasting
        kept = np.flatnonzero((cut > _IDLE * temperature) | rising | lasts)
        sets = self.dual.sets.take(kept)
        new = find(sets)
        added = np.zeros(len(new.lengths), int)
        others, of_cuts = np.split(self._length, [len(self._length) - len(cut)])
        self._length = np.r_[others, of_cuts[kept], added + 1]
        drift = steps.layout.parts(self._drift)
        drift[_CUT] = np.r_[drift[_CUT][kept], added]
        steps.renew([None, None, None, np.r_[kept, added - 1], None])
        self._drift = steps.layout.joined(drift, float)
        self._set_scales(sets := sets.followed_by(new))
        return sets

    def _set_scales(self, sets: Lists) -> None:
        network, top = self._graph.network, self._graph.layers.top
        isolation = network.clusters.isolation * network.mean_rate / network.leg
        self._remote = np.flatnonzero(isolation > _REMOTE)
        remote = np.sqrt(1 + isolation.clip(max=1e3))
        cut = np.full(len(sets.lengths), _CUT_STEP)
        cut[: len(remote)] *= remote
        cut[len(remote) : self._lasting] = _RING_STEP
        cover = sets.sums(np.bincount(sets.items, minlength=network.n)) / sets.lengths
        visit = np.sqrt((network.part * network.stops).clip(_LEAST_SIZE))
        stay = _STAY_STEP / top * remote[: self._graph.clusters.size]
        self._steps.set_scales([visit, _SIZE_STEP, _RING_STEP, cut / cover**_COVER_POWER, stay])
        self._scales = self._steps.scales[self._adjustable].copy()
        self._recent = -math.inf, self._steps.point.copy()
