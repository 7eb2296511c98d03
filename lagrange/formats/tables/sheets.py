"""The rows of a CSV file or of a workbook's sheets."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.rows import Cell, Row, trimmed
from lagrange.formats.tables.xlsx import is_workbook, read_workbook
from lagrange.formats.text.source import Source, split_lines

TOP_ROWS = 50  # a header stands within these
_DELIMITERS = "\t;,|"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A worksheet, or a text file split at one delimiter."""

    rows: Callable[[], Iterator[Row]]
    delimiter: str | None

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
    """A workbook's visible sheets, or one reading of a text for each delimiter in it."""
    if source.sheets is None:
        if source.is_zip:
            grids = read_workbook(source.data) if is_workbook(source) else []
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
