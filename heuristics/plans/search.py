"""A search for plans that its caller advances in short calls."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from heuristics.plans import kernels
from heuristics.plans.savings import savings_routes
from heuristics.plans.state import LOAD, LOOSE, SLOTS, WORK, Instance, Routes, empty_plan

_NEAREST = 100
_ROWS_AT_ONCE = 128
_WORK_PER_CALL = 2_000_000  # places looked at, about
_HOT, _COLD, _FIRST_WEIGHT = 2.5, 0.05, 60.0  # in units of the cost of a short leg


def prepare(
    distance: np.ndarray,
    demand: np.ndarray,
    capacity: np.ndarray,
    hire: np.ndarray,
    *,
    empty_cost: float = 1.0,
    load_cost: float = 0.0,
    collect: bool = False,
    windows: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
    check: Callable[[], Any] = lambda: None,
) -> Instance:
    """`distance` has inf on its diagonal and on forbidden arcs. Capacities must rise.

    `windows` holds the travel times and the earliest and latest starts. `check` is called often.
    """
    n = len(distance)
    distance_to = _transposed(distance, check)
    nearest, longest, forbidden = _survey(distance, distance_to, check)
    travel, earliest, latest = windows or (np.zeros((0, 0)), np.zeros(n), np.full(n, np.inf))
    heaviest = min(capacity[-1], demand.sum())
    # No plan costs more than this.
    dearest = n * (2 * longest * (empty_cost + load_cost * heaviest) + hire.max()) or 1.0
    if forbidden:  # an empty vehicle must shun them too
        empty_cost = max(empty_cost, 1e-6 * dearest / (n * (longest or 1.0)))
    remoteness = np.minimum(distance[0], longest)
    orders = [np.zeros(n)] * 4 + [-demand] * 4 + [-remoteness] * 2 + [remoteness]
    time_unit = 1.0
    if windows:
        orders += [latest - earliest] * 2 + [earliest, -latest]
        time_unit = _typical(travel[np.arange(n)[:, None], nearest[:, 1:10]])
    leg = _typical(distance[np.arange(n)[:, None], nearest[:, 1:4]])
    leg_cost = leg * (empty_cost + load_cost * heaviest / 2) or dearest / n
    return Instance(
        distance,
        distance_to,
        travel,
        _transposed(travel, check),
        earliest,
        latest,
        demand,
        capacity,
        hire,
        nearest,
        np.array(orders),
        float(empty_cost),
        float(load_cost),
        collect,
        reversible=windows is None and (load_cost > 0 or distance_to is not distance),
        barrier=float(2 * dearest / empty_cost + 2 * longest if forbidden else 2 * longest + 1),
        load_unit=_typical(demand),
        time_unit=time_unit,
        leg_cost=float(leg_cost),
        most_weight=float(20 * dearest),
    )


class Search:
    """Holds a current plan, which may break rules, and the best plan that it has met."""

    def __init__(self, instance: Instance, vehicles: np.ndarray, seed: int) -> None:
        self._instance, self._vehicles = instance, vehicles
        self._plan = empty_plan(instance, vehicles, seed)

    @property
    def work(self) -> int:
        return int(self._plan.tally[WORK])

    @property
    def best_cost(self) -> float:
        """inf until a plan keeps every rule."""
        violation, cost = self._plan.best_score
        return math.inf if violation else float(cost)

    @property
    def best(self) -> Routes:
        """The cheapest plan that keeps every rule, or else the one that comes closest."""
        flat = self._plan.best[: int((self._plan.best < 0).argmax())]
        return [part[:-1].tolist() for part in np.split(flat, np.flatnonzero(flat == 0) + 1)[:-1]]

    @property
    def current(self) -> Routes:
        plan = self._plan
        return [plan.stops[slot, : plan.size[slot]].tolist() for slot in np.flatnonzero(plan.size)]

    def build(self, check: Callable[[], Any] = lambda: None, routes: Routes | None = None) -> None:
        """Make a first plan from some routes, and insert the stops that they leave out.

        By default they are those of the savings method, which knows no windows.
        """
        instance, plan = self._instance, self._plan
        if routes is None and not len(instance.travel):
            routes = savings_routes(instance, check)
        if routes:
            self._lay_out([x for x in routes if len(x) < plan.stops.shape[1]][: len(plan.size)])
        order = 1 + np.argsort(-instance.distance[0, 1:], kind="stable")
        order = order[plan.slot_of[order] < 0]
        for block in _blocks(len(order), check):
            stops = order[block]
            plan.loose[: len(stops)], plan.tally[LOOSE] = stops, len(stops)
            plan.weight[:] = instance.most_weight
            kernels.anneal(instance, plan, 0.0, 1, 1)
        plan.best_score[:] = np.inf  # it was that of a part of the plan
        self._begin()

    def adopt(self, routes: Routes) -> None:
        """Go on from a plan that has every stop, and no more routes than there are vehicles."""
        self._lay_out(routes)
        self._begin()

    def _lay_out(self, routes: Routes) -> None:
        instance, plan = self._instance, self._plan
        plan.size[:], plan.vehicle[:], plan.figures[:] = 0, -1, 0
        plan.stops[: plan.tally[SLOTS], 0] = 0
        plan.spare[:], plan.tally[SLOTS] = self._vehicles, len(routes)
        for slot, route in enumerate(routes):
            plan.stops[slot, : len(route)], plan.size[slot] = route, len(route)
            kernels.measure(instance, plan, slot)
        for slot in np.argsort(-plan.figures[: len(routes), LOAD], kind="stable").tolist():
            overload = np.maximum(plan.figures[slot, LOAD] - instance.capacity, 0)
            plan.vehicle[slot] = vehicle = np.lexsort((instance.hire, overload, plan.spare == 0))[0]
            plan.spare[vehicle] -= 1

    def advance(self, progress: float, steps: int) -> int:
        """Take up to so many steps, and count them. As `progress` goes to 1, they cool."""
        temperature = self._instance.leg_cost * _HOT * (_COLD / _HOT) ** min(progress, 1.0)
        return kernels.anneal(self._instance, self._plan, temperature, steps, _WORK_PER_CALL)

    def _begin(self) -> None:
        self._plan.weight[:] = _FIRST_WEIGHT * self._instance.leg_cost
        kernels.review(self._instance, self._plan)


def _blocks(n: int, check: Callable[[], Any]) -> Iterator[slice]:
    for at in range(0, n, _ROWS_AT_ONCE):
        if at:  # a small problem gets a plan however short its time
            check()
        yield slice(at, at + _ROWS_AT_ONCE)


def _transposed(matrix: np.ndarray, check: Callable[[], Any]) -> np.ndarray:
    """The matrix itself if it is symmetric."""
    if all(np.array_equal(matrix[rows], matrix[:, rows].T) for rows in _blocks(len(matrix), check)):
        return matrix
    turned = np.empty_like(matrix)
    for rows in _blocks(len(matrix), check):
        turned[rows] = matrix[:, rows].T
    return turned


def _survey(
    distance: np.ndarray, distance_to: np.ndarray, check: Callable[[], Any]
) -> tuple[np.ndarray, float, bool]:
    """Each node's nearest stops, itself first; the longest arc; and whether any is forbidden."""
    n = len(distance)
    nearest, longest, allowed = np.zeros((n, min(_NEAREST, n - 1)), np.uint32), 0.0, 0
    for rows in _blocks(n, check):
        finite = np.isfinite(distance[rows])
        longest = max(longest, distance[rows].max(initial=0, where=finite))
        allowed += int(finite.sum())
        apart = np.minimum(distance[rows], distance_to[rows])
        apart[np.arange(len(apart)), np.arange(n)[rows]] = -1
        close = np.argpartition(apart[:, 1:], nearest.shape[1] - 1)[:, : nearest.shape[1]] + 1
        order = np.argsort(np.take_along_axis(apart, close, 1), kind="stable")
        nearest[rows] = np.take_along_axis(close, order, 1)
    return nearest, longest, allowed < n * (n - 1)


def _typical(values: np.ndarray) -> float:
    """The mean, without values so huge that they stand for a ban."""
    usable = values[(values > 0) & (values < np.inf)]
    if not len(usable):
        return 1.0
    return float(usable[usable <= 1000 * np.quantile(usable, 0.5, method="lower")].mean())
