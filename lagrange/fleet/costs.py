"""The plain arrays that a fleet's methods work on, with the depot at node 0."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lagrange.fleet.problem import Fleet
from lagrange.fleet.rules import ALLOWANCE

LENIENT = 1 + 2.0**-38
"""A bound multiplies each capacity and each window's close by this. That covers `ALLOWANCE`, and
the rounding of any sum along a route."""
STRICT = 1 + ALLOWANCE / 2
"""A heuristic multiplies them by this, which leaves half of the allowance for its rounding."""


class FleetCosts:
    """A leg from i to j costs `distance[i, j] * (empty_cost + load_cost * load on board)`.

    Everything is in driving direction. With `collect` the load grows along a route; for costs and
    loads alone, that equals delivering on `distance.T` with every route reversed.
    """

    def __init__(self, problem: Fleet) -> None:
        self.problem, self.n = problem, problem.n
        self.swap = np.arange(self.n)
        """Exchanges the depot and node 0: from the caller's numbering to ours, and back."""
        self.swap[[0, problem.depot]] = problem.depot, 0
        self.distance = self._matrix(problem.distance)
        """inf on the diagonal and on forbidden arcs. With an open end the legs home are 0."""
        if problem.duration is not None:
            self.distance[np.isinf(self._matrix(problem.duration))] = np.inf
        self.demand = problem.demand[self.swap]
        self.empty_cost, self.load_cost = problem.empty_cost, problem.load_cost
        self.collect = problem.collect

        types = np.flatnonzero(problem.vehicles)
        self.types = types[np.argsort(problem.capacity[types], kind="stable")]
        """The caller's index of each type that has a vehicle, by rising capacity."""
        self.capacity = problem.capacity[self.types]
        """May be inf."""
        self.vehicles = np.minimum(problem.vehicles[self.types], self.n - 1).astype(np.int64)
        """The most of each type that may drive. No limit is n - 1."""
        self.vehicle_cost = problem.vehicle_cost[self.types]

        windows = np.tile([0, np.inf], (self.n, 1)) if problem.windows is None else problem.windows
        self.earliest, self.latest = windows[self.swap, 0], windows[self.swap, 1]
        """The start of service. Routes begin at `earliest[0]`, and are home by `latest[0]`."""
        self.service = np.zeros(self.n) if problem.service is None else problem.service[self.swap]
        self.timed = bool(np.isfinite(self.latest).any())
        """Whether any window closes. Otherwise times do not matter."""

    @staticmethod
    def bytes_needed(problem: Fleet) -> int:
        return 8 * problem.n**2 * (2 if problem.windows is None else 3)

    @cached_property
    def travel(self) -> np.ndarray:
        """From the start of service at i to the arrival at j; inf wherever `distance` is."""
        duration = self.problem.duration
        travel = self.distance.copy() if duration is None else self._matrix(duration)
        travel[np.isinf(self.distance)] = np.inf
        travel += self.service[:, None]
        return travel

    def stated(self, routes: Iterable[Iterable[int]]) -> list[list[int]]:
        """Lists of our stops, without the depot, as a plan for `Run.offer_solution`."""
        return [self.swap[[0, *route]].tolist() for route in routes]

    def own(self, plan: Iterable[list[int]]) -> list[list[int]]:
        """A plan of the caller's as lists of our stops, without the depot."""
        return [self.swap[route[1:]].tolist() for route in plan]

    def _matrix(self, stated: np.ndarray) -> np.ndarray:
        matrix = stated[np.ix_(self.swap, self.swap)] if self.problem.depot else stated.copy()
        if self.problem.end is not None:
            matrix[:, 0] = 0
        np.fill_diagonal(matrix, np.inf)
        return matrix
