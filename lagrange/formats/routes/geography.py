"""Whether a problem's coordinates are longitude and latitude."""

import numpy as np

from lagrange.formats.distances import great_circle
from lagrange.mtsp.problem import MTSP

_SAMPLE = 30


def is_geographic(problem: MTSP) -> bool:
    """As its file says, or else where its costs follow great circles and not straight lines."""
    points = problem.coordinates
    if points is None or problem._details.is_geographic:
        return points is not None
    if points.shape[1] != 2 or (abs(points) > (360, 90)).any():
        return False
    points = points[:_SAMPLE]
    curved, straight = great_circle(points), np.linalg.norm(points[:, None] - points, axis=2)
    costs = (x[:_SAMPLE, :_SAMPLE] for x in (problem.fixed_cost, problem.arc_rate) if x is not None)
    return any(_follows(cost, curved) and not _follows(cost, straight) for cost in costs)


def _follows(cost: np.ndarray, length: np.ndarray) -> bool:
    known = (cost < np.inf) & (length > 0)
    ratio = cost[known] / length[known]
    return bool(ratio.any() and np.ptp(ratio) <= 1e-6 * ratio.max())
