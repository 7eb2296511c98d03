"""Small random fleets, and their optima by enumeration in whole numbers.

A problem is drawn in tenths, and stated to the library in decimals. So the oracle has no rounding,
while the library must see that 0.1 + 0.2 fits in 0.3.
"""

import itertools
import math
from types import SimpleNamespace

import numpy as np

from lagrange import Fleet


def small_fleet(seed, most_stops=7):
    """A problem and its optimum, which is inf if it has no plan."""
    drawn = draw(seed, most_stops)
    return stated(drawn), optimum(drawn)


def draw(seed, most_stops=7, least_stops=1):
    rng = np.random.default_rng(seed)
    n = 1 + int(rng.integers(least_stops, most_stops + 1))

    def chance(share):
        return bool(rng.random() < share)

    points = rng.integers(0, 60, (n, 2))
    distance = abs(points[:, None] - points).sum(axis=2).astype(float)
    if chance(0.4):
        distance = rng.integers(0, 100, (n, n)).astype(float)
    if chance(0.25):
        distance[rng.random((n, n)) < 0.25] = np.inf
    demand = rng.integers(1, 12, n) * (rng.random(n) < rng.choice([0, 0.6, 1, 1, 1]))
    demand[0] = 0
    # Capacities and windows are fitted to one plan, so that they are often met exactly.
    parts = np.array_split(1 + rng.permutation(n - 1), rng.integers(1, max(2, n // 2 + 1)))
    loads = [int(demand[part].sum()) for part in parts]
    capacity, vehicles = [max(loads) - chance(0.15) * (max(loads) > 0)], [None]
    if chance(0.5):
        vehicles = [max(1, len(parts) - chance(0.2))]
    if chance(0.3):
        capacity = [*loads[:3], int(rng.integers(1, 30))]
        vehicles = [rng.choice([1, 1, 1, 2, None]) for _ in capacity[1:]] + [int(rng.integers(2))]
    elif chance(0.1):
        capacity = [math.inf]
    drawn = SimpleNamespace(
        distance=distance,
        demand=demand,
        capacity=capacity,
        vehicles=vehicles,
        vehicle_cost=rng.integers(0, 200, len(capacity)) * chance(0.5),
        empty_cost=int(rng.choice([0, 1, 1, 1, 1, 3])),
        load_cost=int(rng.choice([0, 0, 1, 2])),
        collect=chance(0.3),
        end="anywhere" if chance(0.25) else None,
        windows=None,
        duration=None,
        service=np.zeros(n),
        depot=int(rng.integers(n)),
        unit=int(rng.choice([1, 10])),
    )
    if chance(0.5):
        if chance(0.6):
            drawn.duration = rng.integers(0, 40, (n, n)) * (rng.random((n, n)) < 0.8)
        drawn.service = rng.integers(0, 9, n) * chance(0.6)
        drawn.windows = _windows(drawn, parts, rng)
    return drawn


def _windows(drawn, parts, rng):
    duration = drawn.distance if drawn.duration is None else drawn.duration
    windows, morning = np.zeros((len(duration), 2)), rng.integers(50)
    for part in parts:
        clock = morning
        for i, j in itertools.pairwise([0, *part, 0]):
            clock += drawn.service[i] + (min(duration[i, j], 100) if j or not drawn.end else 0)
            clock += rng.choice([0, 0, 15]) if j else 0
            windows[j] = max(0, clock - rng.choice([0, 20, 500])), max(clock, windows[j, 1])
    windows[:, 1] += rng.choice([0, 0, 0, 0, 0, -1, 30, 30, np.inf, np.inf], len(windows))
    windows[0, 0] = morning
    windows[:, 1] = np.maximum(*windows.T)
    return windows


def stated(drawn):
    order, unit = np.arange(len(drawn.demand)), drawn.unit
    order[[0, drawn.depot]] = drawn.depot, 0
    pairs = np.ix_(order, order)
    return Fleet(
        drawn.distance[pairs] / unit,
        drawn.demand[order] / unit,
        np.array(drawn.capacity) / unit,
        vehicles=drawn.vehicles,
        vehicle_cost=drawn.vehicle_cost,
        empty_cost=drawn.empty_cost,
        load_cost=drawn.load_cost,
        collect=drawn.collect,
        end=drawn.end,
        windows=None if drawn.windows is None else drawn.windows[order] / unit,
        duration=None if drawn.duration is None else drawn.duration[pairs] / unit,
        service=drawn.service[order] / unit,
        depot=drawn.depot,
    )


def route_cost(drawn, route):
    """Of stops numbered with the depot at 0, without the vehicle and its capacity."""
    duration = drawn.distance if drawn.duration is None else drawn.duration
    load = 0 if drawn.collect else sum(drawn.demand[j] for j in route)
    cost, clock = 0.0, 0 if drawn.windows is None else drawn.windows[0, 0]
    for i, j in itertools.pairwise([0, *route, 0]):
        length, time = (drawn.distance[i, j], duration[i, j]) if j or not drawn.end else (0, 0)
        if length == math.inf:
            return math.inf
        cost += length / drawn.unit * (drawn.empty_cost + drawn.load_cost * load / drawn.unit)
        load += drawn.demand[j] if drawn.collect else -drawn.demand[j]
        if drawn.windows is not None:
            clock = max(clock + drawn.service[i] + time, drawn.windows[j, 0])
            if clock > drawn.windows[j, 1]:
                return math.inf
    return cost


def optimum(drawn):
    stops = range(1, len(drawn.demand))
    routes = {}
    for size in stops:
        for members in itertools.combinations(stops, size):
            if (load := drawn.demand[list(members)].sum()) <= max(drawn.capacity):
                cost = min(route_cost(drawn, route) for route in itertools.permutations(members))
                routes[frozenset(members)] = load, cost
    best = {frozenset(): 0.0}
    for capacity, count, hire in zip(
        drawn.capacity, drawn.vehicles, drawn.vehicle_cost, strict=True
    ):
        usable = {s: cost + hire for s, (load, cost) in routes.items() if load <= capacity}
        for _ in range(len(stops) if count is None else count):
            for served, paid in list(best.items()):
                for members, cost in usable.items():
                    if not served & members and paid + cost < best.get(served | members, math.inf):
                        best[served | members] = paid + cost
    return best.get(frozenset(stops), math.inf)
