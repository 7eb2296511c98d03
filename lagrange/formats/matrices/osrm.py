"""The JSON of OSRM's table service, in which null means no road, or a bare list of its rows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix, checked_zeros, warn_of_huge
from lagrange.formats.text.choices import headed
from lagrange.formats.text.names import numbered
from lagrange.formats.text.source import Source
from lagrange.problem.limits import MAX_MAGNITUDE
from lagrange.storage.documents import _parse_json

_TABLES = ("distances", "durations")  # the preferred first
_FIELD = re.compile(r'"(?:distances|durations|code)"\s*+:')
_OURS = re.compile(r'"format"\s*+:\s*+"lagrange')


def is_osrm(source: Source) -> bool:
    if re.match(r"\s*+\[\s*+\[", source.text):
        return True
    is_object = re.match(r"\s*+(?:(?://|```).*+\s*+)?\{", source.text)  # or the parser says why not
    return bool(is_object and _FIELD.search(source.text) and not _OURS.search(source.text))


def read_osrm(source: Source) -> Matrix:
    answer = _parse_json(source.text, {})
    if isinstance(answer, list):
        return Matrix("a JSON matrix", _square(answer, "the matrix", source), None)
    if not isinstance(answer, dict):
        raise InvalidProblem("it holds neither distances nor durations")
    if (code := str(answer.get("code", "Ok"))).lower() != "ok":
        raise InvalidProblem(
            f"OSRM answered {code!r:.40}: {answer.get('message', 'not Ok')!s:.200}"
        )
    if not (present := [name for name in _TABLES if answer.get(name) is not None]):
        raise InvalidProblem("it holds neither distances nor durations: ask OSRM's table service")
    chosen = source.choices.follow("distance")
    if not (places := [0] if chosen is None else headed(chosen, present)):
        raise InvalidProblem(f"it has no table {chosen!r:.40}, only {' and '.join(present)}")
    name = present[places[0]]
    distance = _square(answer[name], name, source)
    starts, ends = (
        _places(answer.get(side), len(distance)) for side in ("sources", "destinations")
    )
    if starts is not None and ends is not None and not np.array_equal(starts, ends):
        raise InvalidProblem("its sources and destinations are not the same places in one order")
    if np.diagonal(np.array(answer[name], float)).any():
        source.warn("its diagonal is not 0: the sources and destinations may be different places")
    if isinstance(guessed := answer.get("fallback_speed_cells"), list) and guessed:
        source.warn(f"{len(guessed)} of its cells are OSRM's straight-line estimates, not roads")
    columns = f"{name!r} as distance"
    if chosen is None and len(present) > 1:
        columns += "; for the times, say --column distance=durations"
    # Other services answer in the same shape, in units of the caller's choice.
    unit = ("m" if name == "distances" else "s") if "code" in answer else ""
    matrix = Matrix("OSRM's table", distance, None, columns=columns, coordinates=starts, unit=unit)
    if "durations" not in present:
        return matrix

    def read_times() -> Matrix:
        times = _square(answer["durations"], "durations", source)
        return replace(matrix, distance=times, unit="s" * ("code" in answer))

    return replace(matrix, read_times=read_times)


def _square(rows: Any, name: str, source: Source) -> np.ndarray:
    if not isinstance(rows, list) or not 0 < len(rows) <= source.max_nodes:
        raise InvalidProblem(f"{name} must be a list of 1 to {source.max_nodes:,} rows")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(rows):
            raise InvalidProblem(
                f"row {number} of {name} is not a list of {len(rows):,} values: the table must be "
                "square, with every stop as a source and as a destination"
            )
        for value in row:
            if value is not None and (type(value) not in (int, float) or not 0 <= value < 2**1023):
                raise InvalidProblem(
                    f"row {number} of {name} holds {value!r:.40}: write a number that is not "
                    "negative, or null where there is no way"
                )
    distance = np.array(rows, float)
    np.fill_diagonal(distance, 0)
    if (distance > MAX_MAGNITUDE).any():
        warn_of_huge(source)
    distance[~(distance <= MAX_MAGNITUDE)] = np.inf  # NumPy reads None as NaN
    return checked_zeros(distance, numbered(len(rows)), source)


def _places(waypoints: Any, n: int) -> np.ndarray | None:
    """Longitudes and latitudes, if every waypoint has them."""
    try:
        points = np.array([waypoint["location"] for waypoint in waypoints], float)
    except (TypeError, KeyError, ValueError, IndexError, OverflowError):
        return None
    return points if points.shape == (n, 2) and (np.abs(points) <= 360).all() else None
