"""The layered relaxation's state: a shrinking graph, its multipliers, and the bounds they prove."""

import math
from typing import NamedTuple

import numpy as np

from lagrange.mtsp.costs import costs_of, rounding_share
from lagrange.mtsp.layered.relaxation import walks
from lagrange.mtsp.layered.relaxation.certificate import Layers, Snapshot, certificate_arrays
from lagrange.mtsp.layered.relaxation.combs import earnings
from lagrange.mtsp.layered.relaxation.graph import Graph, Links, build_graph
from lagrange.mtsp.layered.relaxation.loads import least_demands
from lagrange.mtsp.layered.relaxation.prices import (
    Multipliers,
    Scale,
    carrying_of,
    price_links,
)
from lagrange.mtsp.layered.schedule import Schedule
from lagrange.mtsp.problem import MTSP
from lagrange.routing.stays import tolls_of
from lagrange.run.pace import spans
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run


class Values(NamedTuple):
    """A walk costs `constant` plus the lengths of its links."""

    graph: Graph
    multipliers: Multipliers
    lengths: walks.Lengths
    constant: float

    @property
    def bound(self) -> float:
        return self.constant + float(self.lengths.to_go[-1, 0])


class LayeredRelaxation(Relaxation[Multipliers, Values]):
    """Its graph always holds every tour that costs less than the run's cutoff."""

    def __init__(
        self,
        problem: MTSP,
        run: Run,
        layers: Layers,
        scale: Scale,
        snapshot: Snapshot,
        schedule: Schedule,
    ) -> None:
        self.problem, self.run, self.costs, self.scale = problem, run, costs_of(problem), scale
        self.schedule = schedule
        load, clusters = self.layers = layers
        costs, n = self.costs, problem.n
        self.carrying = carrying_of(costs)
        factor, table, stride = self.carrying
        self.home = costs.fixed[:, 0] + factor[:, 0] * table[np.arange(n) * n * stride, 0]
        """The cost of returning from each node."""
        if costs.congested:
            room = costs.capacity[:, 0] - costs.demand[0]
            self.home += np.divide(costs.demand[0], room, out=np.full(n, np.inf), where=room > 0)
        self.graph, origin = build_graph(
            costs, load, least_demands(costs, load), clusters, *snapshot[:3]
        )
        self.multipliers = snapshot.multipliers._replace(theta=snapshot.multipliers.theta[origin])
        self._fixings: list[Snapshot] = []
        self.core_slack = math.inf
        """The loss within which the last core took every walk."""
        self.untrained = np.zeros(n, bool)
        """The nodes whose multipliers are far from settled, while the others' are not."""
        self.cored = np.zeros((n, n), bool)
        """The arcs that have been in a core."""

    def start(self) -> Multipliers:
        return self.multipliers

    def evaluate(self, multipliers: Multipliers, /) -> Values:
        return self.evaluate_on(self.graph, multipliers)

    def offer(self, multipliers: Multipliers, values: Values, /) -> None:
        assert values.graph is self.graph
        snapshots = [*self._fixings, Snapshot.of(self.graph, multipliers)]
        self.run.offer_dual(
            min(values.bound, self.run.cutoff),
            "layered",
            lambda: certificate_arrays(self.problem, self.layers, snapshots),
        )

    def evaluate_on(
        self, graph: Graph, multipliers: Multipliers, to_go: np.ndarray | None = None
    ) -> Values:
        """The cheapest walks on our graph, or on a shortlist of it. `to_go` is a table to reuse."""
        run, n, listed = self.run, self.costs.n, len(graph.listed)
        share, price = rounding_share(n), np.zeros(len(multipliers.theta))

        def price_some(span: tuple[int, int]) -> None:
            run.check()
            price_links(graph, self.costs.fixed, self.carrying, multipliers, share, price, *span)

        run.map(price_some, spans(0, listed, listed * n))
        tick = multipliers.tick
        tolls = tolls_of(graph.clusters, tick * multipliers.stay, tick * multipliers.enter)
        toll_margin = 4 * share * max(abs(table).max() for table in tolls)
        if len(multipliers.comb):
            earned = tick * earnings(multipliers.comb_labels, multipliers.comb)
            price -= earned[graph.links.tail, graph.links.head]
            toll_margin += 4 * share * earned.max()
        price -= toll_margin
        home = self.home * (1 - share) - tolls.earned[0, graph.clusters.own] - toll_margin
        to_go = np.empty(graph.table_shape) if to_go is None else to_go
        to_go[0] = np.repeat(np.r_[home, np.inf], np.r_[np.diff(graph.first_column), 1])
        lengths = walks.Lengths(price, tick * multipliers.theta, tolls, to_go)
        fill_to_go(run, graph, lengths)
        constant = tick * multipliers.constant
        return Values(graph, multipliers, lengths, constant - share * abs(constant))

    def scaled_gap(self, bound: float) -> float:
        """The gap that a bound leaves, in mean legs, not counting what every tour must pay."""
        upper, n = self.run.target, self.costs.n
        if not 0 < upper < math.inf:
            return n
        return n * min(1.0, (upper - bound) / min(upper, self.scale.unit * n**2))

    def fix_by_reduced_cost(self, values: Values) -> None:
        """Trim each link to the loads at which some walk over it is cheaper than the cutoff."""
        graph, run = self.graph, self.run
        assert values.graph is graph
        so_far = np.full(graph.table_shape, np.inf)
        so_far[-1, 0] = values.constant
        lightest, heaviest = np.zeros((2, len(graph.tail_bucket)), np.int32)
        tables = values.lengths, so_far
        for span in reversed(list(spans(1, len(so_far), graph.moves))):
            run.check()
            walks.mark_useful(graph, *tables, run.cutoff, lightest, heaviest, *span)
        kept = np.flatnonzero(heaviest)
        self._fixings.append(Snapshot.of(graph, values.multipliers))
        self.multipliers = values.multipliers._replace(theta=values.multipliers.theta[kept])
        links = graph.links._replace(low=lightest, high=heaviest).take(kept)
        self._rebuild(links, graph.bucket, graph.ng_sets)

    def refine(self, bucket: np.ndarray, ng_sets: np.ndarray) -> None:
        """Change the buckets and the ng-sets. Finer buckets inherit their multipliers."""
        self._rebuild(self.graph.links, bucket, ng_sets)

    def _rebuild(self, links: Links, bucket: np.ndarray, ng_sets: np.ndarray) -> None:
        old = self.graph
        self.graph, origin = build_graph(
            self.costs, old.load, old.least_demand, old.clusters, links, bucket, ng_sets
        )
        parent = np.empty(self.graph.buckets, int)
        parent[bucket] = old.bucket
        self.multipliers = self.multipliers._replace(
            omega=self.multipliers.omega[parent], theta=self.multipliers.theta[origin]
        )


def fill_to_go(run: Run, graph: Graph, lengths: walks.Lengths) -> None:
    for span in spans(1, len(graph.bucket), 8 * graph.work_by_node().sum()):
        run.check()
        walks.fill_to_go(graph, lengths, *span)


def footprint(links: Links, bucket: np.ndarray, ng_sets: np.ndarray, pieces: float = 1) -> int:
    """Roughly the most bytes that a phase takes, its core aside, with each link cut in `pieces`."""
    layers, n = bucket.shape
    ng_states = 1 << (ng_sets >= 0).sum(axis=1)
    arcs = np.bincount(links.tail.clip(0, n - 1), minlength=n).clip(max=n)
    tables = 36 * layers * ng_states.sum() + 16 * (arcs * ng_states).sum()
    cells = (links.high - links.low + 1).sum(dtype=float)
    return int(tables + 10 * cells + 300 * pieces * len(links.tail) + 64 * n * (bucket.max() + 1))
