"""The smoothed dual on one structure, as an oracle over one flat vector."""

import numpy as np

from lagrange.mtsp.piecewise import smoothing
from lagrange.mtsp.piecewise.knots import KNOTS, RAMP
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation
from lagrange.mtsp.piecewise.smoothing import Prices
from lagrange.mtsp.piecewise.structure import Multipliers, Structure
from subgradient.annealing import Layout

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
        shapes = by_arc, (len(cuts.pivot), KNOTS), (sets, KNOTS), (KNOTS,), (sets,), (2,)
        self._layout, self._point, self._calls = Layout(shapes), np.zeros(0), 0
        self._gradient = np.zeros(self._layout.size, F)
        self._slopes = self.parts(self._gradient)
        self._of_flows = Layout([by_arc, (n, KNOTS), (n, KNOTS), (2, n)])
        prices, self._flow, self._flow_sum = np.zeros((3, self._of_flows.size), F)
        self._prices, self._flows = (Prices(*self._of_flows.parts(x)) for x in (prices, self._flow))
        room = (np.diff(arcs.first).max() + 4) * KNOTS
        self._scratch = smoothing.Scratch(
            *(np.zeros(shape, F) for shape in ((2 * sets, KNOTS), by_arc, (4, room), 10 * KNOTS))
        )

    def parts(self, vector: np.ndarray) -> Multipliers:
        return Multipliers(*self._layout.parts(vector))

    def __call__(self, point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        """The smoothed value, which is no bound, and its gradient, which the next call overwrites.

        The cuts' multipliers must not be negative.
        """
        if point is not self._point:  # an ascent moves one vector, and making views takes long
            self._point, self._given = point, (self._problem, self.structure, self.parts(point))
        given, slopes, scratch, flows = self._given, self._slopes, self._scratch, self._flows
        smoothing.charge(*given, self._prices, scratch)
        value = smoothing.choose(*given, self._prices, F(temperature), flows, scratch, slopes.level)
        value += smoothing.tally(*given, flows, F(1 / temperature), scratch, slopes)
        self._flow_sum += self._flow
        self._calls += 1
        return value, self._gradient

    def mean_flows(self) -> Prices:
        """Over all calls so far."""
        return Prices(*self._of_flows.parts(self._flow_sum / F(self._calls)))
