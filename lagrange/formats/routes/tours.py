"""Tours and plans in files: sheets for people, and lists of ids for other programs."""

from __future__ import annotations  # or `help` spells out ArrayLike

import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from lagrange.errors import InvalidProblem
from lagrange.fleet.problem import Fleet
from lagrange.formats.routes.itinerary import plan_of
from lagrange.formats.routes.numbered import solution_text, tsplib_text
from lagrange.formats.routes.plans import given_plan, listed_routes
from lagrange.formats.routes.spreadsheets import has_suffix, write_packed
from lagrange.formats.routes.visits import Listed, Stops
from lagrange.formats.routes.writing import check_route_name, holds_routes, write_routes
from lagrange.formats.text.source import Source
from lagrange.mtsp.problem import MTSP
from lagrange.storage.files import Path, naming_file


def read_tour(path: Path, problem: MTSP | Fleet) -> list[Any]:
    """An MTSP's tour or a fleet's routes, as nodes from the depot.

    The file is a table, a TSPLIB or Concorde tour, a CVRPLIB solution or VROOM's answer. A fleet's
    routes may miss or repeat stops, which `problem.violations` then names.
    """
    _check_kind(problem)
    with naming_file(path):
        return solution_in(Source(path), problem)


def solution_in(source: Source, problem: MTSP | Fleet) -> list[Any]:
    stops = Stops.of(problem)
    listed = listed_routes(source, stops, {})
    plan = given_plan(listed, stops.depot)
    for visit in plan.unknown:
        raise visit.fault(f"{visit.text!r:.60} is not one of the problem's stops")
    return list(plan.routes.values()) if isinstance(problem, Fleet) else _tour(listed, stops)


def write_tour(problem: MTSP | Fleet, tour: ArrayLike | Sequence[Any], path: Path) -> None:
    """Save a tour, or a fleet's routes, as .csv, .xlsx, .geojson or .gpx.

    Under any other name a tour is TSPLIB's. Routes are CVRPLIB's .sol, or TSPLIB's for .tour.
    """
    _check_kind(problem)
    check_route_name(path)
    if holds_routes(path):
        write_routes(plan_of(problem, tour), path)
        return
    stops, is_fleet = Stops.of(problem), isinstance(problem, Fleet)
    solution: Any = problem._plain(tour)
    routes, cost = solution if is_fleet else [solution], problem.cost(solution)
    if is_fleet and not has_suffix(path, ".tour"):
        text = solution_text(stops, routes, cost)
    else:
        text = tsplib_text(stops, routes, cost, os.path.basename(path))
    write_packed(path, text.encode("utf-8", "replace"))


def _check_kind(problem: Any) -> None:
    if not isinstance(problem, MTSP | Fleet):
        raise InvalidProblem(f"only an MTSP has tours, and a fleet routes: not {problem!r:.60}")


def _tour(listed: Listed, stops: Stops) -> list[int]:
    """Of several whole tours, as TSPLIB's files may hold, the first."""
    vehicle, visits = listed[0] if listed else ("", [])
    if len(listed) > 1 and len(visits) < len(stops.names):
        raise InvalidProblem(
            f"it holds {len(listed)} routes, and the problem has one vehicle: say --vehicles"
        )
    if len(visits) > 1 and visits[0].node == visits[-1].node:
        visits = visits[:-1]  # the return, written out
    seen: dict[Any, None] = {}
    for name, node, fault in visits:
        if node in seen:
            raise fault(f"{name!r:.60} is visited twice")
        seen[node] = None
    tour = [stops.depot] * bool(vehicle and stops.depot not in seen) + list(seen)
    if missed := sorted({*range(len(stops.names))} - {*tour}):
        raise InvalidProblem(
            f"the tour has {len(tour)} of {len(stops.names)} stops: "
            f"it misses {stops.names[missed[0]]!r:.60}"
        )
    start = tour.index(stops.depot)
    return tour[start:] + tour[:start]
