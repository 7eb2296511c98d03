"""The distance matrix of a QAPLIB file (Burkard, Karisch and Rendl 1997)."""

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.sites import Sites
from lagrange.formats.tables.rows import is_number
from lagrange.formats.terms import Terms
from lagrange.formats.text.names import numbered
from lagrange.formats.text.source import Source, all_numbers, check_distances
from lagrange.problem.limits import MAX_NODES
from lagrange.problem.validation import whole


def recognises(source: Source) -> bool:
    """A size, then nearer to two matrices than to one: a file cut short is still ours."""
    if len(source.head) < 2 or not (size := source.head[0].text).isdecimal():
        return False
    n, widths = float(size), [len(line.words) for line in source.lines[1:]]
    if not n or not all(map(is_number, source.head[1].words)):
        return False
    if sum(widths) == 2 * n * n or n > MAX_NODES and len(widths) < 2:
        return True
    is_points = len(widths) == n and len(set(widths)) == 1 and widths[0] < 2 * n
    is_triangle = widths == list(range(2, len(widths) + 2)) or "," in source.head[1].text
    return sum(widths) > max(1.5 * n * n, n * (n + 1)) and not (is_points or is_triangle)


def read(
    source: Source,
    *,
    terms: Terms,
    matrix: int | None = None,
) -> Sites:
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
    names = numbered(n)
    return Sites(f"QAPLIB, matrix {chosen + 1} as distances", distance, names)


def _distances(matrices: np.ndarray) -> int:
    """The first matrix with no zero off the diagonal: the file does not say which is which."""
    for index, matrix in enumerate(matrices):
        if matrix[~np.eye(len(matrix), dtype=bool)].all():
            return index
    raise InvalidProblem(
        "both matrices have zeros off the diagonal, so either could hold the distances: "
        "choose with matrix, as --matrix 1 or --matrix 2"
    )
