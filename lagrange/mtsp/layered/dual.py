"""The smoothed dual on a core, as an oracle over one flat float32 vector."""

import math

import numpy as np

from lagrange.mtsp.layered import smoothing
from lagrange.mtsp.layered.core import Core, Flow
from lagrange.mtsp.layered.prices import Multipliers, admissible, tick_for
from lagrange.mtsp.layered.relaxation import LayeredRelaxation

_LANES = 16
_LARGEST = 1e12  # in units: far past any cost that a good tour pays, and safe in float32
_SOFTNESS = 0.1  # of the choice of products, as a share of the temperature


class SmoothedDual:
    """Costs and multipliers are in multiples of `unit`, about a tour's cost over n^2."""

    def __init__(self, relaxation: LayeredRelaxation, unit: float, temperature: float) -> None:
        self._relaxation, self._unit = relaxation, unit
        self._graph, self._n = relaxation.graph, relaxation.costs.n
        self._width = -(-self._n // _LANES) * _LANES
        rows = self._graph.bands, self._n, 1
        self.sizes = [*(count * self._width for count in rows), len(self._graph.tail_band)]
        self._load = self._padded(self._graph.load)
        self._mask = np.full((self._n, self._width), 1e30, np.float32)
        self._mask[:, 1 : self._n] = 1e30 * np.eye(self._n)[:, 1:]
        self.temperature = temperature

    def vector(self, multipliers: Multipliers) -> np.ndarray:
        tick, *rows, theta = multipliers
        scale = tick / self._unit
        parts = [self._padded(part * scale).ravel() for part in rows]
        return np.concatenate([*parts, _capped(theta * scale)])

    def multipliers(self, point: np.ndarray) -> Multipliers:
        tick, n = tick_for(self._unit), self._n
        omega, mu, visit, theta = self._split(point * np.float32(self._unit / tick))
        return admissible(self._graph, tick, omega[:, :n], mu[:, :n], visit[:n], theta)

    def focus(self, core: Core) -> None:
        """Work on this core from now on."""
        graph, n, unit = self._graph, self._n, self._unit
        factor, table, stride = self._relaxation.carrying
        tail, head = graph.links.tail[core.links], graph.links.head[core.links]
        arcs, row = np.unique((tail * n + head) * stride, return_inverse=True)
        table, rate = table[arcs], factor[tail, head]
        riding = np.where(tail == 0, table.sum(axis=1)[row], table[row, 0] + table[row, head])
        forced = self._relaxation.costs.fixed[tail, head] + rate * riding
        scale = unit if stride else table.max() or 1.0
        bands = graph.tail_band[core.links], graph.head_band[core.links]
        self._ends = np.stack([tail, head, *bands, row, core.links], axis=1).astype(np.uint32)
        self._costs = _capped(rate * scale / unit), self._padded(table / scale), self._load
        self._forced, self._extra = _capped(forced / unit), _capped(core.extra / unit)
        self._core, self._weight = core, np.empty(len(core.extra))
        self._nodes = np.empty((3, core.states.shape[1]))
        self._lines, self._use = np.empty((len(tail), 2), np.float32), np.empty((len(tail), 2))

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The smoothed value on the core, which is no bound, and its gradient."""
        omega, mu, visit, theta = self._split(point)
        ends, masked, use = self._ends, mu + self._mask, self._use
        smoothing.price_core(
            ends, self._forced, *self._costs, omega, masked, visit, theta, self._lines
        )
        cheapest = smoothing.spread_flow(
            self._core.edges,
            self._extra,
            self._lines,
            self.temperature,
            self._weight,
            self._nodes,
            use,
        )
        gradient = np.zeros_like(point)
        if self._nodes[1, 1] < math.inf:  # or there are more tied walks than a float can count
            softness = _SOFTNESS * self.temperature
            smoothing.add_violations(
                ends, *self._costs, omega, masked, theta, use, softness, *self._split(gradient)
            )
        cheapest -= self.temperature * math.log(self._nodes[1, 1])
        return self._unit * (cheapest + float(visit.sum()) - float(mu.sum())), gradient

    def flow(self) -> Flow:
        """The mixture of walks behind the last gradient."""
        (source, target), (_, partition, reach) = self._core.edges[:2], self._nodes
        with np.errstate(all="ignore"):
            parts = (
                partition * reach,
                self._use[:, 0],
                self._weight * partition[target] / partition[source],
            )
        return Flow(self._core, *map(np.nan_to_num, parts))

    def _split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        first, width = self.sizes[0], self._width
        second = first + self.sizes[1]
        omega, mu = vector[:first].reshape(-1, width), vector[first:second].reshape(-1, width)
        return omega, mu, vector[second : second + width], vector[second + width :]

    def _padded(self, rows: np.ndarray) -> np.ndarray:
        padded = np.zeros((*rows.shape[:-1], self._width), np.float32)
        padded[..., : self._n] = _capped(rows)
        return padded


def _capped(values: np.ndarray) -> np.ndarray:
    return values.clip(-_LARGEST, _LARGEST).astype(np.float32)
