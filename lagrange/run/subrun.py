"""A run on some of a problem's solutions, which any thread or process may do alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lagrange.problem.base import Problem
from lagrange.run.clock import Clock
from lagrange.run.run import Limits, Run


class Subrun(Run):
    """Its bounds hold for its own part only. `outer_check` lets the whole run stop it."""

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        clock: Clock,
        seed: int,
        outer_check: Callable[[], None] | None,
    ) -> None:
        super().__init__(problem, limits, clock, seed)
        self._outer_check = outer_check

    def offer_solution(self, solution: Any) -> bool:
        # Local search is free to leave the part, and to find something below its bound.
        self.lower_bound = min(self.lower_bound, self.problem.cost(solution))
        return super().offer_solution(solution)

    def offer_dual(
        self, bound: float, relaxation: str, multipliers: Callable[[], dict[str, np.ndarray]]
    ) -> None:
        self.offer_bound(bound)

    def check(self) -> None:
        if self._outer_check is not None:
            self._outer_check()
        super().check()
