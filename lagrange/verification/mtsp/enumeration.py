"""The optimum of a tiny MTSP, by a recursion over the sets of customers served so far."""

import math
from typing import Any

import numpy as np

from lagrange.verification.exact import Grid, largest, on_fitting_grid, require
from lagrange.verification.mtsp.costs import (
    Multipliers,
    Value,
    allowed_arcs,
    carrying_costs,
    dearest_arc,
)

_MOST_NODES = 16
_NO_WAY = 2**62


def enumeration(problem: Any, _: Multipliers) -> Value:
    n, depot = problem.n, problem.depot
    require(n <= _MOST_NODES, f"enumeration is for at most {_MOST_NODES} nodes")
    if n == 1:
        return Grid(1, 1).value(0)
    customers = np.delete(np.arange(n), depot)
    served = np.arange(2 ** (n - 1))[:, None] >> np.arange(n - 1) & 1
    on_board = np.insert(1 - served, depot, 1, axis=1)
    delays, allowed = _delays(problem, on_board), allowed_arcs(problem)

    def bound(grid: Grid) -> Value:
        fixed = grid.down(problem.fixed_cost)
        carried = carrying_costs(problem, grid, *np.ogrid[:n, :n, :n])

        def extended(sets: np.ndarray, j: int) -> np.ndarray:
            """The least cost of serving each of these sets, and then driving to j."""
            legs = fixed[:, j] + on_board[sets] @ carried[:, j].T
            usable = allowed[:, j] & (so_far[sets] < _NO_WAY)
            if delays is not None:
                legs += grid.down(delays[sets, :, j], 1.0)
                usable &= delays[sets, :, j] < np.inf
            return np.where(usable, so_far[sets] + legs, _NO_WAY).min(axis=1)

        so_far = np.full((len(served), n), _NO_WAY)
        so_far[0, depot] = 0
        for size in range(n - 1):
            for bit, j in enumerate(customers):
                sets = np.flatnonzero((served.sum(axis=1) == size) & (served[:, bit] == 0))
                so_far[sets | 1 << bit, j] = extended(sets, j)
        [least] = extended(np.array([len(served) - 1]), depot)
        return grid.value(least) if least < _NO_WAY else math.inf

    costs = dearest_arc(problem) + largest(delays)
    return on_fitting_grid(bound, costs=costs, multipliers=0, terms=2 * n * (n + 2))


def _delays(problem: Any, on_board: np.ndarray) -> np.ndarray | None:
    """By set and arc. A load is defined as the float nearest to its sum."""
    if problem.capacity is None:
        return None
    load = np.array([math.fsum(row) for row in on_board * problem.demand])[:, None, None]
    room = problem.capacity - load
    return np.divide(load, room, out=np.full_like(room, np.inf), where=room > 0)
