"""The piecewise relaxation, whose bound is a sum of what each customer pays at least.

A tour through an arc adds the regret of both ends: how much more than its least each then pays.
"""

from typing import Any

import numpy as np

from lagrange.verification.mtsp.arcs.ticks import floats_below
from lagrange.verification.mtsp.costs import Multipliers, Value
from lagrange.verification.mtsp.piecewise import Prices, evaluate


def piecewise(problem: Any, arrays: Multipliers) -> np.ndarray:
    bounds = np.zeros((problem.n, problem.n))

    def bound(prices: Prices) -> Value:
        total, grid = prices.total(), prices.grid
        np.maximum(bounds, floats_below(grid, total + _regrets(prices)), out=bounds)
        return grid.value(total)

    evaluate(problem, arrays, bound)
    return bounds


def _regrets(prices: Prices) -> np.ndarray:
    problem, size, number = prices.checker.problem, prices.checker.size, prices.checker.number
    n, depot, knots = problem.n, problem.depot, prices.going.shape[1]
    customers = [node for node in range(n) if node != depot]
    regrets = np.zeros((n, n), np.int64)
    # A head's regret after an arc that is no candidate: the least, and by kink without that arc.
    at_least, onward = np.zeros(n, np.int64), np.zeros((n, 2 * knots), np.int64)
    for j in customers:
        own = prices.customer(j)
        by_exit = np.minimum(own.pairs.min(axis=0), own.as_first) - own.least
        by_entry = np.minimum(own.pairs.min(axis=1), own.as_last) - own.least
        leaving, coming = np.full(n, by_exit[-1]), np.zeros(n, np.int64)
        leaving[own.out], leaving[depot] = by_exit[:-1], own.as_last.min() - own.least
        coming[own.into], coming[depot] = by_entry[:-1], own.as_first.min() - own.least
        regrets[j] += leaving
        regrets[:, j] += coming
        rest = own.leaving.min(axis=0) + own.base
        rest[knots] = min(rest[knots], own.as_last[-1] - own.coming[-1, knots])
        at_least[j], onward[j] = by_entry[-1], rest - own.least
    for i in customers:
        coming = _arriving(prices.costs_from(i) - prices.going[i], size)
        outside = (number[i] < 0) & (np.arange(n) != depot)
        regrets[i] += outside * np.maximum(at_least, (coming + onward).min(axis=1))
    return regrets


def _arriving(rows: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Each head's row at its own kinks, rounded down."""
    knots = rows.shape[1]
    place = (np.arange(knots) + size[:, None]).clip(0, knots - 1)
    below = place.astype(int).clip(max=knots - 2)
    low, high = (np.take_along_axis(rows, at, 1) for at in (below, below + 1))
    return np.c_[rows, low + np.floor((place - below) * (high - low)).astype(np.int64) - 2]
