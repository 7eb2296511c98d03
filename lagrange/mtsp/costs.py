"""A problem as methods see it: plain arrays, with the depot at node 0.

These are functions, not members of `MTSP`, so that they stay out of its public interface.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from heuristics.costs import TourCosts
from lagrange.mtsp.problem import MTSP


def costs_of(problem: MTSP) -> TourCosts:
    return problem._costs


def depot_swap(problem: MTSP) -> np.ndarray:
    """Exchanges the depot and node 0: from the caller's numbering to ours, and back."""
    return problem._swap


def legs_of(problem: MTSP, tour: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The demand on board and the cost of each leg of a tour in the caller's numbering."""
    return problem._legs(tour)


def renumbered(problem: MTSP, array: np.ndarray) -> np.ndarray:
    """A copy of an array over nodes in the other numbering."""
    order = [problem.depot, 0]
    array = np.array(array, float)
    for axis in range(array.ndim):
        view = array.swapaxes(0, axis)
        view[order] = view[order[::-1]]
    return array


def rounding_share(n: int) -> float:
    """Exceeds the relative error of a sum over products, summed again along a tour."""
    return 4 * (n + 8) * math.ulp(1.0)
