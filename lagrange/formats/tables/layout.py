"""Kinds of table, and which cells of a header could serve as each of their columns."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

from lagrange.formats.tables.rows import Row
from lagrange.formats.text import headings
from lagrange.formats.text.choices import Choices, headed
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.units import split_unit


class Fit(IntEnum):
    """How well a heading names a column, the best first."""

    CHOSEN = 0
    EXACT = 1
    AFFIXED = 2  # with a unit or a prefix
    MENTIONED = 3  # among other words


class Match(NamedTuple):
    fit: Fit
    rank: int
    """The place of the heading in the layout's list."""
    at: int


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table. Each column lists the headings that it may have, the preferred first.

    A row is the header if it has all the columns of any one entry of `required`. A column's
    `hints` are words that point to it from anywhere in a heading. Those in `exact` take no prefix.
    """

    texts: Mapping[str, Sequence[str]]
    numbers: Mapping[str, Sequence[str]]
    required: Sequence[Sequence[str]]
    has_stops: bool = False
    """Whether each row is a stop, so that the limit on nodes applies."""
    hints: Mapping[str, set[str]] = field(default_factory=dict)
    exact: Sequence[str] = ()
    understands: Mapping[str, Callable[[str], bool]] = field(default_factory=dict)
    """For these columns a heading serves if, and only if, the column's test accepts all of it."""
    dimensions: Mapping[str, Collection[str]] = field(default_factory=dict)
    """What the units of a column may measure."""
    places: Sequence[str] = ()
    """The columns that say where a row lies. A row of totals leaves them empty."""

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        columns = {**self.texts, **self.numbers}
        return {name: [heading_key(text) for text in texts] for name, texts in columns.items()}

    def header_fit(self, row: Row, choices: Choices) -> Fit | None:
        """How surely `row` is this table's header, if it could be."""
        matches = self.matches(row, choices)
        fits = []
        for names in self.required:
            places = {match.at for name in names for match in matches.get(name, ())}
            if all(name in matches for name in names) and len(places) >= len(names):
                fit = max(matches[name][0].fit for name in names)
                fits += [fit] * (fit < Fit.MENTIONED or len(names) > 1)
        if not fits or min(fits) > Fit.EXACT and row.has_number():
            return None
        return min(fits)

    def matches(self, header: Row, choices: Choices) -> dict[str, list[Match]]:
        """The cells that could serve as each column, the best first."""
        texts = header.texts()
        chosen = self.chosen(header, choices)
        found = {
            name: [Match(Fit.CHOSEN, 0, at) for at in places] for name, places in chosen.values()
        }
        taken, settled = {match.at for matches in found.values() for match in matches}, set(found)
        for at, text in enumerate(texts):
            if at in taken or not any(map(str.isalpha, text)) or split_unit(text):
                continue
            fits = self._fits(text)
            for name, (fit, rank) in fits.items():
                # A second column of labels still helps to find the depot.
                is_open = name not in settled or name == "name" and found[name]
                if fit == min(fits.values())[0] and is_open:
                    found.setdefault(name, []).append(Match(fit, rank, at))
        return {name: sorted(matches) for name, matches in found.items() if matches}

    def chosen(self, header: Row, choices: Choices) -> dict[str, tuple[str, list[int]]]:
        """For each of the user's choices that this header can follow, the column and its cells."""
        found = {}
        for key, heading in choices.headings.items():
            name = self.column_called(key)
            if name and ((places := headed(heading, header.texts())) or not heading):
                found[key] = name, places
        return found

    def column_called(self, key: str) -> str | None:
        """The column that has this name, or else this heading."""
        own = (name for name in self._headings if heading_key(name) == key)
        others = (name for name, keys in self._headings.items() if key in keys)
        return next(own, None) or next(others, None)

    @cached_property
    def _fits(self) -> Callable[[str], dict[str, tuple[Fit, int]]]:
        """The first rows of a file are tried as the header several times."""
        return lru_cache(maxsize=4096)(self._fits_of)

    def _fits_of(self, text: str) -> dict[str, tuple[Fit, int]]:
        key, words = heading_key(text), heading_words(text)
        as_text = headings.cores(words, headings.AROUND_TEXT)
        as_number = headings.cores(words, headings.AROUND_NUMBER)
        fits = {}
        for name, keys in self._headings.items():
            cores = as_number if name in self.numbers else as_text
            if name in self.understands and not self.understands[name](text):
                continue
            if key in keys:
                fits[name] = Fit.EXACT, keys.index(key)
            elif name not in self.exact and (known := cores.intersection(keys)):
                fits[name] = Fit.AFFIXED, min(map(keys.index, known))
            elif name in self.understands or headings.mentions(words, self.hints.get(name, set())):
                fits[name] = Fit.MENTIONED, 0
        return fits
