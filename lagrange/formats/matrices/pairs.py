"""A distance matrix as a list: one row for each pair of stops, with from, to and distance."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix, checked_zeros, read_distance
from lagrange.formats.tables.cell_numbers import Numerals
from lagrange.formats.tables.finding import warn_of_code_page
from lagrange.formats.tables.layout import Fit, Layout
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, matrix_sheets
from lagrange.formats.tables.stop_columns import STOPS
from lagrange.formats.tables.table import Table
from lagrange.formats.tables.totals import mentions_total
from lagrange.formats.text.source import NO_WAY, Source
from lagrange.formats.text.units import TRAVEL, dimension, unit_in

_LENGTHS = ("distance", "dist", "length", "km", "kilometres", "kilometers", "miles", "meters")
_TIMES = ("duration", "travel time", "time", "minutes", "seconds")
_PLACES = ("city", "stop", "node", "location", "point", "id")
_FIRSTS = [f"{place} {mark}" for place in _PLACES for mark in "1a"]
_SECONDS = [f"{place} {mark}" for place in _PLACES for mark in "2b"]
PAIRS = Layout(
    texts={
        "from": ("from", "origin", "source", "src", "start", "input", "orig", "i", "von", *_FIRSTS),
        "to": ("to", "destination", "target", "dst", "dest", "end", "j", "nach", *_SECONDS),
    },
    numbers={
        "distance": (*_LENGTHS, "metres", "entfernung", "distanz", "distancia"),
        "duration": (*_TIMES, "cost", "total cost", "value", "weight", "d"),
    },
    required=[("from", "to", "distance"), ("from", "to", "duration")],
    hints={"distance": set(_LENGTHS), "duration": {"duration", "time", "minutes", "seconds"}},
)


def pairs_sheets(source: Source) -> list[Sheet]:
    return [sheet for sheet in matrix_sheets(source) if _header(sheet, source)]


def _header(sheet: Sheet, source: Source) -> Row | None:
    headers = [
        row for row in sheet.top if _is_header(row, source) and not _heads_square(row, sheet)
    ]
    # Split at spaces, a title such as "Distance from yard to shop" would pass for a header.
    is_found = headers and (sheet.delimiter != " " or len(headers[-1].cells) == 3)
    return headers[-1] if is_found else None


def _is_header(row: Row, source: Source) -> bool:
    """In a table of stops, later columns headed from and to are a time window."""
    if PAIRS.header_fit(row, source.choices) is None:
        return False
    fit = STOPS.header_fit(row, source.choices)
    starts = PAIRS.matches(row, source.choices)["from"][0]
    return fit is None or fit > Fit.AFFIXED or starts.fit == Fit.CHOSEN or starts.at == 0


def _heads_square(header: Row, sheet: Sheet) -> bool:
    """An empty diagonal shows that headings such as I, J and D are the stops of a matrix."""
    below = sheet.top[sheet.top.index(header) + 1 :]
    diagonal = [row.text(at) for row, at in zip(below, header.filled(), strict=False)]
    return len(diagonal) > 3 and all(not text.strip("0.,-") for text in diagonal)


def read_pairs(source: Source, sheet: Sheet) -> Matrix:
    last = _header(sheet, source)
    assert last is not None
    start = next(at for at, row in enumerate(sheet.top) if row.cells == last.cells)
    header, rows = sheet.top[start], sheet.top[start + 1 :]
    table = Table(PAIRS, header, sheet.delimiter, rows, sheet=sheet, above=sheet.top[:start])
    table.find_columns(source.choices)
    times = table.matches.pop("duration", [])
    if times and not ("distance" in table and _has_distances(table)):
        table.matches["distance"] = times
    if "distance" not in table or not table.rows:
        raise header.fault("the table has no distances under its header")
    warn_of_code_page(source)
    table.enter(source)
    matrix = _matrix(sheet, table, table.place("distance"), source)
    times = [match for match in times if _is_time(header.text(match.at))]

    def read_times() -> Matrix:
        table.claimed.add(times[0].at)
        return _matrix(sheet, table, times[0].at, source)

    return replace(matrix, columns=table.account(), read_times=read_times if times else None)


def _is_time(heading: str) -> bool:
    return dimension(unit_in(heading)) == "time" or bool(re.search("(?i)time|duration", heading))


def _matrix(sheet: Sheet, table: Table, at: int, source: Source) -> Matrix:
    """The rows are streamed, as there are millions of them for a few thousand stops."""
    cells = (row.cell(at) for row in _rows(sheet, table, source))
    delimiter = "," if sheet.delimiter == " " else sheet.delimiter
    numerals = Numerals.of(cells, delimiter, unit_in(table.header.text(at)), TRAVEL)
    names, tails, heads, values = _entries(sheet, table, at, numerals, source)
    distance = checked_zeros(_square(names, tails, heads, values, source), names, source)
    if all(map(str.isdecimal, names)):
        order = np.argsort([float(name) for name in names], stable=True)
        names, distance = [names[at] for at in order], distance[np.ix_(order, order)]
    return Matrix("a list of pairs", distance, names, sheet, unit=numerals.unit)


def _has_distances(table: Table) -> bool:
    return table.has_amounts(table.columns["distance"])


def _rows(sheet: Sheet, table: Table, source: Source) -> Iterator[Row]:
    ends = table.place("from"), table.place("to")
    for number, row in enumerate(sheet.rows_below(table.header)):
        if row.cells == table.header.cells:
            continue  # repeated at the top of a page
        if row.cell(ends[0]) != "" != row.cell(ends[1]):
            yield row
        elif any(map(mentions_total, row.texts())) or not number and not row.has_number():
            source.warn(f"{row.place}: taken for a row of units or totals, and left out")
        else:
            raise row.fault("a stop is missing: each row needs from, to and distance")


def _entries(
    sheet: Sheet, table: Table, at: int, numerals: Numerals, source: Source
) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """The stops in the order of their first mention, and each row's two stops and distance."""
    tail_at, head_at = table.place("from"), table.place("to")
    index: dict[str, int] = {}
    tails, heads, values = array("i"), array("i"), array("d")
    for row in _rows(sheet, table, source):
        table.check_width([row])
        tail = index.setdefault(row.text(tail_at), len(index))
        head = index.setdefault(row.text(head_at), len(index))
        if len(index) > source.max_nodes:
            raise row.fault(f"more stops than the limit of {source.max_nodes:,}")
        if tail != head:
            if row.cell(at) == "":
                raise row.fault(f"the distance is missing: {NO_WAY}")
            tails.append(tail)
            heads.append(head)
            values.append(read_distance(numerals, row, at, "the distance", source))
    if not values:
        raise table.header.fault("the table has no distance between two stops")
    return list(index), np.asarray(tails), np.asarray(heads), np.asarray(values)


