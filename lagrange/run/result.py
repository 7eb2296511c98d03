"""What a run returns."""

import math
import os
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

Path = str | os.PathLike[str]


class Status(StrEnum):
    """Why a run ended."""

    optimal = "optimal"
    gap_reached = "gap_reached"
    time_limit = "time_limit"
    iteration_limit = "iteration_limit"
    memory_limit = "memory_limit"
    stalled = "stalled"
    stopped = "stopped"
    interrupted = "interrupted"
    infeasible = "infeasible"


def relative_gap(lower_bound: float, upper_bound: float) -> float:
    if upper_bound == math.inf:
        return math.inf
    return (upper_bound - lower_bound) / abs(upper_bound) if upper_bound else 0.0


class Record(NamedTuple):
    """The bounds at one moment of a run."""

    seconds: float
    iteration: int
    stage: str
    lower_bound: float
    upper_bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound)


@dataclass(frozen=True, eq=False)
class Certificate:
    """The multipliers behind a dual bound, in the caller's numbering."""

    kind: str
    fingerprint: str
    relaxation: str
    lower_bound: float
    multipliers: dict[str, np.ndarray] = field(repr=False)

    def save(self, path: Path) -> None:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A solution, a bound on how good it is, and how the run went."""

    status: Status
    lower_bound: float
    upper_bound: float
    seconds: float
    compile_seconds: float
    iterations: int
    method: str
    message: str = ""
    tour: list[int] | None = None
    paths: list[list[int]] | None = None
    arcs: list[int] | None = None
    history: list[Record] = field(repr=False)
    certificate: Certificate | None = field(repr=False)
    kind: str = field(repr=False)
    fingerprint: str = field(repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound)

    def save(self, path: Path) -> None:
        raise NotImplementedError


def load_result(path: Path) -> Result:
    raise NotImplementedError


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds its bounds and solution."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"bounds so far: {result.lower_bound:g} to {result.upper_bound:g}")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.result,)
