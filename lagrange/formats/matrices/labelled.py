"""A distance matrix whose rows and columns are both labelled with the stops' names."""

import itertools
from collections.abc import Sequence

import numpy as np

from lagrange.formats.matrices.grid import Matrix, read_grid
from lagrange.formats.tables.finding import warn_of_code_page
from lagrange.formats.tables.layout import Fit, Match
from lagrange.formats.tables.rows import Row, is_number
from lagrange.formats.tables.sheets import Sheet, matrix_sheets
from lagrange.formats.tables.stop_columns import STOPS, distinct_names
from lagrange.formats.tables.table import Table
from lagrange.formats.tables.totals import adds_up, is_totals, mentions_total
from lagrange.formats.text.choices import Choices
from lagrange.formats.text.names import Names, is_count
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

_MOST_CODES = 3  # columns before the labels


def labelled_sheets(source: Source) -> list[Sheet]:
    return [sheet for sheet in matrix_sheets(source) if _header(sheet)]


def read_labelled(source: Source, sheet: Sheet, labels: Sequence[list[str]] = ()) -> Matrix | None:
    """None if the labels turn out to be distances.

    `labels` are the columns of names and ids of the stops that the matrix is wanted for.
    """
    start = _header(sheet)
    assert start is not None
    header, labels_at = start
    table = Table(STOPS, header, sheet.delimiter, matches=_labels(labels_at))
    table.max_rows = source.max_nodes
    for row in sheet.rows_below(header):
        table.append(row)
    if _could_be_bare(table, labels_at) and not _are_labels(table, sheet, source, labels):
        return None
    warn_of_code_page(source)
    table.header = header = _without_totals(table, source)
    table.drop_units(source)
    table.check_width(table.rows)
    names = distinct_names(table)
    columns, others = _match_columns(header, labels_at, names, table.rows)

    rest = Row(header.place, [cell if at in others else "" for at, cell in enumerate(header.cells)])
    above = list(itertools.takewhile(lambda row: row.place != header.place, sheet.top))
    table = Table(STOPS, rest, sheet.delimiter, table.rows, sheet=sheet, claimed={*columns})
    table.above = [row for row in above if len(row.filled()) < len(names)]  # not a row of codes
    table.find_columns(source.choices)
    table.matches["name"] = _labels(labels_at)["name"] + table.matches.get("name", [])
    if source.choices.headings.get("name") in ("1", header.text(labels_at) or "1"):
        source.choices.follow("name")
    for at in table.spare_columns():
        if min(columns) <= at and readings(table.rows[0].text(at)):
            raise header.fault(f"the matrix has a column for {header.text(at)!r:.60}, but no row")
    table.enter(source)
    titles = [header.text(labels_at), *(row.text(row.filled()[0]) for row in reversed(above))]
    distance, unit = read_grid(table.rows, columns, names, sheet, source, titles)
    return Matrix("a labelled matrix", distance, names, sheet, table, unit=unit)


def _without_totals(table: Table, source: Source) -> Row:
    """Drop a last row of totals, and a last column, as a pivot table has. Returns the header."""
    header, last, labels_at = table.header, table.rows[-1], table.columns["name"]
    edge, label = header.filled()[-1], last.text(labels_at)
    columns = Names(map(header.text, header.filled()))
    rows = Names(row.text(labels_at) for row in table.rows)
    is_paired = Names([header.text(edge)]).find(label) is not None
    if is_paired:  # a stop may be named Total, but is at no distance from itself
        has_row = has_column = _are_margins(table, edge)
    else:
        has_row = columns.find(label) is None and mentions_total(label)
        has_column = rows.find(header.text(edge)) is None and is_totals(
            Row("", [header.text(edge)])
        )
    if has_row:
        source.warn(f"{table.rows.pop().place}: {label!r:.40} is taken for totals, and left out")
    if not has_column:
        return header
    if not is_paired:
        source.warn(f"the column {header.text(edge)!r:.40} is taken for totals, and left out")
    table.rows = [
        Row(row.place, [*row.cells[:edge], "", *row.cells[edge + 1 :]]) for row in table.rows
    ]
    return Row(header.place, header.cells[:edge])


def _are_margins(table: Table, edge: int) -> bool:
    corner, first = table.rows[-1].text(edge), table.rows[0].text(table.columns["name"] + 1)
    if len(table.rows) < 3 or corner == first or not any(readings(corner).values()):
        return False
    column = [_values(row, edge, 1)[0] for row in table.rows]
    return mentions_total(table.header.text(edge)) or adds_up(column)


def _labels(at: int) -> dict[str, list[Match]]:
    return {"name": [Match(Fit.CHOSEN, 0, at)]}


