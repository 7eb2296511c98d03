"""From ticks of a grid to floats, without ever rounding up."""

import numpy as np

from lagrange.verification.exact import Grid
from lagrange.verification.mtsp.walks import NONE


def floats_below(grid: Grid, ticks: np.ndarray) -> np.ndarray:
    """`NONE`, which says that there is no tour, becomes inf."""
    nearest = ticks.astype(float)
    below = np.where(nearest.astype(np.int64) > ticks, np.nextafter(nearest, -np.inf), nearest)
    return np.where(ticks < NONE, below * grid.unit, np.inf)
