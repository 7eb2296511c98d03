"""The smoothed dual on a core, as an oracle over one flat vector."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lagrange.mtsp.layered.ascent import smoothing
from lagrange.mtsp.layered.ascent.comb_pool import CombPool
from lagrange.mtsp.layered.ascent.core import Core, Mixture
from lagrange.mtsp.layered.relaxation.prices import Multipliers, on_grid
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation
from lagrange.mtsp.layered.relaxation.walks import END
from lagrange.routing import stays
from lagrange.routing.clusters import Clusters

_LANES = 16
_LARGEST = 1e12  # in tours: far past any cost that a good tour pays, and safe in float32
_SOFTNESS = 0.1  # of the choice of products, as a share of the temperature
_FLOAT32_RANGE = 30  # the most that a tour may cost, over its part that is open to choice


class SmoothedDual:
    """Costs, multipliers and the temperature are in multiples of the scale's unit."""

    def __init__(self, relaxation: LayeredRelaxation, temperature: float) -> None:
        self._relaxation, self._unit = relaxation, relaxation.scale.unit
        graph, n = self._graph, self._n = relaxation.graph, relaxation.costs.n
        narrow = relaxation.scale.tour <= _FLOAT32_RANGE * n * n * self._unit
        self._type = np.float32 if narrow else np.float64
        self._largest = _LARGEST if narrow else 1e25
        self._width = width = -(-n // _LANES) * _LANES
        cuts = len(graph.bucket), graph.clusters.size
        self._shapes = (
            (graph.buckets, width),
            (n, width),
            (width,),
            graph.tail_bucket.shape,
            cuts,
            cuts[1:],
        )
        self._starts = np.cumsum([0, *map(math.prod, self._shapes)]).tolist()
        self._first_cut = self._starts[-3]
        self._mask = np.full((n, width), 1e30, self._type)
        self._mask[:, 1:n] = 1e30 * np.eye(n)[:, 1:]
        self.temperature = temperature
        self.combs: CombPool | None = None

    def joined(self, parts: Sequence[Any]) -> np.ndarray:
        """One vector from a number or an array for each kind of multiplier."""
        vector = np.zeros(self._starts[-1], self._type)
        for view, part in zip(self.parts(vector), parts, strict=True):
            view[...] = np.clip(part, -self._largest, self._largest)
        return vector

    def parts(self, vector: np.ndarray) -> list[np.ndarray]:
        """Views of a vector, in the order of `Multipliers` and without the padding."""
        views = self._padded_parts(vector)
        return [view[..., : self._n] for view in views[:3]] + views[3:]

    def vector(self, multipliers: Multipliers) -> np.ndarray:
        size = multipliers.tick / self._unit
        return self.joined([part * size for part in multipliers.fixed_rows])

    def multipliers(self, point: np.ndarray) -> Multipliers:
        rounded = on_grid(self._graph, self._relaxation.scale, self.parts(point), self._unit)
        if self.combs is None:
            return rounded
        return rounded.with_combs(
            self.combs.labels, self.combs.multipliers.astype(float) * self._unit
        )

    def focus(self, core: Core) -> None:
        """Work on this core from now on."""
        graph, n, unit = self._graph, self._n, self._unit
        factor, table, stride = self._relaxation.carrying
        tail, head, low, high = graph.links.take(core.links)
        arcs, row = np.unique((tail * n + head) * stride, return_inverse=True)
        table, rate = table[arcs], factor[tail, head]
        forced = self._relaxation.costs.fixed[tail, head] + rate * (
            table[row, 0] + table[row, head]
        )
        scale = unit if stride else table.max() or 1.0
        buckets = graph.tail_bucket[core.links], graph.head_bucket[core.links]
        self._links = smoothing.CoreLinks._make(
            [
                *(column.astype(np.uint32) for column in (tail, head, *buckets, core.links)),
                self._capped(forced / unit),
                self._capped(len(graph.bucket) - 1 - low - graph.load[tail]),
                self._capped(high - graph.load[head]),
                self._capped(rate * scale / unit),
                row.astype(np.uint32),
                self._padded(table / scale),
                self._padded(graph.load),
            ]
        )
        link, last = core.edges.link, core.edges.target == END
        steps = tail[link], head[link], core.edges.left, last
        self._extra = np.minimum(self._untolled(*steps) / unit, self._largest)
        self._core, self._crossings = core, _crossings(graph.clusters, *steps)
        if self.combs is not None:
            self.combs.focus(tail, head)
        self._settled = self.joined(core.sources.settled) if core.sources.settled else None
        self._lines = smoothing.Lines(*np.empty((2, len(tail)), self._type))
        sizes = core.size, *[len(tail)] * 2, *[len(core.states.left)] * 3
        self._spread = smoothing.Spread(*map(np.empty, sizes))

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The smoothed value on the core, which is no bound, and its gradient.

        The cuts' multipliers in `point` are first raised to 0 where they are below.
        """
        cuts, clusters, spread = point[self._first_cut :], self._graph.clusters, self._spread
        np.maximum(cuts, 0, out=cuts)
        omega, mu, visit, theta, stay, enter = self._padded_parts(point)
        duals, extra = smoothing.Duals(omega, mu + self._mask, visit, theta), self._extra
        smoothing.price_core(self._links, duals, self._lines)
        if self.combs is not None:
            self._lines.price[:] -= self.combs.earnings()
        if clusters.size:
            extra = extra.copy()
            stays.charge(self._crossings, stays.tolls_of(clusters, stay, enter), extra)
        value = smoothing.spread_flow(
            self._core.edges,
            self._core.sources.supply,
            extra,
            self._lines,
            self.temperature,
            spread,
        )
        gradient = np.zeros_like(point)
        if math.isfinite(value):  # or more walks tie than a float can count
            *of_products, of_stays, of_entries = self._padded_parts(gradient)
            softness = _SOFTNESS * self.temperature
            smoothing.add_violations(
                self._links, duals, spread, softness, smoothing.Duals(*of_products)
            )
            if clusters.size:
                flows = stays.Tolls(*np.zeros((2, len(stay), clusters.size + 1)))
                stays.tally(self._crossings, spread.on_edges, flows)
                stays.violations(clusters, flows, of_stays, of_entries)
            if self._settled is not None:
                gradient += self._settled
                of_products[1] += self._padded_parts(self._settled)[1]  # mu_ki moves with mu_ik
                value += float(np.einsum("i,i", self._settled, point))
            pushes = gradient[self._first_cut :]
            pushes *= (cuts > 0) | (pushes > 0)
        constant = float(visit.sum()) + float(enter.sum()) - float(mu.sum())
        if self.combs is not None:
            self.combs.take_flow(spread.on_links)
            constant += self.combs.constant
        return self._unit * (value + constant), gradient

    def flow(self) -> Mixture:
        """The mixture of walks behind the last gradient."""
        spread = self._spread
        with np.errstate(all="ignore"):
            on_states = spread.partition * spread.reach
            parts = on_states, spread.on_links, spread.on_edges / on_states[self._core.edges.source]
        return Mixture(self._core, *map(np.nan_to_num, parts))

    def _untolled(
        self, tail: np.ndarray, head: np.ndarray, left: np.ndarray, last: np.ndarray
    ) -> np.ndarray:
        """What edges cost beyond their links: the delay, and after the last one the return."""
        relaxation = self._relaxation
        extra = np.where(last, relaxation.home[head], 0)
        if relaxation.costs.congested:
            demand = self._graph.least_demand[left]
            extra += demand / (relaxation.costs.capacity[tail, head] - demand)
        return extra

    def _padded_parts(self, vector: np.ndarray) -> list[np.ndarray]:
        spans = zip(self._starts, self._starts[1:], self._shapes, strict=False)
        return [vector[start:stop].reshape(shape) for start, stop, shape in spans]

    def _padded(self, rows: np.ndarray) -> np.ndarray:
        padded = np.zeros((*rows.shape[:-1], self._width), self._type)
        padded[..., : self._n] = self._capped(rows)
        return padded

    def _capped(self, values: np.ndarray) -> np.ndarray:
        return values.clip(-self._largest, self._largest).astype(self._type)


def _crossings(
    clusters: Clusters, tail: np.ndarray, head: np.ndarray, left: np.ndarray, last: np.ndarray
) -> stays.Crossings:
    """A last edge crosses twice, as the return leaves every cluster."""
    edge = np.r_[np.arange(len(tail)), np.flatnonzero(last)]
    none = np.zeros(len(edge) - len(tail), int)
    tail, head, left = np.r_[tail, head[last]], np.r_[head, none], np.r_[left, none]
    chosen = np.flatnonzero(clusters.own[tail] != clusters.own[head])
    tail, head = tail[chosen], head[chosen]
    columns = edge[chosen], left[chosen], clusters.own[tail], clusters.own[head]
    return stays.Crossings(*(c.astype(np.uint32) for c in (*columns, clusters.common[tail, head])))
