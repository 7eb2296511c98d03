"""What a relaxation's multipliers say of single routes, in the numbering of `FleetCosts`.

A route's *excess* is its reduced cost, counted from that of the best relaxed route with the same
first stop if that is negative. No excess is negative, and a plan costs at least the dual's value
plus the excesses of its routes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagrange.fleet.proofs.labels import Prices
from lagrange.fleet.relaxation.driver import Relaxation
from lagrange.fleet.relaxation.pricing import Graph, Pricing


class Dual(NamedTuple):
    bound: float
    error: float
    """At least what rounding has added to the excess of one route."""
    reverse: bool
    """Whether the prices are those of the reversed routes."""
    prices: Prices


def no_prices(n: int, types: int) -> Prices:
    """Every excess is then the load's cost."""
    nodes, no_tolls = np.zeros(n, np.int64), np.zeros((2, 0))
    return Prices(
        arc=np.zeros((n, n)),
        vehicle=np.zeros(types),
        before=np.zeros((2, n)),
        first_vertex=np.arange(n),
        ng_sets=np.zeros((n, 0), np.int64),
        size=np.zeros(n),
        time_unit=0.0,
        paid=no_tolls,
        earned=no_tolls,
        own=nodes,
        common=np.zeros((0, 0), np.int64),
    )


def dual_of(relaxation: Relaxation, check: Callable[[], None]) -> Dual:
    """At the point where the relaxation's last ascent ended."""
    network, point = relaxation.network, relaxation.point
    assert point is not None
    costs, layers, ng = network.costs, point.layers, point.ng
    graph = Graph(network, layers, ng, check)
    priced = Pricing(graph, point.multipliers)
    priced.explore(np.inf)
    theirs = np.argsort(network.order)
    pairs = np.ix_(theirs, theirs)

    distance = costs.distance.T if network.reverse else costs.distance
    with np.errstate(invalid="ignore"):
        of_cuts = (graph.arcs.price - network.empty_cost * network.distance)[pairs]
        arc = costs.empty_cost * distance + of_cuts
    arc[np.isnan(arc)] = np.inf
    arc[1:] -= priced.prize[theirs][1:, None]
    arc[0] -= priced.least[theirs]

    before = graph.so_far[:, :, 0].copy()
    remembered = np.arange(ng.vertices) - ng.first[ng.node]
    for bit in range(ng.members.shape[1]):  # the least over all that a walk may remember
        having = np.flatnonzero(remembered >> bit & 1)
        before[:, having] = np.minimum(before[:, having], before[:, having - (1 << bit)])
    if layers.timed:  # by the time that has passed, or less
        before = np.minimum.accumulate(before[::-1])[layers.spare :]
    has_tolls = point.multipliers.stay.any()
    paid, earned = (np.pad(t if has_tolls else t[:, :0], ((0, 1), (0, 0))) for t in priced.tolls)
    prices = Prices(
        arc=np.ascontiguousarray(arc.T),
        vehicle=costs.vehicle_cost + point.multipliers.vehicle,
        before=np.pad(before, ((0, 0 if layers.timed else 1), (0, 0)), constant_values=np.inf),
        first_vertex=ng.first[theirs].astype(np.int64),
        ng_sets=np.where(ng.members >= 0, network.order[ng.members], 0)[theirs].astype(np.int64),
        size=layers.size[theirs] * (not layers.timed),
        time_unit=layers.grid[1] / layers.grid[0] if layers.timed else 0.0,
        paid=paid,
        earned=earned,
        own=graph.clusters.own[theirs].astype(np.int64),
        common=graph.clusters.common[pairs].astype(np.int64),
    )
    return Dual(priced.bound, priced.error, network.reverse, prices)
