"""A hint's multipliers, as the relaxations find them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lagrange.mtsp.costs import costs_of, depot_swap
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run

MALFORMED = KeyError, IndexError, TypeError, ValueError
"""What arrays from a file may raise when they are used. A hint is then left aside."""


class Borrowed(NamedTuple):
    arrays: Mapping[str, Any]
    """Those of a certificate, in the hint's numbering."""
    twin: np.ndarray
    """For each node of ours, from the depot at 0, the hint's node whose multipliers it takes."""
    known: np.ndarray
    """Whether that is the same stop. A new stop has the nearest known one as its twin."""

    def ours(self, nodes: np.ndarray) -> np.ndarray:
        """Our numbers for some of the hint's, with -1 for a stop that is gone, and for -1."""
        numbers = np.full(max(self.twin.max(), nodes.max(initial=0)) + 2, -1)
        numbers[self.twin[self.known]] = np.flatnonzero(self.known)
        return numbers[nodes]


def borrowed(problem: MTSP, run: Run, relaxation: str) -> Borrowed | None:
    if run.hint is None or relaxation not in run.hint.multipliers:
        return None
    costs, swap = costs_of(problem), depot_swap(problem)

    def distance_from(node: int) -> np.ndarray:
        trips = costs.at_half_load(swap[node]) + costs.at_half_load((slice(None), swap[node]))
        trips[0] = np.inf
        return trips[swap]

    twin, known = run.hint.twins(distance_from)[swap], run.hint.source[swap] >= 0
    return Borrowed(run.hint.multipliers[relaxation], twin, known) if known[0] else None
