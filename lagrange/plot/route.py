"""A tour on its map, or its load profile."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lagrange.formats.routes.itinerary import Itinerary, Plan, plan_of, total_distance
from lagrange.formats.routes.units import cost_unit, length_unit
from lagrange.plot.colours import vehicle_colours
from lagrange.plot.drawing import ResultOrPath, axes, keep_as_text, shown
from lagrange.plot.stops_map import ROUTE, draw_all, draw_map
from lagrange.run.result import Result, load_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 40  # more names than this would run into each other


def tour(problem: Any, result: "ResultOrPath | Sequence[Any]", ax: "Axes | None" = None) -> "Axes":
    """Draw a tour on its map, with the load as line width, or its load profile without a map.

    `result` is a result, the path of a saved one, or a tour. A fleet's routes are drawn in a colour
    for each vehicle. Labels are placed for the present size of the axes, which are returned.
    """
    if getattr(problem, "kind", None) not in ("mtsp", "fleet"):
        raise ValueError(f"only an MTSP or a fleet has a tour to draw, not {problem!r:.60}")
    plan = plan_of(problem, _tour_of(problem, result))
    ax = axes(ax)
    if problem.kind == "mtsp":
        draw_route(ax, plan[""])
    elif plan:
        draw_plan(ax, plan)
    return ax


def draw_route(ax: "Axes", route: Itinerary, vehicle: str = "") -> None:
    stops = len(route.stops) - route.is_of_fleet
    _set_title(ax, vehicle, f"{stops} stops", {vehicle: route})
    if route.problem.coordinates is None:
        _draw_profile(ax, route)
    else:
        draw_map(ax, route, route.problem.coordinates)


def draw_plan(ax: "Axes", plan: Plan) -> None:
    """All vehicles on one map, or without coordinates the load of each along its route."""
    _set_title(ax, "", f"{len(plan)} vehicle{'s' * (len(plan) > 1)}", plan)
    if next(iter(plan.values())).problem.coordinates is not None:
        draw_all(ax, plan)
        return
    for route, colour in zip(plan.values(), vehicle_colours(len(plan)), strict=True):
        ax.stairs(route.load, color=colour, linewidth=1.5, baseline=None)
    ax.set(xlabel="stops made", ylabel="load on board")


def _set_title(ax: "Axes", vehicle: str, count: str, plan: Plan) -> None:
    problem = next(iter(plan.values())).problem
    length, cost = length_unit(problem), cost_unit(problem)
    total = sum(route.total_cost for route in plan.values())
    facts = [count, f"cost {_figure(total / cost.size)} {cost.name}".strip()]
    if (distance := total_distance(plan)) is not None and length.name:
        facts[1 : 1 + (cost == length and total == distance)] = [
            f"{_figure(distance / length.size)} {length.name}"
        ]
    title = f"{shown(vehicle, 24)}: " * bool(vehicle) + shown(", ".join(facts), 80)
    keep_as_text([ax.set_title(title, fontsize="medium")])


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.5g}"


def _tour_of(problem: Any, source: Any) -> Any:
    result = load_result(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(result, Result):
        return result
    if result.fingerprint != problem._fingerprint:
        raise ValueError("the result is of another problem, or the file was read in another way")
    if (solution := getattr(result, problem.solution_field)) is None:
        raise ValueError(f"the result has no tour to draw: its status is {result.status}")
    return solution


def _draw_profile(ax: "Axes", route: Itinerary) -> None:
    edges = np.arange(len(route.walk))
    load = route.load[: len(edges) - 1]
    if len(load):
        ax.stairs(load, edges, color=ROUTE, fill=True, alpha=0.25)
        ax.stairs(load, edges, color=ROUTE, linewidth=1.5, baseline=None)
    ax.set(xlabel="stops made", ylabel="load on board", xlim=(0, max(1, len(load))))
    if len(route.stops) <= _MOST_LABELS:
        names = [shown(route.problem._name(stop), 24) for stop in route.walk]
        upright = sum(map(len, names)) > 40
        ax.set_xticks(edges, names, rotation=90 * upright, fontsize="small")
        ax.set_xlabel("stop")
        keep_as_text(ax.get_xticklabels())
