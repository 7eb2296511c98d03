"""What a search rests on, in the form that a result stores."""

import numpy as np

from lagrange.mtsp.costs import costs_of, depot_swap
from lagrange.mtsp.layered.relaxation.certificate import (
    Snapshot,
    certificate_arrays,
    snapshot_arrays,
)
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.search.symmetry import symmetric_order
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run
from lagrange.storage.proofs import Proof, Step


class Chain:
    """The snapshots that led to some values. It stays as it is when the relaxation moves on."""

    def __init__(self, relaxation: LayeredRelaxation, values: Values) -> None:
        self._problem, self._layers = relaxation.problem, relaxation.layers
        self._snapshots = [*relaxation._fixings, Snapshot.of(values.graph, values.multipliers)]

    def proof(self, searched: float, backward: float = 0.0) -> Proof:
        problem = self._problem
        shared = certificate_arrays(problem, self._layers, []) | {"before": stored_order(problem)}
        steps = [
            Step(snapshot_arrays(problem, each), at - 1) for at, each in enumerate(self._snapshots)
        ]
        steps[-1] = steps[-1]._replace(searched=searched, backward=backward)
        return Proof(searched, shared, tuple(steps), {})


def backward_bound(run: Run) -> float:
    """That of the backward search behind the run's best search, which a replay repeats."""
    return 0.0 if run.proven is None else run.proven.prove().steps[-1].backward


def stored_order(problem: MTSP) -> np.ndarray:
    """The order of interchangeable customers, in the caller's numbering."""
    swap = depot_swap(problem)
    return swap[symmetric_order(costs_of(problem))[swap]].astype(np.int32)
