"""Routes as GeoJSON (RFC 7946): a line for each route, and a point for each stop."""

import json
import math
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.routes.geography import is_geographic
from lagrange.formats.routes.route_sheet import route_header, stop_rows
from lagrange.mtsp.itinerary import Itinerary
from lagrange.mtsp.problem import MTSP


def check_geographic(problem: MTSP) -> None:
    if not is_geographic(problem):
        raise InvalidProblem(
            "GeoJSON needs stops that were read with a latitude and a longitude: "
            "name those columns with --column, or save the route as .csv or .xlsx"
        )


def geojson_bytes(routes: dict[str, Itinerary]) -> bytes:
    features = []
    for vehicle, route in routes.items():
        check_geographic(route.problem)
        assert route.problem.coordinates is not None
        points = [
            [east if abs(east) <= 180 else east - math.copysign(360, east), north]
            for east, north in route.problem.coordinates[route.walk].tolist()
        ]
        label = {"vehicle": vehicle} if vehicle else {}
        totals = {"cost": route.total_cost, "distance": route.total_distance}
        if len(points) > 1:
            features.append(_feature("LineString", points, label | totals))
        header = route_header(route)
        for point, row in zip(points, stop_rows(route), strict=False):
            features.append(_feature("Point", point, dict(zip(header, row, strict=True)) | label))
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False).encode()


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {name: None if x in ("", math.inf) else x for name, x in properties.items()},
    }
