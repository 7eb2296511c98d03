"""Why a fleet has no plan, in words: simple proofs, and what a failed search could not fit."""

import numpy as np

from lagrange.fleet.costs import LENIENT, STRICT, FleetCosts
from lagrange.fleet.rules import fits, stop_names


def why_infeasible(costs: FleetCosts) -> str | None:
    """None says only that no simple cause was found."""
    return _too_heavy(costs) or _too_few(costs) or _cut_off(costs) or _too_late(costs)


def why_no_plan(costs: FleetCosts, routes: list[list[int]]) -> str:
    """Names the stops to leave out of a plan that breaks rules, so that the rest keeps them."""
    routes = sorted(routes, key=lambda route: -costs.demand[route].sum())
    capacities = np.repeat(costs.capacity, costs.vehicles)[::-1] * STRICT
    latest, unfitted = costs.latest * STRICT, np.arange(costs.n) > 0
    travel = costs.travel if costs.timed else costs.distance
    for route, room in zip(routes, capacities, strict=False):
        kept, starts = [0], [costs.earliest[0]]
        for stop in route:
            start = max(starts[-1] + travel[kept[-1], stop], costs.earliest[stop])
            if start < np.inf and start <= latest[stop] and costs.demand[stop] <= room:
                kept.append(stop)
                starts.append(start)
                room -= costs.demand[stop]
        while kept and not np.nextafter(latest[0], 0) >= starts.pop() + travel[kept[-1], 0]:
            kept.pop()
        unfitted[kept] = False
    left_out = f": the best attempt could not fit {_names(costs, unfitted)}"
    return f"no plan was found, though one may exist{left_out * bool(unfitted.any())}"


def earliest_starts(travel: np.ndarray, earliest: np.ndarray, latest: np.ndarray) -> np.ndarray:
    """The soonest that service can start at each node, by Dijkstra's method from node 0.

    A way may pass any stops in their windows, as a detour can be quicker than the direct arc.
    """
    start = np.full(len(travel), np.inf)
    start[0] = earliest[0]
    pending, waiting = start.copy(), np.ones(len(travel), bool)
    while pending[node := int(pending.argmin())] < np.inf:
        pending[node], waiting[node] = np.inf, False
        if start[node] <= latest[node]:
            reached = np.maximum(start[node] + travel[node], earliest)
            sooner = waiting & (reached < start)
            start[sooner] = pending[sooner] = reached[sooner]
    return start


def _names(costs: FleetCosts, marked: np.ndarray) -> str:
    return stop_names(costs.problem, sorted(costs.swap[marked].tolist()))


def _too_heavy(costs: FleetCosts) -> str | None:
    largest = costs.capacity[-1]
    heavy = costs.demand > largest
    heavy[heavy] = [not fits(np.array([demand]), largest) for demand in costs.demand[heavy]]
    if not heavy.any():
        return None
    demand = f"{'up to ' * int(heavy.sum() > 1)}{costs.demand.max():.15g}"
    return (
        f"no vehicle can carry the demand of {_names(costs, heavy)}:"
        f" it is {demand}, and the largest capacity is {largest:.15g}"
    )


def _too_few(costs: FleetCosts) -> str | None:
    total, room = costs.demand.sum(), (costs.capacity * costs.vehicles).sum()
    if total > room * LENIENT:
        return f"the demands sum to {total:.12g}, but all the vehicles together hold {room:.12g}"
    large = costs.demand > costs.capacity[-1] * LENIENT / 2
    if large.sum() > costs.vehicles.sum():
        return (
            f"no two of {_names(costs, large)} fit in one vehicle,"
            f" and at most {costs.vehicles.sum()} may drive"
        )
    return None


def _cut_off(costs: FleetCosts) -> str | None:
    allowed = np.isfinite(costs.distance)
    for arcs, way in (allowed, "from the depot to {}"), (allowed.T, "from {} back to the depot"):
        reached = frontier = np.arange(costs.n) == 0
        while frontier.any() and not reached.all():
            frontier = arcs[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        if not reached.all():
            return f"every way {way.format(_names(costs, ~reached))} takes a forbidden arc"
    return None


def _too_late(costs: FleetCosts) -> str | None:
    if not costs.timed:
        return None
    latest = costs.latest * LENIENT
    start = earliest_starts(costs.travel, costs.earliest, latest)
    if (late := start > latest).any():
        return f"no vehicle can reach {_names(costs, late)} before the window closes"
    if (start + costs.travel[:, 0])[1:].max() <= latest[0]:
        return None
    way_home = earliest_starts(costs.travel.T, np.zeros(costs.n), np.full(costs.n, np.inf))
    if (late := start + way_home > latest[0]).any():
        return f"no vehicle can serve {_names(costs, late)} and finish within the working day"
    return None
