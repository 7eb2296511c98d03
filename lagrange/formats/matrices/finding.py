"""Finds a distance matrix in any layout, on any sheet, and puts it in a table's order."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix, stated_unit
from lagrange.formats.matrices.json_matrix import list_matrix, object_matrix
from lagrange.formats.matrices.labelled import labelled_sheets, read_labelled
from lagrange.formats.matrices.pairs import pairs_sheets, read_pairs
from lagrange.formats.matrices.unlabelled import is_square, number_sheets, read_unlabelled
from lagrange.formats.tables.sheets import Sheet, among_chosen, sheets
from lagrange.formats.tables.stop_columns import label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.text.fields import Fields, is_json, parse_json
from lagrange.formats.text.frames import source_name
from lagrange.formats.text.names import Names, is_count, numbered
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import dimension
from lagrange.storage.files import Path, naming_file

_TIME_WORDS = re.compile(r"(?i)time|duration|zeit|dauer|temps|durée|tiempo|duraci|tijd")
_LENGTH_WORDS = re.compile(r"(?i)dist|entfernung|afstand")


def find_matrix(
    source: Source,
    labels: Sequence[list[str]] = (),
    besides: Sequence[Sheet] = (),
    *,
    times: bool = False,
) -> Matrix | None:
    """The matrix in a text, or on a sheet other than `besides`.

    `labels` are the columns of names and ids of the stops that it is wanted for. Where a workbook
    has a sheet of lengths and one of times, `times` says which is wanted.
    """
    kinds = labelled_sheets(source), pairs_sheets(source), number_sheets(source)
    labelled, listed, numeric = ([s for s in kind if s not in besides] for kind in kinds)

    def read(sheet: Sheet) -> Matrix:
        if sheet in labelled and (matrix := read_labelled(source, sheet, labels)):
            return matrix
        if source.is_zip:
            return (read_pairs if sheet in listed else read_unlabelled)(source, sheet)
        if listed or not numeric:
            return read_pairs(source, listed[0]) if listed else read_unlabelled(source, sheet)
        return read_unlabelled(source, numeric[0])

    rivals = list(dict.fromkeys(labelled + listed + numeric))
    if not (source.is_zip and rivals):
        return read(rivals[0]) if rivals else None
    plain = [sheet for sheet in numeric if sheet not in labelled + listed]
    rivals = [s for s in rivals if s not in plain or s.is_chosen or is_square(s)] or plain[:1]
    timed = [sheet for sheet in rivals if _dimension(sheet) == "time"]
    if not (times and len(timed) == 1):
        rivals = among_chosen(rivals)
    sheet = _only(rivals, labelled, listed, "time" if times else "length")
    matrix = read(sheet)
    if len(timed) == 1 and matrix.read_times is None:
        return replace(matrix, read_times=lambda: matrix if timed[0] is sheet else read(timed[0]))
    return matrix


def _only(rivals: list[Sheet], labelled: list[Sheet], listed: list[Sheet], wanted: str) -> Sheet:
    """The sheet that says that it holds what is `wanted`, or else the one in the surest layout."""
    said = [sheet for sheet in rivals if _dimension(sheet) == wanted]
    likely = [sheet for sheet in rivals if _dimension(sheet) in ("", wanted)] or rivals
    surest = (
        [sheet for sheet in said or likely if sheet in kind] for kind in (labelled, listed, rivals)
    )
    best = next(filter(None, surest))
    if len(best) > 1:
        raise (
            best[1]
            .top[0]
            .fault(
                f"a second matrix after that on the sheet {best[0].title!r}: "
                f"choose one, as with {best[0].flag}"
            )
        )
    for sheet in rivals:
        sheet.advice = distances_advice(sheet)
    return best[0]


def distances_advice(sheet: Sheet) -> str:
    return f"to take the distances from {sheet.title!r}, say {sheet.flag}"


def _dimension(sheet: Sheet) -> str:
    """Whether the sheet's name or its first cell says that it holds "length" or "time"."""
    for text in sheet.title, sheet.top[0].text(0):
        if unit := stated_unit([text]):
            return dimension(unit)
        if bool(_TIME_WORDS.search(text)) != bool(_LENGTH_WORDS.search(text)):
            return "time" if _TIME_WORDS.search(text) else "length"
    return ""


def separate_matrix(path: Path, table: Table, stops: Source, *, times: bool = False) -> Matrix:
    """The matrix in a second file: its travel `times`, if they are wanted and it holds both."""
    with naming_file(source_name(path)):
        source = stops.beside(path, stops.choices.without("name", "id", "demand", "x", "y"))
        besides = []
        if source.is_zip and source.data == stops.data:  # one workbook, with one account
            source.sheets, besides = sheets(stops), [table.sheet] if table.sheet else []
        if is_json(source):
            matrix = _json_matrix(source)
        else:
            labels = label_columns(table) or [numbered(len(table.rows))]
            matrix = find_matrix(source, labels, besides, times=times)
        if matrix is None:
            raise InvalidProblem(
                "no distance matrix: give a square of numbers, with or without labels, rows "
                "under the headings from, to and distance, or a routing service's JSON"
            )
        if times and matrix.read_times:
            matrix = matrix.read_times()
    if matrix.table:  # only its labels are of use
        matrix.table.matches = {"name": matrix.table.matches["name"]}
    return matrix


def _json_matrix(source: Source) -> Matrix | None:
    if isinstance(document := parse_json(source), list):
        return list_matrix(document, source)
    return object_matrix(Fields(document, source), source) if isinstance(document, dict) else None


def aligned(matrix: Matrix, table: Table, source: Source) -> tuple[np.ndarray, str]:
    """The matrix in the table's order, and words for how the two were matched."""
    columns, index = label_columns(table), Names(matrix.names or ())
    found = [[index.find(label) for label in labels] for labels in columns]
    if matrix.table and all(None in places for places in found):  # it may have codes too
        others = [Names(labels) for labels in label_columns(matrix.table)[1:]]
        for other in others:
            if any(None not in map(other.find, labels) for labels in columns):
                found = [[other.find(label) for label in labels] for labels in columns]
    best = min(range(len(found)), key=lambda at: found[at].count(None), default=None)
    is_unnamed = best is None or set(found[best]) == {None}
    # A service respells the addresses that it is given, but keeps their order.
    is_respelt = matrix.has_addresses and (
        best is None
        or None in found[best]
        and all(at in (None, i) for i, at in enumerate(found[best]))
    )
    if matrix.names is None or is_respelt or is_unnamed and is_count(matrix.names):
        places = by_position(matrix, table)
        _warn_of_order(columns, source)
        return matrix.distance[np.ix_(places, places)], "matched by position"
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


def by_position(matrix: Matrix, table: Table) -> list[int]:
    """Each stop's row. The matrix may still have those that a filter hides, or the depot twice."""
    n = len(matrix.distance)
    if n == len(table.rows):
        return list(range(n))
    listed = {place: at for at, place in enumerate(table.as_listed)}
    if n != len(listed) or any(row.place not in listed for row in table.rows):
        raise table.header.fault(
            f"the table has {len(table.rows):,} stops and the matrix {n:,}: "
            "a matrix without their names must have one row for each, in their order"
        )
    return [listed[row.place] for row in table.rows]


def _warn_of_order(columns: list[list[str]], source: Source) -> None:
    for labels in columns:
        if not is_count(labels) and is_count(sorted(labels, key=lambda text: (len(text), text))):
            source.warn(
                "the stops are not in the order of their numbers, and the matrix has no names: "
                "its rows are matched with the table's rows as they stand"
            )
