"""What a plan's vehicles carry, when they arrive, what they cost, and which rules they break.

Loads and times are summed exactly, so a verdict never depends on the order of a sum.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

ALLOWANCE = 2.0**-44
"""The share by which a load may pass a capacity, or a time the close of a window. It lets 0.1 + 0.2
fit in 0.3, as written."""

_BITS = 256  # every number that a problem admits is a whole multiple of 2^-256
_NEVER = 1 << 2 * _BITS  # stands for inf among those multiples


class Trip(NamedTuple):
    """One route as it is driven. Each list has an entry for each of `nodes`."""

    nodes: list[int]
    """The depot, the stops, and the depot again if the vehicle returns."""
    vehicle_type: int | None
    """An index into `capacity`; None if the route is empty, or no vehicle is left to carry it."""
    load: float
    """The sum of its stops' demands."""
    cost: float
    """The legs and the vehicle."""
    distance: list[float]
    """Of the leg to this node; 0 at the start."""
    leg_cost: list[float]
    on_board: list[float]
    """The load on leaving this node; at the final depot, on reaching it."""
    arrival: list[float]
    """The vehicle is at the depot when the working day begins, or at time 0 without windows."""
    waiting: list[float]
    departure: list[float]
    late: list[int]
    """The positions in `nodes` at which service starts after the window has closed."""
    overtime: bool
    """Whether the trip ends after the working day."""


def trips(problem: Any, routes: Sequence[Sequence[int]]) -> list[Trip]:
    """A trip for each well-formed route, whether or not the plan keeps the rules."""
    demands = [_ticks(problem.demand[list(route)]) for route in routes]
    driven = [at for at, route in enumerate(routes) if len(route) > 1]
    types = _cheapest_types(problem, {at: sum(demands[at]) for at in driven})
    return [_trip(problem, route, demands[at], types.get(at)) for at, route in enumerate(routes)]


def broken_rules(
    problem: Any,
    routes: Sequence[Sequence[int]],
    driven: Sequence[Trip],
    route_names: Sequence[str] | None = None,
) -> Iterator[str]:
    """A sentence for each broken rule. `driven` holds the trips of the routes."""
    load_text = problem._details.load_text
    visits = Counter(stop for route in routes for stop in route[1:])
    if missed := [j for j in range(problem.n) if j != problem.depot and j not in visits]:
        yield f"No route visits {stop_names(problem, missed, len(missed))}."
    for stop in sorted(stop for stop, count in visits.items() if count > 1):
        yield f"The plan visits {stop_names(problem, [stop])} {visits[stop]} times."
    used, allowed = sum(len(route) > 1 for route in routes), problem.vehicles.sum()
    if used > allowed:
        yield f"The plan has {used} routes, but at most {allowed:.0f} may be driven."
    largest = problem.capacity[problem.vehicles > 0].max().item()
    for at, (route, trip) in enumerate(zip(routes, driven, strict=True)):
        if len(route) == 1:
            continue
        name = f"Route {at + 1}" if route_names is None else route_names[at]
        if trip.vehicle_type is None:
            carries = f"{name} carries {load_text(trip.load)} for {stop_names(problem, route[1:])}"
            if not fits(problem.demand[list(route)], largest):
                yield f"{carries}, above the capacity of {load_text(largest)}."
            elif used <= allowed:
                yield f"{carries}, and every vehicle that is large enough has another route."
        yield from _faults_on_the_road(problem, trip, name)


def fits(amounts: np.ndarray, limit: float) -> bool:
    """Whether the exact sum of the amounts is within a capacity or a window's close."""
    return sum(_ticks(amounts)) <= _widened(np.array([limit]))[0]


def stop_names(problem: Any, stops: Sequence[int], most: int = 10) -> str:
    """Some stops of the caller's numbering, as a phrase."""
    names = [problem._name(stop) for stop in stops[:most]]
    if len(stops) > most:
        names.append(f"{len(stops) - most:,} more")
    if len(names) == 1:
        return f"stop {names[0]}"
    return f"stops {', '.join(names[:-1])} and {names[-1]}"


