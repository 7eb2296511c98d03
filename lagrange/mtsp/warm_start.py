"""Moves multipliers between certificates, in the caller's numbering, and methods, in ours."""

import numpy as np

from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run

_LARGEST = 1e100


def renumbered(problem: MTSP, array: np.ndarray) -> np.ndarray:
    """A copy of an array over nodes in the other numbering."""
    order = [problem.depot, 0]
    array = np.array(array, float)
    for axis in range(array.ndim):
        view = array.swapaxes(0, axis)
        view[order] = view[order[::-1]]
    return array


def saved_multipliers(
    run: Run, relaxation: str, shapes: dict[str, tuple[int, ...]]
) -> dict[str, np.ndarray] | None:
    """The arrays of the run's certificate, if it is of this relaxation and they are fit for use."""
    if run.certificate is None or run.certificate.relaxation != relaxation:
        return None
    saved = {name: np.asarray(run.certificate.multipliers.get(name)) for name in shapes}
    fit = (
        array.shape == shapes[name] and array.dtype.kind in "iuf" and abs(array).max() <= _LARGEST
        for name, array in saved.items()
    )
    return saved if all(fit) else None
