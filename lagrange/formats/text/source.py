"""A file as numbered lines of words, for the formats whose fields white space separates.

Readers raise InvalidProblem with the line alone; `formats.load` adds the file's name.
"""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.text.choices import Choices
from lagrange.formats.text.frames import frame_bytes, is_frame, source_name
from lagrange.formats.text.ledger import Ledger, Part
from lagrange.formats.text.numerals import parse_number
from lagrange.problem.limits import MAX_MAGNITUDE, MAX_NODES
from lagrange.storage.files import LEGACY_ENCODING, Path, decode, is_zip, read_bytes

MAX_LINES = 2**24
NO_WAY = "write inf where there is no way"
_HEAD_LINES = 20


class Line(NamedTuple):
    """A line that is not blank, trimmed."""

    number: int
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    def fault(self, message: str) -> InvalidProblem:
        return InvalidProblem(f"line {self.number}: {message}")

    def real(self, word: str, what: str, *, signed: bool = False, infinite: bool = False) -> float:
        """One of this line's words as a number."""
        try:
            return checked(parse_number(word, point_is_decimal=True), signed, infinite)
        except ValueError as error:
            raise self.fault(f"{what} is {word!r:.40}: {error}") from None

    def whole(self, word: str, what: str, least: int = 0, most: float = MAX_MAGNITUDE) -> int:
        """One of this line's words as a whole number within limits."""
        value = self.real(word, what, signed=True)
        if not value.is_integer() or not least <= value <= most:
            raise self.fault(
                f"{what} is {word:.40}: it must be a whole number from {least:,} to {most:,.0f}"
            )
        return int(value)


class Source:
    """A file's content, read once and offered to each format in turn."""

    def __init__(
        self, path: Path, choices: Choices | None = None, max_nodes: int = MAX_NODES
    ) -> None:
        self.path = path
        self.max_nodes = max_nodes
        self.choices = choices or Choices()
        self.data = frame_bytes(path) if is_frame(path) else read_bytes(path)
        self.is_zip = is_zip(self.data)
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InvalidProblem("it is an old or encrypted workbook: save it as .xlsx or CSV")
        self.text, encoding = ("", "") if self.is_zip else decode(self.data)
        if (count := self.text.count("\n")) > MAX_LINES:
            raise InvalidProblem(f"it has {count:,} lines; the limit is {MAX_LINES:,}")
        self.is_legacy = encoding == LEGACY_ENCODING
        self.ledger = Ledger()
        self.sheets: list[Any] | None = None  # kept by formats.sheets, as workbooks are slow

    @cached_property
    def lines(self) -> list[Line]:
        """Every line but blank ones and `#` comments. An archive has none."""
        return list(self._lines())

    @cached_property
    def head(self) -> list[Line]:
        """The first of `lines`, which are enough to tell a format."""
        return list(itertools.islice(self._lines(), _HEAD_LINES))

    def _lines(self) -> Iterator[Line]:
        trimmed = enumerate(map(str.strip, split_lines(self.text)), 1)
        return (Line(number, text) for number, text in trimmed if text and text[0] != "#")

    def warn(self, message: str) -> None:
        self.ledger.note(message)

    def leave_out(self, message: str, *rules: str, subject: str = "") -> None:
        """Name a part of the file, and the `rules` in it that the best route may break."""
        self.ledger.enter(Part("", message, rules, subject=subject))

    def warn_of_rest(self, eof: Line) -> None:
        if eof.number != self.lines[-1].number:
            self.warn(f"line {eof.number}: what follows EOF is ignored")

    def beside(self, path: Path, choices: Choices) -> "Source":
        """A second file of the same problem. This one's ledger answers for both."""
        other = Source(path, choices, self.max_nodes)
        self.ledger.include(source_name(path), other.ledger)
        return other


def split_lines(text: str) -> Iterator[str]:
    """Each line with its end, without a copy of the whole text."""
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def checked(value: float, signed: bool, infinite: bool) -> float:
    """`value`, or ValueError with the reason that it is unfit."""
    if value < 0 and not signed:
        raise ValueError("it must not be negative")
    if not (abs(value) <= MAX_MAGNITUDE or infinite and value == math.inf):
        raise ValueError(f"the limit is {MAX_MAGNITUDE:g}")
    return value


def all_numbers(lines: Iterable[Line], what: str) -> np.ndarray:
    """The words of `lines` as one array of unchecked numbers: line breaks mean nothing."""
    parts = [np.zeros(0)]
    for line in lines:
        try:
            part = np.array(line.words, float)
        except ValueError:
            part = np.array([np.nan])
        if "_" in line.text or np.isnan(part).any():
            part = np.array([line.real(w, what, signed=True, infinite=True) for w in line.words])
        parts.append(part)
    return np.concatenate(parts)


def check_distances(values: np.ndarray, lines: Iterable[Line], skipped: int = 0) -> None:
    """Name the line of the first unfit value. `values` follow `skipped` words of `lines`."""
    unfit = (values < 0) | ((values > MAX_MAGNITUDE) & (values < np.inf))
    position = skipped + int(unfit.argmax()) if unfit.any() else -1
    for line in lines if position >= 0 else ():
        if position < len(words := line.words):
            try:
                line.real(words[position], "a distance")
            except InvalidProblem as error:
                raise InvalidProblem(f"{error}; {NO_WAY}") from None
        position -= len(words)
