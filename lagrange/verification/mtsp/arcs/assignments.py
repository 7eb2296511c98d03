"""The relaxations that solve an assignment: its dual value plus each arc's reduced cost."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lagrange.verification.exact import Grid
from lagrange.verification.mtsp import assignments
from lagrange.verification.mtsp.arcs.ticks import floats_below
from lagrange.verification.mtsp.costs import Multipliers, Value
from lagrange.verification.mtsp.matching import column_prices
from lagrange.verification.mtsp.walks import NONE


def assignment(problem: Any, multipliers: Multipliers) -> np.ndarray:
    return _by_reduced_cost(assignments.assignment, problem, multipliers)


def precedence(problem: Any, multipliers: Multipliers) -> np.ndarray:
    return _by_reduced_cost(assignments.precedence, problem, multipliers)


def _by_reduced_cost(
    relaxation: Callable[..., Value], problem: Any, multipliers: Multipliers
) -> np.ndarray:
    bounds = np.zeros((problem.n, problem.n))

    def assign(grid: Grid, prices: np.ndarray, allowed: np.ndarray, constant: int) -> Value:
        prices = np.minimum(prices, grid.down(grid.ceiling))
        columns = column_prices(prices, allowed)
        if columns is None:
            bounds[:] = math.inf
            return math.inf
        rows = np.where(allowed, prices - columns, NONE).min(axis=1)
        least = sum(rows.tolist()) + sum(columns.tolist()) + int(constant)
        through = np.where(allowed, least + (prices - columns - rows[:, None]), NONE)
        np.maximum(bounds, floats_below(grid, through), out=bounds)
        return grid.value(least)

    relaxation(problem, multipliers, assign)
    return bounds
