"""Ascent on candidate arcs and cuts, which are renewed whenever all arcs have been priced."""

from collections.abc import Callable, Iterator
from copy import copy

import numpy as np

from lagrange.mtsp.piecewise.dual import SmoothedDual
from lagrange.mtsp.piecewise.knots import KNOTS
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation, Priced
from lagrange.mtsp.piecewise.separation import separate
from lagrange.mtsp.piecewise.smoothing import Prices
from lagrange.mtsp.piecewise.start import LIGHTEST_SET, tour_edges
from lagrange.mtsp.piecewise.structure import SIGNED, Cuts, Multipliers, Point, Structure
from lagrange.routing.sets import Arcs
from subgradient.annealing import AnnealedAscent, Step, Stepping

# The ascent shakes once step times blend passes 0.2.
_STEPPING = Stepping(step=2.5, blend=0.06, noise=2e-4)
# Each kind's step, over that of an arc's share.
_PRESENCE_STEP, _STAY_STEP, _ENTER_STEP, _LEVEL_STEP, _ENDS_STEP = 0.06, 0.8, 0.06, 0.2, 15.0
# In legs. Past these, a set's steps grow as the root of its toll, and an arc's as its cost.
_USUAL_TOLL, _USUAL_ARC = 0.1, 10.0

_LASTING_SIZE = 0.5  # in steps of weight: a cluster so heavy is never dropped
_SLACK = 0.5  # in temperatures: any other cut leaves once its multipliers are smaller
_PROMISE = 6.0  # in temperatures: an arc joins if it loses less against a node's best
_IDLE_FLOW = 1e-4
# An idle candidate stays if it is within so many legs of a node's best arc at some knot. It keeps
# that node's multipliers near its neighbours', on which the pricing of the other arcs relies.
_REGRET = 1.5
_SEEDING = 4.0  # the chance that a set is grown from a customer, over its flow


class PiecewiseAscent:
    """Multipliers and temperatures are in legs."""

    def __init__(self, relaxation: PiecewiseRelaxation, start: Point) -> None:
        self.relaxation, self._seeding = relaxation, _SEEDING
        self._clusters = start.structure.cuts.members
        parts = [part / relaxation.leg for part in start.multipliers]
        signed = [Multipliers._fields.index(name) for name in SIGNED]
        self._ascent = AnnealedAscent(parts, _STEPPING, signed)
        self._adopt(start.structure)
        self._lasting = self.dual.set_size > _LASTING_SIZE

    def fork(self, relaxation: PiecewiseRelaxation, seeding: float) -> "PiecewiseAscent":
        """An ascent that goes on from here by itself."""
        other = copy(self)
        other.relaxation, other._seeding, other._ascent = relaxation, seeding, self._ascent.copy()
        other._adopt(self.dual.structure)
        return other

    @property
    def steps(self) -> int:
        return self._ascent.steps

    @property
    def point(self) -> Point:
        """In costs, and fit to be evaluated whatever the ascent has done."""
        point = np.nan_to_num(self._ascent.point, posinf=0, neginf=0)
        parts = self.dual.parts(point * np.float64(self.relaxation.leg))
        parts = parts._replace(**{name: getattr(parts, name).clip(0) for name in SIGNED})
        return Point(self.dual.structure, parts)

    def anneal(self, hot: float, cold: float, progress: Callable[[int], float]) -> Iterator[Step]:
        # Each renewal brings another dual, so it is looked up at every step.
        return self._ascent.anneal(lambda *at: self.dual(*at), hot, cold, progress)

    def renew(self, priced: Priced, flows: Prices, temperature: float, settling: bool) -> None:
        """Drop idle arcs and slack cuts, and take in promising arcs and violated cuts."""
        old = self.dual.structure.arcs
        cuts, of_cuts, of_sets = self._renewed_cuts(flows, temperature, settling)
        arcs = self._renewed_arcs(priced, flows, temperature, settling)
        of_arcs = old.find(arcs.tail, arcs.head)
        self._ascent.renew([of_arcs, of_cuts, of_sets, None, of_sets, None])
        self._lasting = np.r_[self._lasting, False][of_sets]
        # A new arc starts where its two ends fall equally short of what they can afford.
        (going, fair, *_), new = priced.outsiders, of_arcs < 0
        share = (going[arcs.tail[new]] - fair[arcs.head[new]]) / (2 * self.relaxation.leg)
        self._ascent.parts[0][new] = share.clip(-self.relaxation.range, self.relaxation.range)
        self.relaxation.run.check()
        self._adopt(Structure.of(arcs, cuts))

    def _renewed_cuts(
        self, flows: Prices, temperature: float, settling: bool
    ) -> tuple[Cuts, np.ndarray, np.ndarray]:
        """The cuts, and the old number of each cut and of each set, or -1."""
        (arcs, cuts, _), duals = self.dual.structure, Multipliers(*self._ascent.parts)
        live = duals.presence.max(axis=1) > _SLACK * temperature
        used = duals.enter + duals.stay.max(axis=1) * self.dual.set_size > _SLACK * temperature
        used |= self._lasting
        used[cuts.set[live]] = True
        renumbered = (np.cumsum(used) - 1)[cuts.set[live]]
        cuts = Cuts(cuts.members.take(np.flatnonzero(used)), renumbered, cuts.pivot[live])
        if not settling:
            cuts = separate(arcs, cuts, self._clusters, flows, self.relaxation.run, self._seeding)
        return cuts, _origins(live, len(cuts.pivot)), _origins(used, len(cuts.members.lengths))

    def _renewed_arcs(
        self, priced: Priced, flows: Prices, temperature: float, settling: bool
    ) -> Arcs:
        relaxation, old, outsiders = self.relaxation, self.dual.structure.arcs, priced.outsiders
        side, node = np.nonzero(outsiders.loss < _PROMISE * temperature * relaxation.leg)
        busy = (flows.arcs.sum(axis=1) > _IDLE_FLOW) | settling
        busy |= priced.regret < _REGRET * relaxation.leg
        edges = [(old.tail[busy], old.head[busy]), (node, outsiders.other_end[side, node])]
        edges.append(tuple(tour_edges(relaxation.problem, relaxation.run)))
        return Arcs.between(edges, relaxation.costs.n)

    def _adopt(self, structure: Structure) -> None:
        self.dual, n = SmoothedDual(self.relaxation, structure), self.relaxation.costs.n
        cuts, duals = structure.cuts, Multipliers(*self._ascent.parts)
        tolls = duals.enter + np.bincount(cuts.set, duals.presence.mean(axis=1), len(duals.enter))
        tolls += duals.stay.mean(axis=1) * self.dual.set_size
        by_set = (1 + tolls.clip(0) / _USUAL_TOLL) ** 0.5
        self._ascent.set_scales(
            Multipliers(
                share=1 + self.dual.arc_costs[:, -1:].clip(0, n) / _USUAL_ARC,
                presence=_PRESENCE_STEP * by_set[cuts.set, None],
                stay=_STAY_STEP * (by_set / self.dual.set_size.clip(LIGHTEST_SET))[:, None],
                level=np.array(_LEVEL_STEP * n / KNOTS),
                enter=_ENTER_STEP * by_set,
                ends=np.array(_ENDS_STEP),
            )
        )


def _origins(kept: np.ndarray, count: int) -> np.ndarray:
    """The places of the rows that are kept, and then -1 for each new one up to this count."""
    return np.r_[np.flatnonzero(kept), np.full(count - kept.sum(), -1)]
