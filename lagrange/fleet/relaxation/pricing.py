"""The dual's true value, from all arcs, and the reduced costs of states and arcs."""

from collections.abc import Callable

import numpy as np

from lagrange.fleet.relaxation import labels
from lagrange.fleet.relaxation.layers import Layers
from lagrange.fleet.relaxation.multipliers import Multipliers
from lagrange.fleet.relaxation.network import BLOCK, Network
from lagrange.fleet.relaxation.ng_sets import LARGEST_SET, NgSets
from lagrange.routing.clusters import Clusters, nest
from lagrange.routing.sets import Lists
from lagrange.routing.stays import tolls_of
from lagrange.run.pace import spans

BYTES_PER_STATE = 100


class Graph:
    """The states through which relaxed routes walk, and room for their labels."""

    def __init__(
        self, network: Network, layers: Layers, ng: NgSets, check: Callable[[], None]
    ) -> None:
        self.network, self.layers, self.check = network, layers, check
        n, nothing = network.n, np.zeros(0)
        self.clusters: Clusters
        """Those with stay cuts, which layers of time do not have."""
        if layers.timed:
            self.clusters = nest(nothing.astype(int), np.zeros(n, int), np.zeros(n), nothing)
        else:
            sizes = [layers.size[members].sum() for members in network.clusters.members]
            self.clusters = network.clusters._replace(load=np.ceil(sizes).astype(np.int64))
        common, starts = self.clusters.common, np.arange(0, n, BLOCK)
        self.arcs = labels.Arcs(np.empty((n, n)), network.distance, common, layers.drop, ng.special)
        self.blocks = labels.Blocks(
            np.empty((n, len(starts))),
            np.minimum.reduceat(network.distance, starts, axis=1),
            np.maximum.reduceat(common, starts, axis=1),
        )
        self.scratch = labels.Scratch(
            np.full(n, np.inf),
            np.empty(len(starts)),
            np.empty(self.clusters.size + 1),
            np.empty(n),
            np.empty(n, np.int64),
            np.empty((1 << LARGEST_SET, 3)),
        )
        self.setting_out = self._setting_out()
        """By layer and node, the cost of the arc from the depot."""
        self.use(ng)

    def use(self, ng: NgSets) -> None:
        self.ng, self.arcs = ng, self.arcs._replace(special=ng.special)
        self.to_go, self.so_far = np.empty((2, self.layers.top + 1, ng.vertices, 3))
        self.slack = np.empty((self.layers.top + 1, ng.vertices))

    def _setting_out(self) -> np.ndarray:
        network, layers = self.network, self.layers
        allowed = network.distance[0] < np.inf
        if layers.timed:
            reached = np.minimum(layers.top - layers.drop[0], layers.highest)
            allowed = allowed & (np.arange(layers.top + 1)[:, None] == reached)
        rate = network.empty_cost + layers.rate[:, None]
        cost = np.full((layers.top + 1, network.n), np.inf)
        return np.multiply(rate, network.distance[0], out=cost, where=allowed)

    def hire(self, count: np.ndarray) -> np.ndarray:
        """By layer and type, the price of a vehicle that starts there."""
        fits = np.arange(self.layers.top + 1)[:, None] <= self.layers.tops
        return np.where(fits, self.network.costs.vehicle_cost + count, np.inf)


class Pricing:
    """The dual at one point. It uses the graph's tables, so only the latest one can be explored."""

    def __init__(self, graph: Graph, multipliers: Multipliers) -> None:
        self.graph, self.multipliers = graph, multipliers
        network, layers, ng = graph.network, graph.layers, graph.ng
        visit, size, count, cut, stay, sets = multipliers
        sets, cut = sets.take(np.flatnonzero(cut)), cut[cut > 0]
        self.prize = visit + self._fill_prices(sets, cut)
        """What leaving each node earns, if the arc leaves every set."""
        fraction = layers.fraction
        down = size * fraction - self.prize
        up = np.where(fraction > 0, down - size, np.inf)
        own = graph.clusters.own
        nodes = labels.Nodes(down, up, layers.whole, layers.lowest, layers.highest, own, ng.first)
        self.tolls = tolls_of(graph.clusters, stay, np.zeros(graph.clusters.size))
        graph.to_go.fill(np.inf)
        graph.slack.fill(np.inf)
        graph.to_go[: None if layers.timed else 1, 0] = 0
        tables = labels.Tables(layers.rate, *self.tolls, graph.to_go, graph.slack)
        specials = labels.Specials(*ng.special_lists)
        self._arguments = graph.arcs, graph.blocks, nodes, specials, tables, graph.scratch
        work = layers.top * (network.n * min(network.n, 500) + len(specials.target))
        self._spans = list(spans(0, layers.top + 1, work))
        for span in self._spans:
            graph.check()
            labels.backward(*self._arguments, *span)
        self._starts = graph.setting_out + graph.hire(count).min(axis=1)[:, None]
        self.routes = self._starts + graph.to_go[:, ng.first[:-1], 0]
        """By layer and first customer, the reduced cost of the best route."""
        self.least = self.routes.min(axis=0).clip(max=0)
        terms = np.r_[visit, cut * network.needs(sets), -count * network.costs.vehicles, self.least]
        # A route of negative reduced cost has no term or partial sum beyond twice what it can earn.
        earned = (abs(visit) + 2 * (self.prize - visit) + abs(size)).max()
        earned += 4 * self.tolls.earned.max()
        self.error = (
            2.0**-52 * (len(cut) + graph.clusters.size + 32 * layers.top) * layers.top * earned
        )
        """At least what rounding has added to the reduced cost of one route."""
        doubt = network.n * self.error + 2.0**-50 * len(terms) * abs(terms).sum()
        self.bound = float(terms.sum() - doubt)

    def _fill_prices(self, sets: Lists, cut: np.ndarray) -> np.ndarray:
        """Returns each node's sum of the multipliers of its sets."""
        graph, n = self.graph, self.graph.network.n
        around = sets.matrix(n).tocsc()
        lists = *sets, around.indptr.astype(np.int64), around.indices.astype(np.uint32)
        for span in spans(0, n, n * n + (sets.lengths**2).sum()):
            graph.check()
            labels.fill_prices(
                graph.arcs, graph.blocks.price, graph.network.empty_cost, lists, cut, *span
            )
        return np.asarray(cut @ around)

    def explore(self, limit: float, detour: float = np.inf) -> np.ndarray:
        """Each arc's reduced cost up to `limit`, in legs. Also fills `so_far` and `slack`.

        A route's reduced cost is here counted from the best with the same first customer, or 0.
        With a finite `detour` the figures may be too high, as dearer turns are not followed.
        """
        graph, n = self.graph, self.graph.network.n
        graph.so_far.fill(np.inf)
        graph.so_far[:, graph.ng.first[:-1], 0] = self._starts - self.least
        reduced = np.full((n, n), limit / graph.network.leg, np.float32)
        for span in reversed(self._spans):
            graph.check()
            labels.forward(
                *self._arguments, graph.so_far, reduced, 1 / graph.network.leg, limit, detour, *span
            )
        return reduced
