"""Comb inequalities. A node's label is twice the number of its tooth, or 0, plus 1 in the handle.

With an odd number k >= 3 of teeth that each lie partly in the handle, a tour enters the handle and
the teeth at least (3k + 1) / 2 times (Grötschel and Padberg, 1979). With none, the handle once.
"""

from typing import Any

import numpy as np

from lagrange.verification.exact import integers, require
from lagrange.verification.mtsp.costs import Multipliers

_MOST_COMBS = 10_000


class Combs:
    def __init__(self, problem: Any, arrays: Multipliers) -> None:
        n, self.count = problem.n, np.size(arrays.get("comb", ()))
        require(self.count <= _MOST_COMBS, f"combs must not number more than {_MOST_COMBS}")
        rows = integers(arrays, "comb_labels", (self.count, n), 0, 2 * n) if self.count else ()
        self._n, self._sets, least = n, [], []
        for labels in rows:
            teeth = labels.max() // 2
            needed = np.arange(2, 2 * teeth + 2) if teeth else np.arange(2)
            require(np.isin(needed, labels).all(), "teeth must lie in and out of their handle")
            odd = teeth >= 3 and teeth % 2
            require(not teeth or odd, "combs must have an odd number of teeth, from three on")
            sets = np.vstack([labels % 2 == 1, labels // 2 == np.arange(1, teeth + 1)[:, None]])
            # A set is entered as often as its complement, and so the return enters none.
            self._sets.append(sets ^ sets[:, problem.depot, None])
            least.append((3 * teeth + 1) // 2 if teeth else 1)
        self.least = np.array(least, np.int64)
        """The entries that a tour needs."""

    def earnings(self, multipliers: np.ndarray) -> np.ndarray:
        """What each arc earns by the sets that it enters."""
        earned = np.zeros((self._n, self._n), np.int64)
        for sets, multiplier in zip(self._sets, multipliers, strict=True):
            for inside in sets:
                earned[np.ix_(~inside, inside)] += multiplier
        return earned
