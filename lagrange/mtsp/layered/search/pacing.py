"""What one sweep foretells of a wider one, and how wide the time left lets that one be."""

import math
from typing import NamedTuple

import numpy as np

from lagrange.run.run import Run

_LAG = 3  # layers by which a wider sweep fills and empties later
_LEAST_TIMED = 0.5  # full layers, before their time says anything
_WARM = 4.0  # full layers, before the first touch of their memory no longer slows the mean pace
_FULLNESS = 0.15  # of the width: what later layers hold on average, unless a narrower sweep shows
_TAPER_TIME = 0.25  # of the time left, for the beam in which a search ends
# A sweep narrows so as to leave this share of the time left at its start. After a backward one,
# the forward one must still run.
_RESERVE, _BACKWARD_RESERVE = 0.03, 0.62
_LAST_RESORT = 0.1  # of the time left, once a sweep is into its reserve


class Bottleneck(NamedTuple):
    """A sweep's fullest layer, from which a wider sweep's bound can be foreseen."""

    states: int = 0
    gain: float = 0.0
    """The sweep's bound less that at its start."""
    doubling: float = 0.0
    """What twice the states should gain: about the range of the upper half of their bounds."""
    profile: tuple[float, ...] = ()
    """For each layer, about how many of its states could lift the bound."""
    seconds: float = 0.0
    extended: int = 0
    """States, in all layers."""

    @property
    def peak(self) -> int:
        return int(np.argmax(self.profile or [0]))

    def gain_at(self, width: float) -> float:
        if not (0 < self.doubling < math.inf and 0 < self.states < width):
            return math.inf
        return self.gain + self.doubling * math.log2(width / self.states)

    def layers_from(self, layer: int) -> float:
        """The work left for a wider sweep, counted in the fullest of its layers to come."""
        rest = self.profile[max(0, layer - _LAG) :]
        return _LAG + sum(rest) / max(1.0, max(rest, default=0))


class Pacer:
    """A sweep's bound comes only at its end, so it must end within the time limit."""

    def __init__(self, run: Run, n: int, width: int, backwards: bool) -> None:
        self._run, self._width = run, width
        spare = _BACKWARD_RESERVE if backwards else _RESERVE
        self._reserve = spare * run.seconds_left if run.seconds_left < math.inf else 0.0
        self._began, self._layers, self._done = run.seconds, n - 1, 0
        self.extended, self.narrower = 0, Bottleneck()

    @property
    def seconds(self) -> float:
        return self._run.seconds - self._began

    @property
    def before_peak(self) -> bool:
        return self._done < self.narrower.peak

    def count_layer(self, states: int) -> None:
        self.extended, self._done = self.extended + states, self._done + 1

    def share_of(self, states: float) -> float:
        """What the next layer may hold, if all the layers to come may hold so many."""
        return states / (_FULLNESS * (self._layers - self._done) + 1)

    def widths(self) -> tuple[float, float]:
        """What the time left allows the next layer, and a beam."""
        if not (pace := self._pace()):
            return math.inf, math.inf
        left = self._run.seconds_left
        states = pace * max(left - self._reserve, _LAST_RESORT * left)
        if not self.narrower.profile:
            return self.share_of(states), self.share_of(states)
        beam = _TAPER_TIME * states / (self._layers - self._done)
        return states / self.narrower.layers_from(self._done), beam

    def _pace(self) -> float:
        """States a second, or 0 if that is not known yet."""
        layers, narrower = self.extended / self._width, self.narrower
        own = self.extended / max(1e-9, self.seconds) if layers > _LEAST_TIMED else 0.0
        if layers > _WARM or not narrower.seconds:
            return own
        return max(own, narrower.extended / narrower.seconds)
