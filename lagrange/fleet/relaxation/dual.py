"""The smoothed dual on a core, in legs.

A rise in a cut's multiplier is taken out of its customers' `visit` and `size`, each by its part of
a vehicle. A full vehicle inside the set then notices nothing, and the two kinds do not fight. A
rise in a vehicle's multiplier is added to them likewise. So the ascent moves *gross* multipliers,
which leave out those amounts.
"""

import math
from typing import Any

import numpy as np

from lagrange.fleet.relaxation.core import Core
from lagrange.fleet.relaxation.multipliers import Multipliers
from lagrange.fleet.relaxation.pricing import Graph
from lagrange.fleet.relaxation.smoothing import FAR, HOME, F, Flows, Prices, Scratch, soften, spread
from lagrange.routing.sets import Arcs, Lists, exits_of
from lagrange.routing.stays import Tolls, tolls_of, violations
from subgradient.jit import bare_kernel
from subgradient.jit.lanes import LANES

_FAINT = 20.0  # in temperatures: a start that is so much dearer than the best gets no flow


class SmoothedDual:
    def __init__(self, graph: Graph, sets: Lists) -> None:
        self.network, self.layers = graph.network, graph.layers
        self._whole, self._fraction = graph.layers.whole, graph.layers.fraction
        costs, full = self.network.costs, self.network.full or 1.0
        room = (costs.vehicles * np.minimum(costs.capacity / full, 1)).sum()
        self._share = costs.vehicles / max(room, 1.0)
        """By type, what its multiplier adds to the mean cost of a full vehicle's load."""
        self._take(sets)

    def _take(self, sets: Lists) -> None:
        self.sets, self._needs = sets, self.network.needs(sets)
        self.members = sets.matrix(self.network.n)
        self._around = self.members.T

    def focus(self, core: Core, sets: Lists) -> None:
        if core is not getattr(self, "core", None):
            self.core, n = core, self.network.n
            self._fixed = np.where(core.allowed, self.network.empty_cost * core.distance, FAR)
            self._arriving = np.zeros(core.arrivals * LANES, F)
            self._begin = np.searchsorted(core.start_node, np.arange(n + 1))
        self._take(sets)
        n, unused = self.network.n, np.zeros(0, np.int64)
        arcs = Arcs(unused, core.head.ravel(), LANES * np.arange(n + 1), unused)
        self._exits = exits_of(sets, arcs).matrix(n * LANES)
        self._exited = self._exits.T

    def gross(self, multipliers: Multipliers) -> list[np.ndarray]:
        visit, size, count, cut, stay = (part / self.network.leg for part in multipliers[:-1])
        around = self._around @ cut - (self._share * count).sum()
        return [
            visit + self.network.part * around,
            size + around / self.layers.top,
            count,
            cut,
            stay,
        ]

    def net(self, parts: list[np.ndarray], unit: float) -> Multipliers:
        visit, size, count, cut, stay = (unit * part for part in parts)
        around = self._around @ cut - (self._share * count).sum()
        visit, size = visit - self.network.part * around, size - around / self.layers.top
        return Multipliers(visit, size, count, cut, stay, self.sets)

    def evaluate(self, parts: list[np.ndarray], temperature: float, slopes: list[Any]) -> float:
        """Fill the slopes of the gross multipliers. The value is near the dual's on the core."""
        core, graph, n = self.core, self.core.graph, self.network.n
        visit, size, count, cut, stay, _ = self.net(parts, 1.0)
        clusters, vehicles = graph.clusters, self.network.costs.vehicles
        paid, earned = tolls_of(clusters, stay, np.zeros(clusters.size))
        arc = self._fixed - visit[:, None] - (self._exited @ cut).reshape(n, LANES)
        down = size * self._fraction
        prices = Prices(
            arc.clip(max=FAR).astype(F),
            core.distance.clip(max=FAR).astype(F),
            core.common,
            down.astype(F),
            (down - size).astype(F),
            self._whole,
            clusters.own,
            *(table.astype(F) for table in (self.layers.rate, paid, earned)),
        )
        scratch = Scratch.of(clusters.size, np.diff(core.states.begin).max())
        for span in core.spans:
            graph.check()
            soften(core.states, prices, core.choices, scratch, F(temperature), *span)
        least, by_type = self._start(count, temperature)
        entries, exits = np.zeros((2, *paid.shape))
        self._arriving[core.start_row * LANES + HOME] = self.starts * (self.starts > 1e-6)
        flows = Flows(self._arriving, np.zeros((n, LANES), F), np.zeros(n), entries, exits)
        for span in reversed(core.spans):
            graph.check()
            spread(core.states, prices, core.choices, flows, scratch, *span)

        self.flow = flows.arc
        """By node and lane."""
        of_visit, of_size, of_count, of_cut, of_stay = slopes
        visits = flows.arc.sum(axis=1, dtype=float)
        of_visit[1:], of_visit[0] = 1 - visits[1:], 0
        of_size[:] = self._fraction * visits - flows.rounded_up
        shifted = self.network.part * of_visit + of_size / self.layers.top
        of_count[:] = by_type - vehicles + self._share * shifted.sum()
        of_cut[:] = self._needs - self._exits @ flows.arc.ravel() - self.members @ shifted
        violations(clusters, Tolls(entries, exits), of_stay, np.empty(clusters.size))
        return float(visit.sum() + (cut * self._needs).sum() - (count * vehicles).sum() + least)

    def _start(self, count: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        """Each customer is first on one route or none. Returns the cost, and the vehicles."""
        core, leg = self.core, self.network.leg
        hire = core.graph.hire(count * leg) / leg
        cheapest = hire.min(axis=1)
        types = np.exp((cheapest[:, None] - hire) / temperature)
        total = types.sum(axis=1)
        cheapest -= temperature * np.log(total)
        cost = core.choices.value[core.start_row * LANES + HOME] + core.start_cost
        cost += cheapest[core.start_layer]
        self.starts = np.empty(len(cost))
        """The flow on each of the core's arcs from the depot."""
        least = choose_starts(cost, self._begin, temperature, self.starts)
        by_layer = np.bincount(core.start_layer, self.starts, len(hire))
        return least, (types * (by_layer / total)[:, None]).sum(axis=0)


@bare_kernel
def choose_starts(
    cost: np.ndarray, begin: np.ndarray, temperature: float, flow: np.ndarray
) -> float:
    """Share each customer's flow among its starts and not starting. Returns the best ones' cost.

    The starts of one customer lie between two neighbours in `begin`.
    """
    total, coldness = 0.0, 1 / temperature
    for customer in range(len(begin) - 1):
        first, last, least = np.uint64(begin[customer]), np.uint64(begin[customer + 1]), 0.0
        for at in range(first, last):
            least = cost[at] if cost[at] < least else least
        odds = math.exp(least * coldness)
        for at in range(first, last):
            excess = (cost[at] - least) * coldness
            flow[at] = math.exp(-excess) if excess < _FAINT else 0.0
            odds += flow[at]
        for at in range(first, last):
            flow[at] /= odds
        total += least
    return total
