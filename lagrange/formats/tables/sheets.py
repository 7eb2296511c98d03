"""The rows of a CSV file or of a workbook's sheets."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.rows import Cell, Row, trimmed
from lagrange.formats.tables.xlsx import Worksheet, is_workbook, read_workbook
from lagrange.formats.text.choices import Choices, headed, quoted
from lagrange.formats.text.ledger import Part, listed
from lagrange.formats.text.source import Source, split_lines

TOP_ROWS = 50  # a header stands within these
_DELIMITERS = "\t;,|"


@dataclass(eq=False)
class Sheet:
    """A worksheet, or a text file split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str | None
    worksheet: Worksheet | None = None
    is_chosen: bool = False
    """Whether `--sheet` names it."""
    is_read: bool = False
    is_declined: bool = False
    """Whether the user chose another sheet in its place."""
    advice: str = ""
    """What to tell the user if it is not read."""
    drops_hidden_rows: bool = False

    @property
    def title(self) -> str:
        return self.worksheet.title if self.worksheet else ""

    @property
    def flag(self) -> str:
        return f"--sheet {quoted(self.title)}"

    def is_filtered_out(self, row: Row) -> bool:
        sheet = self.worksheet
        return bool(sheet and sheet.has_filter and row.place in sheet.hidden_rows)

    def hides_column(self, at: int) -> bool:
        return bool(self.worksheet and any(at in span for span in self.worksheet.hidden_columns))

    @cached_property
    def top(self) -> list[Row]:
        """The first rows, as far as they can be split."""
        rows: list[Row] = []
        try:
            for row in itertools.islice(self.rows(), TOP_ROWS):
                rows.append(row)
        except InvalidProblem:
            pass  # the delimiter may be the wrong one; if not, the fault comes up again
        return rows

    def rows_below(self, header: Row) -> Iterator[Row]:
        rows = self.rows()
        next(row for row in rows if row.place == header.place)
        return rows


def sheets(source: Source) -> list[Sheet]:
    """A workbook's visible or chosen sheets, or one reading of a text for each delimiter in it."""
    if source.sheets is None:
        if source.is_zip:
            source.sheets = _worksheets(source) if is_workbook(source) else []
        else:
            declared = re.match(r'"?sep=(.)"?\n', source.text, re.IGNORECASE)
            marks = declared[1] if declared and declared[1] not in '" ' else _DELIMITERS
            source.sheets = [
                Sheet(partial(_split, source.text, mark), mark)
                for mark in marks
                if mark in source.text or mark == ","
            ]
    return source.sheets


def _worksheets(source: Source) -> list[Sheet]:
    chosen = source.choices.sheets
    found = read_workbook(source.data, lambda title: any(headed(name, [title]) for name in chosen))
    every = [Sheet(sheet.rows.__iter__, None, sheet) for sheet in found]
    for name in chosen:
        for at in headed(name, [sheet.title for sheet in every])[:1]:
            every[at].is_chosen = True
    source.choices.offered_sheets += every
    source.ledger.open_account(lambda: (part for sheet in every for part in _unused(sheet)))
    return [s for s, own in zip(every, found, strict=True) if s.is_chosen or not own.is_hidden]


def _unused(sheet: Sheet) -> Iterator[Part]:
    own = sheet.worksheet
    assert own is not None
    if not (sheet.is_read or sheet.is_declined):
        yield Part("hidden sheet" if own.is_hidden else "sheet", repr(own.title), (), sheet.advice)
    elif sheet.is_read and own.hidden_rows:
        numbers = sorted(own.hidden_rows.values())
        rows = f"row{'s' * (len(numbers) > 1)} {listed(map(str, numbers))}"
        if sheet.drops_hidden_rows:
            fate = f"left out: {rows}, which a filter hides; clear the filter to have all"
        else:
            fate = f"read like the others: the hidden {rows}"
        yield Part("", f"sheet {own.title!r}: {fate}")


def among_chosen(rivals: Sequence[Sheet]) -> list[Sheet]:
    """Of sheets that could serve one purpose, those that the user chose, or else all."""
    if not (chosen := [sheet for sheet in rivals if sheet.is_chosen]):
        return list(rivals)
    for sheet in rivals:
        sheet.is_declined = not sheet.is_chosen
    return chosen


def check_sheet_names(choices: Choices) -> None:
    titles = [sheet.title for sheet in choices.offered_sheets]
    for name in choices.sheets:
        if not titles:
            raise InvalidProblem("--sheet applies to a workbook, and this is none")
        if not headed(name, titles):
            raise InvalidProblem(
                f"no sheet with any content is named {name!r:.40}: choose among "
                f"{listed(map(repr, titles))}"
            )


def check_sheets_read(choices: Choices) -> None:
    check_sheet_names(choices)
    read = {sheet.title for sheet in choices.offered_sheets if sheet.is_read}
    for sheet in choices.offered_sheets:
        if sheet.is_chosen and sheet.title not in read:
            raise InvalidProblem(
                f"the sheet {sheet.title!r}, which --sheet names, holds no table or matrix "
                "that the problem can use"
            )


def matrix_sheets(source: Source) -> list[Sheet]:
    """`sheets`, and a text split at white space, as programs print matrices."""
    spaced = [] if source.is_zip else [Sheet(partial(_split, source.text, " "), " ")]
    return [*sheets(source), *spaced]


def _split(text: str, delimiter: str) -> Iterator[Row]:
    span: list[str] = []  # the lines of the row being read

    def lines() -> Iterator[str]:
        for line in split_lines(text):
            if delimiter == " ":
                line = "" if line.lstrip().startswith("#") else " ".join(line.split())
            span.append(line)
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for fields in reader:
            if len(span) > 1:  # a stray quote must not swallow rows
                list(csv.reader(span, delimiter=delimiter, skipinitialspace=True, strict=True))
            cells: list[Cell] = [trimmed(field) for field in fields]
            is_comment = cells and str(cells[0]).startswith(("#", "```")) and not any(cells[1:])
            if any(cells) and not is_comment:
                yield Row(f"line {done + 1}", cells)
            done = reader.line_num
            span.clear()
    except csv.Error:
        raise InvalidProblem(
            f"line {done + 1}: a quote is not closed, or a cell too long"
        ) from None
