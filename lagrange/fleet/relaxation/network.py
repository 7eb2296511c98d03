"""A fleet's arcs and demands as the relaxation sees them, with near customers numbered together."""

from collections.abc import Callable

import numpy as np

from lagrange.fleet.costs import LENIENT, FleetCosts
from lagrange.routing.clusters import Clusters, single_linkage
from lagrange.routing.sets import Lists

BLOCK = 16
"""So many consecutive nodes lie close together, and a scan of the arcs skips them together."""
_LEAST_ISOLATION = 0.2  # of a cluster, in median distances to a nearest neighbour
_RADIAL_SHARE = 0.1  # of a customer's part in the trip from the depot, which counts in a leg
_HUGE = 1000  # an arc so many times as long as the usual ones stands for a ban


class Network:
    """Layers of load treat a collection as a delivery along the reversed route.

    Layers of time do not know the load, so an arc pays for the demand at one of its ends alone.
    """

    def __init__(self, costs: FleetCosts, timed: bool, check: Callable[[], None]) -> None:
        self.costs, self.timed, self.n = costs, timed, costs.n
        self.reverse = costs.collect and not timed
        apart = _symmetric(costs.distance)
        check()
        self.order = _in_blocks(apart)
        """The number that each of our nodes has in `costs`."""
        both = np.ix_(self.order, self.order)
        self.clusters: Clusters = single_linkage(apart[both], np.zeros(self.n), _LEAST_ISOLATION)
        del apart
        check()
        self.demand = costs.demand[self.order]
        self.full = min(costs.capacity[-1], self.demand.sum())
        """The largest load."""
        self.part = (
            self.demand / (costs.capacity[-1] if timed else self.full)
            if self.full
            else 0 * self.demand
        )
        """The share of a vehicle that each customer takes."""
        self.distance = (costs.distance.T if self.reverse else costs.distance)[both].copy("C")
        if costs.timed:
            late = _too_late(costs)
            self.distance[(late.T if self.reverse else late)[both]] = np.inf
        self.empty_cost, self.load_cost = costs.empty_cost, costs.load_cost
        if timed:
            carried = self.demand[:, None] if costs.collect else self.demand
            rate = costs.empty_cost + costs.load_cost * carried
            np.multiply(self.distance, rate, out=self.distance, where=self.distance < np.inf)
            self.empty_cost, self.load_cost = 1.0, 0.0
        check()
        self.mean_rate = self.empty_cost + self.load_cost * self.full / 2
        self.near = _nearest(self.distance) * self.mean_rate
        """What a short arc out of each node costs at half load."""
        there_and_back = _tamed(self.distance[0]) + _tamed(self.distance[:, 0])
        self.trip = there_and_back * self.mean_rate + costs.vehicle_cost[-1]
        """What a vehicle costs that serves one customer at half load."""
        self.leg = float((self.near + _RADIAL_SHARE * self.trip * self.part)[1:].mean()) or 1.0
        """The unit of temperatures and steps: about what one more stop adds to a route's cost."""
        self._room = np.repeat(costs.capacity, costs.vehicles)[::-1].cumsum()
        self.stops = (self.n - 1) / float(self.vehicles_for(self.demand.sum()))
        """About how many stops a route has."""
        if timed:
            each = _nearest(costs.travel)[1:].mean()
            day = costs.latest[0] - costs.earliest[0]
            self.stops = max(1.0, min(self.stops, day / each if each else np.inf))

    def vehicles_for(self, demand: np.ndarray) -> np.ndarray:
        """The fewest vehicles that hold each demand. In doubt it is the smaller number."""
        return 1 + np.searchsorted(self._room, demand * (1 - 1e-9))

    def needs(self, sets: Lists) -> np.ndarray:
        return self.vehicles_for(sets.sums(self.demand)).astype(float)


def _too_late(costs: FleetCosts) -> np.ndarray:
    """The arcs that reach their head after it closes, however early they are taken."""
    ready = np.maximum(costs.earliest, costs.earliest[0])
    return ready[:, None] + costs.travel > np.minimum(costs.latest, costs.latest[0]) * LENIENT


def _symmetric(distance: np.ndarray) -> np.ndarray:
    """The shorter of the two ways. A pair with neither counts as the farthest."""
    apart = np.minimum(distance, distance.T)
    np.minimum(apart, apart.max(initial=0, where=apart < np.inf), out=apart)
    np.fill_diagonal(apart, 0)
    return apart


def _in_blocks(apart: np.ndarray) -> np.ndarray:
    """Halve the nodes between two remote ones, and so on. The depot stays first."""

    def halved(nodes: np.ndarray, lead: int) -> list[np.ndarray]:
        blocks = -(-(len(nodes) + lead) // BLOCK)
        if blocks <= 1:
            return [nodes]
        one = nodes[apart[nodes[0], nodes].argmax()]
        other = nodes[apart[one, nodes].argmax()]
        side = apart[one, nodes] ** 2 - apart[other, nodes] ** 2
        nodes, middle = nodes[np.argsort(side, kind="stable")], blocks // 2 * BLOCK - lead
        return halved(nodes[:middle], lead) + halved(nodes[middle:], 0)

    return np.concatenate([[0], *halved(np.arange(1, len(apart)), 1)])


def _nearest(matrix: np.ndarray) -> np.ndarray:
    """The mean of each row's three least entries for customers."""
    count = min(3, len(matrix) - 1)
    rows = np.array_split(matrix[:, 1:], 1 + len(matrix) // 500)
    least = np.vstack([np.partition(part, count - 1)[:, :count].copy() for part in rows])
    return _tamed(least).mean(axis=1)


def _tamed(lengths: np.ndarray) -> np.ndarray:
    """Forbidden and huge arcs would swamp an estimate, so they count as usual ones."""
    usual = np.sort(lengths[(lengths > 0) & (lengths < np.inf)])
    jumps = np.flatnonzero(usual[1:] > _HUGE * usual[:-1])
    if len(jumps := jumps[jumps >= len(usual) // 10]):  # even most arcs may be huge
        usual = usual[: jumps[0] + 1]
    middle = float(np.quantile(usual, 0.5, method="lower")) if len(usual) else 0.0
    return np.where(lengths <= _HUGE * middle, lengths, middle)
