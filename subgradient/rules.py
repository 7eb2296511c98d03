"""Interchangeable ways to choose the next multipliers."""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from subgradient.ascent import Iterate
from subgradient.kernels import momentum_step

UpperBound = float | Callable[[], float]


class _Reusable:
    """A rule that starts afresh at the first step of each ascent."""

    def _for_one_ascent(self) -> Self:
        """A copy, so that ascents can run at once. A subclass's owner may want to watch it."""
        return copy(self) if type(self) in (Polyak, Volume, Momentum) else self


class Polyak(_Reusable):
    """The classic step `scale * (target_factor * UB - L) / |g|^2` along the subgradient g.

    `upper_bound` is a number or a function that gives the current one. `scale` halves after
    `patience` iterations without a better value, and the ascent ends when it is below `min_scale`.
    """

    def __init__(
        self,
        upper_bound: UpperBound,
        *,
        target_factor: float = 1.05,
        scale: float = 2.0,
        patience: int = 200,
        min_scale: float = 1e-6,
    ) -> None:
        self._upper_bound, self._target_factor = upper_bound, target_factor
        self._first_scale, self._patience, self._min_scale = scale, patience, min_scale
        self._restart()

    def _restart(self) -> None:
        self._scale, self._idle = self._first_scale, 0
        self._weights, self._solution_share = 0.0, 1.0

    def step(self, current: Iterate) -> np.ndarray | None:
        if current.iteration == 1:
            self._restart()
        self._idle = 0 if current.improved else self._idle + 1
        if self._idle >= self._patience:
            self._scale, self._idle = self._scale / 2, 0
        if self._scale < self._min_scale:
            return None
        distance = _target(self._upper_bound, self._target_factor) - current.value
        if distance > 0 and (length := _dot(current.subgradient, current.subgradient)) > 0:
            # A solution counts as its step does, but halving the scale must not freeze the mean.
            weight = current.iteration * distance / length
            self._weights += weight
            self._solution_share = weight / self._weights
        return _move(current.point, current.subgradient, self._scale * distance)


class Volume(_Reusable):
    """Barahona and Anbil's volume algorithm: from the best point along averaged subgradients.

    `blend` is the largest share that a new subgradient gets in the average.
    """

    def __init__(
        self,
        upper_bound: UpperBound,
        *,
        target_factor: float = 1.05,
        scale: float = 0.1,
        blend: float = 0.1,
        patience: int = 20,
        min_scale: float = 1e-6,
    ) -> None:
        self._upper_bound, self._target_factor = upper_bound, target_factor
        self._first_scale, self._blend = scale, blend
        self._patience, self._min_scale = patience, min_scale
        self._restart()

    def _restart(self) -> None:
        self._scale, self._idle = self._first_scale, 0
        self._direction: np.ndarray | None = None
        self._solution_share = 1.0

    def step(self, current: Iterate) -> np.ndarray | None:
        if current.iteration == 1:
            self._restart()
        slope = current.subgradient
        direction = slope if self._direction is None else self._direction
        self._idle = 0 if current.improved else self._idle + 1
        if current.improved and _dot(slope, direction) >= 0:
            self._scale = min(2.0, self._scale * 1.1)
        elif self._idle >= self._patience:
            self._scale, self._idle = self._scale * 0.66, 0
        if self._scale < self._min_scale or not slope.any():
            return None
        change = slope - direction
        shortest = -_dot(direction, change) / (_dot(change, change) or 1.0)
        self._solution_share = min(self._blend, max(self._blend / 10, shortest))
        self._direction = direction + self._solution_share * change
        if _dot(self._direction, self._direction) < 1e-12 * _dot(slope, slope):
            self._direction = slope  # far-off subgradients cancelled, which proves nothing
            self._solution_share = 1.0
        distance = _target(self._upper_bound, self._target_factor) - current.best_value
        return _move(current.best_point, self._direction, self._scale * distance)


class Momentum(_Reusable):
    """Momentum with a step for each multiplier (Kingma and Ba's Adam). It needs no upper bound.

    A multiplier moves by about `scale * step`, the step falling geometrically from `first_step` to
    `last_step`. `duration` is a number of iterations, or a function that gives the fraction of the
    ascent done after an iteration, which lets a clock set the pace. Subgradients much smaller than
    `noise` move their multiplier in proportion to their size. For a `smooth` function, which should
    rise at every step, the step also shrinks after each fall and recovers after each rise.
    """

    def __init__(
        self,
        scale: float | np.ndarray,
        duration: int | Callable[[int], float],
        *,
        first_step: float = 1.0,
        last_step: float = 0.001,
        blend: float = 0.1,
        noise: float = 0.01,
        smooth: bool = False,
    ) -> None:
        self._scale, self._duration = scale, duration
        self._first_step, self._last_step = first_step, last_step
        self._blend, self._noise = blend, noise
        self._smooth, self._trust, self._previous = smooth, 1.0, -np.inf
        self._mean = self._square = self._scales = np.zeros(0)

    def step(self, current: Iterate) -> np.ndarray | None:
        iteration, slope = current.iteration, current.subgradient
        duration = self._duration
        done = duration(iteration) if callable(duration) else iteration / duration
        if done >= 1:
            return None
        if iteration == 1:
            self._trust, self._previous = 1.0, -np.inf
            self._mean, self._square = np.zeros((2, slope.size), slope.dtype)
            self._scales = np.broadcast_to(self._scale, slope.shape).astype(slope.dtype).ravel()
        if self._smooth:
            trust = self._trust * (1.01 if current.value > self._previous else 0.9)
            self._trust, self._previous = min(3.0, max(0.1, trust)), current.value
        step = self._trust * self._first_step * (self._last_step / self._first_step) ** done
        rates = np.array([step, self._blend, max(0.01, 1 / iteration), self._noise], slope.dtype)
        point = current.point.flatten()
        momentum_step(point, slope.ravel(), self._mean, self._square, self._scales, rates)
        return point.reshape(slope.shape)


def _target(upper_bound: UpperBound, factor: float) -> float:
    value = upper_bound() if callable(upper_bound) else upper_bound
    if not np.isfinite(value):
        raise ValueError(f"this step rule needs a finite upper bound, not {value}")
    return value + (factor - 1) * abs(value)


def _move(point: np.ndarray, direction: np.ndarray, gain: float) -> np.ndarray | None:
    """The point at which a linear function of this slope would have risen by `gain`."""
    length = _dot(direction, direction)
    return point + float(gain / length) * direction if length > 0 and gain > 0 else None


def _dot(left: np.ndarray, right: np.ndarray) -> float:
    # Not BLAS, whose sums depend on its thread count.
    return float(np.einsum("i,i", left.ravel(), right.ravel()))
