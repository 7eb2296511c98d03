"""A fleet's problem as users state it."""

from __future__ import annotations  # or `help` spells out ArrayLike at every use

import math
from collections.abc import Iterable, Sequence, Sized
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagrange.errors import InvalidProblem
from lagrange.fleet import families, rules
from lagrange.problem.base import Problem
from lagrange.problem.details import Details
from lagrange.problem.limits import MAX_FLEET_NODES, MAX_VEHICLE_TYPES
from lagrange.problem.validation import (
    all_whole,
    amount,
    amounts,
    arc_values,
    check_label_order,
    labels,
    node_values,
    numbers,
    points,
    refuse,
    whole,
)

ANYWHERE = "anywhere"
_LISTS = list, tuple, np.ndarray
_NUMBERS = int, float, np.integer, np.floating


class Fleet(Problem):
    """Vehicles leave one depot and between them visit every other node, or stop, exactly once.

    A leg costs `distance * (empty_cost + load_cost * load on board)`, and each vehicle that drives
    costs its `vehicle_cost`. By default this is the plain capacitated vehicle routing problem.

    distance      n x n. inf forbids the arc, and the diagonal is ignored.
    demand        n. What each stop receives. The depot's entry is 0.
    capacity      The most that a vehicle carries; it may be inf.
    vehicles      The most vehicles that may drive; None is no limit.
    vehicle_cost  These three are one number each, or a list with one for each type of vehicle.
                  A single number beside a list holds for each type.
    collect       The demands are picked up and ride to the end, instead of being delivered.
    end           None for a return to the depot, or "anywhere" to end at the last stop.
    windows       n x 2. The earliest and the latest start of service; the latest may be inf. An
                  early vehicle waits at no cost. The depot's row is the working day.
    duration      n x n. Travel times; by default the distances.
    service       n, or one number for every stop. The time spent at a node. The depot's entry is
                  spent before leaving.
    depot         The node at which routes start. Nodes count from 0.
    names         n. Labels for messages and files.
    coordinates   n x 2 or n x 3. Positions for plots; they do not affect the cost.

    The attributes `capacity`, `vehicles` and `vehicle_cost` are arrays with an entry for each
    type, and inf for no limit.
    """

    kind = "fleet"
    solution_field = "routes"
    _first_version = 3

    n: int
    distance: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    vehicles: np.ndarray
    vehicle_cost: np.ndarray
    empty_cost: float
    load_cost: float
    collect: bool
    end: str | None
    windows: np.ndarray | None
    duration: np.ndarray | None
    service: np.ndarray | None
    depot: int
    names: tuple[str, ...] | None
    coordinates: np.ndarray | None

    _pickled = *Problem._pickled, "_details"
    _details = Details()

    def __init__(
        self,
        distance: ArrayLike,
        demand: ArrayLike,
        capacity: ArrayLike,
        *,
        vehicles: ArrayLike | Sequence[int | None] | None = None,
        vehicle_cost: ArrayLike = 0.0,
        empty_cost: float = 1.0,
        load_cost: float = 0.0,
        collect: bool = False,
        end: str | None = None,
        windows: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        service: ArrayLike | None = None,
        depot: int = 0,
        names: Iterable[Any] | None = None,
        coordinates: ArrayLike | None = None,
    ) -> None:
        if isinstance(depot, Sized) and not isinstance(depot, str):
            raise InvalidProblem("several depots are not supported: depot must be one node number")
        if not isinstance(collect, bool | np.bool_):
            raise InvalidProblem(
                f"collect must be True or False, not {collect!r:.60}:"
                " pickups mixed with deliveries are not supported"
            )
        if not (end is None or (isinstance(end, str) and end == ANYWHERE)):
            raise InvalidProblem(f'a fleet\'s end must be None or "anywhere", not {end!r:.60}')
        check_label_order(distance=distance, duration=duration, demand=demand, service=service)
        lengths = arc_values("distance", distance, most=MAX_FLEET_NODES)
        n = len(lengths)
        depot = whole("depot", depot, 0, n - 1)
        if duration is not None:
            duration = arc_values("duration", duration, (n, n), most=MAX_FLEET_NODES)
        if service is not None and np.isscalar(service):
            service = np.where(np.arange(n) == depot, 0, amount("service", service))
        self._freeze(
            n=n,
            distance=lengths,
            demand=_demands(demand, n, depot),
            **_types(capacity=capacity, vehicles=_counts(vehicles), vehicle_cost=vehicle_cost),
            empty_cost=amount("empty_cost", empty_cost),
            load_cost=amount("load_cost", load_cost),
            collect=bool(collect),
            end=end,
            windows=None if windows is None else _windows(windows, n),
            duration=duration,
            service=None if service is None else node_values("service", service, n),
            depot=depot,
            names=labels("names", names, n),
            coordinates=None if coordinates is None else points(coordinates, n),
        )

    @classmethod
    def random(
        cls,
        n: int,
        seed: int = 0,
        *,
        clustered: bool = True,
        stops_per_vehicle: float = 12,
        load_rate: float = 1.0,
    ) -> Self:
        """Villages in districts far from the depot, or else stops that are evenly spread.

        `n` counts the depot. A full vehicle costs 1 + `load_rate` times an empty one.
        """
        return cls(**families.on_map(n, seed, clustered, stops_per_vehicle, load_rate))

    def cost(self, routes: Any) -> float:
        """The cost of a plan on the cheapest vehicles that can drive it; inf if it breaks a rule.

        A plan is a list of routes. Each starts at the depot and lists its stops in driving order.
        """
        trips = rules.trips(self, routes := self._well_formed(routes))
        if any(rules.broken_rules(self, routes, trips)):
            return math.inf
        return math.fsum(trip.cost for trip in trips)

    def violations(self, routes: Any) -> list[str]:
        """The rules that a plan breaks, as sentences. They count the routes from 1."""
        return self._violations(routes)

    def __repr__(self) -> str:
        count = self.vehicles.sum()
        fleet = "any number of" if count == math.inf else f"at most {count:.0f}"
        traits = {
            f"{len(self.capacity)} types": len(self.capacity) > 1,
            "collections": self.collect,
            "one way": self.end is not None,
            "time windows": self.windows is not None,
        }
        listed = "".join(f", {trait}" for trait, holds in traits.items() if holds)
        return f"<Fleet: {self.n} nodes, {fleet} vehicle{'s' * int(count != 1)}{listed}>"

    def _with(self, details: Details) -> Self:
        """Give a problem that is still being built its details."""
        self._freeze(_details=details)
        return self

    @property
    def _end(self) -> str | None:
        return self.end

    def _violations(self, routes: Any, route_names: Sequence[str] | None = None) -> list[str]:
        routes = self._well_formed(routes)
        return list(rules.broken_rules(self, routes, rules.trips(self, routes), route_names))

    def _well_formed(self, solution: Any) -> list[list[int]]:
        """The routes as lists of integers. Those of idle vehicles stay, to keep the numbering."""
        if not isinstance(solution, _LISTS) or not all(isinstance(r, _LISTS) for r in solution):
            raise ValueError(f"a plan is a list of routes, each a list, not {solution!r:.80}")
        routes = []
        for number, route in enumerate(solution, 1):
            for node in route:
                if not (isinstance(node, _NUMBERS) and 0 <= node < self.n and node == int(node)):
                    wanted = f"a node number from 0 to {self.n - 1}"
                    raise ValueError(f"route {number} holds {node!r:.40}, which is not {wanted}")
            nodes = [int(node) for node in route] or [self.depot]
            if nodes[0] != self.depot or self.depot in nodes[1:]:
                raise ValueError(
                    f"route {number} must name the depot, node {self.depot}, first and only there"
                )
            routes.append(nodes)
        return routes

    def _plain(self, solution: Any) -> list[list[int]]:
        return [route for route in self._well_formed(solution) if len(route) > 1]

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    @cached_property
    def _integral(self) -> bool:
        loads = [self.demand] if self.load_cost else []
        rates = np.array([self.empty_cost, self.load_cost])
        return all_whole(rates, self.vehicle_cost, *loads, *self.distance)


