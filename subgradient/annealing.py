"""Annealed ascent on a smoothed dual, with multipliers that come and go.

One subgradient touches few of a large dual's multipliers. A *smoothed* dual weighs every solution
of the subproblem by `exp(-cost / temperature)`, so its gradient touches all that matter. The ascent
follows that gradient by Kingma and Ba's Adam, while the temperature and the step fall together.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from subgradient.kernels import momentum_step

_FORGETTING = 0.01  # the least weight of the newest gradient in the mean square
_NEW_SQUARE = 1e-4  # the mean square with which a multiplier joins, to keep its first step short
_TRUST_RANGE = 0.1, 3.0

SmoothedOracle = Callable[[np.ndarray, float], tuple[float, np.ndarray]]
"""From a flat point and a temperature to the smoothed value and its flat gradient."""


class Layout:
    """Several arrays, one for each kind of multiplier, as parts of one flat vector."""

    def __init__(self, shapes: Sequence[tuple[int, ...]]) -> None:
        self._places, self.size = [], 0
        for shape in shapes:
            start, self.size = self.size, self.size + math.prod(shape)
            self._places.append((slice(start, self.size), shape))

    def parts(self, vector: np.ndarray) -> list[np.ndarray]:
        """Views, through which the vector can be changed."""
        return [vector[place].reshape(shape) for place, shape in self._places]

    def joined(self, parts: Sequence[ArrayLike], dtype: DTypeLike) -> np.ndarray:
        """A new vector. Each part is broadcast to its shape."""
        vector = np.empty(self.size, dtype)
        for view, part in zip(self.parts(vector), parts, strict=True):
            view[...] = part
        return vector


class Stepping(NamedTuple):
    step: float
    """How far a multiplier of scale 1 moves on a steady gradient, in temperatures."""
    blend: float
    """The weight of the newest gradient in the running mean that the ascent follows."""
    noise: float
    """A gradient much smaller than this moves its multiplier in proportion to its size."""
    guarded: bool = False
    """Whether steps also shrink after each fall of the value, and recover after each rise."""


class Step(NamedTuple):
    """One iteration of `AnnealedAscent.anneal`."""

    number: int
    """It counts from 1."""
    progress: float
    """The share of the ascent that is done, and at least 1 for the last iteration."""
    temperature: float
    value: float
    """The smoothed value before the step. It is no bound."""


class AnnealedAscent:
    """The multipliers, and for each one its scale and the running means of its gradient.

    `start` has an array for each kind of multiplier. The kinds whose places in that list are in
    `nonnegative` are kept at 0 or above. Every scale is 1 until `set_scales` is called.
    """

    def __init__(
        self,
        start: Sequence[np.ndarray],
        stepping: Stepping,
        nonnegative: Collection[int] = (),
        dtype: DTypeLike = np.float32,
    ) -> None:
        self.stepping, self._nonnegative, self._dtype = stepping, nonnegative, dtype
        self.steps, self._trust, self._last_value = 0, 1.0, -math.inf
        layout = Layout([np.shape(part) for part in start])
        state = np.zeros((4, layout.size), dtype)
        state[0], state[3] = layout.joined(start, dtype), 1
        self._adopt(layout, state)

    def set_scales(self, scales: Sequence[ArrayLike]) -> None:
        """Give each kind of multiplier its relative step: a number, or an array that broadcasts."""
        for view, scale in zip(self.layout.parts(self.scales), scales, strict=True):
            view[...] = scale

    def anneal(
        self, oracle: SmoothedOracle, hot: float, cold: float, progress: Callable[[int], float]
    ) -> Iterator[Step]:
        """Step at a temperature that falls geometrically, and yield after each step.

        `progress` maps the number of steps to the share that is done, so a clock may set the pace.
        Between two steps the caller may evaluate the true dual at `parts`, and `renew`.
        """
        number, done = 0, 0.0
        while done < 1:
            temperature = hot * (cold / hot) ** done
            value, number = self.step(oracle, temperature), number + 1
            done = progress(number)
            yield Step(number, done, temperature, value)

    def step(self, oracle: SmoothedOracle, temperature: float) -> float:
        """Move once along the smoothed gradient, and return the value before the move."""
        value, gradient = oracle(self.point, temperature)
        step, blend, noise, guarded = self.stepping
        if guarded:
            trust = self._trust * (1.01 if value > self._last_value else 0.9)
            self._trust = min(_TRUST_RANGE[1], max(_TRUST_RANGE[0], trust))
        self.steps, self._last_value = self.steps + 1, value
        forgetting = max(_FORGETTING, 1 / self.steps)
        rates = np.array([self._trust * step * temperature, blend, forgetting, noise], self._dtype)
        momentum_step(self.point, gradient, self.mean, self._square, self.scales, rates)
        self._project()
        return value

    def renew(self, origins: Sequence[np.ndarray | None]) -> None:
        """Drop, reorder and add rows of multipliers. Arrays and views taken before become stale.

        For each kind, an array names the old row from which each new row goes on, or has -1 for a
        row that starts at 0 with scale 1. None leaves that kind as it is.
        """
        old = [self.layout.parts(row) for row in self._state]
        layout = Layout(
            [
                part.shape if origin is None else (len(origin), *part.shape[1:])
                for part, origin in zip(old[0], origins, strict=True)
            ]
        )
        state = np.empty((4, layout.size), self._dtype)
        for row, before, fresh in zip(state, old, (0, 0, _NEW_SQUARE, 1), strict=True):
            for view, part, origin in zip(layout.parts(row), before, origins, strict=True):
                _carry_over(view, part, origin, fresh)
        self._adopt(layout, state)

    def copy(self) -> Self:
        """An ascent that goes on from here by itself."""
        other = copy(self)
        other._adopt(self.layout, self._state.copy())
        return other

    def _adopt(self, layout: Layout, state: np.ndarray) -> None:
        self.layout, self._state = layout, state
        self.point, self.mean, self._square, self.scales = state
        self.parts = layout.parts(self.point)
        """Views of `point`, one for each kind. The caller may change them between steps."""
        self._project()

    def _project(self) -> None:
        for kind in self._nonnegative:
            np.maximum(self.parts[kind], 0, out=self.parts[kind])


def _carry_over(new: np.ndarray, old: np.ndarray, origin: Any, fresh: float) -> None:
    if origin is None:
        new[...] = old
        return
    if len(old):
        np.take(old, origin, axis=0, out=new, mode="clip")
    new[origin < 0] = fresh
