"""Searches for plans on behalf of a run."""

from typing import Self

import numpy as np

from lagrange.fleet.costs import STRICT, FleetCosts
from lagrange.run.run import Run


class Planner:
    """Entering it offers a first plan: each vehicle drives on to the nearest stop that fits."""

    def __init__(self, costs: FleetCosts, run: Run) -> None:
        self._costs, self._run = costs, run

    def __enter__(self) -> Self:
        costs, routes = self._costs, []
        left = np.arange(costs.n) > 0
        for capacity in np.repeat(costs.capacity, costs.vehicles)[::-1]:
            route, room, clock = [0], capacity * STRICT, costs.earliest[0]
            while True:
                fit = left & (costs.demand <= room) & (costs.distance[route[-1]] < np.inf)
                start = np.maximum(clock + costs.travel[route[-1]], costs.earliest)
                fit &= (start <= costs.latest) & (start + costs.travel[:, 0] <= costs.latest[0])
                if not fit.any():
                    break
                stop = int(np.where(fit, start, np.inf).argmin())
                route.append(stop)
                left[stop], room, clock = False, room - costs.demand[stop], start[stop]
            if len(route) == 1:
                break
            routes.append(route[1:])
        self._run.offer_solution(costs.stated(routes))
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def keep_up(self) -> None:
        self._run.check()

    def finish(self) -> None:
        self._run.check()
