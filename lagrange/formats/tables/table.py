"""A table with named columns: which column serves as what, and what its cells hold."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.cell_numbers import Numerals
from lagrange.formats.tables.layout import Fit, Layout, Match
from lagrange.formats.tables.rows import Row, is_number
from lagrange.formats.tables.sheets import Sheet
from lagrange.formats.tables.totals import adds_up, is_totals, mentions_total
from lagrange.formats.text import units
from lagrange.formats.text.choices import Choices, column_flag
from lagrange.formats.text.degrees import angle
from lagrange.formats.text.ledger import Part, listed
from lagrange.formats.text.source import Source

# A formula, or a number that may have its unit.
_AMOUNT = re.compile(r"=.*|\W{0,2}\d[\d.,'’ ]*+(?:e[+-]?\d+)?\D*+\d?", re.I)
_MINUTES_AND_SECONDS = re.compile(r"(?i)(?<![:\w])(?:mm?|min):s")


@dataclass
class Table:
    """The rows under a header. `name in table` tells whether it has a column."""

    layout: Layout
    header: Row
    delimiter: str | None
    rows: list[Row] = field(default_factory=list)
    matches: dict[str, list[Match]] = field(default_factory=dict)
    """The cells of the header that could serve as each column. The first one does."""
    sheet: Sheet | None = None
    above: list[Row] = field(default_factory=list)
    """The rows before the header, which are taken for titles."""
    units_row: Row | None = None
    as_listed: list[str] = field(default_factory=list)
    """The places of the rows, with those that a filter hides or that repeat the depot."""
    max_rows: float = math.inf
    noun: str = "column"
    describe: "Callable[[Table], Iterable[Part]] | None" = None
    """What to say of the spare columns, if more than their headings."""
    claimed: set[int] = field(default_factory=set)
    """Columns that are used, though they serve as none of the layout's."""

    def __contains__(self, name: str) -> bool:
        return name in self.matches

    @property
    def columns(self) -> dict[str, int]:
        return {name: matches[0].at for name, matches in self.matches.items()}

    def find_columns(self, choices: Choices) -> None:
        """Match the headings. One that fits only loosely must have numbers where they are due."""
        choices.followed.update(self.layout.chosen(self.header, choices))
        needed = {name for names in self.layout.required[:1] for name in names}
        self.matches = {}
        for name, matches in self.layout.matches(self.header, choices).items():
            fit = [
                match
                for match in matches
                if match.fit <= Fit.EXACT or name in self.layout.texts or self.has_amounts(match.at)
            ]
            if fit or name in needed:
                self.matches[name] = fit or matches

    def serve(self, name: str, places: Sequence[int], fit: Fit = Fit.EXACT) -> None:
        """Make these columns the candidates for `name`, and for nothing else."""
        if not places:
            return
        kept = {own: [m for m in ms if m.at not in places] for own, ms in self.matches.items()}
        self.matches = {own: matches for own, matches in kept.items() if matches}
        self.matches[name] = [Match(fit, 0, at) for at in places]

    def keep(self, name: str, serves: Callable[[Match], bool]) -> None:
        """Drop the candidates for `name` that fail a test, unless the user chose them."""
        kept = [m for m in self.matches.get(name, ()) if m.fit == Fit.CHOSEN or serves(m)]
        if kept:
            self.matches[name] = kept
        else:
            self.matches.pop(name, None)

    def add_column(self, heading: str, cells: Sequence[str | float]) -> int:
        """Append a column, and return where it stands."""
        at = max(len(row.cells) for row in (self.header, *self.rows))
        self.header, *self.rows = (
            Row(row.place, [*row.cells, *[""] * (at - len(row.cells)), cell])
            for row, cell in zip((self.header, *self.rows), (heading, *cells), strict=True)
        )
        return at

    def has_amounts(self, at: int) -> bool:
        texts = (row.text(at) for row in self.rows)
        return any(_AMOUNT.fullmatch(text) or angle(text) is not None for text in texts)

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
        unit: str = "",
    ) -> np.ndarray:
        """A column's values. An empty cell is `blank`, or a fault without it.

        `small` values are degrees. They have no thousands, so that 1,234 is not ambiguous.
        The values are in the column's own unit, or converted to `unit` if it has one.
        """
        at, rows, numerals = self.place(name), self.rows, Numerals(".", True)
        if small:
            rows = [Row(row.place, [*row.cells[:at], _degrees(row.text(at))]) for row in rows]
        else:
            numerals = self._numerals(name, unit)
        if _MINUTES_AND_SECONDS.search(self.heading(name)):
            rows = [Row(row.place, [*[""] * at, _with_hours(row.text(at))]) for row in rows]
        what = f"the {name}"
        values = np.array([numerals.read(row, at, what, blank, signed, infinite) for row in rows])
        try:
            return values * (units.factor(numerals.unit, unit) if unit and numerals.unit else 1.0)
        except ValueError as error:
            raise self.header.fault(
                f"{what} is under {self.heading(name)!r:.40}: {error}"
            ) from None

    def unit(self, name: str) -> str:
        """The unit that a column's heading, its row of units or its cells name, if any."""
        return self._numerals(name).unit

    def _numerals(self, name: str, wanted: str = "") -> Numerals:
        at = self.columns[name]
        kinds = self.layout.dimensions.get(name) or {units.dimension(wanted)} - {""}
        labels = self.header.text(at), self.units_row.text(at) if self.units_row else ""
        stated = units.unit_in(labels[1], kinds) or units.unit_in(labels[0], kinds)
        cells = [row.cell(at) for row in self.rows]
        own = Numerals.of(cells, self.delimiter, stated, kinds)
        if own.mark and name not in self.layout.places:
            return own
        numeric = [other for other in self.columns if other in self.layout.numbers]
        mark = self._mark(numeric)
        # Coordinates are pasted with a decimal point into sheets whose own mark is the comma.
        is_doubtful = self.delimiter == ";" or any("." in str(cell) for cell in cells)
        if mark == "." and name not in self.layout.places and is_doubtful:
            mark = self._mark([other for other in numeric if other not in self.layout.places])
        return replace(own, mark=mark)

    def _mark(self, names: list[str]) -> str | None:
        places = [self.columns[name] for name in names]
        return Numerals.of((row.cell(at) for row in self.rows for at in places), None).mark

    def starts_with_words(self) -> bool:
        """A first row that names nothing and has no number can only explain the header."""
        texts = self.layout.texts.keys() - self.layout.places
        named = [at for name, at in self.columns.items() if name in texts]
        for row in self.rows[:1]:
            words = (re.sub(r"(?<=[mt])3\b", "", text) for text in row.texts())  # as in m3
            has_digit = any(char.isdecimal() for word in words for char in word)
            return not has_digit and not any(map(row.text, named))
        return False

    def drop_units(self, source: Source) -> None:
        if self.starts_with_words():
            self.units_row = self.rows.pop(0)
            source.warn(f"{self.units_row.place}: taken for a row of units, not for a stop")

    def drop_totals(self, source: Source) -> None:
        totals = [self.rows.pop().place] if self._ends_in_totals() else []
        rows, self.rows = self.rows, []
        for row in rows:
            if self._is_nowhere(row) and any(map(mentions_total, row.texts())):
                totals.append(row.place)
            else:
                self.rows.append(row)
        if len(rows) > len(self.rows) and self._ends_in_totals():  # it left the subtotals out
            totals.append(self.rows.pop().place)
        if totals:
            kind = "a row" if len(totals) == 1 else "rows"
            source.warn(f"{listed(totals)}: taken for {kind} of totals, and left out")

    def _is_nowhere(self, row: Row) -> bool:
        texts = [row.text(self.matches[name][0].at) for name in self.layout.places if name in self]
        return bool(texts) and not any(map(str.isdecimal, "".join(texts)))

    def _ends_in_totals(self) -> bool:
        """A stop may be named Total, so the row's numbers must be sums too.

        A row with no place needs no known word, if its numbers are sums of several others.
        """
        if len(self.rows) < 2:
            return False
        last = self.rows[-1]
        is_named = any(map(mentions_total, last.texts()))
        if not (is_named or self._is_nowhere(last)):
            return False
        sums = []
        for name, at in self.columns.items():
            if name in self.layout.numbers and last.cell(at) != "":
                read = self._numerals(name).read
                try:
                    sums.append([read(row, at, "", 0, True, True) for row in self.rows])
                except InvalidProblem:
                    return False
        has_terms = any(np.count_nonzero(values) > 2 for values in sums)
        return all(map(adds_up, sums)) and (has_terms or is_totals(last))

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
        return max([*self.header.filled(), *self._used()]) + 1

    def spare_columns(self) -> list[int]:
        """The headed columns that are not read, but for further ones of labels."""
        used = self._used()
        return [at for at in self.header.filled() if at not in used]

    def _used(self) -> set[int]:
        labels = (match.at for match in self.matches.get("name", ()))
        return {*self.columns.values(), *labels, *self.claimed}

    def enter(self, source: Source) -> None:
        """Open the table's account: the ledger will name each part of it that is not used."""
        if self.sheet:
            self.sheet.is_read = True
        source.ledger.open_account(self._unused)

    def _unused(self) -> Iterator[Part]:
        yield from unread_titles(self.above)
        yield from (
            self.describe(self) if self.describe else map(self.column_part, self.spare_columns())
        )
        width = max((len(row.cells) for row in self.rows), default=0)
        first = next((at for row in self.rows[:1] for at in row.filled()), 0)
        for at in sorted({*range(width)} - self._used() - {*self.header.filled()}):
            texts = [row.text(at) for row in self.rows]
            if any(texts) and not (at == first and all(map(str.isdecimal, texts))):
                yield Part("unheaded column", str(at + 1))  # a first one may number the rows

    def column_part(self, at: int) -> Part:
        return Part(self.noun, f"{self.header.text(at)!r:.40}")

    def account(self) -> str:
        """Which column serves as what, in words."""
        served = sorted(self.columns.items(), key=lambda column: column[1])
        return ", ".join(
            f"{self.header.text(at)!r:.40} as {name}"
            if self.header.text(at)
            else f"column {at + 1} as {name}"
            for name, at in served
        )


def _degrees(text: str) -> str | float:
    value = None if is_number(text) else angle(text)
    return text.replace(",", ".") if value is None else value


def _with_hours(text: str) -> str:
    return f"0:{text:0>5}" if text.count(":") == 1 else text


def unread_titles(rows: Iterable[Row]) -> Iterator[Part]:
    """A title says nothing of the problem. A row that states a capacity or a place is none."""
    stating = []
    for row in rows:
        text = " ".join(filter(None, row.texts()))
        count = sum(is_number(cell) and str(cell).count(".") < 2 for cell in row.cells)  # no dates
        is_setting = re.search(
            r"(?i)\b(?:capacit|kapazit|payload|max\w*\W+(?:load|weight|kg))\w*\D{0,20}\d", text
        )
        if is_setting or count > 1 and not re.search(r"(?i)\b(?:week|kw|date|datum|day)\b", text):
            stating.append(f"{row.place}: not modelled: {text!r:.60}")
    if stating:
        more = f" and {len(stating) - 1} more rows" * (len(stating) > 1)
        yield Part("", f"{stating[0]}{more}, above the header")
