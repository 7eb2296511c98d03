"""The smoothed dual on candidate arcs, as an oracle over one flat vector."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lagrange.mtsp.layered.qroute import smoothing
from lagrange.mtsp.layered.qroute.relaxation import QRouteRelaxation
from lagrange.mtsp.layered.relaxation.prizes import Prizes
from lagrange.routing import stays
from lagrange.run.pace import spans

_DEAREST = 1e6  # legs, which stands for a forbidden arc


class CandidateDual:
    """Costs, multipliers and the temperature are in mean legs."""

    def __init__(self, relaxation: QRouteRelaxation, slots: int, temperature: float) -> None:
        self._relaxation, self.temperature = relaxation, temperature
        (load, clusters), n = relaxation.layers, relaxation.costs.n
        self.leg, layers = relaxation.scale.tour / n, int(load.sum()) + 1
        self._shapes = (n,), (layers, clusters.size), (clusters.size,)
        self._starts = np.cumsum([0, n, layers * clusters.size, clusters.size])
        ring = 1 << int(load.max()).bit_length(), 1 << ((slots + 1) * n).bit_length()
        shapes = ring, (layers, slots, n), (layers, n), (2, n)
        self._pass = smoothing.Pass(*(np.zeros(shape, np.float32) for shape in shapes))
        self._pass.ends[0] = self._in_legs(relaxation.home)
        self._start = self._in_legs(
            relaxation.arcs.fixed[0] + relaxation.arcs.rate[0] * relaxation.arcs.weight[-1]
        )

    def joined(self, parts: Sequence[Any]) -> np.ndarray:
        """One vector from a number or an array for each kind of multiplier."""
        vector = np.zeros(self._starts[-1], np.float32)
        for view, part in zip(self.parts(vector), parts, strict=True):
            view[...] = np.clip(part, -_DEAREST, _DEAREST)
        return vector

    def parts(self, vector: np.ndarray) -> Prizes:
        pieces = zip(np.split(vector, self._starts[1:-1]), self._shapes, strict=True)
        return Prizes(*(piece.reshape(shape) for piece, shape in pieces))

    def focus(self, heads: np.ndarray) -> None:
        """Work on the arcs from each node to `heads[slot, node]` from now on."""
        (fixed, rate, weight, load, clusters), (slots, n) = self._relaxation.arcs, heads.shape
        tails, slot_of = np.arange(n), np.full((n, n), slots, np.int8)
        slot_of[tails, heads] = np.arange(slots)[:, None]
        target = (
            slot_of[heads, tails].astype(int) * n + heads - load[heads] * self._pass.ring.shape[1]
        )
        full = weight[-1] or 1.0
        self._arcs = smoothing.Candidates(
            self._in_legs(np.where(heads, fixed[tails, heads], np.inf)),
            self._in_legs(rate[tails, heads] * full),
            np.ascontiguousarray(clusters.common[tails, heads]),
            target.astype(np.uint32, "C"),
            (weight / full).astype(np.float32),
            load,
            clusters,
        )
        self.use = np.zeros((slots, n), np.float32)
        """Each candidate's flow, summed over the calls since."""

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The smoothed value, which is no bound, and its gradient. Lifts the cuts' part to 0."""
        arcs, work, run = self._arcs, self._pass, self._relaxation.run
        cuts, temperature = point[self._starts[1] :], np.float32(self.temperature)
        visit, stay, enter = self.parts(point)
        np.maximum(cuts, 0, out=cuts)
        tolls = stays.tolls_of(arcs.clusters, stay, enter)
        pieces = list(spans(0, len(stay) - 1, 2 * work.shares.size))
        work.ring[:], work.ends[1] = smoothing.FAR, smoothing.FAR
        for piece in pieces:
            run.check()
            smoothing.soften(arcs, visit, tolls, temperature, work, *piece)
        first = self._start + work.ends[1]
        weights = np.exp((first.min() - first) / temperature)
        work.ring[:], work.ends[1] = 0, weights / weights.sum()
        flows, visits = stays.Tolls(*np.zeros((2, *tolls.paid.shape))), np.zeros(len(visit))
        for piece in reversed(pieces):
            run.check()
            smoothing.spread(arcs, work, flows, visits, self.use, *piece)
        gradient = np.zeros_like(point)
        of_visits, of_stays, of_entries = self.parts(gradient)
        of_visits[1:] = 1 - visits[1:]
        stays.violations(arcs.clusters, flows, of_stays, of_entries)
        pushes = gradient[self._starts[1] :]
        pushes *= (cuts > 0) | (pushes > 0)
        value = first.min() - temperature * np.log(weights.sum()) + visit.sum() + enter.sum()
        return self.leg * float(value), gradient

    def _in_legs(self, costs: np.ndarray) -> np.ndarray:
        return np.minimum(costs / self.leg, _DEAREST).astype(np.float32, "C")
