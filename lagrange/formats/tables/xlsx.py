"""XLSX workbooks as rows, with what is hidden and how cells are shown."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.rows import Cell, Formula, Measured, Row, trimmed, with_suffix
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import LOAD, TRAVEL, is_money, unit_in
from lagrange.problem.limits import MAX_ENTRIES
from lagrange.storage.files import open_zip

Grids = dict[str, dict[int, list[Any]]]
_LAST_ROW = 2**20  # of a worksheet
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_TAG = re.compile(rb"<(?:\w+:)?(row|col|autoFilter|tablePart)\b([^<>]*)>")
_ATTRIBUTE = re.compile(rb"""\s(r|hidden|min|max)=["']([^"']*)""")
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # as Excel stores a control character


def is_workbook(source: Source) -> bool:
    return source.is_zip and "[Content_Types].xml" in open_zip(source.data).namelist()


@dataclass
class Worksheet:
    title: str
    is_hidden: bool
    rows: list[Row] = field(default_factory=list)
    hidden_rows: dict[str, int] = field(default_factory=dict)
    """The number of each hidden row that is not empty, by its place."""
    hidden_columns: list[range] = field(default_factory=list)
    has_filter: bool = False


def read_workbook(data: bytes, wanted: Callable[[str], bool]) -> list[Worksheet]:
    """Every sheet that is not empty. Of a hidden one that is not `wanted`, only the first row."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = _opened(data, computed=False)
            grids = _grids(book, wanted)
            cells = (cell for grid in grids.values() for row in grid.values() for cell in row)
            if any(map(_is_formula, cells)):
                computed = _grids(_opened(data, computed=True), wanted)
                _fill_in(grids, computed, _is_uncalculated(data))
            found = [_worksheet(sheet, grids[sheet.title]) for sheet in book.worksheets]
    except InvalidProblem:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damage
        raise InvalidProblem(f"the workbook is damaged: {error!s:.100}") from None
    return [sheet for sheet in found if sheet.rows]


def _opened(data: bytes, *, computed: bool) -> Any:
    import openpyxl

    buffer = io.BytesIO(data)
    return openpyxl.load_workbook(buffer, read_only=True, data_only=computed, keep_links=False)


def _worksheet(sheet: Any, grid: dict[int, list[Any]]) -> Worksheet:
    found = Worksheet(sheet.title, sheet.sheet_state != "visible")
    hidden = _read_markup(sheet, found)
    while grid:  # emptied on the way, so that the cells are not held twice
        number, values = grid.popitem()
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            found.rows.append(Row(f"sheet {sheet.title!r}, row {number}", cells))
            if number in hidden:
                found.hidden_rows[found.rows[-1].place] = number
    found.rows.reverse()
    return found


def _read_markup(sheet: Any, found: Worksheet) -> set[int]:
    """Note the filter and the hidden columns, and return the hidden rows.

    openpyxl tells of these only if it holds the whole workbook, at several times the memory.
    """
    with sheet._get_source() as member:
        markup = member.read()
    rows, number = set(), 0
    for tag in _TAG.finditer(markup):
        attributes = dict(_ATTRIBUTE.findall(tag[2]))
        is_hidden = attributes.get(b"hidden") in (b"1", b"true")
        if tag[1] == b"row":
            number = int(float(attributes.get(b"r", number + 1)))
            rows.update([number] * is_hidden)
        elif tag[1] != b"col":
            found.has_filter = True
        elif is_hidden:
            found.hidden_columns.append(range(int(attributes[b"min"]) - 1, int(attributes[b"max"])))
    return rows


def _grids(book: Any, wanted: Callable[[str], bool]) -> Grids:
    grids: Grids = {}
    size = 0
    for sheet in book.worksheets:
        is_skipped = sheet.sheet_state != "visible" and not wanted(sheet.title)
        sheet.reset_dimensions()  # the declared size is often wrong
        grid = grids[sheet.title] = {}
        for number, row in enumerate(sheet.iter_rows(), 1):
            size += len(row)
            if number > _LAST_ROW or size > MAX_ENTRIES:
                raise InvalidProblem(f"it passes {_LAST_ROW:,} rows or {MAX_ENTRIES:,} cells")
            if is_skipped and any(cell.value is not None for cell in row):
                grid[number] = [sheet.title]
                break
            if row and not is_skipped:
                grid[number] = [_shown(cell) for cell in row]
    return grids


def _shown(cell: Any) -> Any:
    """A cell's value as the spreadsheet shows it, but with all of a number's digits."""
    value = cell.value
    if value is None:  # a formula whose value is the empty text has a value all the same
        return "" if cell.data_type == "str" else None
    if isinstance(value, str):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value).replace("\r\n", "\n")
    if isinstance(value, date | time | timedelta):
        return _moment(value, cell.number_format)
    if type(value) not in (int, float) or not cell.has_style or abs(value) > 2**53:
        return value
    digits, suffix = _number_style(cell.number_format)
    if digits and value >= 0 and value % 1 == 0 and len(str(int(value))) <= digits.count("0"):
        own = iter(str(int(value)).zfill(digits.count("0")))
        return "".join(next(own) if char == "0" else char for char in digits)
    return with_suffix(value, suffix) if suffix else value


@lru_cache(maxsize=256)
def _number_style(number_format: str) -> tuple[str, str]:
    """A code's pattern of digits, such as 00000, and any unit or currency beside the number."""
    first = re.sub(r'\[\$-\w+\]|\[[^$][^\]]*\]|[_*].|[\\"]', "", number_format.partition(";")[0])
    if re.fullmatch(r"0{2,}(?:[ -]0+)*", first):
        return first, ""
    suffix = re.sub(r"General|[#0?.,]+", " ", first).strip()
    return "", suffix if is_money(suffix) or unit_in(suffix, LOAD | TRAVEL) else ""


def _moment(value: date | time | timedelta, number_format: str) -> str:
    """Dates as 2026-03-02, and times as 08:30 or 08:30:00, so that no locale is needed."""
    style, day = re.sub(r'"[^"]*"|\[\$[^\]]*\]', "", number_format).lower(), ""
    if isinstance(value, date):
        day = f"{value:%Y-%m-%d}"
        value = value.time() if isinstance(value, datetime) else time()
        if value == time() and ("h" not in style or "y" in style):
            return day
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
    clock = f"{'-' * (value.days < 0)}{minutes // 60:02}:{minutes % 60:02}"
    return f"{day} {clock}".strip() + f":{seconds:02}" * (seconds > 0 or "s" in style)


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
    if isinstance(value, Formula | Measured):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 2**53:
        return float(value)
    return "" if value is None else trimmed(str(value))
