"""Plans as one HTML file that holds its own map library, and so opens with no network."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from lagrange.formats.routes.geography import is_geographic
from lagrange.formats.routes.itinerary import Itinerary, Plan
from lagrange.formats.routes.route_sheet import route_header, stop_rows
from lagrange.formats.routes.units import plan_facts
from lagrange.plot.colours import vehicle_colours

_TILES = "https://tile.openstreetmap.org"
_PLANE = 1000  # the width that a map in the plane is scaled to, so that Leaflet's zooms suit it


def page_bytes(title: str, plans: dict[str, Plan], notes: Sequence[Sequence[str]] = ()) -> bytes:
    """The plans side by side under their titles. Each note is a label and a sentence."""
    routes = [route for plan in plans.values() for route in plan.values()]
    vehicles = list(dict.fromkeys(name for plan in plans.values() for name in plan))
    on_globe = is_geographic(routes[0].problem)
    every = np.concatenate([_points(route, on_globe) for route in routes])
    origin, scale = (0, 1) if on_globe else (every.min(0), _PLANE / (np.ptp(every, 0).max() or 1))

    def described(vehicle: str, route: Itinerary) -> dict[str, Any]:
        points = (_points(route, on_globe) - origin) * scale
        return {"vehicle": vehicles.index(vehicle), "points": points[:, ::-1].round(6).tolist()} | (
            _route_fields(vehicle, route)
        )

    data = {
        "title": title,
        "notes": notes,
        "tiles": _TILES if on_globe else None,
        "vehicles": [name or "Route" for name in vehicles],
        "colours": vehicle_colours(len(vehicles)),
        "plans": [
            {
                "title": name,
                "facts": plan_facts(plan),
                "routes": [described(*each) for each in plan.items()],
            }
            for name, plan in plans.items()
        ],
    }
    return _filled(data).encode()


def _points(route: Itinerary, on_globe: bool) -> np.ndarray:
    points = route.problem.coordinates[route.walk, :2]
    if on_globe:
        points[:, 0] = np.unwrap(points[:, 0], period=360)  # a route may cross the date line
    return points


def _route_fields(vehicle: str, route: Itinerary) -> dict[str, Any]:
    details, times = route.problem._details, route.times
    header, rows = route_header(route), stop_rows(route, vehicle)
    stops = []
    for at, row in enumerate(rows):
        cells = {
            x: y if isinstance(y, str) else f"{y:.10g}" for x, y in zip(header, row, strict=True)
        }
        load = route.load[at] if at < len(route.load) and details.has_loads else None
        stops.append(
            {
                "name": cells.pop("name"),
                "time": "" if times is None else cells["arrival"] or cells["departure"],
                "load": "" if load is None else details.load_text(load),
                "late": times is not None
                and (at in times.late or times.overtime and at == len(rows) - 1),
                "cells": [[x.replace("_", " "), y] for x, y in cells.items() if y],
            }
        )
    return {"facts": plan_facts({vehicle: route}), "visits": len(route.stops), "stops": stops}


def _filled(data: dict[str, Any]) -> str:
    """Users' text enters only as JSON, which the script puts into text nodes."""

    def asset(name: str) -> str:
        return (files(__package__) / "page" / name).read_text("utf-8")

    # A browser's tools would request the source map that Leaflet's last line names.
    library = asset("leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
    script = f"/*\n{asset('leaflet/LICENSE')}*/\n{library}\n{asset('page.js')}"
    return Template(asset("page.html")).substitute(
        style=asset("leaflet/leaflet.css") + asset("page.css"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        tiles=data["tiles"] or "",
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
