"""A hint's multipliers, as the relaxations find them."""

import numpy as np

from lagrange.mtsp.costs import costs_of, depot_swap
from lagrange.mtsp.problem import MTSP
from lagrange.run.hint import Borrowed
from lagrange.run.run import Run


def borrowed(problem: MTSP, run: Run, relaxation: str) -> Borrowed | None:
    costs = costs_of(problem)

    def trips(node: int) -> np.ndarray:
        return costs.at_half_load(node) + costs.at_half_load((slice(None), node))

    return None if run.hint is None else run.hint.borrowed(relaxation, depot_swap(problem), trips)
