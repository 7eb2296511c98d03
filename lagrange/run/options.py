"""Options of the methods that more than one kind of problem has."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Method:
    """A method and its options, which check themselves. `name` stands for the defaults."""

    name: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The strongest sequence for the problem and the time given.

    `lp_fallback` allows an LP solver where the ascent stalls. `layered=False` keeps an MTSP to the
    precedence relaxation.
    """

    name = "auto"
    lp_fallback: bool = True
    layered: bool = True


@dataclass(frozen=True)
class LP(Method):
    """The LP relaxation. `ordering` adds an MTSP's position rows; `solver` is a CVXPY name."""

    name = "lp"
    ordering: bool = True
    solver: str | None = None


@dataclass(frozen=True)
class MILP(Method):
    """The integer model, with the options of `LP`."""

    name = "milp"
    ordering: bool = True
    solver: str | None = None


@dataclass(frozen=True, kw_only=True)
class Benders(Method):
    """The published generalised Benders decomposition. `solver` solves its master."""

    name = "benders"
    solver: str | None = None
