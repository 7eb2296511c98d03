"""Options of the methods that several kinds of problem have, and warnings of doubtful options."""

import math
import warnings
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from lagrange.errors import InvalidProblem

Model = Literal[
    "flow",
    "ordered",
    "single-commodity",
    "single-commodity-ordered",
    "layered",
    "quadratic-assignment",
]
MODEL_NAMES: tuple[str, ...] = get_args(Model)
_MTSP_ONLY = "layered", "executor", "ordering", "model"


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
class ModelMethod(Method):
    """A method that hands one model to a solver. `"NAME:MODEL"` stands for its `model`."""

    ordering: bool = True
    solver: str | None = None
    _: KW_ONLY
    model: Model | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        known = self.model is None or (isinstance(self.model, str) and self.model in MODEL_NAMES)
        self._require("model", known, f"one of {', '.join(MODEL_NAMES)}")
        agreed = self.ordering or self.model in (None, "flow")
        self._require("model", agreed, "left out with ordering=False, which means 'flow'")

    @property
    def chosen_model(self) -> str:
        return self.model or ("ordered" if self.ordering else "flow")


@dataclass(frozen=True)
class LP(ModelMethod):
    """The LP relaxation. `solver` is a CVXPY name.

    An MTSP's `model` is "ordered" by default, or "flow" with `ordering=False`. The others are
    "single-commodity", "single-commodity-ordered", "layered" and "quadratic-assignment".
    """

    name = "lp"


@dataclass(frozen=True)
class MILP(ModelMethod):
    """The integer model, with the options of `LP`."""

    name = "milp"


@dataclass(frozen=True, kw_only=True)
class Benders(Method):
    """The published generalised Benders decomposition. `solver` solves its master."""

    name = "benders"
    solver: str | None = None


class DoubtfulOption(UserWarning):
    """The run goes on, but an option will not do what it seems to ask for."""


def warn_of_percentage(gap: float, stacklevel: int) -> None:
    """No gap is above 1, so such a limit ends the run at its first solution."""
    if gap >= 1:
        hint = f": for {gap:g}%, write gap={gap / 100:g}" * (gap < 100)
        message = f"gap is a fraction, so gap={gap:g} stops at the first solution{hint}"
        warnings.warn(message, DoubtfulOption, stacklevel + 1)


def warn_of_ignored(options: Method, kind: str, stacklevel: int) -> None:
    """Name each option that was set, and that this kind of problem will not read."""
    for field in fields(options):
        if getattr(options, field.name) == field.default:
            continue
        if field.name in _MTSP_ONLY and kind != "mtsp":
            reason = f"it applies to an MTSP, and this is a {kind} problem"
        elif field.name == "executor" and isinstance(options, Auto) and not options.layered:
            reason = "with layered=False there are no branches to explore"
        else:
            continue
        message = f"{type(options).__name__}'s option {field.name} is ignored: {reason}"
        warnings.warn(message, DoubtfulOption, stacklevel + 1)
