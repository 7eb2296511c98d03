"""The smoothed dual on one structure, as an oracle over one flat vector."""

import math
from collections.abc import Sequence

import numpy as np

from lagrange.mtsp.piecewise import smoothing
from lagrange.mtsp.piecewise.knots import KNOTS, RAMP
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation
from lagrange.mtsp.piecewise.smoothing import Prices
from lagrange.mtsp.piecewise.structure import Multipliers, Structure

F = np.float32


class SmoothedDual:
    """Costs, multipliers and temperatures are in legs."""

    def __init__(self, relaxation: PiecewiseRelaxation, structure: Structure) -> None:
        self.structure, (arcs, cuts, _) = structure, structure
        n, leg, sets = len(arcs.first) - 1, relaxation.leg, len(cuts.members.first) - 1
        self.set_size = cuts.members.sums(relaxation.knots.size)
        self.arc_costs = (relaxation.costs_at_knots(arcs.tail, arcs.head) / leg).astype(F)
        self._problem = smoothing.Problem(
            self.arc_costs,
            (relaxation.ends / leg).astype(F),
            relaxation.knots.size,
            self.set_size,
            RAMP.astype(F),
        )
        by_arc = len(arcs.tail), KNOTS
        self._shapes = by_arc, (len(cuts.pivot), KNOTS), (sets, KNOTS), (KNOTS,), (sets,), (2,)
        self.size = sum(map(math.prod, self._shapes))
        self._flow_shapes = by_arc, (n, KNOTS), (n, KNOTS), (2, n)
        self._prices, self._flows, self._flow_sum = np.zeros(
            (3, sum(map(math.prod, self._flow_shapes))), F
        )
        self._calls, self._gradient = 0, np.zeros(self.size, F)
        self._slopes = self.parts(self._gradient)
        self._views = [Prices(*_split(x, self._flow_shapes)) for x in (self._prices, self._flows)]
        room = (np.diff(arcs.first).max() + 4) * KNOTS
        shapes = (2 * sets, KNOTS), by_arc, (4, room), (10 * KNOTS,)
        self._scratch = smoothing.Scratch(*(np.zeros(shape, F) for shape in shapes))

    def parts(self, vector: np.ndarray) -> Multipliers:
        return Multipliers(*_split(vector, self._shapes))

    def __call__(self, point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        """The smoothed value, which is no bound, and its gradient, which the next call overwrites.

        The cuts' multipliers in `point` are first raised to 0 where they are below.
        """
        duals, slopes, (prices, flows) = self.parts(point), self._slopes, self._views
        for part in duals.presence, duals.stay, duals.enter:
            np.maximum(part, 0, out=part)
        given, scratch, bent = (self._problem, self.structure, duals), self._scratch, slopes.level
        smoothing.charge(*given, prices, scratch)
        value = smoothing.choose(*given, prices, F(temperature), flows, scratch, bent)
        smoothing.tally(*given, flows, F(1 / temperature), scratch, slopes)
        excess = (np.einsum("ij->j", flows.passing) - (RAMP > 0)) / 2
        slopes.level[:] = excess + bent + np.r_[(excess - bent)[1:], 0]
        slopes.ends[:] = 1 - flows.ends.sum(axis=1)
        self._flow_sum += self._flows
        self._calls += 1
        levels = duals.level.sum() - (duals.level[0] + duals.level[-1]) / 2
        return value + float(duals.enter.sum() + duals.ends.sum() - levels), self._gradient

    def mean_flows(self) -> Prices:
        """Over all calls so far."""
        return Prices(*_split(self._flow_sum / F(self._calls), self._flow_shapes))


def _split(vector: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> list[np.ndarray]:
    parts, start = [], 0
    for shape in shapes:
        parts.append(vector[start : (start := start + math.prod(shape))].reshape(shape))
    return parts
