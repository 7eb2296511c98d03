"""The user's own word on which column serves as what, and which sheet is read."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.text.headings import heading_key


class Choices:
    """Headings by our names for columns. An empty heading says that no column serves."""

    def __init__(self, columns: Any = None, sheet: Any = None) -> None:
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or not all(
            isinstance(name, str) and isinstance(heading, str | int | None)
            for name, heading in columns.items()
        ):
            raise InvalidProblem(
                "columns must map our names to the file's headings, as {'demand': 'Netto'}"
            )
        self.headings: dict[str, str] = {}
        for name, heading in columns.items():
            if (key := heading_key(name)) in self.headings:
                raise InvalidProblem(f"the column for {name!r:.40} is chosen twice")
            self.headings[key] = "" if heading is None else str(heading).strip()
        self.followed: set[str] = set()
        sheets = [] if sheet is None else [sheet] if isinstance(sheet, str) else sheet
        if not isinstance(sheets, list | tuple) or not all(isinstance(s, str) for s in sheets):
            raise InvalidProblem("sheet must be the name of a workbook's sheet, or a list of names")
        self.sheets: list[str] = list(sheets)
        self.offered_sheets: list[Any] = []  # those of every workbook that was opened

    def follow(self, name: str) -> str | None:
        """The heading chosen for `name`, if any. The caller is bound by it."""
        self.followed.add(name)
        return self.headings.get(name)

    def without(self, *names: str) -> "Choices":
        """The choices for a second file. What it follows counts here too."""
        rest = Choices({name: text for name, text in self.headings.items() if name not in names})
        rest.followed, rest.sheets = self.followed, self.sheets
        rest.offered_sheets = self.offered_sheets
        return rest

    def check_followed(self) -> None:
        for name, heading in self.headings.items():
            if name not in self.followed:
                raise InvalidProblem(
                    f"--column {name:.40}={heading:.40} does not apply: this file has no "
                    f"such heading, or no use for a column called {name!r:.40}"
                )


def headed(heading: str, texts: Sequence[str]) -> list[int]:
    """Where `heading` stands among `texts`, in the closest spelling that they have."""
    for spelling in (str, str.casefold, heading_key):
        wanted = spelling(heading)
        if wanted and (found := [at for at, text in enumerate(texts) if spelling(text) == wanted]):
            return found
    return []


def column_flag(name: str, heading: str) -> str:
    """The flag that makes `heading` serve as `name`, ready to be typed."""
    return "--column " + quoted(f"{name.replace(' ', '_')}={heading:.80}")


def quoted(value: str) -> str:
    """A flag's value as a shell takes it."""
    if all(char.isalnum() or char in "_=" for char in value):
        return value
    return shlex.quote(value) if set(value) & set('"$`!\\') else f'"{value}"'
