"""The evenly spaced weights on board at which the multipliers may bend."""

from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts
from subgradient.jit.lanes import LANES

KNOTS = LANES
RAMP = np.arange(float(KNOTS))
_GRAIN = 2.0**-40


class Knots(NamedTuple):
    size: np.ndarray
    """Each customer's weight in steps between knots. They add up exactly to the last knot."""
    weight: np.ndarray
    """At most what is on board at each knot, the depot's product included."""


def knots_of(costs: TourCosts) -> Knots:
    weight = np.r_[0, costs.weight[1:]]
    shares = weight / weight.max() if weight.any() else np.sign(np.arange(costs.n))
    size = np.floor(shares / shares.sum() * (KNOTS - 1) / _GRAIN) * _GRAIN
    size[size.argmax()] += KNOTS - 1 - size.sum()
    step = (weight[size > 0] / size[size > 0]).min()
    return Knots(size, costs.weight[0] + step * RAMP)


def moved(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each row's function, so many steps beyond each knot. It is level outside the knots."""
    place = (RAMP + steps[:, None]).clip(0, KNOTS - 1)
    below = place.astype(int).clip(max=KNOTS - 2)
    flat = below + KNOTS * np.arange(len(rows))[:, None]
    return rows.take(flat) * (1 + below - place) + rows.take(flat + 1) * (place - below)
