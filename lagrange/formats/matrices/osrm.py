"""The answer of OSRM's table service. Mapbox and openrouteservice answer in the same shape."""

from functools import partial
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.matrices.json_tables import Square, chosen_matrix, waypoints
from lagrange.formats.text.fields import Fields, is_records
from lagrange.formats.text.ledger import listed
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import unit_in

_FAR_FROM_ROAD = 1000  # metres
_NEARLY_ZERO = -50  # OSRM's length of a leg within one stretch of road can fall just below 0


def recognises(fields: Fields) -> bool:
    return isinstance(fields.peek("code"), str) or is_records(fields.peek("sources"))


def read(fields: Fields, source: Source) -> Matrix:
    if (code := str(fields.take("code") or "Ok")).lower() != "ok":
        raise InvalidProblem(
            f"OSRM answered {code!r:.40}: {fields.take('message') or 'not Ok'!s:.200}"
        )
    if "distances" not in fields and "durations" not in fields:
        raise InvalidProblem("it holds neither distances nor durations: ask OSRM's table service")
    fields.skip("data_version")
    squares = [
        Square(name, partial(_rows, fields.take(name), name, source), unit, name == "durations")
        for name, unit in (("distances", _length_unit(fields)), ("durations", "s"))
        if name in fields
    ]
    starts = fields.take("sources")
    points = waypoints(starts, fields.take("destinations"), lambda place: place["location"])
    _warn_of_moves(starts, source)
    if isinstance(guessed := fields.take("fallback_speed_cells"), list) and guessed:
        source.warn(f"{len(guessed)} of its cells are OSRM's straight-line estimates, not roads")
    return chosen_matrix("OSRM's table", squares, source, coordinates=points)


def _length_unit(fields: Fields) -> str:
    """openrouteservice repeats the query, which may ask for another unit than metres."""
    try:
        return unit_in(fields.take("metadata")["query"].get("units", "m"))
    except (TypeError, KeyError, AttributeError):
        return "m" * ("code" in fields)


def _rows(rows: Any, name: str, source: Source) -> Any:
    legs = []
    for i, row in enumerate(rows if isinstance(rows, list) else ()):
        for j, value in enumerate(row if isinstance(row, list) else ()):
            if type(value) in (int, float) and _NEARLY_ZERO <= value < 0:
                row[j] = 0
                legs.append(f"{i + 1} to {j + 1}")
    if legs:
        source.warn(
            f"negative {name} are taken for 0, as OSRM gives them for stops that all but "
            f"coincide: from stop {listed(legs)}"
        )
    return rows


def _warn_of_moves(places: Any, source: Source) -> None:
    """Each waypoint tells how many metres it was moved to reach a road."""
    moves = []
    for number, place in enumerate(places if is_records(places) else (), 1):
        metres = place.get("distance", place.get("snapped_distance"))
        if type(metres) in (int, float) and _FAR_FROM_ROAD < metres < 1e9:
            moves.append(f"stop {number} by {metres / 1000:,.1f} km")
    if moves and len(moves) == len(places):
        source.warn(
            f"OSRM moved every stop far to reach a road, as {moves[0]}: "
            "ask it with the longitude before the latitude, on a map that covers the stops"
        )
    elif moves:
        source.warn(f"OSRM moved {listed(moves)} to reach a road: check the coordinates")
