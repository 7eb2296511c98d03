"""A problem restated as one that methods can solve, and the way back."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

SEPARABLE = "separable"
"""A certificate with an array of this name is one of a round's underestimate."""


@dataclass(frozen=True)
class Reduction:
    """No solution costs more in `problem` than its stated cost plus `offset`."""

    problem: Any
    offset: float = 0.0
    margin: float = 0.0
    """Exceeds the rounding error of a sum of costs as large as the offset."""
    is_reversed: bool = False
    is_exact: bool = True
    """Whether each costs just that, with no rounding."""
    size: int = 0
    """The bytes that `problem` takes beyond a few matrices."""
    caveat: str = ""
    """What an underestimate leaves out, and why. It is empty for any other reduction."""

    @property
    def marks(self) -> dict[str, np.ndarray]:
        """The arrays by which a certificate says that it rests on this reduction."""
        return {SEPARABLE: np.ones(1)} if self.caveat else {}

    def turned(self, solution: Any) -> Any:
        """A well-formed solution of either problem as one of the other."""
        if self.is_reversed and solution is not None:
            return [solution[0], *solution[:0:-1]]
        return solution

    def stated_bound(self, bound: float) -> float:
        return _sum_below(bound, -self.offset, -self.margin)

    def reduced_bound(self, bound: float) -> float:
        return _sum_below(bound, self.offset)


def _sum_below(bound: float, *terms: float) -> float:
    if not (any(terms) and math.isfinite(bound)):
        return bound
    exact = sum(map(Fraction, terms), Fraction(bound))
    nearest = float(exact)
    return nearest if nearest <= exact else math.nextafter(nearest, -math.inf)
