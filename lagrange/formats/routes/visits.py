"""What the readers of plans share: the stops to look for, and the visits that they find."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.problem.details import Details


@dataclass(frozen=True, eq=False)
class Stops:
    """All by which a file may name a problem's nodes."""

    names: Sequence[str]
    depot: int
    details: Details
    coordinates: np.ndarray | None

    @classmethod
    def of(cls, problem: Any) -> "Stops":
        names = problem.names or tuple(map(str, range(problem.n)))
        return cls(names, problem.depot, problem._details, problem.coordinates)

    @property
    def ids(self) -> list[int]:
        """The names where they are distinct whole numbers, or else the positions from 1."""
        ids = [int(name) for name in self.names if name.isdecimal() and len(name) < 16]
        return ids if len(set(ids)) == len(self.names) else list(range(1, len(self.names) + 1))

    @property
    def customers(self) -> list[int]:
        return [node for node in range(len(self.names)) if node != self.depot]

    @property
    def columns(self) -> dict[str, list[str]]:
        """The texts in each further column of the problem's table."""
        cells = zip(self.details.headings, zip(*self.details.rows, strict=True), strict=True)
        return {
            heading: [x if isinstance(x, str) else repr(x).removesuffix(".0") for x in column]
            for heading, column in cells
        }

    def count(self, nodes: Sequence[int | None]) -> int:
        """How many stops one reading of a file has found. The reading with the most is taken."""
        return len(set(nodes) - {None, self.depot})


class Visit(NamedTuple):
    text: str
    """The stop as the file spells it."""
    node: int | None
    """None if the problem has no such stop."""
    fault: Callable[[str], InvalidProblem] = InvalidProblem
    """Makes an error that names the visit's line."""


Listed = list[tuple[str, list[Visit]]]
"""Each route as a file lists it, with its vehicle's name if it has one."""
