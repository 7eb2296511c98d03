"""A distance matrix, whatever its layout, and the reading of its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.cell_numbers import Numerals, measured
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet
from lagrange.formats.tables.table import Table
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import NO_WAY, Source
from lagrange.formats.text.units import TRAVEL, dimension, unit_in
from lagrange.problem.limits import MAX_MAGNITUDE


@dataclass(frozen=True)
class Matrix:
    """Distances from each row's stop to each column's, both in the order of the rows."""

    origin: str
    """The layout, in words."""
    distance: np.ndarray
    names: list[str] | None
    sheet: Sheet | None = None
    table: Table | None = None
    """The labels, with any further columns that describe the stops."""
    columns: str = ""
    """Which column served as what, in words."""
    coordinates: np.ndarray | None = None
    """Longitudes and latitudes."""
    unit: str = ""
    has_addresses: bool = False
    """Whether the names are a service's own spellings, which the user's names need not match."""
    read_times: "Callable[[], Matrix] | None" = None
    """Reads the travel times that the file holds too. A fault in them matters only then."""


def read_distance(numerals: Numerals, row: Row, at: int, what: str, source: Source) -> float:
    """A cell's distance: NaN if it is empty, and inf for a number too large to be one."""
    if (value := numerals.plain(row.cell(at))) is not None:
        return value
    try:
        return numerals.read(row, at, what, np.nan, False, True)
    except InvalidProblem as error:
        values = readings(row.text(at)).values()
        if values and min(values) > MAX_MAGNITUDE:
            warn_of_huge(source)
            return np.inf
        has_remedy = len(values) > 1 and min(values) >= 0 or row.text(at).startswith("=")
        has_remedy |= bool(numerals.unit and measured(row.cell(at))[1]) or numerals.needs_unit
        raise error if has_remedy else InvalidProblem(f"{error}; {NO_WAY}") from None


def warn_of_huge(source: Source) -> None:
    source.warn(f"a distance above {MAX_MAGNITUDE:g} is taken to mean no way: {NO_WAY}")


def stated_unit(titles: Sequence[str]) -> str:
    """The first unit that a title names. The last letter of "Depot M" is none."""
    texts = (text for text in titles if not re.search(r"(?<!in) [A-Z]$", text))
    return next(filter(None, map(unit_in, texts)), "")


def read_grid(
    rows: Sequence[Row],
    columns: Sequence[int],
    names: list[str],
    sheet: Sheet,
    source: Source,
    titles: Sequence[str],
) -> tuple[np.ndarray, str]:
    """The distances in a row and a column for each stop, and their unit.

    An empty triangle mirrors the other. The cells' own units count before that of the `titles`.
    """
    n, sheet.is_read = len(names), True
    cells = (row.cell(at) for row in rows for at in columns)
    numerals = Numerals.of(cells, "," if sheet.delimiter == " " else sheet.delimiter, "", TRAVEL)
    unit = stated_unit([*titles, sheet.title])
    if unit and dimension(unit) == dimension(numerals.unit):
        numerals = replace(numerals, unit=unit, needs_unit=False)
    headings = [f"the distance to {name!r:.60}" for name in names]
    distance = np.zeros((n, n))
    for i, row in enumerate(rows):
        distance[i] = [
            0 if i == j else read_distance(numerals, row, at, headings[j], source)
            for j, at in enumerate(columns)
        ]
    blank = np.isnan(distance)
    above = np.triu(np.ones((n, n), bool), 1)
    if np.array_equal(blank, above) or np.array_equal(blank, above.T):
        distance = np.where(blank, distance.T, distance)
    elif blank.any():
        i, j = np.argwhere(blank)[0]
        raise rows[i].fault(f"{headings[j]} is missing: {NO_WAY}")
    return checked_zeros(distance, names, source), numerals.unit or unit


def mirror_zeros(distance: np.ndarray, source: Source) -> np.ndarray:
    """A triangle of zeros was left unfilled, like an empty one."""
    above, below = np.triu(distance, 1).any(), np.tril(distance, -1).any()
    if len(distance) < 3 or above == below:
        return distance
    source.warn(
        f"every distance {'below' if above else 'above'} the diagonal is 0: "
        "that triangle is taken to mirror the other"
    )
    return distance + distance.T


def checked_zeros(distance: np.ndarray, names: list[str], source: Source) -> np.ndarray:
    """Mirror a triangle of zeros, and warn of a 0 between stops that are not at one place."""
    distance = mirror_zeros(distance, source)
    if len(distance) > 2 and not distance.any():
        source.warn("every distance is 0: if a service made it, check the order of the coordinates")
    for i, row in enumerate(distance):
        for j in [j for j in np.flatnonzero(row == 0)[:2] if j != i]:
            if not np.allclose(row, distance[j], rtol=0.1):
                source.warn(
                    f"the distance from {names[i]!r:.60} to {names[j]!r:.60} is 0, "
                    f"so that leg is free: {NO_WAY}"
                )
                return distance
    return distance
