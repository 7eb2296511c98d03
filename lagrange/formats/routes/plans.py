"""Reads a plan that the user already has, from any kind of file."""

from typing import NamedTuple

from lagrange.errors import InvalidProblem
from lagrange.formats.routes import numbered
from lagrange.formats.routes.concorde import is_number_list
from lagrange.formats.routes.plan_tables import Chosen, table_routes
from lagrange.formats.routes.visits import Listed, Stops, Visit
from lagrange.formats.routes.vroom import is_vroom, vroom_routes
from lagrange.formats.text.keywords import has_keywords
from lagrange.formats.text.source import Source


class GivenPlan(NamedTuple):
    routes: dict[str, list[int]]
    """Under each vehicle's name, the depot and the stops. A stop may be missing or repeated."""
    unknown: list[Visit]
    """The visits that are left out of `routes`, as the problem has no such stop."""


def listed_routes(source: Source, stops: Stops, chosen: Chosen) -> Listed:
    if is_vroom(source):
        return vroom_routes(source, stops)
    if numbered.is_solution(source):
        return numbered.solution_routes(source, stops)
    if has_keywords(source):
        return numbered.tsplib_tours(source, stops)
    if is_number_list(source):
        return numbered.bare_tour(source, stops)
    if (listed := table_routes(source, stops, chosen)) is None:
        raise InvalidProblem(
            "it is neither a TSPLIB tour nor a route with a column of names, nor a list of "
            "numbers as Concorde writes, nor a solution of CVRPLIB or VROOM"
        )
    return listed


def given_plan(listed: Listed, depot: int) -> GivenPlan:
    routes: dict[str, list[int]] = {}
    for vehicle, visits in listed:
        for stops in _trips(vehicle, visits, depot):
            name, count = vehicle or f"Vehicle {len(routes) + 1}", 1
            while name in routes:
                name = f"{vehicle or 'Vehicle'} ({(count := count + 1)})"
            routes[name] = [depot, *stops]
    return GivenPlan(routes, [x for _, visits in listed for x in visits if x.node is None])


def _trips(vehicle: str, visits: list[Visit], depot: int) -> list[list[int]]:
    """A list with no vehicle is a circuit, in which each call at the depot starts a route."""
    nodes = [visit.node for visit in visits if visit.node is not None]
    if not vehicle and depot in nodes[:-1] and nodes[-1] != depot:
        start = nodes.index(depot)
        nodes = nodes[start : len(nodes) - (nodes[0] == nodes[-1])] + nodes[:start]
    trips: list[list[int]] = [[]]
    for node in nodes:
        if node == depot:
            trips.append([])
        else:
            trips[-1].append(node)
    trips = [trip for trip in trips if trip]
    if vehicle and len(trips) > 1:
        raise InvalidProblem(
            f"{vehicle!r:.40} returns to the depot between stops, and several trips of one "
            "vehicle are not supported: give each trip a vehicle's name of its own"
        )
    return trips
