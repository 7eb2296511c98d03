"""What the cuts and the level charge, in float64.

Tables by kink have the knots as weights on arriving, and then as weights on leaving. `around` is a
sparse matrix of the sets around each node.
"""

import math
from typing import Any

import numpy as np

from lagrange.mtsp.piecewise.knots import KNOTS, RAMP, moved
from lagrange.mtsp.piecewise.structure import Point


def refunds(stay: np.ndarray, size: np.ndarray) -> np.ndarray:
    """At each knot, enough that an exit earns what the set's whole weight would have paid."""
    padded, whole = np.pad(stay, ((0, 0), (0, KNOTS))), size.astype(int)[:, None]
    reached, paid = np.arange(KNOTS) + whole, padded.cumsum(axis=1)
    dearer = np.maximum(*(np.take_along_axis(padded, reached + step, 1) for step in (0, 1)))
    return np.take_along_axis(paid, reached, 1) - paid[:, :KNOTS] + (size[:, None] - whole) * dearer


def at_kinks(arriving: np.ndarray, leaving: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The sum of a function of the weight on arriving and one of the weight on leaving."""
    return np.c_[arriving + moved(leaving, -size), leaving + moved(arriving, size)]


def cut_prices(point: Point, around: Any, size: np.ndarray) -> np.ndarray:
    """By node and kink, what it pays as a member and as a pivot."""
    (_, cuts, _), (_, presence, stay, *_) = point
    rises, by_step = np.diff(presence, prepend=presence[:, :1]).clip(0), stay.copy()
    np.subtract.at(by_step, cuts.set, rises)
    by_step, leaving = around @ by_step, np.zeros((len(size), KNOTS))
    np.add.at(by_step, cuts.pivot, rises)
    np.add.at(leaving, cuts.pivot, presence)
    paid = by_step.cumsum(axis=1)
    return at_kinks(paid, leaving - paid, size)


def rounding_margin(point: Point, around: Any, going: np.ndarray) -> float:
    """A customer's value adds up a few multipliers, some of them sums over its sets and cuts."""
    (_, cuts, _), (share, presence, stay, level, enter, ends) = point
    by_set = stay.sum(axis=1) + np.bincount(cuts.set, presence.sum(axis=1), len(enter))
    reach = abs(share).max() + abs(going).max() + abs(level).sum() + abs(ends).sum()
    reach += enter.sum() + (around @ by_set).max()
    terms = 64 + (around @ (1 + np.bincount(cuts.set, minlength=len(enter)))).max()
    return float(16 * len(going) * terms * math.ulp(1.0) * reach)


def level_prices(level: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The level's integral over each customer's weight, less the most that it sags between kinks.

    It is infinite at the kinks that lie beyond the weights that a tour can have.
    """
    low = np.c_[RAMP - size[:, None], RAMP + 0 * size[:, None]]
    high = low + size[:, None]
    possible, low, high = (low >= 0) & (high <= KNOTS - 1), low.clip(0), high.clip(max=KNOTS - 1)
    whole, rise = np.cumsum(level) - level / 2, np.r_[np.diff(level), 0]
    bends = np.r_[0, 0, np.cumsum(np.diff(level, 2).clip(0))][np.r_[0:KNOTS, KNOTS - 1]]

    def integral(end: np.ndarray) -> np.ndarray:
        knot = end.astype(int)
        return whole[knot] + (end - knot) * (level[knot] + (end - knot) * rise[knot] / 2)

    covered = bends[high.astype(int) + 1] - bends[np.ceil(low).astype(int)]
    sag = size[:, None].clip(max=1) ** 2 / 8 * covered
    return np.where(possible, integral(high) - integral(low) - sag, np.inf)
