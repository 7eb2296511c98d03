"""Reads a table's cells as numbers, under the decimal mark and in the unit that it shows."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from lagrange.formats.tables.rows import Cell, Formula, Measured, Row, is_number
from lagrange.formats.text import units
from lagrange.formats.text.numerals import parse_number, readings
from lagrange.formats.text.source import checked
from lagrange.problem.limits import MAX_MAGNITUDE


@dataclass(frozen=True)
class Numerals:
    """How some cells spell numbers."""

    mark: str | None
    """The decimal mark, where the cells show one and only one."""
    point_is_decimal: bool
    unit: str = ""
    """Every value is converted to this unit: the heading's, or else the first that a cell has."""
    needs_unit: bool = False
    """Whether a bare number is ambiguous, as the cells have several units and the heading none."""

    @classmethod
    def of(
        cls,
        cells: Iterable[Cell],
        delimiter: str | None,
        stated: str = "",
        dimensions: Collection[str] = (),
    ) -> "Numerals":
        """`stated` is the heading's unit. Without one, cells may have any unit of `dimensions`."""
        marks: set[str] = set()
        shown, seen = "", dict[str, None]()
        for cell in cells:
            if type(cell) is float or isinstance(cell, str) and _is_plain(cell, shown):
                continue
            number, unit = measured(cell)
            if units.dimension(unit) in dimensions:
                seen[unit] = None
            if isinstance(number, str) and len(found := readings(number)) == 1:
                marks.update(found)
                [shown] = found
        unit = stated or next(iter(seen), "")
        mark = shown if len(marks) == 1 else None
        return cls(mark, delimiter == ",", unit, len(seen) > 1 and not stated)

    def plain(self, cell: Cell) -> float | None:
        """A short cut for millions of cells: the value of bare digits around the decimal mark."""
        if not isinstance(cell, str) or len(cell) > 40 or self.needs_unit:
            return None
        if not _is_plain(cell, self.mark or "." * self.point_is_decimal):
            return None
        value = float(cell.replace(",", "."))
        return value if value <= MAX_MAGNITUDE else None

    def read(
        self, row: Row, at: int, what: str, blank: float | None, signed: bool, infinite: bool
    ) -> float:
        cell = row.cell(at)
        if cell == "":
            if blank is None:
                raise row.fault(f"{what} is missing")
            return blank
        try:
            if isinstance(cell, Formula):
                raise ValueError(
                    f"a formula in cell {cell.address} that was never calculated; "
                    "recalculate the workbook in a spreadsheet, and save it"
                )
            if isinstance(cell, str) and cell.startswith("="):
                raise ValueError("a formula with no stored value; save it from a spreadsheet")
            return checked(self._value(cell), signed, infinite)
        except ValueError as error:
            raise row.fault(f"{what} is {row.text(at)!r:.40}: {error}") from None

    def _value(self, cell: Cell) -> float:
        number, unit = measured(cell) if self.unit else (cell, "")
        if isinstance(number, str):
            number = parse_number(number, self.mark, point_is_decimal=self.point_is_decimal)
        if unit:
            return number * units.factor(unit, self.unit)
        if self.needs_unit and 0 < abs(number) <= MAX_MAGNITUDE:
            raise ValueError("the other cells have several units, so write this one's too")
        return float(number)


def _is_plain(text: str, mark: str) -> bool:
    return text.replace(mark, "", 1).isdecimal()


def measured(cell: Cell) -> tuple[Cell, str]:
    """A cell's number, and its unit if it has one."""
    if isinstance(cell, Measured):
        return cell, units.unit_in(cell.suffix, units.LOAD | units.TRAVEL)
    return isinstance(cell, str) and units.split_unit(cell) or (cell, "")


def is_distance(cell: Cell) -> bool:
    """Whether a cell is a finite number, alone or with a unit of length or time."""
    return is_number(cell) or units.dimension(measured(cell)[1]) in units.TRAVEL


def is_money(cell: Cell) -> bool:
    return units.is_money(cell if isinstance(cell, str) else getattr(cell, "suffix", ""))
