"""The multipliers of a resumed run, which come from a file and so are checked before use."""

from collections.abc import Mapping

import numpy as np

from lagrange.run.run import Run

_LARGEST = 1e90


def saved_multipliers(
    run: Run, shapes: dict[str, tuple[int, ...]], relaxation: str | None = None
) -> dict[str, np.ndarray] | None:
    """Copies of these arrays of the run's certificate, if all are fit for use.

    With `relaxation`, the certificate must be of that one.
    """
    if run.certificate is None or relaxation not in (None, run.certificate.relaxation):
        return None
    return fit_arrays(run.certificate.multipliers, shapes)


def fit_arrays(
    arrays: Mapping[str, np.ndarray], shapes: dict[str, tuple[int, ...]]
) -> dict[str, np.ndarray] | None:
    """Copies as floats, if each has its shape and holds moderate numbers."""
    saved = {name: np.asarray(arrays.get(name)) for name in shapes}
    for name, array in saved.items():
        numeric = array.shape == shapes[name] and array.dtype.kind in "iuf"
        if not (numeric and abs(array).max(initial=0) <= _LARGEST):
            return None
    return {name: np.array(array, float, order="C") for name, array in saved.items()}
