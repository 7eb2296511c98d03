"""The open branches of a saved proof.

Its checksum vouches for its bounds, as it does for the result's. Its arrays are still checked for
what the kernels take for granted.
"""

import numpy as np

from lagrange.mtsp.layered.branching.branch import Branch
from lagrange.mtsp.layered.relaxation.certificate import on_layers, saved_snapshot
from lagrange.mtsp.layered.relaxation.resume import can_stand_alone
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation
from lagrange.mtsp.layered.search.proof import stored_order
from lagrange.storage.proofs import Proof


def open_branches(relaxation: LayeredRelaxation, proof: Proof) -> list[Branch] | None:
    """One for each side of a split that is not split again, or None if the proof does not fit."""
    problem, steps = relaxation.problem, proof.steps
    same_order = np.array_equal(proof.shared["before"], stored_order(problem))
    if not (same_order and on_layers(problem, relaxation.layers, proof.shared)):
        return None
    bounds = {-1: 0.0}
    for number, step in enumerate(steps):
        bounds[number] = max(step.searched, bounds[step.parent])
    places = {(step.parent, step.side): number for number, step in enumerate(steps)}
    branches = []
    for number, step in enumerate(steps):
        if step.split is None:
            continue
        children = [places.get((number, side)) for side in (0, 1)]
        sides = [
            Branch(bounds[child or number], 0.0, step.arrays, step.split, side, number)
            for side, child in enumerate(children)
            if child is None or steps[child].split is None
        ]
        if any(branch.bound < relaxation.run.cutoff for branch in sides):
            relaxation.run.check()
            snapshot = saved_snapshot(problem, step.arrays)
            if not (step.split[0] < problem.n and can_stand_alone(relaxation, snapshot)):
                return None
        branches += sides
    return branches
