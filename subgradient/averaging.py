"""A running average of the oracle's solutions, which estimates a primal solution."""

from typing import Any

import numpy as np


class MeanSolution:
    """`value` is None unless all solutions are numbers, or arrays of numbers of one shape."""

    def __init__(self) -> None:
        self.value: np.ndarray | None = None
        self._newest: np.ndarray | None = None
        self._is_possible = True

    def hold(self, solution: Any) -> None:
        """Copy the newest solution, as an oracle may use its array again."""
        if not self._is_possible:
            return
        try:
            newest = np.asarray(solution)
        except (TypeError, ValueError):
            newest = np.asarray(None)
        shape = newest.shape if self.value is None else self.value.shape
        if newest.dtype.kind not in "biuf" or newest.shape != shape:
            self.value, self._is_possible = None, False
            return
        self._newest = newest.astype(float)
        if self.value is None:
            self.value = self._newest.copy()

    def blend(self, share: float) -> None:
        """Give the held solution this share of the average."""
        if self.value is not None and self._newest is not None:
            with np.errstate(invalid="ignore"):
                self.value *= 1 - share
                self.value += share * self._newest
