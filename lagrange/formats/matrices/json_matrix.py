"""Finds the distance matrix in a JSON file, from a routing service or written by hand."""

from functools import partial
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices import osrm, services
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.matrices.json_tables import Square, chosen_matrix
from lagrange.formats.text import units
from lagrange.formats.text.choices import column_flag, headed
from lagrange.formats.text.fields import Fields
from lagrange.formats.text.source import Source

NAME_FIELDS = (
    *("names", "name", "labels", "stops", "locations", "cities", "customers", "nodes", "places"),
    *("ids", "addresses"),
)
_LENGTHS = {"distance", "distances", "dist"}
_TIMES = {"duration", "durations", "time", "times"}
_COSTS = {"matrix", "cost", "costs", "weight", "weights"}
_FILLERS = {"travel", "road", "driving", "edge", "in", "table"}


def list_matrix(document: list[Any], source: Source) -> Matrix | None:
    """The matrix that a bare list of rows or of legs is."""
    if services.is_route_matrix(document):
        return services.read_route_matrix(document, source)
    if document and isinstance(document[0], dict):
        _check_error(document[0])
        return None
    return chosen_matrix("a JSON matrix", [Square("the matrix", lambda: document, "")], source)


def object_matrix(fields: Fields, source: Source) -> Matrix | None:
    if "sources_to_targets" in fields:
        return services.read_valhalla(fields, source)
    if fields.peek("origin_addresses") is not None or _has_elements(fields.peek("rows")):
        return services.read_google(fields, source)
    if services.is_graphhopper(fields):
        return services.read_graphhopper(fields, source)
    if "matrices" in fields:
        return _read_vroom(fields, source)
    if osrm.recognises(fields):
        return osrm.read(fields, source)
    _check_error(fields.unused)
    return _read_plain(fields, source)


def _has_elements(rows: Any) -> bool:
    return isinstance(rows, list) and any(type(row) is dict and "elements" in row for row in rows)


def _check_error(answer: dict[str, Any]) -> None:
    """Google and Valhalla answer with an error, and GraphHopper with a message and hints."""
    error = answer.get("error") or answer.keys() <= {"message", "hints"} and answer.get("message")
    if error:
        reason = error.get("message", error) if isinstance(error, dict) else error
        raise InvalidProblem(f"it holds a service's error in place of a matrix: {reason!s:.200}")


def _read_vroom(fields: Fields, source: Source) -> Matrix:
    """VROOM keeps its tables under the name of each vehicle's profile."""
    if not isinstance(by_profile := fields.take("matrices"), dict) or not by_profile:
        raise InvalidProblem('matrices must hold the tables of each profile, as under "car"')
    vehicles = fields.peek("vehicles")
    first = vehicles[0] if isinstance(vehicles, list) and vehicles else None
    profile = str(first.get("profile", "car")) if isinstance(first, dict) else "car"
    profile = profile if profile in by_profile else next(iter(by_profile))
    if not isinstance(own := Fields(by_profile, source, "matrices.").take(profile), dict):
        raise InvalidProblem(f"matrices.{profile:.40} must hold distances or durations")
    tables = Fields(own, source, f"matrices.{profile}.")
    squares = [
        Square(name, partial(tables.peek, name), unit, unit == "s")
        for name, unit in (("distances", "m"), ("durations", "s"), ("costs", ""))
        if tables.take(name) is not None
    ]
    return chosen_matrix("VROOM's matrix", squares, source)


def _read_plain(fields: Fields, source: Source) -> Matrix | None:
    """Tables under names such as "distances" or "time_matrix", perhaps with the stops' names."""
    chosen = headed(source.choices.headings.get("distance", ""), list(fields.unused))
    ranked = [
        (rank, name)
        for at, (name, value) in enumerate(fields.unused.items())
        if (rank := 2 if at in chosen and _rank(name) is None else _rank(name)) is not None
        and _is_nested(value)
    ]
    if not ranked:
        return None
    ranked.sort(key=lambda pair: pair[0])
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0] and not chosen:
        first, second = ranked[0][1], ranked[1][1]
        source.warn(
            f"{first!r:.40} is the distance, unless you say {column_flag('distance', second)}"
        )
    first = fields.peek(ranked[0][1])
    names = list(first) if isinstance(first, dict) else _names(fields)
    unit = next((fields.peek(name) for name in ("units", "unit") if name in fields), "")
    if length := units.unit_in(str(unit), {"length"}):
        fields.skip("units", "unit")
    squares = [
        Square(
            name,
            partial(_rows, fields.take(name), names),
            units.unit_in(name) or length * (rank != 1),
            is_time=rank == 1,
        )
        for rank, name in ranked
    ]
    return chosen_matrix("a JSON matrix", squares, source, names)


def _rank(name: str) -> int | None:
    """0 for a table of lengths, 1 for times, 2 for other costs, and None for any other field."""
    words = {word for word in units.unit_words(name) if not units.unit_in(word)} - _FILLERS
    kind = units.dimension(units.unit_in(name))
    if words - _LENGTHS - _TIMES - _COSTS or not (words or kind):
        return None
    return 0 if words & _LENGTHS or kind == "length" else 1 if words & _TIMES or kind else 2


def _is_nested(value: Any) -> bool:
    if not isinstance(value, list | dict):
        return False
    return type(next(iter(value.values() if isinstance(value, dict) else value))) is type(value)


def _names(fields: Fields) -> list[str] | None:
    for field in NAME_FIELDS:
        names = fields.peek(field)
        if isinstance(names, list) and names and all(type(name) in (str, int) for name in names):
            texts = [str(name).strip() for name in fields.take(field)]
            if "" in texts or len(set(texts)) < len(texts):
                raise InvalidProblem(f"{field} must hold a distinct name for each stop")
            return texts
    return None


def _rows(table: Any, names: list[str] | None) -> Any:
    """A table may also be an object of objects, by the stops' names."""
    if not isinstance(table, dict) or names is None:
        return table
    rows = []
    for name in names:
        row = table.get(name)
        if not isinstance(row, dict) or {*row, name} != {*names} or len(table) != len(names):
            raise InvalidProblem(
                f"{name!r:.60} must have a distance to each other stop, and no more"
            )
        rows.append([row.get(other, 0) for other in names])
    return rows
