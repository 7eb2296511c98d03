"""The account of all that a file holds: each part is either used, or named as left out.

The code that splits a file into sheets, columns, fields or keywords opens an account for them
here. A reader then only has to use what it needs: whatever it passes over becomes a warning.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

_MOST_LISTED = 20


class Part(NamedTuple):
    """Something in a file that the problem leaves out."""

    kind: str
    """A noun such as "column": parts of one kind share a warning. Empty for a part on its own."""
    name: str
    """The part as the warning lists it, or the whole warning for a part on its own."""
    rules: tuple[str, ...] = ()
    """The constraints that it states, which the best route may therefore break."""
    advice: str = ""
    subject: str = ""
    """The name under which a kind of problem that models this part may claim it."""


class Ledger:
    """Accounts are read only when asked, so a part counts as used whenever it is taken up."""

    def __init__(self) -> None:
        self._notes: dict[str, None] = {}
        self._accounts: list[Callable[[], Iterable[Part]]] = []
        self._claimed: set[str] = set()

    def note(self, message: str) -> None:
        """Warn of a guess or a doubt."""
        self._notes[message] = None

    def open_account(self, unused: Callable[[], Iterable[Part]]) -> None:
        """`unused` lists the parts of a table, a workbook or the like that nothing has used."""
        self._accounts.append(unused)

    def enter(self, part: Part) -> None:
        """A part that is left out, unless its subject is claimed."""
        self.open_account(lambda: [part])

    def include(self, file: str, other: "Ledger") -> None:
        """Answer for a second file too."""
        other._claimed = self._claimed

        def unused() -> Iterator[Part]:
            yield from (Part("", f"{file}: {message}") for message in other.warnings())
            yield Part("", "", other.rules())

        self.open_account(unused)

    def claim(self, *subjects: str) -> None:
        """The problem models these: "capacity", "vehicles", "windows" or "service"."""
        self._claimed.update(subjects)

    def rules(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(rule for part in self._left_out() for rule in part.rules))

    def warnings(self) -> list[str]:
        kinds: dict[str, list[Part]] = {}
        for part in self._left_out():
            kinds.setdefault(part.kind, []).append(part)
        lone = [part.name for part in kinds.pop("", ()) if part.name]
        return list(dict.fromkeys([*self._notes, *lone, *map(_sentence, kinds.values())]))

    def _left_out(self) -> Iterator[Part]:
        parts = (part for unused in self._accounts for part in unused())
        return (part for part in parts if part.subject not in self._claimed)


def listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_LISTED
    return ", ".join(distinct[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def _sentence(parts: list[Part]) -> str:
    names = {part.name: None for part in parts}
    advice = list(dict.fromkeys(part.advice for part in parts if part.advice))[:2]
    plural = "s" * (len(names) > 1)
    return "; ".join([f"not modelled: the {parts[0].kind}{plural} {listed(names)}", *advice])
