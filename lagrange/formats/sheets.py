"""The rows of a CSV file or of a workbook's sheets."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from lagrange.errors import InvalidProblem
from lagrange.files import open_zip
from lagrange.formats.text import Source
from lagrange.limits import MAX_ENTRIES

Cell = str | float
Grids = dict[str, dict[int, list[Any]]]
TOP_ROWS = 50  # a header stands within these
_DELIMITERS = "\t;,|"
_LAST_ROW = 2**20  # of a worksheet


class Row(NamedTuple):
    """A row that is not empty, its text trimmed. `place` names its line, or its sheet and row."""

    place: str
    cells: list[Cell]

    def fault(self, message: str) -> InvalidProblem:
        return InvalidProblem(f"{self.place}: {message}")

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        """The columns whose cells are not empty."""
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def text(self, column: int) -> str:
        cell = self.cell(column)
        return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


class Sheet(NamedTuple):
    """A worksheet, or a text file split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str | None

    def top(self) -> list[Row]:
        """The first rows, as far as they can be split."""
        rows: list[Row] = []
        try:
            for row in itertools.islice(self.rows(), TOP_ROWS):
                rows.append(row)
        except InvalidProblem:
            pass  # the delimiter may be the wrong one; if not, the fault comes up again
        return rows


def is_workbook(source: Source) -> bool:
    return source.is_zip and "[Content_Types].xml" in open_zip(source.data).namelist()


def sheets(source: Source) -> list[Sheet]:
    """A workbook's visible sheets, or one reading of a text for each delimiter in it."""
    if source.sheets is None:
        if source.is_zip:
            grids = _workbook(source.data) if is_workbook(source) else []
            source.sheets = [Sheet(rows.__iter__, None) for rows in grids]
        else:
            declared = re.match(r'"?sep=(.)"?\n', source.text, re.IGNORECASE)
            marks = declared[1] if declared and declared[1] not in '" ' else _DELIMITERS
            source.sheets = [
                Sheet(partial(_split, source.text, mark), mark)
                for mark in marks
                if mark in source.text or mark == ","
            ]
    return source.sheets


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text).readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for fields in reader:
            if reader.line_num > done + 1:  # a stray quote must not swallow rows
                span = lines[done : reader.line_num]
                list(csv.reader(span, delimiter=delimiter, skipinitialspace=True, strict=True))
            cells: list[Cell] = [_trimmed(field) for field in fields]
            is_comment = cells and str(cells[0]).startswith(("#", "```")) and not any(cells[1:])
            if any(cells) and not is_comment:
                yield Row(f"line {done + 1}", cells)
            done = reader.line_num
    except csv.Error:
        raise InvalidProblem(
            f"line {done + 1}: a quote is not closed, or a cell too long"
        ) from None


def _trimmed(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\xa0", " ")
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _workbook(data: bytes) -> list[list[Row]]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            grids = _grids(data, computed=False)
            cells = (cell for grid in grids.values() for row in grid.values() for cell in row)
            if any(map(_is_formula, cells)):
                _fill_in(grids, _grids(data, computed=True))
    except InvalidProblem:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damage
        raise InvalidProblem(f"the workbook is damaged: {error!s:.100}") from None
    return [list(_filled_rows(title, grid)) for title, grid in grids.items()]


def _filled_rows(title: str, grid: dict[int, list[Any]]) -> Iterator[Row]:
    for number, values in grid.items():
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            yield Row(f"sheet {title!r}, row {number}", cells)


def _grids(data: bytes, *, computed: bool) -> Grids:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=computed, keep_links=False
    )
    grids: Grids = {}
    size = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # the declared size is often wrong
        grid = grids[sheet.title] = {}
        for number, row in enumerate(sheet.iter_rows(), 1):
            size += len(row)
            if number > _LAST_ROW or size > MAX_ENTRIES:
                raise InvalidProblem(f"it passes {_LAST_ROW:,} rows or {MAX_ENTRIES:,} cells")
            if row:
                grid[number] = [
                    # A formula whose value is the empty text has a value all the same.
                    "" if cell.value is None and cell.data_type == "str" else cell.value
                    for cell in row
                ]
    return grids


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _fill_in(grids: Grids, computed: Grids) -> None:
    """Replace formulas by their stored values. One without a value stays text, not a blank."""
    for title, grid in grids.items():
        for number, row in grid.items():
            pairs = zip(row, computed[title][number], strict=True)
            row[:] = [written if value is None else value for written, value in pairs]


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 2**53:
        return float(value)
    return "" if value is None else _trimmed(str(value))
