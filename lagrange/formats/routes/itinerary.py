"""A route as it is driven: what answers, sheets and maps show of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lagrange.fleet.rules import Trip, trips


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The arrays have an entry for each stop, about the leg that leaves it. A last one may be 0."""

    problem: Any
    """An MTSP or a Fleet."""
    stops: list[int]
    load: np.ndarray
    cost: np.ndarray
    distance: np.ndarray | None
    times: Trip | None = None
    """For a fleet with windows: the arrivals, waits and departures along `walk`."""
    vehicle_cost: float = 0.0
    capacity: float = math.inf

    @classmethod
    def of(cls, problem: Any, tour: Any) -> "Itinerary":
        """An MTSP's tour."""
        stops, lengths = problem._plain(tour), problem._details.distance
        distance = None if lengths is None else _leg_lengths(problem, lengths, stops)
        load, cost = problem._legs(stops)
        return cls(problem, stops, load, cost, distance)

    @property
    def walk(self) -> list[int]:
        """The stops, and the depot again if the vehicle returns."""
        return self.stops + self.stops[:1] * (self.problem._end is None)

    @property
    def is_of_fleet(self) -> bool:
        return self.problem.kind == "fleet"

    @property
    def total_cost(self) -> float:
        return math.fsum([*self.cost, self.vehicle_cost])

    @property
    def total_distance(self) -> float | None:
        return None if self.distance is None else math.fsum(self.distance)

    @property
    def peak_load(self) -> float | None:
        return float(self.load.max()) if self.problem._details.has_loads else None


Plan = dict[str, Itinerary]
"""Each vehicle's route under its name. The lone vehicle of an MTSP has the name ""."""


def plan_of(problem: Any, solution: Any, names: Sequence[str] | None = None) -> Plan:
    """An MTSP's tour, or a fleet's routes under their distinct `names`. Rules may be broken."""
    if problem.kind != "fleet":
        return {names[0] if names else "": Itinerary.of(problem, solution)}
    routes = problem._plain(solution)
    names = names or [f"Vehicle {number}" for number in range(1, len(routes) + 1)]
    driven = zip(names, routes, trips(problem, routes), strict=True)
    return {name: _of_trip(problem, stops, trip) for name, stops, trip in driven}


def _of_trip(problem: Any, stops: list[int], trip: Trip) -> Itinerary:
    def leaving(values: list[float]) -> np.ndarray:
        return np.array([*values[1:], 0][: len(stops)])

    # A route that no vehicle is left to carry is shown beside the largest capacity.
    kind = problem.capacity.argmax() if trip.vehicle_type is None else trip.vehicle_type
    return Itinerary(
        problem,
        stops,
        np.array(trip.on_board[: len(stops)]),
        leaving(trip.leg_cost),
        leaving(trip.distance),
        None if problem.windows is None else trip,
        problem.vehicle_cost.item(kind),
        problem.capacity.item(kind),
    )


def total_distance(plan: Plan) -> float | None:
    lengths: Sequence[Any] = [route.total_distance for route in plan.values()]
    return None if None in lengths else math.fsum(lengths)


def _leg_lengths(problem: Any, lengths: np.ndarray, stops: list[int]) -> np.ndarray:
    legs = lengths[stops, np.roll(stops, -1)]
    if problem._end is not None or len(stops) == 1:
        legs[-1] = 0
    return legs
