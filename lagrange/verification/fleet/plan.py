"""The cost of a fleet's plan, in fractions."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from lagrange.verification.exact import all_integers

ALLOWANCE = 1 + Fraction(1, 2**44)
"""Capacities and the closes of windows are multiplied by this, for the rounding of decimals."""


def solution_cost(problem: Any, routes: Any) -> Fraction | float:
    """A plan's cost on the cheapest vehicles that can drive it, or inf if it breaks a rule."""
    _check_form(problem, routes)
    loads = [sum(map(Fraction, problem.demand[list(route)].tolist())) for route in routes]
    driving = (_driving(problem, route, load) for route, load in zip(routes, loads, strict=True))
    return sum(driving, _hire(problem, loads))


def costs_are_whole(problem: Any) -> bool:
    rates = np.array([problem.empty_cost, problem.load_cost])
    loads = problem.demand if problem.load_cost else None
    return all_integers(rates, problem.vehicle_cost, loads, problem.distance)


def _check_form(problem: Any, routes: Any) -> None:
    if not isinstance(routes, list | tuple) or not all(
        isinstance(route, list | tuple) and all(isinstance(node, int) for node in route)
        for route in routes
    ):
        raise ValueError("a plan is a list of routes, each a list of node numbers")
    if any(len(route) < 2 or route[0] != problem.depot for route in routes):
        raise ValueError("each route must start at the depot and visit a stop")
    visited = [problem.depot, *(stop for route in routes for stop in route[1:])]
    if sorted(visited) != list(range(problem.n)):
        raise ValueError("the plan does not visit each stop exactly once")


def _within(value: Any, limit: float) -> bool:
    return limit == math.inf or value <= Fraction(limit) * ALLOWANCE


def _hire(problem: Any, loads: list[Any]) -> Fraction | float:
    """Vehicles are hired cheapest first, each for the heaviest waiting route that it can carry."""
    waiting, paid = sorted(loads, reverse=True), Fraction(0)
    for t in np.argsort(problem.vehicle_cost):
        first = sum(not _within(load, problem.capacity[t]) for load in waiting)
        hired = int(min(problem.vehicles[t], len(waiting) - first))
        del waiting[first : first + hired]
        paid += hired * Fraction(problem.vehicle_cost[t])
    return math.inf if waiting else paid


def _driving(problem: Any, route: Any, load: Any) -> Fraction | float:
    depot, windows = problem.depot, problem.windows
    duration = problem.distance if problem.duration is None else problem.duration
    service = np.zeros(problem.n) if problem.service is None else problem.service
    cost, on_board = Fraction(0), 0 if problem.collect else load
    clock = Fraction(0 if windows is None else windows[depot, 0])
    for i, j in pairwise([*route, depot]):
        is_driven = j != depot or problem.end is None
        length, time = (problem.distance[i, j], duration[i, j]) if is_driven else (0, 0)
        if math.inf in (length, time):
            return math.inf
        rate = Fraction(problem.empty_cost) + Fraction(problem.load_cost) * on_board
        cost += Fraction(length) * rate
        on_board += Fraction(problem.demand[j]) * (1 if problem.collect else -1)
        if windows is not None:
            clock = max(clock + Fraction(service[i]) + Fraction(time), Fraction(windows[j, 0]))
            if not _within(clock, windows[j, 1]):
                return math.inf
    return cost
