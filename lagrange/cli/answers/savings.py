"""What a route costs and saves, beside one that the user already has."""

import math
from typing import Any, NamedTuple

from lagrange.errors import InvalidProblem
from lagrange.formats.routes.itinerary import plan_of, total_distance
from lagrange.formats.routes.plan_tables import own_plan
from lagrange.formats.routes.plans import given_plan
from lagrange.formats.routes.visits import Stops
from lagrange.run.result import Result
from lagrange.storage.results import finite_or_none

Figures = dict[str, Any]
OWN_SEQUENCE = "the file's own sequence"
_ADDING = "lower_bound", "upper_bound", "distance", "baseline_cost"


class Baseline(NamedTuple):
    """A tour or a plan that the user has given as one, and words for it."""

    name: str = ""
    solution: list[Any] | None = None


def own_baseline(problem: Any) -> Baseline:
    """The plan in the columns of the problem's table. The order of its rows is none."""
    try:
        found = own_plan(Stops.of(problem), {}, is_asked=False)
    except InvalidProblem:
        return Baseline()  # `assess` says what is wrong with it
    routes = list(given_plan(found[0], problem.depot).routes.values()) if found else []
    if problem.kind == "fleet" and routes:
        return Baseline(OWN_SEQUENCE, routes)
    if len(routes) == 1 and len(routes[0]) == problem.n:
        return Baseline(OWN_SEQUENCE, routes[0])
    return Baseline()


def route_figures(problem: Any, result: Result, baseline: Baseline) -> Figures:
    """A result's bounds, with None for each other figure that is unknown."""
    solution = result.tour or result.routes
    plan = plan_of(problem, solution) if solution else {}
    loads = [route.peak_load for route in plan.values() if route.peak_load is not None]
    return {
        "lower_bound": result.lower_bound,
        "upper_bound": result.upper_bound,
        "distance": total_distance(plan) if plan else None,
        "peak_load": max(loads, default=None),
        "baseline_cost": None if baseline.solution is None else problem.cost(baseline.solution),
    }


def total_figures(each: list[Figures]) -> Figures:
    """The totals. Their bound holds for plans that share the stops out in the same way."""
    columns = {name: [figures[name] for figures in each] for name in each[0]}
    totals = {
        name: None if None in values else math.fsum(values) if name in _ADDING else max(values)
        for name, values in columns.items()
    }
    bound = math.fsum(bounds := columns["lower_bound"])
    if bounds != columns["upper_bound"] and bound < math.inf:
        totals["lower_bound"] = math.nextafter(bound, 0)  # the sum may have been rounded up
    return totals


def with_savings(figures: Figures) -> Figures:
    """For strict JSON. What our route saves, and the most that any could."""
    cost = figures["baseline_cost"]
    savings = {
        name: None if cost is None else cost - figures[bound]
        for name, bound in (("saving", "upper_bound"), ("greatest_saving", "lower_bound"))
    }
    return {name: finite_or_none(value) for name, value in (figures | savings).items()}
