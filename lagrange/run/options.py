"""Options of the methods that more than one kind of problem has."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from lagrange.errors import InvalidProblem


@dataclass(frozen=True)
class Method:
    """A method and its options, which check themselves. `name` stands for the defaults."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(field.default, bool):
                self._require(field.name, isinstance(value, bool | np.bool_), "True or False")
            elif field.name == "solver":
                named = value is None or (isinstance(value, str) and value != "")
                self._require("solver", named, "None or the name of a CVXPY solver")

    def _require(self, option: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InvalidProblem(f"{option} must be {wanted}, not {getattr(self, option)!r:.60}")


def is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The strongest sequence for the problem and the time given.

    `lp_fallback` allows an LP solver where the ascent stalls. `layered=False` keeps an MTSP to the
    precedence relaxation. An `executor`, such as a `distributed.Client`, explores an MTSP's
    branches in place of the run's threads.
    """

    name = "auto"
    lp_fallback: bool = True
    layered: bool = True
    executor: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        usable = self.executor is None or hasattr(self.executor, "submit")
        self._require("executor", usable, "None, a distributed.Client or an Executor")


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
