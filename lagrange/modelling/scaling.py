"""Restates a model in the magnitudes that solvers' absolute tolerances assume.

Factors are powers of two, so they round nothing. Every other change is a relaxation.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lagrange.modelling.model import LinearModel

_OBJECTIVE = 2.0**13  # the size that the optimum is brought to
_LARGEST = 2.0**10  # a variable's range, or a row's largest term, is brought between 1 and this
_NEGLIGIBLE = 1e-7  # of a row's largest term
_DEAREST = 2.0**14  # times the optimum


class Scaled(NamedTuple):
    """`model`, with the factors that turn its objective, values and duals into the original's."""

    model: LinearModel
    objective: float
    values: np.ndarray
    duals: np.ndarray


def scale(model: LinearModel, size: float) -> Scaled:
    """Scale a model whose optimum is thought to be about `size`."""
    extent = np.maximum(abs(model.lower), abs(model.upper))
    columns = np.where(model.integer, 1.0, _unit(extent))
    matrix, row_lower, row_upper, largest = _without_negligible_terms(model)
    rows = _unit(largest)
    objective = float(_power_of_two(size / _OBJECTIVE))
    cost = model.cost * columns / objective
    scaled = LinearModel(
        np.where(model.lower >= 0, np.minimum(cost, _DEAREST * _OBJECTIVE), cost),
        sparse.diags_array(1 / rows) @ matrix @ sparse.diags_array(columns),
        row_lower / rows,
        row_upper / rows,
        model.lower / columns,
        model.upper / columns,
        model.integer,
    )
    return Scaled(scaled, objective, columns, objective / rows)


def within_cutoff(model: LinearModel, cutoff: float) -> LinearModel:
    """Narrow each variable to what a solution below the cutoff can afford."""
    span = model.upper - model.lower
    budget = max(cutoff - model.dual_bound(), 0) * (1 + 1e-9)
    # Narrowing a share from 0 to 1 would only spread the sizes of its rows' terms.
    dear = (model.cost * span > budget) & (model.integer | (span != 1))
    upper = model.upper.copy()
    upper[dear] = model.lower[dear] + budget / model.cost[dear]
    return model.replace(upper=np.where(model.integer, np.floor(upper), upper))


def _without_negligible_terms(
    model: LinearModel,
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray, np.ndarray]:
    """Solvers drop tiny entries unasked. Drop them first, and widen their rows to match."""
    matrix, count = model.matrix.copy(), model.matrix.shape[0]
    row = np.repeat(np.arange(count), np.diff(matrix.indptr))
    sway = abs(matrix.data) * (model.upper - model.lower)[matrix.indices]
    largest = np.zeros(count)
    np.maximum.at(largest, row, sway)
    drop = np.flatnonzero(sway <= _NEGLIGIBLE * largest[row])
    ends = matrix.data[drop] * [
        model.lower[matrix.indices[drop]],
        model.upper[matrix.indices[drop]],
    ]
    row_lower = model.row_lower - np.bincount(row[drop], ends.max(axis=0), count)
    row_upper = model.row_upper - np.bincount(row[drop], ends.min(axis=0), count)
    matrix.data[drop] = 0
    matrix.eliminate_zeros()
    # A row left empty is judged by the size of its fixed terms.
    constant = np.bincount(row[drop], abs(ends[0]), count)
    return matrix, row_lower, row_upper, np.where(largest > 0, largest, constant)


def _unit(size: np.ndarray) -> np.ndarray:
    """The unit nearest to 1 in which `size` lies between 1 and _LARGEST."""
    power = _power_of_two(np.where(size > 0, size, 1))
    return power / np.clip(power, 1, _LARGEST)


def _power_of_two(size: np.ndarray | float) -> np.ndarray:
    return np.ldexp(0.5, np.frexp(size)[1])
