"""Reads a table's cells as numbers, under the decimal mark that the whole table shows."""

from collections.abc import Iterable
from dataclasses import dataclass

from lagrange.formats.tables.rows import Cell, Formula, Row
from lagrange.formats.text.numerals import parse_number, readings
from lagrange.formats.text.source import checked
from lagrange.problem.limits import MAX_MAGNITUDE


@dataclass(frozen=True)
class Numerals:
    """How a table spells numbers: its decimal mark, where its cells or delimiter show one."""

    mark: str | None
    point_is_decimal: bool

    @classmethod
    def of(cls, cells: Iterable[Cell], delimiter: str | None) -> "Numerals":
        shown: str | None = None
        for cell in cells:
            if not isinstance(cell, str) or "." not in cell and "," not in cell:
                continue
            if shown and cell.replace(shown, "", 1).isdecimal():
                continue  # it cannot show the other mark
            if len(found := readings(cell)) == 1:
                if shown and shown not in found:
                    return cls(None, delimiter == ",")
                [shown] = found
        return cls(shown, delimiter == ",")

    def plain(self, cell: Cell) -> float | None:
        """A short cut for millions of cells: the value of bare digits around the decimal mark."""
        if not isinstance(cell, str) or len(cell) > 40:
            return None
        mark = self.mark or "." * self.point_is_decimal
        if not cell.replace(mark, "", 1).isdecimal():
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
            if isinstance(cell, str):
                if isinstance(cell, Formula):
                    raise ValueError(
                        f"a formula in cell {cell.address} that was never calculated; "
                        "recalculate the workbook in a spreadsheet, and save it"
                    )
                if cell.startswith("="):
                    raise ValueError("a formula with no stored value; save it from a spreadsheet")
                cell = parse_number(cell, self.mark, point_is_decimal=self.point_is_decimal)
            return checked(cell, signed, infinite)
        except ValueError as error:
            raise row.fault(f"{what} is {row.text(at)!r:.40}: {error}") from None
