"""The matrices of Google, Valhalla and GraphHopper."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.matrices.json_tables import NOT_SQUARE, Square, chosen_matrix, waypoints
from lagrange.formats.text.fields import Fields, as_whole, is_records, merged
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import unit_in

Element = dict[str, Any]
"""What a service says of one leg."""
_VALHALLA_NOTES = (
    *("from_index", "to_index", "shape", "date_time", "time_zone_offset", "time_zone_name"),
    *("begin_heading", "end_heading", "begin_lat", "begin_lon", "end_lat", "end_lon"),
)
_SECONDS = re.compile(r"\d{1,15}(?:\.\d{1,9})?s")


def read_google(fields: Fields, source: Source) -> Matrix:
    """The Distance Matrix API, whose values are metres and seconds whatever its texts say."""
    if (status := fields.take("status") or "OK") != "OK":
        reason = fields.take("error_message") or "not OK"
        raise InvalidProblem(f"Google answered {status!r:.40}: {reason!s:.200}")
    rows = fields.take("rows")
    grid = _grid([row.get("elements") for row in rows] if is_records(rows) else None, "rows")
    Fields(merged(rows), source, "rows.").skip("elements")
    starts, ends = fields.take("origin_addresses"), fields.take("destination_addresses")
    if starts and ends and starts != ends:
        raise InvalidProblem("its origins and destinations are not the same places in one order")
    for i, row in enumerate(grid):
        for j, element in enumerate(row):
            if (status := element.get("status", "OK")) not in ("OK", "ZERO_RESULTS"):
                raise InvalidProblem(f"Google answered {status!r:.40} from stop {i + 1} to {j + 1}")

    def value(element: Element, name: str) -> Any:
        if element.get("status") == "ZERO_RESULTS":
            return None
        return element[name].get("value", "") if isinstance(element.get(name), dict) else ""

    units = {"distance": "m", "duration": "s", "duration_in_traffic": "s"}
    squares = _squares(grid, units, value, source, skipped=("status",))
    are_names = isinstance(starts, list) and all(isinstance(x, str) and x for x in starts)
    names = starts if are_names and len(set(starts)) == len(grid) else None
    return chosen_matrix("Google's matrix", squares, source, names, has_addresses=True)


def is_route_matrix(document: Any) -> bool:
    return is_records(document) and any(
        "originIndex" in element or "destinationIndex" in element for element in document
    )


def read_route_matrix(elements: list[Element], source: Source) -> Matrix:
    """Google's Routes API lists the legs in any order, and leaves out a field that is 0."""
    n = math.isqrt(len(elements))
    legs = {}
    for element in elements:
        leg = as_whole(element.get("originIndex", 0)), as_whole(element.get("destinationIndex", 0))
        if not all(type(stop) is int for stop in leg):
            raise InvalidProblem(
                f"an element's indices are {leg!r:.40}: they must be whole numbers"
            )
        if isinstance(status := element.get("status"), dict) and status.get("code"):
            raise InvalidProblem(
                f"Google answered {status.get('message', status['code'])!r:.200} "
                f"from stop {leg[0] + 1} to {leg[1] + 1}"
            )
        legs[leg] = element
    if len(elements) != n * n or any((i, j) not in legs for i in range(n) for j in range(n)):
        raise InvalidProblem(
            f"its {len(elements):,} elements are not all pairs of stops: {NOT_SQUARE}"
        )

    def value(element: Element, name: str) -> Any:
        if element.get("condition") == "ROUTE_NOT_FOUND":
            return None
        stated = element.get(name, 0)
        return float(stated[:-1]) if _SECONDS.fullmatch(str(stated)) else stated

    grid = [[legs[i, j] for j in range(n)] for i in range(n)]
    units = {"distanceMeters": "m", "duration": "s", "staticDuration": "s"}
    skipped = "originIndex", "destinationIndex", "status", "condition", "localizedValues"
    squares = _squares(grid, units, value, source, skipped)
    return chosen_matrix("Google's matrix", squares, source)


def read_valhalla(fields: Fields, source: Source) -> Matrix:
    """Its concise answer has whole tables, and its verbose one an object for each leg."""
    fields.skip("id", "algorithm")
    length = unit_in(str(fields.take("units") or "km"))
    answer = fields.take("sources_to_targets")
    if isinstance(answer, dict):
        tables = Fields(answer, source, "sources_to_targets.")
        tables.skip("shapes")
        squares = [
            Square(name, partial(tables.peek, name), unit, unit == "s")
            for name, unit in (("distances", length), ("durations", "s"))
            if tables.take(name) is not None
        ]
    else:
        grid = _grid(answer, "sources_to_targets")
        for i, row in enumerate(grid):
            for j, leg in enumerate(row):
                if (leg.get("from_index", i), leg.get("to_index", j)) != (i, j):
                    raise InvalidProblem(f"row {i + 1} of sources_to_targets is out of order")
        squares = _squares(
            grid, {"distance": length, "time": "s"}, dict.get, source, _VALHALLA_NOTES
        )
    starts, ends = (_unnested(fields.take(side)) for side in ("sources", "targets"))
    points = waypoints(starts, ends, lambda place: (place["lon"], place["lat"]))
    return chosen_matrix("Valhalla's matrix", squares, source, coordinates=points)


def _unnested(places: Any) -> Any:
    """Older releases of Valhalla put the list of places inside another."""
    return places[0] if isinstance(places, list) and places and is_records(places[0]) else places


def is_graphhopper(fields: Fields) -> bool:
    """Without a mark of its own, "times" may be anyone's, in any unit."""
    if isinstance(solution := fields.peek("solution"), dict):
        return not solution.keys().isdisjoint({"distances", "times", "weights"})
    weights, info = fields.peek("weights"), fields.peek("info")
    has_weights = isinstance(weights, list) and bool(weights) and isinstance(weights[0], list)
    has_info = isinstance(info, dict) and "copyrights" in info
    return has_info or has_weights and "times" in fields


def read_graphhopper(fields: Fields, source: Source) -> Matrix:
    if isinstance(fields.peek("solution"), dict):  # the answer to a batch
        fields.skip("status", "job_id", "info")
        fields = Fields(fields.take("solution"), source, "solution.")
    fields.skip("info", "hints")  # the hints explain its nulls
    squares = [
        Square(name, partial(fields.peek, name), unit, unit == "s")
        for name, unit in (("distances", "m"), ("times", "s"), ("weights", ""))
        if fields.take(name) is not None
    ]
    return chosen_matrix("GraphHopper's matrix", squares, source)


def _grid(rows: Any, name: str) -> list[list[Element]]:
    if not isinstance(rows, list) or not rows or not all(map(is_records, rows)):
        raise InvalidProblem(f"{name} must hold a row of legs for each stop")
    return rows


def _squares(
    grid: list[list[Element]],
    units: dict[str, str],
    value: Callable[[Element, str], Any],
    source: Source,
    skipped: tuple[str, ...],
) -> list[Square]:
    """A table for each field of `units` that the legs have."""
    fields = Fields(merged([element for row in grid for element in row]), source)
    fields.skip(*skipped)

    def rows(name: str) -> list[list[Any]]:
        return [[value(element, name) for element in row] for row in grid]

    return [
        Square(name, partial(rows, name), unit, unit == "s")
        for name, unit in units.items()
        if fields.take(name) is not None
    ]
