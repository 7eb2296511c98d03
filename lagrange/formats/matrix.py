"""A distance matrix whose rows and columns are labelled with the stops' names."""

from dataclasses import dataclass

import numpy as np

from lagrange.formats.cells import Numerals
from lagrange.formats.names import Names
from lagrange.formats.numerals import readings
from lagrange.formats.sheets import Row, Sheet, sheets
from lagrange.formats.table import Layout, Table, warn_of_code_page
from lagrange.formats.text import Source


@dataclass(frozen=True)
class Matrix:
    """Distances from each row's stop to each column's, both in the order of the rows."""

    names: list[str]
    distance: np.ndarray
    table: Table
    """The labels, with any further columns that describe the stops."""
    sheet: Sheet


def has_matrix(source: Source) -> bool:
    return any(_header(sheet) for sheet in sheets(source))


def find_matrix(source: Source, stops: Layout) -> Matrix | None:
    found = [(sheet, *start) for sheet in sheets(source) if (start := _header(sheet))]
    if not found:
        return None
    sheet, header, labels_at = found[0]
    if len(found) > 1 and not sheet.delimiter:
        raise found[1][1].fault(f"a second matrix after that at {header.place}: keep only one")
    warn_of_code_page(source)
    rows = sheet.rows()
    next(row for row in rows if row.place == header.place)  # skips the titles
    table = Table(stops, header, {"name": labels_at}, sheet.delimiter)
    for row in rows:
        table.append(row)
    if Names(map(header.text, header.filled())).find(table.rows[-1].text(labels_at)) is None:
        table.drop_totals(source)  # a stop of that name would have a column
    table.drop_units(source)
    table.check_width()
    names = stop_names(table)
    columns, others = _match_columns(header, labels_at, names, table.rows)

    rest = Row(header.place, [cell if at in others else "" for at, cell in enumerate(header.cells)])
    described = {**stops.positions(rest), "name": labels_at}
    table = Table(stops, rest, described, sheet.delimiter, table.rows)
    for at in sorted(others - set(table.columns.values())):
        if readings(table.rows[0].text(at)):
            raise header.fault(f"the matrix has a column for {header.text(at)!r:.60}, but no row")
    return Matrix(names, _distances(table, names, columns), table, sheet)


def stop_names(table: Table) -> list[str]:
    """Distinct names: the table's own, or else the rows' numbers from 1."""
    if "name" not in table:
        return [str(number) for number in range(1, len(table.rows) + 1)]
    seen: dict[str, Row] = {}
    for row, name in zip(table.rows, table.texts("name"), strict=True):
        if seen.setdefault(name, row) is not row:
            raise row.fault(f"the name {name!r:.60} already stands at {seen[name].place}")
    return list(seen)


def _header(sheet: Sheet) -> tuple[Row, int] | None:
    """The row that most labels below it stand in, and the column of those labels."""
    top = sheet.top()
    for index, header in enumerate(top[:-1]):
        below = top[index + 1 :]
        first, at = below[0], min(row.filled()[0] for row in below)
        if header.text(at) == first.text(at) and len(first.cells) == len(header.cells) + 1:
            header = Row(header.place, ["", *header.cells])  # no corner cell, as R writes it
        if readings(header.text(at)):
            continue  # a row of an unlabelled matrix
        headings = Names(header.text(column) for column in header.filled() if column > at)
        matches = sum(headings.find(row.text(at)) is not None for row in below)
        if matches > max(1, len(below) / 2):  # one may be a stop named Depot, like a column
            return header, at
    return None


def _match_columns(
    header: Row, labels_at: int, names: list[str], rows: list[Row]
) -> tuple[list[int], set[int]]:
    """Each stop's column, and the columns that name no stop."""
    index, others = Names(names), set()
    columns: dict[int, int] = {}
    for at in (at for at in header.filled() if at > labels_at):
        if (stop := index.find(header.text(at))) is None:
            others.add(at)
        elif columns.setdefault(stop, at) != at:
            raise header.fault(f"two columns are labelled {names[stop]!r:.60}")
    for stop, name in enumerate(names):
        if stop not in columns:
            raise rows[stop].fault(f"the matrix has a row for {name!r:.60}, but no column")
    return [columns[stop] for stop in range(len(names))], others


def _distances(table: Table, names: list[str], columns: list[int]) -> np.ndarray:
    rows, n = table.rows, len(names)
    numerals = Numerals.of((row.cell(at) for row in rows for at in columns), table.delimiter)
    headings = [f"the distance to {name!r:.60}" for name in names]
    distance = np.zeros((n, n))
    for i, row in enumerate(rows):
        distance[i] = [
            0 if i == j else numerals.read(row, at, headings[j], np.nan, False, True)
            for j, at in enumerate(columns)
        ]
    blank = np.isnan(distance)
    above = np.triu(np.ones((n, n), bool), 1)
    if np.array_equal(blank, above) or np.array_equal(blank, above.T):
        return np.where(blank, distance.T, distance)
    if blank.any():
        i, j = np.argwhere(blank)[0]
        raise rows[i].fault(f"{headings[j]} is missing: write inf where there is no way")
    return distance
