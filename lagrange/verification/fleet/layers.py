"""A fleet's arcs, and its loads or times on a certificate's grid. docs/fleet-methods.md has why
no feasible route is lost.

A walk reaches a customer in a layer, drops by the customer's size, and drops again along the arc.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from lagrange.verification.exact import require
from lagrange.verification.fleet.plan import ALLOWANCE

FINE = 2**20
"""Sizes are whole numbers of these parts of a layer."""
_MOST_LAYERS = 2**17
_SHORTFALL = 1 - 2.0**-50  # makes up for a few roundings


class Layers(NamedTuple):
    distance: np.ndarray
    """inf where no feasible route takes the arc."""
    size: np.ndarray
    tops: dict[int, int]
    """The highest layer in which each type of vehicle starts."""
    rate: np.ndarray
    """At most what a unit of distance costs: by layer, or by tail and head if there is a `drop`."""
    drop: np.ndarray | None = None
    lowest: np.ndarray | None = None
    highest: np.ndarray | None = None


def usable_arcs(problem: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """The distances, and with windows the times from one start of service to the next arrival."""
    distance, depot = problem.distance.copy(), problem.depot
    if problem.duration is not None:
        distance[np.isinf(problem.duration)] = np.inf
    if problem.end is not None:
        distance[:, depot] = 0
    np.fill_diagonal(distance, np.inf)
    if problem.windows is None:
        return distance, None
    time = (problem.distance if problem.duration is None else problem.duration).copy()
    if problem.end is not None:
        time[:, depot] = 0
    if problem.service is not None:
        time += problem.service[:, None]
    opens, closes = problem.windows.T
    soonest = np.maximum(opens, opens[depot])[:, None] + time
    distance[soonest > np.minimum(closes, closes[depot]) * (1 + 2.0**-40)] = np.inf
    return distance, time


def layers_of_load(problem: Any, count: float, span: float) -> Layers:
    """`count` layers stand for a load of `span`. A collection is a delivery driven backwards."""
    require(count >= 0 and span > 0, "grid must be positive")
    per_load = FINE * Fraction(count) / Fraction(span)
    true = [math.floor(per_load * Fraction(demand)) for demand in problem.demand.tolist()]
    customers = sorted(size for node, size in enumerate(true) if node != problem.depot)
    tops, most_added = {}, 0
    for kind in np.flatnonzero(problem.vehicles).tolist():
        room = sum(customers)
        if problem.capacity[kind] < math.inf:
            room = min(room, math.floor(per_load * Fraction(problem.capacity[kind]) * ALLOWANCE))
        added, left = 0, room  # no route holds more small customers, or smaller ones, than these
        for size in customers:
            left -= size
            added += max(0, FINE - size) if left >= 0 else 0
        tops[kind], most_added = math.ceil(Fraction(room + added, FINE)), max(most_added, added)
    top, spare = max(tops.values()), math.ceil(Fraction(most_added, FINE))
    require(top <= _MOST_LAYERS, "grid is too fine")
    sizes = np.array([min(max(size, FINE), (top + 1) * FINE) for size in true])
    sizes[problem.depot] = 0
    per_layer = Fraction(problem.load_cost) * FINE / per_load if count else 0
    rates = (Fraction(problem.empty_cost) + per_layer * max(0, q - spare) for q in range(top + 1))
    rate = np.array([float(min(value, Fraction(10**200))) for value in rates]) * _SHORTFALL
    distance = usable_arcs(problem)[0]
    return Layers(distance.T.copy() if problem.collect else distance, sizes, tops, rate)


def layers_of_time(problem: Any, count: float, span: float) -> Layers:
    """The layer is the time left. Every customer has size 1, which is taken off its arcs."""
    distance, time = usable_arcs(problem)
    require(time is not None, "relaxation is for a fleet with windows")
    require(count > 0 and span / count >= 1e-100, "grid must be positive")
    assert time is not None
    unit, depot, usable = span / count, problem.depot, distance < np.inf
    (opens, closes), customer = problem.windows.T, np.arange(problem.n) != problem.depot
    # Up to 2^17 layers, each of a route's at most 2^13 steps is too long by under 2^-29.
    steps = np.floor(time / unit + 2.0**-30)
    first = np.floor(np.maximum(opens - opens[depot], 0) / unit + 2.0**-30)
    last = np.floor((closes * (1 + 2.0**-38) - opens[depot]) / unit + 2.0**-15)
    longest = np.where(usable, steps, 0).max(axis=1)
    end = min(last[depot], first.max() + longest.sum(), (last + longest)[customer].max(initial=0))
    require(end <= _MOST_LAYERS and problem.n < 2**13, "grid is too fine")
    between = customer[:, None] & customer
    spare = int((usable & between & (steps == 0)).any(axis=1).sum())
    top = int(end) + spare + 1
    drop = np.where(between, np.maximum(steps - 1, 0), steps).clip(max=top + 1).astype(np.int32)
    lowest = (top - spare - last.clip(-1, end)).astype(np.int64)
    highest = (top - first.clip(max=top)).astype(np.int64)
    on_board = problem.demand[:, None] if problem.collect else problem.demand
    rate = (problem.empty_cost + problem.load_cost * on_board) * _SHORTFALL
    tops = dict.fromkeys(np.flatnonzero(problem.vehicles).tolist(), top)
    rate = np.broadcast_to(rate, distance.shape)
    return Layers(distance, FINE * customer.astype(np.int64), tops, rate, drop, lowest, highest)
