"""A row of a table, from a text file or a workbook."""

import re
import unicodedata
from typing import NamedTuple

from lagrange.errors import InvalidProblem

Cell = str | float
_NUMBER = re.compile(r"['+−-]?[.,]?\d[\d.,'’ ]*+(?:e[+-]?\d+)?", re.IGNORECASE)


class Formula(str):
    """The text of a formula whose value the workbook does not hold."""

    address: str


class Measured(float):
    """A workbook's number whose format shows a unit or a currency beside it."""

    suffix: str


class Row(NamedTuple):
    """A row that is not empty, its text trimmed. `place` names its line, or its sheet and row."""

    place: str
    cells: list[Cell]

    def fault(self, message: str) -> InvalidProblem:
        return InvalidProblem(f"{self.place}: {message}")

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        """The columns whose cells are not empty."""
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def text(self, column: int) -> str:
        cell = self.cell(column)
        return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")

    def texts(self) -> list[str]:
        return [self.text(column) for column in range(len(self.cells))]

    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


def with_suffix(cell: Cell, suffix: str) -> Cell:
    if isinstance(cell, str):
        return f"{cell} {suffix}"
    number = Measured(cell)
    number.suffix = suffix
    return number


def is_number(cell: Cell) -> bool:
    """Whether a cell looks like a finite number, under either decimal mark."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def trimmed(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\xa0", " ")
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
