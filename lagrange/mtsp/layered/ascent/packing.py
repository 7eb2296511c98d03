"""The layered relaxation's multipliers as one flat vector of floats, in cost units."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lagrange.mtsp.layered.relaxation.prices import Multipliers, on_grid
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation
from subgradient.annealing import Layout

SIGNED = 4, 5, 6  # the places of stay, enter and comb among the kinds
_LANES = 16
_LARGEST = 1e12  # in tours: far past any cost that a good tour pays, and safe in float32
_FLOAT32_RANGE = 30  # the most that a tour may cost, over its part that is open to choice


class Packing:
    """The kinds come in the order of `Multipliers`. Rows of products are padded to whole vectors.

    `layout` leaves out the combs, which come and go: their multipliers are the rest of a vector.
    """

    def __init__(self, relaxation: LayeredRelaxation) -> None:
        self.relaxation, self.unit = relaxation, relaxation.scale.unit
        graph, n = relaxation.graph, relaxation.costs.n
        narrow = relaxation.scale.tour <= _FLOAT32_RANGE * n * n * self.unit
        self.dtype = np.float32 if narrow else np.float64
        self.largest = _LARGEST if narrow else 1e25
        self._n, self.width = n, -(-n // _LANES) * _LANES
        products = (graph.buckets, self.width), (n, self.width), (self.width,)
        cuts = (len(graph.bucket), graph.clusters.size), (graph.clusters.size,)
        self.layout = Layout([*products, graph.tail_bucket.shape, *cuts])

    def joined(self, parts: Sequence[Any]) -> np.ndarray:
        """One vector from a number or an array for each kind but the combs."""
        vector = np.zeros(self.layout.size, self.dtype)
        for view, part in zip(self.parts(vector), parts, strict=True):
            view[...] = np.clip(part, -self.largest, self.largest)
        return vector

    def parts(self, vector: np.ndarray) -> list[np.ndarray]:
        """Views of a vector, without the padding and the combs."""
        views = self.layout.parts(vector)
        return [view[..., : self._n] for view in views[:3]] + views[3:]

    def vector(self, multipliers: Multipliers) -> np.ndarray:
        return self.joined([x * (multipliers.tick / self.unit) for x in multipliers.fixed_rows])

    def multipliers(self, point: np.ndarray, comb_labels: np.ndarray | None) -> Multipliers:
        graph, scale = self.relaxation.graph, self.relaxation.scale
        rounded = on_grid(graph, scale, self.parts(point), self.unit)
        if comb_labels is None:
            return rounded
        return rounded.with_combs(comb_labels, point[self.layout.size :].astype(float) * self.unit)

    def padded(self, rows: np.ndarray) -> np.ndarray:
        padded = np.zeros((*rows.shape[:-1], self.width), self.dtype)
        padded[..., : self._n] = self.capped(rows)
        return padded

    def capped(self, values: np.ndarray) -> np.ndarray:
        return values.clip(-self.largest, self.largest).astype(self.dtype)