def _square(
    names: list[str], tails: np.ndarray, heads: np.ndarray, values: np.ndarray, source: Source
) -> np.ndarray:
    n = len(names)

    def fault(tail: int, head: int, message: str) -> InvalidProblem:
        return InvalidProblem(
            f"the distance from {names[tail]!r:.60} to {names[head]!r:.60} {message}"
        )

    missing = f"is missing: list every pair, both ways or each one way only, and {NO_WAY}"
    if len(values) < n * (n - 1) // 2:  # found without a matrix that would dwarf the file
        stop = int(np.bincount(np.concatenate([tails, heads]), minlength=n).argmin())
        linked = np.concatenate([[stop], heads[tails == stop], tails[heads == stop]])
        raise fault(stop, np.setdiff1d(np.arange(n), linked)[0], missing)
    distance = np.full((n, n), np.nan)
    distance[tails, heads] = values
    for at in np.flatnonzero(distance[tails, heads] != values)[:1]:
        other = distance[tails[at], heads[at]]
        raise fault(tails[at], heads[at], f"is given twice, as {values[at]:g} and {other:g}")
    blank = np.isnan(distance)
    if (blank | blank.T).all():
        source.warn("each pair is listed one way only: the way back is taken to be as long")
        distance = np.where(blank, distance.T, distance)
    np.fill_diagonal(distance, 0)
    for tail, head in np.argwhere(np.isnan(distance))[:1]:
        raise fault(tail, head, missing)
    return distance
