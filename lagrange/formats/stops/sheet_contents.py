"""Finds the stops and their distances in a text file, or on the sheets of a workbook."""

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.finding import distances_advice, find_matrix
from lagrange.formats.matrices.labelled import labelled_sheets
from lagrange.formats.matrices.pairs import pairs_sheets
from lagrange.formats.matrices.unlabelled import is_matrix_in_disguise, is_square, number_sheets
from lagrange.formats.stops.contents import Contents
from lagrange.formats.stops.joining import joined_table
from lagrange.formats.stops.point_cells import has_points
from lagrange.formats.stops.service import is_service
from lagrange.formats.tables.finding import has_table, table_sheets, tables_on
from lagrange.formats.tables.layout import Layout
from lagrange.formats.tables.sheets import Sheet, sheets
from lagrange.formats.tables.stop_columns import AXES, NAMES_ALONE, STOPS, label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Source


def recognises(source: Source) -> bool:
    return bool(
        has_table(source, STOPS)
        or labelled_sheets(source)
        or pairs_sheets(source)
        or _has_names(source)
        or number_sheets(source)
        or any(map(has_points, _tables(source, NAMES_ALONE, [], needed=False)))
    )


def sheet_contents(source: Source, terms: Terms, *, has_distances: bool) -> Contents:
    """A text holds stops or a matrix, and a workbook may hold both."""
    labelled = labelled_sheets(source)
    matrices = [*labelled, *pairs_sheets(source)]
    if labelled and not source.is_zip:
        matrix = find_matrix(source)
        return _checked(Contents(matrix.table if matrix else None, matrix), has_distances)
    tables = _tables(source, STOPS, matrices)
    if not has_distances:
        tables = [table for table in tables if not is_matrix_in_disguise(table)]
    if not tables:
        tables = _tables(source, NAMES_ALONE, matrices, needed=has_distances)
        tables = [table for table in tables if has_distances or _is_wanted(table, terms, source)]
    if not tables:
        return _checked(Contents(None) if has_distances else _without_stops(source), has_distances)
    table = joined_table(tables, terms, source)
    if has_distances or not source.is_zip:
        return Contents(table)
    besides = [other.sheet for other in tables if other.sheet]
    others = [s for s in (*matrices, *number_sheets(source)) if s not in besides]
    if has_points(table) and not labelled and not any(sheet.is_chosen for sheet in others):
        for sheet in others:
            if sheet in matrices or is_square(sheet):
                sheet.advice = distances_advice(sheet)
        return Contents(table)
    return Contents(table, find_matrix(source, label_columns(table), besides))


def _tables(
    source: Source, layout: Layout, matrices: list[Sheet], *, needed: bool = True
) -> list[Table]:
    if matrices and not source.is_zip:
        return []
    found: list[Table] = []
    offered = [s for s in table_sheets(source, [layout]) if s not in matrices]
    for sheet in offered:
        try:
            found += tables_on(sheet, [layout], source).values()
        except InvalidProblem:  # a sheet that is not needed is only named as left out
            is_first = sheet is offered[0] and not any(other.is_chosen for other in offered)
            if is_first and needed or sheet.is_chosen:
                raise
    return found


def _is_wanted(table: Table, terms: Terms, source: Source) -> bool:
    """Whether a table with names but no loads or axes says more than a matrix would."""
    sheet = table.sheet
    if has_points(table) and "x" not in table:
        return True
    if not source.is_zip or sheet is None or sheet in number_sheets(source) and is_square(sheet):
        return False  # it may be the matrix
    sheet.advice = f"if {sheet.title!r} lists the stops, say {sheet.flag}"
    drops_axes = any(source.choices.headings.get(axis) == "" for axes in AXES for axis in axes)
    has_service = any(is_service(table, at) for at in table.spare_columns())
    return sheet.is_chosen or drops_axes or has_service or bool(terms.fleet_options)


def _without_stops(source: Source) -> Contents:
    """A matrix alone, or else a table whose faults will say what it lacks."""
    try:
        if matrix := find_matrix(source):
            return Contents(matrix.table, matrix)
    except InvalidProblem:
        if labelled_sheets(source) or pairs_sheets(source) or not _has_names(source):
            raise
    if not (tables := _tables(source, NAMES_ALONE, [])):
        raise InvalidProblem("it holds neither a table of stops nor a distance matrix")
    return Contents(joined_table(tables, Terms(), source))


def _checked(contents: Contents, has_distances: bool) -> Contents:
    if has_distances and contents.table is None:
        raise InvalidProblem(
            "--distances needs a table of stops with a column of names or coordinates, and this "
            "file has none: choose one with --column name=HEADING"
        )
    return contents


def _has_names(source: Source) -> bool:
    """A column of names on the first row: no title or keyword of another format is taken."""
    firsts = (row for sheet in sheets(source) for row in sheet.top[:1])
    return any(NAMES_ALONE.header_fit(row, source.choices) is not None for row in firsts)
