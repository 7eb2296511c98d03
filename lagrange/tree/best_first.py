"""Best-first search that can be carried on. Its branches cover all that beats the incumbent."""

import heapq
import math
from abc import ABC, abstractmethod
from itertools import count
from typing import Any, Generic, TypeVar

from lagrange.run.run import Run

Branch = TypeVar("Branch", bound=tuple[Any, ...])
_BYTES_PER_BRANCH = 500  # what Python adds


class BestFirst(ABC, Generic[Branch]):
    """A branch is a tuple that starts with its bound and a number from `_order`."""

    def __init__(self, run: Run, first: Branch, bytes_per_branch: int) -> None:
        self._run, self._branches, self._order = run, [first], count(1)
        self._most_branches = run.spare_memory / 4 / (bytes_per_branch + _BYTES_PER_BRANCH)

    def advance(self, iterations: int) -> None:
        run, branches = self._run, self._branches
        run.begin_stage("branching")
        end = run.iterations + iterations
        while 0 < len(branches) < self._most_branches and run.iterations < end:
            for child in self._split(heapq.heappop(branches)):
                heapq.heappush(branches, child)
            run.offer_bound(min(run.cutoff, branches[0][0] if branches else math.inf))
            run.check()

    @abstractmethod
    def _split(self, branch: Branch) -> list[Branch]:
        """Branches that hold all of this one's trees that beat the incumbent."""
