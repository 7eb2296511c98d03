"""Finds a distance matrix in any layout, and puts it in the order of a table of stops."""

from collections.abc import Sequence

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.matrices.labelled import find_labelled
from lagrange.formats.matrices.osrm import is_osrm, read_osrm
from lagrange.formats.matrices.pairs import find_pairs
from lagrange.formats.matrices.unlabelled import number_sheets, read_unlabelled
from lagrange.formats.tables.sheets import Sheet
from lagrange.formats.tables.stop_columns import label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.text.frames import source_name
from lagrange.formats.text.names import Names, is_count, numbered
from lagrange.formats.text.source import Source
from lagrange.storage.files import Path, naming_file


def find_plain_matrix(source: Source, besides: Sequence[Sheet] = ()) -> Matrix | None:
    """A matrix in any layout but the labelled one, on a sheet other than `besides`."""
    if is_osrm(source):
        return read_osrm(source)
    if matrix := find_pairs(source):
        return matrix
    found = [sheet for sheet in number_sheets(source) if sheet not in besides]
    if len(found) > 1:
        first, second = (sheet.top[0] for sheet in found[:2])
        raise second.fault(f"a second sheet of numbers after that at {first.place}: keep only one")
    return read_unlabelled(source, found[0]) if found else None


def separate_matrix(path: Path, table: Table, stops: Source, *, times: bool = False) -> Matrix:
    """The matrix in a second file: its travel `times`, if they are wanted and it holds both."""
    with naming_file(source_name(path)):
        source = stops.beside(path, stops.choices.without("name", "id", "demand", "x", "y"))
        labels = label_columns(table) or [numbered(len(table.rows))]
        matrix = None if is_osrm(source) else find_labelled(source, labels)
        if (matrix := matrix or find_plain_matrix(source)) is None:
            raise InvalidProblem(
                "no distance matrix: give a square of numbers, with or without labels, rows "
                "under the headings from, to and distance, or the JSON of OSRM's table service"
            )
        if times and matrix.read_times:
            matrix = matrix.read_times()
    if matrix.table:  # only its labels are of use
        matrix.table.matches = {"name": matrix.table.matches["name"]}
    return matrix


def aligned(matrix: Matrix, table: Table, source: Source) -> tuple[np.ndarray, str]:
    """The matrix in the table's order, and words for how the two were matched."""
    columns, index = label_columns(table), Names(matrix.names or ())
    found = [[index.find(label) for label in labels] for labels in columns]
    best = min(range(len(found)), key=lambda at: found[at].count(None), default=None)
    is_unnamed = best is None or set(found[best]) == {None}
    if matrix.names is None or is_unnamed and is_count(matrix.names):
        return _by_position(matrix, table, columns, source), "matched by position"
    if best is None:
        raise table.header.fault(
            "the table needs a name column to be matched with the matrix: "
            "choose one with --column name=HEADING"
        )
    order: dict[int, str] = {}
    for row, name, at in zip(table.rows, columns[best], found[best], strict=True):
        if at is None:
            raise row.fault(f"{name!r:.60} is not in the distance matrix")
        if at in order:
            raise row.fault(f"{name!r:.60} and {order[at]!r:.60} match one row of the matrix")
        order[at] = name
    if spare := [name for at, name in enumerate(matrix.names) if at not in order]:
        source.warn(f"left out: {len(spare)} of the matrix's places, such as {spare[0]!r:.60}")
    heading = table.header.text(table.matches["name"][best].at) or "name"
    return matrix.distance[np.ix_(list(order), list(order))], f"matched by {heading!r:.40}"


def _by_position(
    matrix: Matrix, table: Table, columns: list[list[str]], source: Source
) -> np.ndarray:
    if (n := len(matrix.distance)) != len(table.rows):
        raise table.header.fault(
            f"the table has {len(table.rows):,} stops and the matrix {n:,}: "
            "a matrix without their names must have one row for each, in their order"
        )
    for labels in columns:
        if not is_count(labels) and is_count(sorted(labels, key=lambda text: (len(text), text))):
            source.warn(
                "the stops are not in the order of their numbers, and the matrix has no names: "
                "its rows are matched with the table's rows as they stand"
            )
    return matrix.distance