_ARGUMENTS = (
    *("distance", "demand", "capacity", "vehicles", "vehicle_cost", "empty_cost", "load_cost"),
    *("collect", "end", "windows", "duration", "service", "depot", "names", "coordinates"),
)


def _demands(value: Any, n: int, depot: int) -> np.ndarray:
    demand = numbers("demand", value, (n,))
    mixed = "pickups mixed with deliveries are not supported; for pickups alone, use collect=True"
    refuse("demand", demand, demand < 0, f"it must not be negative, as {mixed}")
    amounts("demand", demand)
    refuse("demand", demand, (np.arange(n) == depot) & (demand > 0), "the depot's must be 0")
    return demand


def _counts(vehicles: Any) -> Any:
    if isinstance(vehicles, bool | np.bool_):
        raise InvalidProblem(f"vehicles must be a whole number or None, not {vehicles}")
    if isinstance(vehicles, list | tuple):
        return [math.inf if count is None else count for count in vehicles]
    return math.inf if vehicles is None else vehicles


def _types(**given: Any) -> dict[str, np.ndarray]:
    """Capacities, counts and costs, each as an array with one entry for each type of vehicle."""
    arrays = {name: numbers(name, value) for name, value in given.items()}
    for name, array in arrays.items():
        if array.ndim > 1 or not 0 < array.size <= MAX_VEHICLE_TYPES:
            raise InvalidProblem(
                f"{name} must be a number, or a list with one for each of up to"
                f" {MAX_VEHICLE_TYPES} types of vehicle, not shape {array.shape}"
            )
        amounts(name, array, infinite=name != "vehicle_cost")
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        counted = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InvalidProblem(f"each list needs one entry for each type of vehicle, but {counted}")
    counts = arrays["vehicles"]
    refuse("vehicles", counts, counts != np.rint(counts), "it must be a whole number")
    if not counts.any():
        raise InvalidProblem("vehicles must allow at least one vehicle; None is no limit")
    types = max(lengths.values(), default=1)
    return {name: amounts(name, np.full(types, a), infinite=True) for name, a in arrays.items()}


def _windows(value: Any, n: int) -> np.ndarray:
    windows = numbers("windows", value, (n, 2))
    windows[windows[:, 0] == -np.inf, 0] = 0
    amounts("windows", windows, infinite=True)
    opens, closes = windows.T
    if (wrong := (opens > closes) | (opens == np.inf)).any():
        node = int(wrong.argmax())
        raise InvalidProblem(
            f"windows[{node}] is {opens[node]:g} to {closes[node]:g}:"
            " a window must open at a finite time, and no later than it closes"
        )
    return windows