def _faults_on_the_road(problem: Any, trip: Trip, name: str) -> Iterator[str]:
    time_text = problem._details.time_text

    def place(at: int) -> str:
        node = trip.nodes[at]
        return "the depot" if node == problem.depot else stop_names(problem, [node])

    for at, cost in enumerate(trip.leg_cost):
        if cost == math.inf:
            yield f"{name} drives from {place(at - 1)} to {place(at)}, which is forbidden."
    if trip.cost == math.inf:
        return  # its times mean nothing
    for at in trip.late:
        arrives, closes = time_text(trip.arrival[at]), time_text(problem.windows[trip.nodes[at], 1])
        yield f"{name} reaches {place(at)} at {arrives}, after its window closes at {closes}."
    if trip.overtime:
        ends, closes = time_text(trip.departure[-1]), time_text(problem.windows[problem.depot, 1])
        yield f"{name} ends at {ends}, after the working day ends at {closes}."


def _cheapest_types(problem: Any, loads: dict[int, int]) -> dict[int, int]:
    """The heaviest route chooses first. That is optimal, as its vehicle would suit any other."""
    room, left = _widened(problem.capacity), problem.vehicles.tolist()
    by_price = np.lexsort((problem.capacity, problem.vehicle_cost)).tolist()
    types = {}
    for at in sorted(loads, key=lambda at: -loads[at]):
        chosen = next((t for t in by_price if left[t] and loads[at] <= room[t]), None)
        if chosen is not None:
            types[at] = chosen
            left[chosen] -= 1
    return types


def _trip(problem: Any, route: Sequence[int], demands: list[int], vehicle_type: int | None) -> Trip:
    returns = problem.end is None and len(route) > 1
    nodes = [*route, problem.depot] if returns else list(route)
    load, served = sum(demands), list(accumulate(demands + [0] * returns))
    on_board = _values(served if problem.collect else [load - done for done in served])
    legs = nodes[:-1], nodes[1:]
    distance = problem.distance[legs]
    travel = distance if problem.duration is None else problem.duration[legs]
    allowed = np.isfinite(distance + travel)
    rate = problem.empty_cost + problem.load_cost * np.array(on_board[:-1])
    leg_cost = np.multiply(distance, rate, out=np.full(len(rate), np.inf), where=allowed).tolist()
    hire = 0.0 if vehicle_type is None else problem.vehicle_cost.item(vehicle_type)
    return Trip(
        nodes,
        vehicle_type,
        math.ldexp(load, -_BITS),
        math.fsum([hire, *leg_cost]),
        [0.0, *distance.tolist()],
        [0.0, *leg_cost],
        on_board,
        *_timetable(problem, nodes, travel, returns),
    )


def _timetable(
    problem: Any, nodes: list[int], travel: np.ndarray, returns: bool
) -> tuple[list[float], list[float], list[float], list[int], bool]:
    opens = stay = [0] * len(nodes)
    if problem.windows is not None:
        opens = _ticks(problem.windows[nodes, 0])
    if problem.service is not None:
        stay = _ticks(problem.service[nodes])
        stay[-1] *= not returns
    clock, arrival, waiting, departure = opens[0], [], [], []
    for drive, earliest, spent in zip([0, *_ticks(travel)], opens, stay, strict=True):
        arrival.append(clock := clock + drive)
        waiting.append(max(0, earliest - clock))
        departure.append(clock := max(clock, earliest) + spent)
    late, overtime = [], False
    if problem.windows is not None:
        closes = _widened(problem.windows[nodes, 1])
        late = [at for at in range(1, len(nodes) - returns) if arrival[at] > closes[at]]
        overtime = len(nodes) > 1 and clock > closes[0]
    return _values(arrival), _values(waiting), _values(departure), late, overtime


def _ticks(values: np.ndarray) -> list[int]:
    return [_NEVER if v == math.inf else int(v) for v in np.ldexp(values, _BITS).tolist()]


def _widened(limits: np.ndarray) -> list[int]:
    return [ticks + ticks // round(1 / ALLOWANCE) for ticks in _ticks(limits)]


def _values(ticks: list[int]) -> list[float]:
    return [math.inf if t >= _NEVER else math.ldexp(t, -_BITS) for t in ticks]
