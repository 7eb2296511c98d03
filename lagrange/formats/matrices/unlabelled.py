"""A distance matrix with no labels, or with labels on one side only.

Nothing but its shape tells such a matrix from any other table of numbers: it must be square or a
triangle, and its diagonal must hold no distances.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix, read_grid
from lagrange.formats.tables.cell_numbers import is_distance, measured
from lagrange.formats.tables.finding import warn_of_code_page
from lagrange.formats.tables.layout import Fit
from lagrange.formats.tables.rows import Cell, Row, is_number
from lagrange.formats.tables.sheets import TOP_ROWS, Sheet, matrix_sheets
from lagrange.formats.tables.table import Table, unread_titles
from lagrange.formats.tables.totals import is_totals
from lagrange.formats.text.ledger import listed
from lagrange.formats.text.names import is_count, numbered
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import NO_WAY, Source

_NO_DISTANCE = {"", "-", "--", "–", "—", "x", "*", "na", "n/a", "nan", "null", "none", "inf", "∞"}
CHOOSE_COLUMNS = (
    "say which column is which, as with --column x=HEADING --column y=HEADING; "
    "a list of distances needs the columns from, to and distance"
)
_NEEDS_HEADINGS = (
    "if these are stops, save them as CSV under headings such as x,y or latitude,longitude; "
    "a list of distances needs the headings from,to,distance"
)


class _Square(NamedTuple):
    """Rows that might be the matrix. Their distances start at the column `first`."""

    above: list[Row]
    rows: list[Row]
    first: int
    labels: list[str] | None


def number_sheets(source: Source) -> list[Sheet]:
    """The sheets that are mostly rows of numbers, perhaps behind a label."""
    found = []
    for sheet in matrix_sheets(source):
        count = sum(len(row.filled()) > 1 and _holds_numbers(row, skip=1) for row in sheet.top)
        if count and (count > 2 or _holds_numbers(sheet.top[-1], skip=1)):
            found.append((count, sheet))
    if source.is_zip or not found:
        return [sheet for _, sheet in found]
    return [max(found, key=lambda pair: pair[0])[1]]


def is_square(sheet: Sheet) -> bool:
    """Whether a worksheet's numbers have the shape and the diagonal of a matrix."""
    return any(map(_is_matrix, _squares(list(sheet.rows()))))


def read_unlabelled(source: Source, sheet: Sheet) -> Matrix:
    rows = list(itertools.islice(sheet.rows(), source.max_nodes + TOP_ROWS))
    square = next(filter(_is_matrix, _squares(rows)), None)
    if len(square.rows if square else rows) > source.max_nodes:
        raise rows[-1].fault(f"more rows than the limit of {source.max_nodes:,}")
    if square is None:
        raise _misshapen(rows)
    if _has_counting_edges(square) and not _header(square):
        square = _settle_edges(square, source)
    n = len(square.rows)
    header = _header(square)
    for title in square.above[: len(square.above) - bool(header)]:
        _check_title(title, n)
    names, origin = _names(square, header, source)
    if names and not all(map(str.isascii, names)):
        warn_of_code_page(source)
    columns = range(square.first, square.first + n)
    above = square.above[: len(square.above) - bool(header)]
    source.ledger.open_account(lambda: unread_titles(row for row in above if not _is_size(row, n)))
    titles = [row.text(row.filled()[0]) for row in reversed(above)]
    distance, unit = read_grid(square.rows, columns, names or numbered(n), sheet, source, titles)
    if not names and n > 3 and distance[0, 1:].min() > 10 * distance[1:, 1:].max():
        source.warn(
            "the first stop is far from all others: if its numbers are labels, "
            "label both sides of the matrix"
        )
    return Matrix(origin, distance, names, sheet, unit=unit)


def is_matrix_in_disguise(table: Table) -> bool:
    """Whether a table's headings are stops, which may well be named X and Y, or Depot and Shop."""
    columns, rows = table.header.filled(), table.rows
    if not 2 < len(rows) == len(columns) or any(
        table.fit(name) == Fit.CHOSEN for name in table.columns
    ):
        return False
    if "x" in table and not table.spare_columns():
        return False
    return all(
        _is_value(row.cell(at)) and (i == j or any(readings(row.text(at)).values()))
        for i, row in enumerate(rows)
        for j, at in enumerate(columns)
    ) and _is_matrix(_Square([], rows, columns[0], None))


def _is_value(cell: Cell) -> bool:
    text = str(cell)
    return is_distance(cell) or text.casefold() in _NO_DISTANCE or bool(readings(text))


