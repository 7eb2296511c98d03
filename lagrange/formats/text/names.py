"""Finds a stop by its name, as another file or a flag spells it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from lagrange.storage.documents import csv_cell
from lagrange.storage.files import one_line

_WHOLE = re.compile(r"(\d++)(?:\.0+)?")  # as a spreadsheet or pandas may respell it
_COUNTED = re.compile(r"(\D*+)(\d{1,9})(?:\.0+)?")
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")


class Names:
    """An exact spelling wins; otherwise case, spacing, leading zeros and our escapes may vary."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(names):
            self._exact[name].append(index)
            for key in set(map(_loose, {name, csv_cell(name), one_line(name)})):
                self._loose[key].append(index)

    def find(self, name: str) -> int | None:
        """The index of the one stop of that name, if there is exactly one."""
        matches = self._exact.get(name) or self._loose.get(_loose(name), [])
        return matches[0] if len(matches) == 1 else None


def numbered(n: int) -> list[str]:
    """The names of stops that have none."""
    return [str(number) for number in range(1, n + 1)]


def is_count(labels: Sequence[str]) -> bool:
    """Whether labels merely count from 0 or 1, as 0, 1, 2 or V1, V2, V3 do."""
    parts = [match for label in labels if (match := _COUNTED.fullmatch(label))]
    numbers, n = [int(part[2]) for part in parts], len(labels)
    is_regular = len({part[1] for part in parts}) == 1
    return is_regular and numbers in (list(range(n)), list(range(1, n + 1)))


def _loose(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).translate(_TYPOGRAPHY)
    if whole := _WHOLE.fullmatch(plain.strip()):
        return whole[1].lstrip("0") or "0"
    return " ".join(plain.casefold().split())
