"""Small fleets with every trait, their optima by enumeration, and random points of their duals."""

import math
from itertools import pairwise, permutations, product

import numpy as np

from lagrange import Fleet
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.relaxation.layers import choose_layers
from lagrange.fleet.relaxation.multipliers import first_multipliers
from lagrange.fleet.relaxation.network import Network
from lagrange.fleet.relaxation.ng_sets import NgSets
from lagrange.fleet.relaxation.pricing import Graph
from lagrange.routing.sets import Lists


def small_fleet(seed, n=None, windows=None):
    """Vehicles are often exactly full, and windows met to the second."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(2, 8))

    def sometimes(chance=0.3):
        return bool(rng.random() < chance)

    points = rng.integers(0, 3, (n, 2)) * rng.choice([0, 30]) + rng.random((n, 2)) * 8
    distance = np.hypot(*(points[:, None] - points).T)
    distance *= 1 + sometimes() * rng.random((n, n))
    distance = distance.round(rng.choice([0, 1, 9]))
    distance[rng.random((n, n)) < 0.15 * sometimes()] = np.inf
    demand = rng.uniform(1, 9, n).round(rng.choice([0, 1, 9]))
    demand[rng.random(n) < 0.4 * sometimes()] *= rng.choice([0, 1e-3])
    depot = int(rng.integers(n))
    demand[depot] = 0
    route = [j for j in rng.permutation(n) if j != depot][: rng.integers(1, n)]
    capacity = math.inf if sometimes(0.15) else max(demand[route].sum().round(9), demand.max())
    vehicles = int(rng.integers(1, 4)) if sometimes(0.5) else None
    options = {"vehicles": vehicles, "vehicle_cost": 20.0 * sometimes()}
    if sometimes():
        capacity = [capacity, demand.max() * rng.uniform(0.5, 1.5)]
        options = {
            "vehicles": [vehicles, rng.integers(3)],
            "vehicle_cost": rng.integers(30, size=2),
        }
    if sometimes(0.4) if windows is None else windows:
        duration = np.where(rng.random((n, n)) < 0.2, 0, rng.uniform(0, 9, (n, n)).round(1))
        service = rng.integers(0, 3, n) * sometimes(0.5)
        opens = rng.uniform(0, 20, n).round(1) * (rng.random(n) < 0.5)
        closes = np.where(rng.random(n) < 0.3, np.inf, opens + rng.uniform(9, 20, n).round(1))
        clock = opens[depot] = rng.choice([0, 2.3])
        for i, j in pairwise([depot, *route, depot]):
            clock = closes[j] = round(max(clock + service[i] + duration[i, j], opens[j]), 1)
        closes[depot] += rng.choice([0, 30, np.inf])
        options |= {"windows": np.c_[opens, closes], "duration": duration, "service": service}
    return Fleet(
        distance,
        demand,
        capacity,
        empty_cost=0.0 if sometimes(0.1) else 1.0,
        load_cost=rng.choice([0, 0.05, 1]),
        collect=sometimes(),
        end="anywhere" if sometimes() else None,
        depot=depot,
        **options,
    )


def optimum(problem):
    customers = [j for j in range(problem.n) if j != problem.depot]
    cheapest, best = {}, math.inf
    for groups in _partitions(customers):
        for group in groups:
            if group not in cheapest:
                cheapest[group] = min(_driving(problem, order) for order in permutations(group))
        driving = sum(cheapest[group] for group in groups)
        loads = np.array([problem.demand[list(group)].sum() for group in groups])
        for types in product(range(len(problem.capacity)), repeat=len(groups)):
            if driving >= best:
                break
            used = np.bincount(types, minlength=len(problem.capacity))
            fit = (loads <= problem.capacity[list(types)] * (1 + 1e-14)).all()
            if fit and (used <= problem.vehicles).all():
                best = min(best, driving + used @ problem.vehicle_cost)
    return best


def _partitions(items):
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [(items[0],), *rest]
        for at, group in enumerate(rest):
            yield [*rest[:at], (items[0], *group), *rest[at + 1 :]]


def _driving(problem, stops):
    depot, windows, cost = problem.depot, problem.windows, 0.0
    load = 0.0 if problem.collect else problem.demand[list(stops)].sum()
    clock = 0.0 if windows is None else windows[depot, 0]
    for i, j in pairwise([depot, *stops, depot]):
        driven = j != depot or problem.end is None
        if driven and problem.distance[i, j] == math.inf:
            return math.inf
        if driven:
            cost += problem.distance[i, j] * (problem.empty_cost + problem.load_cost * max(load, 0))
        load += problem.demand[j] * (1 if problem.collect else -1)
        if windows is not None:
            clock = max(clock + problem.service[i] + driven * problem.duration[i, j], windows[j, 0])
            if clock > windows[j, 1] * (1 + 1e-14):
                return math.inf
    return cost


def random_point(problem, seed, timed):
    """A graph with ng-sets, and multipliers of which no kind is 0."""
    rng, n = np.random.default_rng(seed), problem.n
    network = Network(FleetCosts(problem), timed, lambda: None)
    layers = choose_layers(network, 0.15 if timed else 0.75, 1e9)  # 3 layers for each stop
    members = np.full((n, 2), -1)
    for j in range(1, n):
        others = [k for k in rng.permutation(range(1, n)) if k != j][: rng.integers(3)]
        members[j, : len(others)] = others
    graph = Graph(network, layers, NgSets(members), lambda: None)
    start, leg = first_multipliers(network, layers), network.leg
    more = rng.permutation(range(1, n))[: 1 + n // 2]
    sets = start.sets.followed_by(Lists.of(np.array([len(more)]), more))
    return graph, start._replace(
        visit=start.visit + leg * rng.random(n) * (np.arange(n) > 0),
        size=start.size + leg * rng.normal(0, 0.1, n),
        vehicle=leg * rng.uniform(0.01, 0.5, len(start.vehicle)),
        cut=leg * rng.uniform(0.01, 0.2, len(sets.lengths)),
        stay=leg * rng.uniform(0.1, 1, start.stay.shape) / layers.top,
        sets=sets,
    )
