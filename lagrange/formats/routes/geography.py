"""Whether a problem's coordinates are longitude and latitude."""

import math
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import great_circle
from lagrange.formats.routes.itinerary import Itinerary

_SAMPLE = 30


def is_geographic(problem: Any) -> bool:
    """As its file says, or else where its costs follow great circles and not straight lines."""
    points = problem.coordinates
    if points is None or problem._details.is_geographic:
        return points is not None
    if points.shape[1] != 2 or (abs(points) > (360, 90)).any():
        return False
    points = points[:_SAMPLE]
    curved, straight = great_circle(points), np.linalg.norm(points[:, None] - points, axis=2)
    matrices = (getattr(problem, name, None) for name in ("fixed_cost", "arc_rate", "distance"))
    costs = (x[:_SAMPLE, :_SAMPLE] for x in matrices if x is not None)
    return any(_follows(cost, curved) and not _follows(cost, straight) for cost in costs)


def check_geographic(problem: Any) -> None:
    if not is_geographic(problem):
        raise InvalidProblem(
            "GPX or GeoJSON needs stops that were read with a latitude and a longitude: "
            "name those columns with --column, or save the route as .csv or .xlsx"
        )


def globe_points(route: Itinerary) -> list[list[float]]:
    """The longitude, from -180 to 180, and the latitude of each place along the route."""
    check_geographic(route.problem)
    return [
        [east if abs(east) <= 180 else east - math.copysign(360, east), north]
        for east, north in route.problem.coordinates[route.walk].tolist()
    ]


def _follows(cost: np.ndarray, length: np.ndarray) -> bool:
    known = (cost < np.inf) & (length > 0)
    ratio = cost[known] / length[known]
    return bool(ratio.any() and np.ptp(ratio) <= 1e-6 * ratio.max())
