"""Reads a table's cells as numbers, under the decimal mark that the whole table shows."""

from collections.abc import Iterable
from dataclasses import dataclass

from lagrange.formats.numerals import parse_number, readings
from lagrange.formats.sheets import Cell, Row
from lagrange.formats.text import checked


@dataclass(frozen=True)
class Numerals:
    """How a table spells numbers: its decimal mark, where its cells or delimiter show one."""

    mark: str | None
    point_is_decimal: bool

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str | None) -> "Numerals":
        marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
        shown = {next(iter(found)) for found in map(readings, marked) if len(found) == 1}
        return cls(shown.pop() if len(shown) == 1 else None, delimiter == ",")

    def read(
        self, row: Row, at: int, what: str, blank: float | None, signed: bool, infinite: bool
    ) -> float:
        cell = row.cell(at)
        if cell == "":
            if blank is None:
                raise row.fault(f"{what} is missing")
            return blank
        try:
            if isinstance(cell, str):
                if cell.startswith("="):
                    raise ValueError("a formula with no stored value; save it from a spreadsheet")
                cell = parse_number(cell, self.mark, point_is_decimal=self.point_is_decimal)
            return checked(cell, signed, infinite)
        except ValueError as error:
            raise row.fault(f"{what} is {row.text(at)!r:.40}: {error}") from None
