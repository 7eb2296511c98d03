"""Tables with named columns, in CSV or XLSX as people save them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.cell_numbers import Numerals
from lagrange.formats.tables.layout import Fit, Layout, Match
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, sheets
from lagrange.formats.text.choices import Choices, column_flag
from lagrange.formats.text.headings import heading_key
from lagrange.formats.text.ledger import Part
from lagrange.formats.text.source import Source

_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal"}
# A formula, or a number that may have its unit.
_AMOUNT = re.compile(r"=.*|\W{0,2}\d[\d.,'’ ]*+(?:e[+-]?\d+)?\D*+\d?", re.I)


@dataclass
class Table:
    """The rows under a header. `name in table` tells whether it has a column."""

    layout: Layout
    header: Row
    delimiter: str | None
    rows: list[Row] = field(default_factory=list)
    matches: dict[str, list[Match]] = field(default_factory=dict)
    """The cells of the header that could serve as each column. The first one does."""
    max_rows: float = math.inf
    describe: "Callable[[Table, int], Part] | None" = None
    """What to say of a spare column, if more than its heading."""
    is_read: bool = False

    def __contains__(self, name: str) -> bool:
        return name in self.matches

    @property
    def columns(self) -> dict[str, int]:
        return {name: matches[0].at for name, matches in self.matches.items()}

    def find_columns(self, choices: Choices) -> None:
        """Match the headings. One that fits only loosely must have numbers where they are due."""
        choices.followed.update(self.layout.chosen(self.header, choices))
        needed = {name for names in self.layout.required[:1] for name in names}
        for name, matches in self.layout.matches(self.header, choices).items():
            fit = [
                match
                for match in matches
                if match.fit <= Fit.EXACT or name in self.layout.texts or self.has_amounts(match.at)
            ]
            if fit or name in needed:
                self.matches[name] = fit or matches

    def serve(self, name: str, places: Sequence[int]) -> None:
        """Make these columns the candidates for `name`, and for nothing else."""
        if not places:
            return
        kept = {own: [m for m in ms if m.at not in places] for own, ms in self.matches.items()}
        self.matches = {own: matches for own, matches in kept.items() if matches}
        self.matches[name] = [Match(Fit.EXACT, 0, at) for at in places]
        vars(self).pop("numerals", None)  # their cells may show the decimal mark

    def has_amounts(self, at: int) -> bool:
        return any(_AMOUNT.fullmatch(row.text(at)) for row in self.rows)

    def heading(self, name: str) -> str:
        return self.header.text(self.matches[name][0].at)

    def fit(self, name: str) -> Fit:
        return self.matches[name][0].fit

    def place(self, name: str) -> int:
        """Where a column stands, unless two headings fit it equally well."""
        best, *others = self.matches[name]
        if others and (others[0].fit, others[0].rank) == (best.fit, best.rank):
            raise self.rivalry(name, others[0])
        return best.at

    def rivalry(self, name: str, rival: Match) -> InvalidProblem:
        first, second = self.heading(name), self.header.text(rival.at)
        remedy = "rename one" if first == second else f"choose, as with {column_flag(name, first)}"
        return self.header.fault(
            f"two columns could be the {name}, {first!r:.40} and {second!r:.40}: {remedy}"
        )

    def append(self, row: Row) -> None:
        if len(self.rows) >= self.max_rows:
            raise row.fault(f"more rows than the limit of {self.max_rows:,}")
        self.rows.append(row)

    def texts(self, name: str, *, optional: bool = False) -> list[str]:
        at = self.place(name)
        texts = [row.text(at) for row in self.rows]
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
        at, rows = self.place(name), self.rows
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

    @property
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
        if not is_totals(last):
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

    def check_width(self, rows: Iterable[Row]) -> None:
        """A delimiter inside a cell would shift the cells after it."""
        for row in rows if self.delimiter else ():
            if any(row.cells[self._width :]):
                raise row.fault(
                    f"the row has more cells than the header's {self._width}: head every column, "
                    f"and put quotes around a cell that holds {self.delimiter!r}"
                )

    @cached_property
    def _width(self) -> int:
        return self.header.filled()[-1] + 1

    def spare_columns(self) -> list[int]:
        """The headed columns that are not read, but for further ones of labels."""
        used = {*self.columns.values(), *(match.at for match in self.matches.get("name", ()))}
        return [at for at in self.header.filled() if at not in used]

    def enter(self, source: Source) -> None:
        """Open the table's account: the ledger will name each column that nothing serves as."""
        self.is_read = True
        source.ledger.open_account(self._unused)

    def _unused(self) -> Iterator[Part]:
        for at in self.spare_columns() if self.is_read else ():
            yield (self.describe or Table.column_part)(self, at)

    def column_part(self, at: int) -> Part:
        return Part("column", f"{self.header.text(at)!r:.40}")

    def account(self) -> str:
        """Which column serves as what, in words."""
        served = sorted(self.columns.items(), key=lambda column: column[1])
        return ", ".join(
            f"{self.header.text(at)!r:.40} as {name}"
            if self.header.text(at)
            else f"column {at + 1} as {name}"
            for name, at in served
        )


