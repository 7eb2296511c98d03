"""The momentum step in one pass, since a large dual spends much of its time here."""

import numpy as np

from subgradient.jit import bare_kernel


@bare_kernel
def momentum_step(
    point: np.ndarray,
    slope: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    scale: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Update the running `mean` and `square` of the slope, and move the point."""
    step, blend, square_blend, noise = rates[0], rates[1], rates[2], rates[3]
    # Idle averages would otherwise turn subnormal, and such numbers are slow.
    floor = noise * noise * np.float32(1e-14)
    for at in range(len(point)):
        average = mean[at] + blend * (slope[at] - mean[at])
        average = average if abs(average) > floor else floor - floor
        size = square[at] + square_blend * (slope[at] * slope[at] + floor - square[at])
        mean[at], square[at] = average, size
        point[at] += step * scale[at] * average / (np.sqrt(size) + noise)
