"""Finds a stop by its name, as another file or a flag spells it."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from lagrange.documents import csv_cell

_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")


class Names:
    """An exact spelling wins; otherwise case, spacing and our own apostrophe do not matter."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(names):
            self._exact[name].append(index)
            for key in {_loose(name), _loose(csv_cell(name))}:
                self._loose[key].append(index)

    def find(self, name: str) -> int | None:
        """The index of the one stop of that name, if there is exactly one."""
        matches = self._exact.get(name) or self._loose.get(_loose(name), [])
        return matches[0] if len(matches) == 1 else None


def _loose(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).translate(_TYPOGRAPHY)
    return " ".join(plain.casefold().split())