def is_totals(row: Row) -> bool:
    return not _TOTALS.isdisjoint(map(heading_key, row.texts()))


def has_table(source: Source, *layouts: Layout) -> bool:
    return any(_starts_table(sheet, layouts, source.choices) for sheet in sheets(source))


def find_tables(
    source: Source, *layouts: Layout, among: Sequence[Sheet] | None = None
) -> list[Table | None]:
    """Each layout's table, or None. They may follow one another or lie on separate sheets."""
    found: dict[Layout, Table] = {}
    offered = sheets(source) if among is None else among
    if not source.is_zip:  # unsplit, a whole header may pass for one loosely worded heading
        offered = sorted(offered, key=lambda sheet: _best_fit(sheet, layouts, source.choices))
    for sheet in offered:
        if _starts_table(sheet, layouts, source.choices):
            _collect(sheet, layouts, found, source)
            if sheet.delimiter:
                break
    for table in found.values():
        table.find_columns(source.choices)
        table.drop_units(source)
        if table._numeric:
            table.drop_totals(source)
        if not table.rows:
            raise table.header.fault("the table has a header and no rows")
        table.check_width(table.rows)
        table.enter(source)
        warn_of_code_page(source)
    return [found.get(layout) for layout in layouts]


def warn_of_code_page(source: Source) -> None:
    if source.is_legacy:
        source.warn(
            "it is not Unicode: read as Windows-1252; if names look wrong, save it as UTF-8"
        )


def _starts_table(sheet: Sheet, layouts: Sequence[Layout], choices: Choices) -> bool:
    return _best_fit(sheet, layouts, choices) < math.inf


def _best_fit(sheet: Sheet, layouts: Sequence[Layout], choices: Choices) -> float:
    fits = (layout.header_fit(row, choices) for row in sheet.top for layout in layouts)
    return min((fit for fit in fits if fit is not None), default=math.inf)


def _collect(
    sheet: Sheet, layouts: Sequence[Layout], found: dict[Layout, Table], source: Source
) -> None:
    table, may_be_title, choices = None, False, source.choices
    for row in sheet.rows():
        if table and row.cells == table.header.cells:
            continue  # repeated at the top of a page
        is_data = table is not None and row.has_number()
        may_be_title &= not is_data
        for layout in () if is_data else layouts:
            if (fit := layout.header_fit(row, choices)) is None:
                continue
            if table and may_be_title and (fit <= Fit.EXACT or len(layout.required[0]) > 1):
                del found[table.layout]
            elif layout in found and fit > Fit.EXACT:
                continue  # a stop may be named Store Address
            if layout in found:
                first = found[layout].header.place
                raise row.fault(f"a second table like the one at {first}: keep only one")
            if table and table.rows and len(table.rows[-1].filled()) == 1:
                table.rows.pop()  # the next table's title
            table = found[layout] = Table(layout, row, sheet.delimiter)
            table.max_rows = source.max_nodes if layout.has_stops else math.inf
            may_be_title = fit > Fit.EXACT
            break
        else:
            if table:
                table.append(row)
