"""The distance matrix of a QAPLIB file (Burkard, Karisch and Rendl 1997)."""

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.loaded import Loaded
from lagrange.formats.objectives import Sites, pose
from lagrange.formats.text import Source, all_numbers, check_distances
from lagrange.limits import MAX_NODES
from lagrange.run.inputs import whole


def recognises(source: Source) -> bool:
    return len(source.lines) > 1 and source.lines[0].text.isdecimal()


def read(
    source: Source,
    *,
    objective: str | None = None,
    rounding: str | None = None,
    load_rate: float | None = None,
    depot: int | str | None = None,
    matrix: int | None = None,
) -> Loaded:
    size, *body = source.lines
    n = size.whole(size.text, "the size", 1, MAX_NODES)
    values = all_numbers(body, "an entry")
    if len(values) != 2 * n * n:
        raise size.fault(
            f"a QAPLIB file of size {n} needs {2 * n * n} numbers after it, not {len(values)}"
        )
    matrices = values.reshape(2, n, n)
    chosen = _distances(matrices) if matrix is None else whole("matrix", matrix, 1, 2) - 1
    distance = matrices[chosen]
    np.fill_diagonal(distance, 0)
    check_distances(distance.ravel(), body, skipped=chosen * n * n)
    names = [str(node) for node in range(1, n + 1)]
    sites = Sites(f"QAPLIB, matrix {chosen + 1} as distances", distance, names)
    return pose(source, sites, objective, rounding, load_rate, depot)


def _distances(matrices: np.ndarray) -> int:
    """The first matrix with no zero off the diagonal: the file does not say which is which."""
    for index, matrix in enumerate(matrices):
        if matrix[~np.eye(len(matrix), dtype=bool)].all():
            return index
    raise InvalidProblem(
        "both matrices have zeros off the diagonal, so either could hold the distances: "
        "choose with matrix, 1 or 2"
    )
