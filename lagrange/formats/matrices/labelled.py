"""A distance matrix whose rows and columns are both labelled with the stops' names."""

from collections.abc import Sequence

import numpy as np

from lagrange.formats.matrices.grid import Matrix, read_grid
from lagrange.formats.tables.layout import Fit, Match
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, matrix_sheets
from lagrange.formats.tables.stop_columns import STOPS, distinct_names
from lagrange.formats.tables.table import Table, warn_of_code_page
from lagrange.formats.text.names import Names, is_count
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source


def has_labelled(source: Source) -> bool:
    return any(_header(sheet) for sheet in matrix_sheets(source))


def find_labelled(source: Source, labels: Sequence[list[str]] = ()) -> Matrix | None:
    """`labels` are the columns of names and ids of the stops that the matrix is wanted for."""
    found = [(sheet, *start) for sheet in matrix_sheets(source) if (start := _header(sheet))]
    if not found:
        return None
    sheet, header, labels_at = found[0]
    if len(found) > 1 and not sheet.delimiter:
        raise found[1][1].fault(f"a second matrix after that at {header.place}: keep only one")
    table = Table(STOPS, header, sheet.delimiter, matches=_labels(labels_at))
    table.max_rows = source.max_nodes
    for row in sheet.rows_below(header):
        table.append(row)
    if _could_be_bare(table, labels_at) and not _are_labels(table, sheet, source, labels):
        return None
    warn_of_code_page(source)
    if Names(map(header.text, header.filled())).find(table.rows[-1].text(labels_at)) is None:
        table.drop_totals(source)  # a stop of that name would have a column
    table.drop_units(source)
    table.check_width(table.rows)
    names = distinct_names(table)
    columns, others = _match_columns(header, labels_at, names, table.rows)

    rest = Row(header.place, [cell if at in others else "" for at, cell in enumerate(header.cells)])
    table = Table(STOPS, rest, sheet.delimiter, table.rows)
    table.find_columns(source.choices)
    table.matches |= _labels(labels_at)
    if source.choices.headings.get("name") in ("1", header.text(labels_at) or "1"):
        source.choices.follow("name")
    for at in sorted(others - set(table.columns.values())):
        if readings(table.rows[0].text(at)):
            raise header.fault(f"the matrix has a column for {header.text(at)!r:.60}, but no row")
    table.enter(source)
    distance = read_grid(table.rows, columns, names, sheet, source)
    return Matrix("a labelled matrix", distance, names, sheet, table)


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
    return None


def _could_be_bare(table: Table, at: int) -> bool:
    """Numbers for labels and a corner like the diagonal: the labels may be a stop's distances."""
    header, rows = table.header, table.rows
    return (
        all(readings(header.text(column)) for column in header.filled() if column > at)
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
    for at in (at for at in header.filled() if at > labels_at):
        if (stop := index.find(header.text(at))) is None:
            others.add(at)
        elif columns.setdefault(stop, at) != at:
            raise header.fault(f"two columns are labelled {names[stop]!r:.60}")
    for stop, name in enumerate(names):
        if stop not in columns:
            bare = "; if it has no labels, write 0 in its corner" * all(map(readings, names))
            raise rows[stop].fault(f"the matrix has a row for {name!r:.60}, but no column{bare}")
    return [columns[stop] for stop in range(len(names))], others
