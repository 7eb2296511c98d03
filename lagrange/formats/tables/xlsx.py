"""XLSX workbooks as rows, and back."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.rows import Cell, Formula, Row, trimmed
from lagrange.formats.text.source import Source
from lagrange.problem.limits import MAX_ENTRIES
from lagrange.storage.files import one_line, open_zip

Grids = dict[str, dict[int, list[Any]]]
_LAST_ROW = 2**20  # of a worksheet
_WIDEST = 50  # characters in a column that we write
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def is_workbook(source: Source) -> bool:
    return source.is_zip and "[Content_Types].xml" in open_zip(source.data).namelist()


def workbook_bytes(title: str, rows: Iterable[Sequence[Cell]]) -> bytes:
    """A workbook of one sheet, in which text stays text, whatever it looks like."""
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.title = title
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = book.active.cell(number, column)
            if value == "":
                continue
            if isinstance(value, str) or math.isinf(value):
                text = str(value)
                cell.value = one_line(text) if _NOT_XML.search(text) else text
                cell.data_type, cell.quotePrefix = "s", True  # the prefix outlasts an edit
            else:
                cell.value = value
    for cells in book.active.columns:
        longest = max(len(str(cell.value or "")) for cell in cells)
        book.active.column_dimensions[cells[0].column_letter].width = min(longest + 2, _WIDEST)
        cells[0].font = openpyxl.styles.Font(bold=True)
    book.active.freeze_panes = "A2"
    book.save(buffer)
    return buffer.getvalue()


def read_workbook(data: bytes) -> list[list[Row]]:
    """The rows of each visible sheet."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            grids = _grids(data, computed=False)
            cells = (cell for grid in grids.values() for row in grid.values() for cell in row)
            if any(map(_is_formula, cells)):
                _fill_in(grids, _grids(data, computed=True), _is_uncalculated(data))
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


def _is_uncalculated(data: bytes) -> bool:
    """Programs that cannot calculate store 0 for a formula, and ask the spreadsheet to do it."""
    archive = open_zip(data)
    books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(_UNCALCULATED.search(archive.read(name)) for name in books)


def _fill_in(grids: Grids, computed: Grids, zero_is_unknown: bool) -> None:
    """Replace formulas by their stored values. One without a value stays text, not a blank."""
    from openpyxl.utils import get_column_letter

    for title, grid in grids.items():
        for number, row in grid.items():
            for at, value in enumerate(computed[title][number]):
                if _is_formula(row[at]) and (value is None or zero_is_unknown and value == 0):
                    value = Formula(getattr(row[at], "text", row[at]))
                    value.address = f"{get_column_letter(at + 1)}{number}"
                row[at] = value


def _cell(value: Any) -> Cell:
    if isinstance(value, Formula):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 2**53:
        return float(value)
    return "" if value is None else trimmed(str(value))
