"""Writes XLSX workbooks that are set up to print, and in which text stays text."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from lagrange.formats.routes.route_sheet import Clock
from lagrange.formats.tables.rows import Cell
from lagrange.problem.details import DAY
from lagrange.storage.files import one_line

Rows = Sequence[Sequence[Cell]]
NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet reads _x000D_ as one character
_NOT_IN_TITLES = re.compile(r"[\\/?*\[\]:]|^'|'$")
_LONGEST_TITLE = 31  # in UTF-16 units
_WIDEST = 50  # characters in a column
_LINE = 15  # points
_BOLD = {"name": "Calibri", "size": 11, "bold": True}  # the other cells' font
_PORTRAIT = 90  # characters across a page


def workbook_bytes(sheets: Iterable[tuple[str, Rows]], notes: Rows = ()) -> bytes:
    """Each sheet's first row is its header. `notes` go below the first sheet's table."""
    import openpyxl

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(_sheet_title(title, book.sheetnames))
        for number, row in enumerate(rows, 1):
            _write_row(sheet, number, row)
        _lay_out(sheet, rows)
    _write_notes(book.worksheets[0], notes)
    book.save(buffer)
    return buffer.getvalue()


def _sheet_title(wanted: str, taken: list[str]) -> str:
    """The nearest title that a workbook allows. It keeps History for itself, and ignores case."""
    used = {title.casefold() for title in (*taken, "History")}
    plain, suffix, count = one_line(wanted).strip() or "Route", "", 1
    while True:
        room = 2 * (_LONGEST_TITLE - len(suffix))
        stem = plain.encode("utf-16-le")[:room].decode("utf-16-le", "ignore")
        title = _ESCAPE.sub("-", _NOT_IN_TITLES.sub("-", stem)) + suffix
        if title.casefold() not in used:
            return title
        count += 1
        suffix = f" ({count})"


def _write_row(sheet: Any, number: int, row: Sequence[Cell]) -> None:
    for column, value in enumerate(row, 1):
        cell = sheet.cell(number, column)
        if isinstance(value, Clock):
            cell.value, cell.number_format = value.seconds / DAY, "[hh]:mm"
            if value.seconds < DAY:
                cell.number_format = "hh:mm"
        elif value != "" and (isinstance(value, str) or math.isinf(value)):
            text = re.sub("\r\n?", "\n", str(value))
            cell.value = _ESCAPE.sub("_x005F_", one_line(text) if NOT_XML.search(text) else text)
            cell.data_type, cell.quotePrefix = "s", True  # the prefix outlasts an edit
        elif value != "":
            cell.value = value


def _lay_out(sheet: Any, rows: Rows) -> None:
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    widths = []
    for column, (heading, *cells) in enumerate(zip(*rows, strict=True), 1):
        parts = [*str(heading).split(), *(str(cell).removesuffix(".0") for cell in cells)]
        widths.append(min(max(map(len, parts), default=0) + 2, _WIDEST))
        sheet.column_dimensions[get_column_letter(column)].width = widths[-1]
    lines = max(len(textwrap.wrap(str(x), y - 1)) for x, y in zip(rows[0], widths, strict=True))
    sheet.row_dimensions[1].height = _LINE * max(1, lines)
    for cell in sheet[1]:
        cell.font, cell.border = Font(**_BOLD), Border(bottom=Side("thin"))
        cell.alignment = Alignment(wrap_text=True, vertical="bottom")
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.print_options.gridLines = True
    sheet.page_setup.orientation = "landscape" if sum(widths) > _PORTRAIT else "portrait"
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    sheet.oddHeader.center.text, sheet.oddFooter.center.text = "&A", "&P / &N"  # title and page


def _write_notes(sheet: Any, notes: Rows) -> None:
    """Each is a label and a sentence, which wraps across the table's other columns."""
    from openpyxl.styles import Alignment, Font

    if not notes:
        return
    last, first = sheet.max_column + 1, sheet.column_dimensions["A"]
    first.width = max(first.width, *(len(str(label)) + 2 for label, _ in notes))
    sheet.column_dimensions[sheet.cell(1, last).column_letter].width = _PORTRAIT / 3
    room = sum(column.width for column in sheet.column_dimensions.values()) - first.width
    for number, row in enumerate(notes, sheet.max_row + 2):
        _write_row(sheet, number, row)
        sheet.merge_cells(start_row=number, end_row=number, start_column=2, end_column=last)
        sheet.cell(number, 1).font = Font(**_BOLD)
        for column in 1, 2:
            sheet.cell(number, column).alignment = Alignment(wrap_text=True, vertical="top")
        sheet.row_dimensions[number].height = _LINE * max(1, math.ceil(len(str(row[1])) / room))
