"""Routes as GeoJSON (RFC 7946): a line for each route, and a point for each stop."""

import json
import math
from itertools import pairwise
from typing import Any

from lagrange.formats.routes.geography import globe_points
from lagrange.formats.routes.itinerary import Plan
from lagrange.formats.routes.route_sheet import route_header, stop_rows

Points = list[list[float]]


def geojson_bytes(plan: Plan) -> bytes:
    features = []
    for vehicle, route in plan.items():
        points = globe_points(route)
        label = {"vehicle": vehicle} if vehicle else {}
        totals = label | {"cost": route.total_cost, "distance": route.total_distance}
        if len(parts := _cut_at_antimeridian(points)) > 1:
            features.append(_feature("MultiLineString", parts, totals))
        elif parts:
            features.append(_feature("LineString", parts[0], totals))
        header = route_header(route)
        for point, row in zip(points, stop_rows(route, vehicle), strict=False):
            features.append(_feature("Point", point, dict(zip(header, row, strict=True)) | label))
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False).encode()


def _cut_at_antimeridian(points: Points) -> list[Points]:
    """The parts of a line, none of which crosses 180 degrees (section 3.1.9)."""
    parts = [points[:1]]
    for (east, north), point in pairwise(points):
        if abs(point[0] - east) > 180:
            edge = math.copysign(180, east)
            span = point[0] + 2 * edge - east
            crossing = north + (point[1] - north) * ((edge - east) / span if span else 0)
            parts[-1] += [[edge, crossing]] * (east != edge)
            parts.append([[-edge, crossing]] * (point != [-edge, crossing]))
        parts[-1].append(point)
    return [part for part in parts if len(part) > 1]


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {name: None if x in ("", math.inf) else x for name, x in properties.items()},
    }
