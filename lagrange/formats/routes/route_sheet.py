"""A route for its driver: one row for each stop, and a total."""

import math
from collections.abc import Sequence

import numpy as np

from lagrange.formats.tables.rows import Cell
from lagrange.formats.text.headings import heading_key
from lagrange.mtsp.itinerary import Itinerary

_COLUMNS = "order", "name", "next", "load_on_board", "leg_cost"
_DISTANCES = "leg_distance", "distance_so_far"
_DIGITS = 4  # of a mean leg


def route_rows(routes: dict[str, Itinerary]) -> list[list[Cell]]:
    """The header, the stops and the totals of one route, or of each vehicle's and of them all."""
    rows: list[list[Cell]] = [[*route_header(next(iter(routes.values())))]]
    for vehicle, route in routes.items():
        rows += [*stop_rows(route), _totals(f"Total {vehicle}".strip(), [route])]
    if len(routes) > 1:
        rows.append(_totals("Total", list(routes.values())))
    return [row + [""] * (len(rows[0]) - len(row)) for row in rows]


def route_header(route: Itinerary) -> list[str]:
    """Ours, then the file's own. One that would pass for an earlier one gets a prefix."""
    header = [*_COLUMNS, *_DISTANCES * (route.distance is not None)]
    ours = set(map(heading_key, header))
    for heading in route.problem._details.headings:
        while heading in header or heading_key(heading) in ours:
            heading = f"file_{heading}"
        header.append(heading)
    return header


def stop_rows(route: Itinerary) -> list[list[Cell]]:
    names = [route.problem._name(node) for node in route.walk] + [""]
    columns = [[float(f"{load:.12g}") for load in route.load], _rounded(route.cost, route.cost)]
    if route.distance is not None:
        so_far = np.append(0, np.cumsum(route.distance[:-1]))
        columns += [_rounded(values, route.distance) for values in (route.distance, so_far)]
    own = route.problem._details.rows or [()] * route.problem.n
    return [
        [at + 1, names[at], names[at + 1], *(column[at] for column in columns), *own[node]]
        for at, node in enumerate(route.stops)
    ]


def _totals(label: str, routes: Sequence[Itinerary]) -> list[Cell]:
    """Sums of the legs before they were rounded. With no order, the row is not taken for a stop."""
    columns = [np.concatenate([route.cost for route in routes])]
    if distances := [route.distance for route in routes if route.distance is not None]:
        columns.append(np.concatenate(distances))
    return ["", label, "", "", *(_rounded([math.fsum(legs)], legs)[0] for legs in columns)]


def _rounded(values: Sequence[float] | np.ndarray, legs: np.ndarray) -> list[float]:
    mean = legs.sum(where=np.isfinite(legs)) / len(legs)
    decimals = max(2, _DIGITS - 1 - math.floor(math.log10(mean or 1)))
    return [round(float(value), decimals) for value in values]
