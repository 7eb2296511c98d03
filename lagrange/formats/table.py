"""Tables with named columns, in CSV or XLSX as people save them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.cells import Numerals
from lagrange.formats.sheets import Row, Sheet, sheets
from lagrange.formats.text import Source

_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal"}


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table. Each column lists the headings that it may have, the preferred first.

    Headings match whatever their case, spaces, punctuation or unit in brackets. A row is the
    header if it has all the columns of any one entry of `required`.
    """

    texts: Mapping[str, Sequence[str]]
    numbers: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    max_rows: float = math.inf

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        columns = {**self.texts, **self.numbers}
        return {name: [heading_key(text) for text in texts] for name, texts in columns.items()}

    def columns(self, row: Row) -> dict[str, int] | None:
        """Where each column stands, if `row` is this table's header."""
        keys = set(_keys(row))
        present = {name for name, headings in self._headings.items() if keys & set(headings)}
        return self.positions(row) if any(map(present.issuperset, self.required)) else None

    def positions(self, header: Row) -> dict[str, int]:
        keys, found = _keys(header), {}
        for name, headings in self._headings.items():
            if heading := next((heading for heading in headings if heading in keys), None):
                if keys.count(heading) > 1:
                    raise header.fault(f"two columns could be the {name}: rename one")
                found[name] = keys.index(heading)
        return found


@dataclass
class Table:
    """The rows under a header. `name in table` tells whether it has a column."""

    layout: Layout
    header: Row
    columns: dict[str, int]
    delimiter: str | None
    rows: list[Row] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def append(self, row: Row) -> None:
        if len(self.rows) >= self.layout.max_rows:
            raise row.fault(f"more rows than the limit of {self.layout.max_rows:,}")
        self.rows.append(row)

    def texts(self, name: str, *, optional: bool = False) -> list[str]:
        texts = [row.text(self.columns[name]) for row in self.rows]
        if not optional and "" in texts:
            raise self.rows[texts.index("")].fault(f"the {name} is missing")
        return texts

    def numbers(
        self,
        name: str,
        *,
        blank: float | None = None,
        signed: bool = False,
        infinite: bool = False,
        small: bool = False,
    ) -> np.ndarray:
        """A column's values. An empty cell is `blank`, or a fault without it.

        `small` values, such as degrees, have no thousands, so that 1,234 is not ambiguous.
        """
        at, rows = self.columns[name], self.rows
        if small:
            rows = [
                Row(row.place, [*row.cells[:at], row.text(at).replace(",", ".")]) for row in rows
            ]
        read = Numerals(".", True).read if small else self.numerals.read
        return np.array(
            [read(row, at, f"the {name}", blank, signed, infinite) for row in rows], float
        )

    @cached_property
    def numerals(self) -> Numerals:
        cells = (row.cell(at) for row in self.rows for at in self._numeric)
        return Numerals.of(cells, self.delimiter)

    @cached_property
    def _numeric(self) -> list[int]:
        return [at for name, at in self.columns.items() if name in self.layout.numbers]

    def drop_units(self, source: Source) -> None:
        """A first row that names nothing and has no digit can only explain the header."""
        named = [at for name, at in self.columns.items() if name in self.layout.texts]
        for row in self.rows[:1]:
            has_digit = any(char.isdigit() for at in row.filled() for char in row.text(at))
            if not has_digit and not any(map(row.text, named)):
                source.warn(f"{self.rows.pop(0).place}: taken for a row of units, and left out")

    def drop_totals(self, source: Source) -> None:
        if len(self.rows) > 1 and self._ends_in_totals():
            source.warn(f"{self.rows.pop().place}: taken for a row of totals, and left out")

    def _ends_in_totals(self) -> bool:
        """A stop may be named Total, so the row's numbers must be sums too."""
        last = self.rows[-1]
        if not _TOTALS.intersection(_keys(last)):
            return False
        for at in self._numeric:
            try:
                *terms, total = (
                    self.numerals.read(row, at, "", 0, True, True) for row in self.rows
                )
            except InvalidProblem:
                return False
            if last.cell(at) != "" and not math.isclose(sum(terms), total, rel_tol=1e-3):
                return False
        return True

    def check_width(self) -> None:
        """A delimiter inside a cell would shift the cells after it."""
        width = self.header.filled()[-1] + 1
        for row in self.rows if self.delimiter else ():
            if any(row.cells[width:]):
                raise row.fault(
                    f"the row has more cells than the header's {width}: head every column, "
                    f"and put quotes around a cell that holds {self.delimiter!r}"
                )

    def unused(self) -> list[str]:
        """The headings of the columns that are not read, but for a second one of labels."""
        labels = set(self.layout._headings.get("name", ()))
        others = sorted(set(range(len(self.header.cells))) - set(self.columns.values()))
        headings = map(self.header.text, others)
        return [heading for heading in headings if heading and heading_key(heading) not in labels]


def heading_key(text: str) -> str:
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", "", unicodedata.normalize("NFKC", text))
    return re.sub(r"[\W_]+", "", bare).casefold()


def _keys(row: Row) -> list[str]:
    return [heading_key(cell) if isinstance(cell, str) else "" for cell in row.cells]


def has_table(source: Source, *layouts: Layout) -> bool:
    return any(_starts_table(sheet, layouts) for sheet in sheets(source))


def find_tables(source: Source, *layouts: Layout) -> list[Table | None]:
    """Each layout's table, or None. They may follow one another or lie on separate sheets."""
    found: dict[Layout, Table] = {}
    for sheet in sheets(source):
        if _starts_table(sheet, layouts):
            _collect(sheet, layouts, found)
            if sheet.delimiter:
                break
    for table in found.values():
        table.drop_units(source)
        if table._numeric:
            table.drop_totals(source)
        if not table.rows:
            raise table.header.fault("the table has a header and no rows")
        table.check_width()
        warn_of_code_page(source)
    return [found.get(layout) for layout in layouts]


def warn_of_code_page(source: Source) -> None:
    if source.is_legacy:
        source.warn(
            "it is not Unicode: read as Windows-1252; if names look wrong, save it as UTF-8"
        )


def _starts_table(sheet: Sheet, layouts: Sequence[Layout]) -> bool:
    return any(layout.columns(row) for row in sheet.top() for layout in layouts)


def _collect(sheet: Sheet, layouts: Sequence[Layout], found: dict[Layout, Table]) -> None:
    table = None
    for row in sheet.rows():
        if table and row.cells == table.header.cells:
            continue  # repeated at the top of a page
        may_be_header = not table or not _has_number(table, row)
        for layout in layouts if may_be_header else ():
            if columns := layout.columns(row):
                if layout in found:
                    first = found[layout].header.place
                    raise row.fault(f"a second table like the one at {first}: keep only one")
                if table and table.rows and len(table.rows[-1].filled()) == 1:
                    table.rows.pop()  # the next table's title
                table = found[layout] = Table(layout, row, columns, sheet.delimiter)
                break
        else:
            if table:
                table.append(row)


def _has_number(table: Table, row: Row) -> bool:
    return any(row.text(at)[:1].isdigit() for at in table._numeric)
