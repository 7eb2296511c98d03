"""The square tables in a JSON file: which one serves as the distances, and their checks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix, checked_zeros, warn_of_huge
from lagrange.formats.text.choices import column_flag, headed
from lagrange.formats.text.names import numbered
from lagrange.formats.text.source import Source
from lagrange.problem.limits import MAX_MAGNITUDE

NOT_SQUARE = "the table must be square, with every stop as a source and as a destination"
_TIME_NAMES = ["durations", "duration", "times", "time"]


class Square(NamedTuple):
    """One of a file's tables. Its rows are gathered only if it is used."""

    name: str
    rows: Callable[[], Any]
    unit: str
    is_time: bool = False


def chosen_matrix(
    origin: str,
    squares: Sequence[Square],
    source: Source,
    names: list[str] | None = None,
    coordinates: np.ndarray | None = None,
    has_addresses: bool = False,
) -> Matrix:
    """The first of `squares`, or the one that the user chooses."""
    if not squares:
        raise InvalidProblem(f"{origin} holds neither distances nor durations")
    times = next((square for square in squares if square.is_time), None)
    square, others = _chosen(squares, times, source), ""
    if "distance" not in source.choices.headings and len(squares) > 1:
        other = times if times and times is not square else squares[1]
        wanted = "the times" if other.is_time else repr(other.name)
        others = f"; for {wanted}, say {column_flag('distance', other.name)}"

    def read(square: Square) -> Matrix:
        distance = checked_square(square.rows(), square.name, source)
        if names is not None and len(names) != len(distance):
            raise InvalidProblem(
                f"it has {len(names):,} names, but {square.name:.40} has {len(distance):,} rows"
            )
        distance = checked_zeros(distance, names or numbered(len(distance)), source)
        points = (
            coordinates if coordinates is not None and len(coordinates) == len(distance) else None
        )
        return Matrix(
            origin,
            distance,
            names,
            coordinates=points,
            unit=square.unit,
            has_addresses=has_addresses,
        )

    matrix = replace(read(square), columns=f"{square.name!r:.40} as distance{others}")

    def read_times() -> Matrix:
        assert times is not None
        found = read(times)
        if found.distance.shape != matrix.distance.shape:
            raise InvalidProblem(f"{times.name:.40} and {square.name:.40} differ in size")
        return found

    return replace(matrix, read_times=read_times if times else None)


def _chosen(squares: Sequence[Square], times: Square | None, source: Source) -> Square:
    if (chosen := source.choices.follow("distance")) is None:
        return squares[0]
    if places := headed(chosen, [square.name for square in squares]):
        return squares[places[0]]
    if times and headed(chosen, _TIME_NAMES):
        return times
    present = " and ".join(f"{square.name:.40}" for square in squares)
    raise InvalidProblem(f"it has no table {chosen!r:.40}, only {present}")


def checked_square(rows: Any, name: str, source: Source) -> np.ndarray:
    """Rows of numbers, in which null means that there is no way."""
    name = f"{name:.40}"
    if not isinstance(rows, list) or not 0 < len(rows) <= source.max_nodes:
        raise InvalidProblem(f"{name} must be a list of 1 to {source.max_nodes:,} rows")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(rows):
            raise InvalidProblem(
                f"row {number} of {name} is not a list of {len(rows):,} values: {NOT_SQUARE}"
            )
        for at, value in enumerate(row, 1):
            if value is not None and (type(value) not in (int, float) or not 0 <= value < 2**1023):
                raise InvalidProblem(
                    f"row {number} of {name} holds {value!r:.40} in column {at}: write the leg's "
                    "length as a number that is not negative, or null where there is no way"
                )
    distance = np.array(rows, float)
    if (distance.diagonal() > 0).any():
        source.warn("its diagonal is not 0: the sources and destinations may be different places")
    np.fill_diagonal(distance, 0)
    if (distance > MAX_MAGNITUDE).any():
        warn_of_huge(source)
    distance[~(distance <= MAX_MAGNITUDE)] = np.inf  # NumPy reads None as NaN
    return distance


def waypoints(starts: Any, ends: Any, point: Callable[[Any], Any]) -> np.ndarray | None:
    """The longitudes and latitudes of the sources, which the destinations must share."""
    first, second = _points(starts, point), _points(ends, point)
    if first is None or second is None or len(first) != len(second):
        return first
    if not np.allclose(first, second, rtol=0, atol=1e-4):  # about ten metres
        raise InvalidProblem("its sources and destinations are not the same places in one order")
    return first


def _points(places: Any, point: Callable[[Any], Any]) -> np.ndarray | None:
    try:
        points = np.array([point(place) for place in places], float)
    except (TypeError, KeyError, ValueError, IndexError, OverflowError):
        return None
    return points if points.shape[1:] == (2,) and (np.abs(points) <= 360).all() else None