def _values(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _holds_numbers(row: Row, skip: int = 0) -> bool:
    """Most cells will do, so that a bad one is blamed by name later."""
    cells = _values(row)[skip:]
    return 2 * sum(map(_is_value, cells)) > len(cells) and any(map(is_distance, row.cells))


def _squares(rows: list[Row]) -> Iterator[_Square]:
    """The ways to see a matrix in the last rows, those with the fewest labels first."""
    spans = [row.filled() for row in rows if _holds_numbers(row, skip=1)] or [[0]]
    left, right = min(span[0] for span in spans), max(span[-1] for span in spans) + 1
    for first in (left, left + 1):
        if 1 < (n := right - first) <= len(rows):
            labels = [row.text(left) for row in rows[-n:]] if first > left else None
            yield _Square(rows[:-n], rows[-n:], first, labels)
    yield from _triangles(rows)


def _triangles(rows: list[Row]) -> Iterator[_Square]:
    """Rows that grow or shrink by one cell, set into a square with and without a diagonal."""
    counts = [len(row.filled()) for row in rows]
    is_lower = counts[-1] > 1
    size = counts[-1]
    while not is_lower and counts[-size - 1 : -size] == [size + 1]:
        taller = rows[-size - 1]
        if not _holds_numbers(taller) or size > 1 and is_count(_texts(taller)):
            break  # the header
        size += 1
    if size < 3 or is_lower and counts[-size:] != list(range(1, size + 1)):
        return
    above, body = rows[:-size], [Row(row.place, _values(row)) for row in rows[-size:]]
    leading = [row.text(0) for row in body]
    if not is_lower:
        body = [Row(row.place, [""] * i + row.cells) for i, row in enumerate(body)]
        yield _Square(above, body, 0, None)
        shifted = [Row(row.place, ["", *row.cells]) for row in body]
        yield _Square(above, [*shifted, Row(body[-1].place, [])], 0, None)
    elif is_count(leading) or not any(map(_is_value, leading)):
        yield _Square(above, body, 1, leading)
    else:
        yield _Square(above, [Row(body[0].place, []), *body], 0, None)


def _texts(row: Row) -> list[str]:
    return [row.text(at) for at in row.filled()]


def _is_matrix(square: _Square) -> bool:
    """Its diagonal is empty or zero, or one number that is too large to be a distance."""
    rows, first = square.rows, square.first
    if square.labels is None and sum(not _is_value(row.cell(first)) for row in rows) > 1:
        return False  # they are labels
    if sum(not _is_value(cell) for cell in rows[0].cells[first:]) > 1:
        return False  # it is the header
    if square.labels is not None and not _are_labels(square.labels):
        return False
    has_corner = square.labels is None and rows[0].cell(first) == "" != rows[1].cell(first + 1)
    if has_corner and _are_labels(_texts(rows[0])):
        return False  # unlike the diagonal below it, the corner is empty
    diagonal = {row.text(first + i) for i, row in enumerate(rows)}
    if all(text.casefold() in _NO_DISTANCE or _is_zero(text) for text in diagonal):
        return any(is_distance(cell) for row in rows for cell in row.cells)
    if len(diagonal) > 1 or not (mark := readings(diagonal.pop())):
        return False
    others = [value for text in rows[0].texts()[first + 1 :] for value in readings(text).values()]
    return bool(others) and max(mark.values()) >= max(others) and max(mark.values()) > min(others)


def _is_zero(text: str) -> bool:
    number = measured(text)[0]
    return 0 in readings(number).values() if isinstance(number, str) else number == 0


def _has_counting_edges(square: _Square) -> bool:
    """Whether the first row and column count up from a corner that could be on the diagonal."""
    top, *rows = square.rows
    across = [top.text(square.first + 1 + i) for i in range(len(rows))]
    down = [row.text(square.first) for row in rows]
    return square.labels is None and len(rows) > 2 and is_count(across) and is_count(down)


def _settle_edges(square: _Square, source: Source) -> _Square:
    """Counting edges are distances only for stops along a line; otherwise the user must say."""
    (top, *rows), first = square.rows, square.first
    if source.choices.follow("name"):
        return _Square([*square.above, top], rows, first + 1, [row.text(first) for row in rows])
    is_line = all(
        abs(i - j) in readings(row.text(first + j)).values()
        for i, row in enumerate(square.rows)
        for j in range(i)
    )
    if is_line or "name" in source.choices.headings:
        return square
    raise top.fault(
        "the first row and column could be labels, or the distances of one more stop: "
        "for labels, empty the corner cell or say --column name=1; for none, --column name="
    )


def _are_labels(texts: list[str]) -> bool:
    """A number with a fraction or a sign is a measurement."""
    return is_count(texts) or all(
        text.isdecimal() or text and not is_number(text) for text in texts
    )


def _header(square: _Square) -> Row | None:
    """The labels over the columns, without any corner cell."""
    n = len(square.rows)
    for row in square.above[-1:]:
        texts = _texts(row)
        if n <= len(texts) <= n + (square.labels is not None):
            if not _are_labels(texts[-n:]):
                raise row.fault(f"the matrix has {n + 1} rows of {n} numbers: it must be square")
            return Row(row.place, list(texts[-n:]))
    return None


def _is_size(row: Row, n: int) -> bool:
    return set(_texts(row)) == {str(n)}


def _check_title(row: Row, n: int) -> None:
    """What stands above the matrix must not be a part of it."""
    texts = _texts(row)
    if len(texts) == 1 and texts[0].isdecimal():
        if float(texts[0]) != n:
            raise row.fault(f"it announces {texts[0]:.20} stops, but the matrix has {n}")
    elif sum(map(is_number, texts)) > max(1, len(texts) / 2) and not _is_size(row, n):
        raise row.fault(f"a row of numbers stands above a matrix of {n} stops: it must be square")


def _names(square: _Square, header: Row | None, source: Source) -> tuple[list[str] | None, str]:
    """The labels, and words for the layout. Where one side only counts, the other has the names."""
    down, across = square.labels, header.texts() if header else None
    if header and down and across and not (is_count(down) or is_count(across) or down == across):
        row, column = next(pair for pair in zip(down, across, strict=True) if pair[0] != pair[1])
        raise header.fault(
            f"the matrix has a row for {row!r:.60} and a column for {column!r:.60}: "
            "label both sides alike, or only one"
        )
    if header and across and (not down or is_count(down) and not is_count(across)):
        _check_labels(across, [header] * len(across), source)
        return across, "a matrix with labelled columns"
    if down:
        _check_labels(down, square.rows, source)
        return down, "a matrix with labelled rows"
    if source.choices.headings.get("name") == "":
        source.choices.follow("name")
    return None, "a matrix without labels"


def _check_labels(labels: list[str], rows: Sequence[Row], source: Source) -> None:
    seen = set()
    for label, row in zip(labels, rows, strict=True):
        if label in seen:
            raise row.fault(f"the label {label!r:.60} stands twice, or the matrix is not square")
        seen.add(label)
    if all(map(str.isdecimal, labels)) and not is_count(labels):
        source.warn(
            f"{rows[0].place}: the numbers {labels[0]:.20}, {labels[1]:.20} and so on are taken "
            "for labels, as the matrix is square without them"
        )


def _misshapen(rows: list[Row]) -> InvalidProblem:
    body = [row for row in rows if _holds_numbers(row, skip=1)] or rows
    widths = [sum(map(_is_value, _values(row))) for row in body]
    width = max(set(widths), key=lambda width: (widths.count(width), width))
    header = rows[rows.index(body[0]) - 1] if body[0] is not rows[0] else None
    has_diagonal = 2 * sum(
        any(_is_zero(text) or text.casefold() in _NO_DISTANCE for text in row.texts())
        for row in body
    ) > len(body)
    if (
        header
        and len(_texts(header)) >= width
        and not (has_diagonal and abs(len(body) - width) < 2)
    ):
        return header.fault(
            f"the headings {listed(f'{text!r:.40}' for text in _texts(header))} name no "
            f"coordinates, and {len(body):,} rows of {width:,} numbers are no distance matrix: "
            f"{CHOOSE_COLUMNS}"
        )
    if (last := rows[-1]) is not body[-1]:
        return last.fault(f"{last.text(last.filled()[0])!r:.40} stands below the rows of numbers")
    if is_totals(last):
        return last.fault("a row of totals stands below the numbers: remove it")
    for row, own in zip(body, widths, strict=True):
        words = [cell for cell in _values(row)[-width:] if not _is_value(cell)]
        if own < width and words:
            return row.fault(f"{words[-1]!r:.40} is not a number; {NO_WAY}")
        if own != width:
            return row.fault(
                f"it has {own} numbers where most rows have {width}, so it is no square matrix; "
                f"{_NEEDS_HEADINGS}"
            )
    shape = f"it has {len(body):,} rows of {width:,} numbers under no headings that lagrange knows"
    rule = "has 0 on its diagonal" if len(body) == width else "is square"
    return body[0].fault(f"{shape}, and a distance matrix {rule}; {_NEEDS_HEADINGS}")
