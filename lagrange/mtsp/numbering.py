"""Moves multipliers between certificates, in the caller's numbering, and methods, in ours."""

import numpy as np

from lagrange.mtsp.problem import MTSP


def renumbered(problem: MTSP, array: np.ndarray) -> np.ndarray:
    """A copy of an array over nodes in the other numbering."""
    order = [problem.depot, 0]
    array = np.array(array, float)
    for axis in range(array.ndim):
        view = array.swapaxes(0, axis)
        view[order] = view[order[::-1]]
    return array
