"""Ascent on a structure that is renewed now and then, when all arcs are priced."""

from copy import copy

import numpy as np

from lagrange.mtsp.layered.schedule import Piecewise
from lagrange.mtsp.piecewise.dual import SmoothedDual
from lagrange.mtsp.piecewise.knots import KNOTS
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation, Priced
from lagrange.mtsp.piecewise.separation import separate
from lagrange.mtsp.piecewise.smoothing import Prices
from lagrange.mtsp.piecewise.start import tour_edges
from lagrange.mtsp.piecewise.structure import SIGNED, Cuts, Point, Structure
from lagrange.routing.sets import Arcs
from subgradient.kernels import momentum_step

F = np.float32
_FIRST_SQUARE = 1e-4  # of a new multiplier's gradient
_FORGETTING = 0.01


class Ascent:
    """Keeps the state of `subgradient.Momentum` for multipliers that come and go."""

    _point: np.ndarray
    _moments: np.ndarray
    _scales: np.ndarray

    def __init__(self, relaxation: PiecewiseRelaxation, start: Point) -> None:
        self.relaxation, self.tuning = relaxation, relaxation.schedule.piecewise
        self._pool, self.steps = start.structure.cuts.members, 0
        parts = [part / relaxation.leg for part in start.multipliers]
        self._adopt(start.structure, [np.array([part, 0 * part, 0 * part]) for part in parts])
        self._lasting = self.dual.set_size > self.tuning.lasting_size

    def fork(self, relaxation: PiecewiseRelaxation, tuning: Piecewise) -> "Ascent":
        """One that goes on from here by itself."""
        other = copy(self)
        other.relaxation, other.tuning = relaxation, tuning
        other._adopt(self.dual.structure, self._states())
        return other

    def step(self, temperature: float) -> None:
        tuning, self.steps = self.tuning, self.steps + 1
        forgetting = max(_FORGETTING, 1 / self.steps)
        rates = np.array([tuning.step * temperature, tuning.blend, forgetting, tuning.noise], F)
        gradient = self.dual(self._point, temperature)[1]
        mean, square = self._moments
        momentum_step(self._point, gradient, mean, square, self._scales, rates)

    @property
    def point(self) -> Point:
        """In costs, and fit to be evaluated whatever the ascent has done."""
        point = np.nan_to_num(self._point, posinf=0, neginf=0) * np.float64(self.relaxation.leg)
        parts = self.dual.parts(point)
        parts = parts._replace(**{name: getattr(parts, name).clip(0) for name in SIGNED})
        return Point(self.dual.structure, parts)

    def _states(self) -> list[np.ndarray]:
        """For each kind of multiplier: the point, the gradient's mean and its mean square."""
        rows = map(self.dual.parts, (self._point, *self._moments))
        return [np.array(state) for state in zip(*rows, strict=True)]

    def renew(self, values: Priced, flows: Prices, temperature: float, settling: bool) -> None:
        """Drop idle arcs and slack cuts, and take in promising arcs and violated cuts."""
        (old, cuts, _), tuning = self.dual.structure, self.tuning
        share, presence, stay, level, enter, ends = self._states()
        live = presence[0].max(axis=1) > tuning.slack * temperature
        used = enter[0] + stay[0].max(axis=1) * self.dual.set_size > tuning.slack * temperature
        used |= self._lasting
        used[cuts.set[live]] = True
        renumbered = (np.cumsum(used) - 1)[cuts.set[live]]
        cuts = Cuts(cuts.members.take(np.flatnonzero(used)), renumbered, cuts.pivot[live])
        if not settling:
            cuts = separate(old, cuts, self._pool, flows, self.relaxation.run, tuning)
        presence = _extended(presence[:, live], len(cuts.pivot))
        sets = len(cuts.members.lengths)
        stay, enter = _extended(stay[:, used], sets), _extended(enter[:, used], sets)
        self._lasting = np.pad(self._lasting[used], (0, sets - used.sum()))

        relaxation, (going, fair, _, loss, other_end) = self.relaxation, values.outsiders
        side, node = np.nonzero(loss < tuning.promise * temperature * relaxation.leg)
        busy = (flows.arcs.sum(axis=1) > tuning.idle) | settling
        busy |= values.regret < tuning.regret * relaxation.leg
        edges = [(old.tail[busy], old.head[busy]), (node, other_end[side, node])]
        arcs = Arcs.between([*edges, tour_edges(relaxation.problem, relaxation.run)], len(going))
        origin = old.find(arcs.tail, arcs.head)
        share, new = _extended(share, len(old.tail) + 1)[:, origin], origin < 0
        share[0, new] = (going[arcs.tail[new]] - fair[arcs.head[new]]) / (2 * relaxation.leg)
        self.relaxation.run.check()
        self._adopt(Structure.of(arcs, cuts), [share, presence, stay, level, enter, ends])

    def _adopt(self, structure: Structure, states: list[np.ndarray]) -> None:
        tuning, n = self.tuning, self.relaxation.costs.n
        self.dual = SmoothedDual(self.relaxation, structure)
        flat = np.hstack([state.reshape(3, -1) for state in states]).astype(F, "C")
        self._point, self._moments, self._scales = flat[0], flat[1:], np.empty_like(flat[0])
        cuts, duals = structure.cuts, self.dual.parts(self._point)
        tolls = duals.enter + np.bincount(cuts.set, duals.presence.mean(axis=1), len(duals.enter))
        tolls += duals.stay.mean(axis=1) * self.dual.set_size
        by_set = (1 + tolls.clip(0) / tuning.usual_toll) ** 0.5
        steps = (
            1 + self.dual.arc_costs[:, -1:].clip(0, n) / tuning.usual_arc,
            tuning.presence_step * by_set[cuts.set, None],
            tuning.stay_step * (by_set / self.dual.set_size.clip(tuning.least_size))[:, None],
            tuning.level_step * n / KNOTS,
            tuning.enter_step * by_set,
            tuning.ends_step,
        )
        for view, step in zip(self.dual.parts(self._scales), steps, strict=True):
            view[...] = step


def _extended(state: np.ndarray, count: int) -> np.ndarray:
    """With new multipliers at 0, up to this count."""
    new = np.zeros((3, count - state.shape[1], *state.shape[2:]), F)
    new[2] = _FIRST_SQUARE
    return np.concatenate([state, new], axis=1)
