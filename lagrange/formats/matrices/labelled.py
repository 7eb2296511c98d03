"""A distance matrix whose rows and columns are both labelled with the stops' names."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lagrange.formats.matrices.grid import Matrix, read_grid
from lagrange.formats.tables.cell_numbers import is_distance
from lagrange.formats.tables.finding import warn_of_code_page
from lagrange.formats.tables.layout import Fit, Match
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, matrix_sheets
from lagrange.formats.tables.stop_columns import STOPS, distinct_names
from lagrange.formats.tables.table import Table
from lagrange.formats.tables.totals import adds_up, is_total, mentions_total
from lagrange.formats.text.choices import Choices
from lagrange.formats.text.names import Names, is_count
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

_JOINED = re.compile(r"^[a-z]+[,;|]\d")
_MOST_CODES = 3  # columns between the labels and the edge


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
    if not table.rows:
        raise header.fault("the matrix has only totals")
    table.drop_units(source)
    table.check_width(table.rows)
    names = distinct_names(table)
    columns, others = _match_columns(header, labels_at, names, table.rows)

    rest = Row(header.place, [cell if at in others else "" for at, cell in enumerate(header.cells)])
    above = list(itertools.takewhile(lambda row: row.place != header.place, sheet.top))
    table = Table(
        STOPS, rest, sheet.delimiter, table.rows, sheet=sheet, claimed={*columns, *table.claimed}
    )
    has_codes = bool(above) and len(names) <= len(above[-1].filled()) <= len(header.filled())
    table.above = above[: len(above) - has_codes]  # a row of codes heads the same columns
    table.find_columns(source.choices)
    table.matches["name"] = _labels(labels_at)["name"] + table.matches.get("name", [])
    if source.choices.headings.get("name") in ("1", header.text(labels_at) or "1"):
        source.choices.follow("name")
    for at in table.spare_columns():
        if _is_among(at, columns, labels_at) and readings(table.rows[0].text(at)):
            raise header.fault(f"the matrix has a column for {header.text(at)!r:.60}, but no row")
    table.enter(source)
    titles = [header.text(labels_at), *(row.text(row.filled()[0]) for row in reversed(above))]
    distance, unit = read_grid(table.rows, columns, names, sheet, source, titles)
    return Matrix("a labelled matrix", distance, names, sheet, table, unit=unit)


def _is_among(at: int, columns: list[int], labels_at: int) -> bool:
    """Whether a column is on the distances' side of the labels, and not among the codes."""
    return at >= min(columns) if labels_at < min(columns) else at <= max(columns)


def _without_totals(table: Table, source: Source) -> Row:
    """Drop the rows and columns of totals, as a pivot table has them. Returns the header."""
    header, labels_at = table.header, table.columns["name"]
    columns = Names("" if at == labels_at else text for at, text in enumerate(header.texts()))
    own = [columns.find(label) if (label := row.text(labels_at)) else None for row in table.rows]
    diagonal = Counter(
        row.text(at) for row, at in zip(table.rows, own, strict=True) if at is not None
    )
    rows, dropped = (
        [],
        {at for at in {*header.filled()} - {*own, labels_at} if is_total(header.text(at))},
    )
    for at in sorted(dropped):
        source.warn(f"the column {header.text(at)!r:.40} is taken for totals, and left out")
    for row, column in zip(table.rows, own, strict=True):
        if column is None:
            is_margin = any(map(mentions_total, row.texts()))
        else:  # a stop may be named Total, but is no farther from itself than the others are
            is_margin = diagonal[row.text(column)] == 1 and _is_margin(table, row, column)
        if is_margin:
            label = row.text(labels_at) or row.text(row.filled()[0])
            source.warn(f"{row.place}: {label!r:.40} is taken for totals, and left out")
            dropped |= set() if column is None else {column}
        else:
            rows.append(row)
    table.rows, table.claimed = rows, dropped
    return Row(header.place, ["" if at in dropped else x for at, x in enumerate(header.cells)])


def _is_margin(table: Table, row: Row, column: int) -> bool:
    [corner] = _values(row, column, 1)
    if len(table.rows) < 3 or not corner > 0:
        return False
    others = [_values(other, column, 1)[0] for other in table.rows if other is not row]
    return mentions_total(table.header.text(column)) or adds_up([*others, corner])


def _labels(at: int) -> dict[str, list[Match]]:
    return {"name": [Match(Fit.CHOSEN, 0, at)]}


def _header(sheet: Sheet) -> tuple[Row, int] | None:
    """The row that most labels below it stand in, and the column of those labels."""
    if sheet.delimiter == " " and any(
        _JOINED.search(str(x)) for row in sheet.top for x in row.cells
    ):
        return None  # "4 km,10 km" is split at its commas
    starts = [row.filled()[0] for row in sheet.top]
    for index, header in enumerate(sheet.top[:-1]):
        below = sheet.top[index + 1 :]
        first, at = below[0], min(starts[index + 1 :])
        is_short = len(header.cells) + 1 == len(first.cells) >= len(below[-1].cells)
        if is_short and header.text(at) == first.text(at):
            header = Row(header.place, ["", *header.cells])  # no corner cell, as R writes it
        if readings(header.text(at)) or is_distance(header.cell(at)):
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
        edges = (*range(first + 1, first + _MOST_CODES + 1), *range(last - _MOST_CODES, last + 1))
        for at in sorted(at for at in {*edges} if first < at <= last):
            corner, label = header.text(at), below[0].text(at)
            if not label or is_distance(corner):
                continue
            if is_distance(label) and "name" not in STOPS.matches(Row("", [corner]), Choices()):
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
