"""The smoothed dual on a core, as an oracle over one flat vector."""

import math

import numpy as np

from lagrange.mtsp.layered.ascent import smoothing
from lagrange.mtsp.layered.ascent.comb_pool import CombPool
from lagrange.mtsp.layered.ascent.core import Core, Mixture
from lagrange.mtsp.layered.ascent.packing import Packing
from lagrange.mtsp.layered.relaxation.walks import END
from lagrange.routing import stays
from lagrange.routing.clusters import Clusters

_SOFTNESS = 0.1  # of the choice of products, as a share of the temperature


class SmoothedDual:
    """Costs, multipliers and the temperature are in cost units."""

    def __init__(self, packing: Packing, core: Core) -> None:
        self._packing, self.core, relaxation = packing, core, packing.relaxation
        self._relaxation, self._graph, n = relaxation, relaxation.graph, relaxation.costs.n
        self._mask = np.full((n, packing.width), 1e30, packing.dtype)
        self._mask[:, 1:n] = 1e30 * np.eye(n)[:, 1:]
        self._links = _core_links(packing, core)
        tail, head = self._links.tail, self._links.head
        steps = tail[core.edges.link], head[core.edges.link], core.edges.left
        steps_and_last = *steps, core.edges.target == END
        self._extra = np.minimum(self._untolled(*steps_and_last) / packing.unit, packing.largest)
        self._crossings = _crossings(self._graph.clusters, *steps_and_last)
        self._settled = packing.joined(core.sources.settled) if core.sources.settled else None
        self._lines = smoothing.Lines(*np.empty((2, len(tail)), packing.dtype))
        sizes = core.size, *[len(tail)] * 2, *[len(core.states.left)] * 3
        self._spread = smoothing.Spread(*map(np.empty, sizes))
        self._combs: CombPool | None = None

    def include(self, combs: CombPool) -> None:
        combs.focus(self._links.tail.astype(int), self._links.head.astype(int))
        self._combs = combs

    def __call__(self, point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        """The smoothed value on the core, which is no bound, and its gradient.

        The cuts' multipliers must not be negative.
        """
        layout, clusters, spread = self._packing.layout, self._graph.clusters, self._spread
        (omega, mu, visit, theta, stay, enter), comb = layout.parts(point), point[layout.size :]
        duals, extra = smoothing.Duals(omega, mu + self._mask, visit, theta), self._extra
        smoothing.price_core(self._links, duals, self._lines)
        value = float(visit.sum()) + float(enter.sum()) - float(mu.sum())
        if self._combs is not None:
            self._lines.price[:] -= self._combs.earnings(comb)
            value += self._combs.constant(comb)
        if clusters.size:
            extra = extra.copy()
            stays.charge(self._crossings, stays.tolls_of(clusters, stay, enter), extra)
        edges, supply = self.core.edges, self.core.sources.supply
        value += smoothing.spread_flow(edges, supply, extra, self._lines, temperature, spread)
        gradient = np.zeros_like(point)
        if math.isfinite(value):  # or more walks tie than a float can count
            self._add_slopes(duals, _SOFTNESS * temperature, gradient)
            if self._settled is not None:
                value += float(np.einsum("i,i", self._settled, point))
            cuts = slice(layout.size - stay.size - enter.size, None)
            gradient[cuts] *= (point[cuts] > 0) | (gradient[cuts] > 0)
        return self._packing.unit * value, gradient

    def _add_slopes(self, duals: smoothing.Duals, softness: float, gradient: np.ndarray) -> None:
        layout, clusters, spread = self._packing.layout, self._graph.clusters, self._spread
        *of_products, of_stays, of_entries = layout.parts(gradient)
        slopes = smoothing.Duals(*of_products)
        smoothing.add_violations(self._links, duals, spread, softness, slopes)
        if clusters.size:
            flows = stays.Tolls(*np.zeros((2, len(of_stays), clusters.size + 1)))
            stays.tally(self._crossings, spread.on_edges, flows)
            stays.violations(clusters, flows, of_stays, of_entries)
        if self._combs is not None:
            gradient[layout.size :] = self._combs.take_flow(spread.on_links)
        if self._settled is not None:
            gradient += self._settled
            slopes.mu[:] += layout.parts(self._settled)[1]  # mu_ki moves with mu_ik

    def flow(self) -> Mixture:
        """The mixture of walks behind the last gradient."""
        spread = self._spread
        with np.errstate(all="ignore"):
            on_states = spread.partition * spread.reach
            parts = on_states, spread.on_links, spread.on_edges / on_states[self.core.edges.source]
        return Mixture(self.core, *map(np.nan_to_num, parts))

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


def _core_links(packing: Packing, core: Core) -> smoothing.CoreLinks:
    relaxation, unit, capped = packing.relaxation, packing.unit, packing.capped
    graph, (factor, table, stride) = relaxation.graph, relaxation.carrying
    tail, head, low, high = graph.links.take(core.links)
    arcs, row = np.unique((tail * relaxation.costs.n + head) * stride, return_inverse=True)
    table, rate = table[arcs], factor[tail, head]
    forced = relaxation.costs.fixed[tail, head] + rate * (table[row, 0] + table[row, head])
    scale = unit if stride else table.max() or 1.0
    return smoothing.CoreLinks(
        tail=tail.astype(np.uint32),
        head=head.astype(np.uint32),
        tail_bucket=graph.tail_bucket[core.links].astype(np.uint32),
        head_bucket=graph.head_bucket[core.links].astype(np.uint32),
        number=core.links.astype(np.uint32),
        forced=capped(forced / unit),
        rides_above=capped(len(graph.bucket) - 1 - low - graph.load[tail]),
        fits_up_to=capped(high - graph.load[head]),
        rate=capped(rate * scale / unit),
        row=row.astype(np.uint32),
        table=packing.padded(table / scale),
        load=packing.padded(graph.load),
    )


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
