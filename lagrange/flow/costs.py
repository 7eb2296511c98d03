"""The arrays that methods work on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lagrange.flow.problem import ALLOWANCE, UnsplittableFlow
from lagrange.run.run import Run

_ARCS_PER_CALL = 300_000  # keeps a kernel call that searches all of them to milliseconds


class Star(NamedTuple):
    """Node i has the arcs `arcs[first[i] : first[i + 1]]`, each from `near[a]` to `far[a]`."""

    first: np.ndarray
    arcs: np.ndarray
    near: np.ndarray
    far: np.ndarray


class Commodities(NamedTuple):
    """`weight` is the demand in ticks, rounded up. `guide[k, i]` is the cheapest way on from i."""

    origin: np.ndarray
    destination: np.ndarray
    demand: np.ndarray
    weight: np.ndarray
    guide: np.ndarray


class Graph(NamedTuple):
    """What a kernel needs to route commodities: `cost[k, a]`, and each arc's `room` in ticks."""

    star: Star
    commodities: Commodities
    cost: np.ndarray
    room: np.ndarray


class Routing(NamedTuple):
    """Commodity k takes `arcs[k, : hops[k]]`, last arc first. `load` is in ticks."""

    arcs: np.ndarray
    hops: np.ndarray
    load: np.ndarray

    def paths(self) -> list[list[int]]:
        return [row[:hops][::-1].tolist() for row, hops in zip(self.arcs, self.hops, strict=True)]

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The commodity and the arc of every hop."""
        commodity, step = np.nonzero(np.arange(self.hops.max(initial=0)) < self.hops[:, None])
        return commodity, self.arcs[commodity, step]

    def copy(self) -> "Routing":
        return Routing(*(array.copy() for array in self))


class FlowCosts:
    """A problem with `cost[k, a]` for all of commodity k, inf where no path of its can take a.

    Heuristics count loads in whole ticks, so their sums are exact. `room` is rounded down, so
    what fits for them fits in the problem. `capacity` is finite: no more than could ever be used.
    `divisible` keeps the arcs that are too narrow for a whole commodity, as the LP does.
    """

    def __init__(self, problem: UnsplittableFlow, *, divisible: bool = False) -> None:
        network, demand = problem._network, problem.demand.copy()
        self.problem, self.n, self.m, self.count = problem, network.n, network.m, len(demand)
        self.forward = Star(*network.leaving, network.tail, network.head)
        self.backward = Star(*network.entering, network.head, network.tail)
        origin, destination = network.index(problem.origin), network.index(problem.destination)

        usable = np.isfinite(problem._rates) & (network.tail != network.head)
        self.divisible = divisible
        if not divisible:
            usable &= demand[:, None] - problem.capacity <= problem.capacity * ALLOWANCE
        usable &= (network.head != origin[:, None]) & (network.tail != destination[:, None])
        self.cost = np.full(usable.shape, np.inf)
        np.multiply(problem._rates, demand[:, None], out=self.cost, where=usable)

        total = math.fsum(demand)
        self.tick = math.ldexp(1.0, math.frexp(total)[1] - 60)
        self.capacity = np.minimum(problem.capacity, 2 * total)
        ticks = self.capacity / self.tick
        self.room = ticks.astype(np.int64) + (ticks * ALLOWANCE).astype(np.int64)
        weight = np.ceil(demand / self.tick).astype(np.int64)
        self.contested = np.einsum("k,ka->a", weight, usable) > self.room
        guide = np.zeros((self.count, self.n))
        self.commodities = Commodities(origin, destination, demand, weight, guide)
        self.graph = Graph(self.forward, self.commodities, self.cost, self.room)

    @staticmethod
    def bytes_needed(problem: UnsplittableFlow) -> int:
        """An estimate for any method that keeps to these arrays and a few of their shapes."""
        return len(problem.demand) * (96 * problem._network.m + 64 * problem._network.n)

    def routing(self, paths: list[list[int]] | None = None) -> Routing:
        """These paths, or none yet, in the kernels' form."""
        arcs = np.zeros((self.count, self.n), np.int32)
        routing = Routing(arcs, np.zeros(self.count, np.int64), np.zeros(self.m, np.int64))
        for k, path in enumerate(paths or []):
            arcs[k, : len(path)], routing.hops[k] = path[::-1], len(path)
            routing.load[path] += self.commodities.weight[k]
        return routing

    def fits(self, routing: Routing) -> bool:
        return bool((routing.load <= self.room).all())

    def overloads(self, paths: list[list[int]]) -> dict[int, list[int]]:
        """The commodities on each arc that the paths overload, by the problem's own rule."""
        return self.problem._overloads(paths)

    def exceeds(self, arc: int, commodities: list[int]) -> bool:
        return self.problem._exceeds(arc, commodities)

    def is_connected(self, k: int) -> bool:
        """Whether commodity k has a path, capacities aside."""
        allowed = np.isfinite(self.problem._rates[k])
        reached = self.problem._network.reachable(self.commodities.origin[k], allowed)
        return bool(reached[self.commodities.destination[k]])

    def batches(self, run: Run, order: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The commodities, a kernel call's worth at a time, with the limits checked between."""
        order = np.arange(self.count) if order is None else order
        size = max(1, _ARCS_PER_CALL // (self.m + self.n + 1))
        for start in range(0, len(order), size):
            run.check()
            yield order[start : start + size]

    def dearest(self, commodities: np.ndarray | slice = slice(None)) -> float:
        """More than any paths of these commodities cost, unless that is 0: n dearest arcs each."""
        rates = self.problem._rates[commodities]
        dearest = rates.max(axis=1, initial=0, where=np.isfinite(rates))
        return self.n * float((dearest * self.commodities.demand[commodities]).sum())


def typical_price(costs: FlowCosts) -> float:
    """A positive scale for prices: about what a unit pays for an arc."""
    commodities = costs.commodities
    cheapest = commodities.guide[np.arange(costs.count), commodities.origin].sum()
    paid = cheapest or costs.cost.max(initial=0, where=np.isfinite(costs.cost))
    return float(paid / (3 * commodities.demand.sum())) if paid else 1.0