def _header(sheet: Sheet) -> tuple[Row, int] | None:
    """The row that most labels below it stand in, and the column of those labels."""
    starts = [row.filled()[0] for row in sheet.top]
    for index, header in enumerate(sheet.top[:-1]):
        below = sheet.top[index + 1 :]
        first, at = below[0], min(starts[index + 1 :])
        is_short = len(header.cells) + 1 == len(first.cells) >= len(below[-1].cells)
        if is_short and header.text(at) == first.text(at):
            header = Row(header.place, ["", *header.cells])  # no corner cell, as R writes it
        if readings(header.text(at)):
            continue  # a row of an unlabelled matrix
        headings = Names(header.text(column) for column in header.filled() if column > at)
        matches = {headings.find(row.text(at)) for row in below} - {None}
        if len(matches) > max(1, len(below) / 2):  # one may be a stop named Depot, like a column
            return header, at
    return _header_of_later_labels(sheet)


def _header_of_later_labels(sheet: Sheet) -> tuple[Row, int] | None:
    """The labels may follow a column of codes, or stand last. Then nearly all must match."""
    for index, header in enumerate(sheet.top[:-2]):
        below = sheet.top[index + 1 :]
        filled = below[0].filled()
        first, last = filled[0], filled[-1]
        for at in (*range(first + 1, min(first + _MOST_CODES + 1, last)), last):
            corner, label = header.text(at), below[0].text(at)
            is_named = "name" in STOPS.matches(Row("", [corner]), Choices())
            if not label or is_number(corner) or readings(label) and not is_named:
                continue
            headings = Names(header.text(column) for column in header.filled() if column != at)
            matches = {headings.find(row.text(at)) for row in below} - {None}
            if len(matches) >= max(3, len(below) - 1):
                return header, at
    return None


def _could_be_bare(table: Table, at: int) -> bool:
    """Numbers for labels and a corner like the diagonal: the labels may be a stop's distances."""
    header, rows = table.header, table.rows
    return (
        at == min(table.rows[0].filled())
        and at < table.rows[0].filled()[-1]
        and all(readings(header.text(column)) for column in header.filled() if column > at)
        and all(row.text(at + 1 + i) == header.text(at) for i, row in enumerate(rows))
        and rows[0].text(at + 2) != ""
        and rows[-1].text(at + 1) != ""
    )


def _are_labels(table: Table, sheet: Sheet, source: Source, labels: Sequence[list[str]]) -> bool:
    """Whether the first row and column of a matrix that `_could_be_bare` are its labels."""
    at, header = table.columns["name"], table.header
    names = table.texts("name", optional=True)
    index = Names(names)
    if labels:
        return (
            len(labels[0]) != len(names) + 1
            and any(index.find(name) is not None for column in labels for name in column)
            or is_count(names)
        )
    if (chosen := source.choices.follow("name")) is not None:
        return bool(chosen)
    places = [row.place for row in sheet.top]
    above = sheet.top[: places.index(header.place)][-1:]
    if above and len(above[0].filled()) == len(names) + 1:
        return False  # the labels are in that row
    across = [index.find(header.text(column)) for column in header.filled() if column > at]
    if across != list(range(len(names))) or not all(map(str.isdecimal, names)):
        return False
    numbers = [float(name) for name in names]
    is_run = len(names) > 2 and all(number - numbers[0] == i for i, number in enumerate(numbers))
    if is_count(names) or is_run or any(name.startswith("0") for name in names):
        return True
    between = np.array([_values(row, at + 1, len(names)) for row in table.rows])
    doubt = "the first row and column could be labels, or the distances of one more stop"
    if min(numbers) > 10 * np.nanmax(between, initial=0):
        source.warn(f"{doubt}: taken for labels; if there are none, say --column name=")
        return True
    if len(names) > 3 and numbers != sorted(numbers) and _make_triangles(numbers, between):
        source.warn(f"{doubt}: taken for distances; for labels, say --column name=1")
        return False
    raise header.fault(f"{doubt}: say --column name=1 for labels, or --column name= for none")


def _values(row: Row, first: int, count: int) -> list[float]:
    texts = (row.text(first + offset) for offset in range(count))
    return [min(readings(text).values(), default=np.nan) for text in texts]


def _make_triangles(numbers: list[float], between: np.ndarray) -> bool:
    """Whether a place could lie at these distances from the stops, as labels hardly would."""
    shortest, longest = np.abs(np.subtract.outer(numbers, numbers)), np.add.outer(numbers, numbers)
    return not ((between + 1 < 0.9 * shortest) | (between - 1 > 1.1 * longest)).any()


def _match_columns(
    header: Row, labels_at: int, names: list[str], rows: list[Row]
) -> tuple[list[int], set[int]]:
    """Each stop's column, and the columns that name no stop."""
    index, others = Names(names), set()
    columns: dict[int, int] = {}
    for at in (at for at in header.filled() if at != labels_at):
        if (stop := index.find(header.text(at))) is None:
            others.add(at)
        elif columns.setdefault(stop, at) != at:
            raise header.fault(f"two columns are labelled {names[stop]!r:.60}")
    for stop, name in enumerate(names):
        if stop not in columns:
            bare = "; if it has no labels, write 0 in its corner" * all(map(readings, names))
            raise rows[stop].fault(f"the matrix has a row for {name!r:.60}, but no column{bare}")
    return [columns[stop] for stop in range(len(names))], others
