"""The loop: evaluate, remember the best, step, project."""

import math
import time
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from subgradient.averaging import MeanSolution


class Evaluation(NamedTuple):
    """An oracle's answer. A plain `(value, subgradient)` pair serves as well."""

    value: float
    subgradient: np.ndarray
    solution: Any = None


class Iterate(NamedTuple):
    """One evaluated point, and the best up to it. The arrays are never changed afterwards."""

    iteration: int
    point: np.ndarray
    value: float
    subgradient: np.ndarray
    solution: Any
    improved: bool
    best_point: np.ndarray
    best_value: float


class LastIterate(Iterate):
    """An iterate that says why the ascent ended there. It unpacks like any other."""

    status: Literal["unbounded", "stopped", "iteration_limit", "time_limit", "stalled"] = "stalled"
    mean_solution: np.ndarray | None = None
    """The rule's average of the oracle's solutions, if they are arrays of numbers of one shape."""

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, status={self.status!r})"


class Rule(Protocol):
    """Chooses the next point. A rule with state should reset it when `iteration` is 1."""

    def step(self, current: Iterate) -> np.ndarray | None:
        """A new array, or None to end the ascent."""


Oracle = Callable[[np.ndarray], tuple[Any, ...]]


def ascend(
    oracle: Oracle, start: ArrayLike, rule: Rule, *, nonnegative: ArrayLike = False
) -> Iterator[Iterate]:
    """Yield each iterate until the rule ends the ascent, or the function proves unbounded.

    `nonnegative` is one flag for all multipliers or one for each. A float32 start keeps the whole
    ascent in float32.
    """
    return _iterates(oracle, start, _for_one_ascent(rule), nonnegative)


def _for_one_ascent(rule: Rule) -> Rule:
    return rule._for_one_ascent() if hasattr(rule, "_for_one_ascent") else rule


def _iterates(
    oracle: Oracle, start: ArrayLike, rule: Rule, nonnegative: ArrayLike
) -> Iterator[Iterate]:
    point = np.array(start)
    if point.dtype != np.float32:
        point = point.astype(float)
    signed = np.broadcast_to(np.asarray(nonnegative, bool), point.shape)
    any_signed = signed.any()
    best_point, best_value = point, -math.inf
    for iteration in count(1):
        if any_signed:
            np.maximum(point, 0, out=point, where=signed)
        value, slope, solution = Evaluation(*oracle(point))
        slope = np.asarray(slope, point.dtype)
        if math.isnan(value):
            raise ValueError(f"the oracle returned NaN at iteration {iteration}")
        if slope.shape != point.shape:
            raise ValueError(f"the subgradient has shape {slope.shape}, not {point.shape}")
        if any_signed:  # a push against a sign limit would only shorten the useful step
            slope = np.where(signed & (point <= 0) & (slope < 0), 0, slope)
        if improved := value > best_value:
            best_point, best_value = point, value
        current = Iterate(
            iteration, point, value, slope, solution, improved, best_point, best_value
        )
        yield current
        if value == math.inf or (following := rule.step(current)) is None:
            return
        point = following


def maximize(
    oracle: Oracle,
    start: ArrayLike,
    rule: Rule,
    *,
    nonnegative: ArrayLike = False,
    max_iterations: int | None = 10_000,
    time_limit: float | None = None,
    callback: Callable[[Iterate], object] | None = None,
) -> LastIterate:
    """Run `ascend` and return its last iterate, with a `status` that says why it is the last.

    That is "unbounded" if the oracle gave inf, "stopped" if `callback` returned true,
    "iteration_limit" after `max_iterations`, "time_limit" at the first iterate after `time_limit`
    seconds, or "stalled" if the rule had no further step.
    """
    if max_iterations is not None and max_iterations < 1:
        raise ValueError(f"max_iterations must be at least 1, not {max_iterations}")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"time_limit must be 0 or more seconds, not {time_limit}")
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    rule, mean, is_late = _for_one_ascent(rule), MeanSolution(), False
    for current in islice(_iterates(oracle, start, rule, nonnegative), max_iterations):
        # A solution's share is known only after the step from it. By default, the weight of the
        # t-th solution is t, so that the poor first ones fade.
        mean.blend(getattr(rule, "_solution_share", 2 / current.iteration))
        mean.hold(current.solution)
        stopped = callback is not None and callback(current)
        if stopped or (is_late := time.monotonic() >= deadline):
            break
    if not current.subgradient.any():  # its solution obeys the dualised rows, and so is optimal
        mean.blend(1.0)
    last = LastIterate(*current)
    last.mean_solution = mean.value
    if last.value == math.inf:
        last.status = "unbounded"
    elif stopped:
        last.status = "stopped"
    elif last.iteration == max_iterations:
        last.status = "iteration_limit"
    elif is_late:
        last.status = "time_limit"
    return last
