"""Finds the tables in a CSV file or a workbook, among titles, notes and other sheets."""

import math
from collections.abc import Sequence

from lagrange.formats.tables import headers
from lagrange.formats.tables.layout import Fit, Layout
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, among_chosen, sheets
from lagrange.formats.tables.table import Table
from lagrange.formats.tables.totals import is_totals
from lagrange.formats.text.choices import Choices
from lagrange.formats.text.source import Source


def has_table(source: Source, *layouts: Layout) -> bool:
    return any(best_fit(sheet, layouts, source.choices) < math.inf for sheet in sheets(source))


def find_tables(source: Source, *layouts: Layout) -> list[Table | None]:
    """Each layout's table, or None. They may follow one another or lie on separate sheets."""
    found = [tables_on(sheet, layouts, source) for sheet in table_sheets(source, layouts)]
    picked: list[Table | None] = []
    for layout in layouts:
        rivals = {table.sheet: table for own in found if (table := own.get(layout)) and table.sheet}
        tables = [rivals[sheet] for sheet in among_chosen(list(rivals))]
        for table in tables[1:]:
            if is_rival(table, tables[0], source.choices) and table.sheet:
                raise table.header.fault(
                    f"a second table like the one at {tables[0].header.place}: "
                    f"choose one, as with {table.sheet.flag}"
                )
        picked.append(taken(tables[0], source) if tables else None)
    return picked


def table_sheets(source: Source, layouts: Sequence[Layout]) -> list[Sheet]:
    """The sheets that have such a table. Of a text, the one splitting that fits best."""
    fits = {sheet: best_fit(sheet, layouts, source.choices) for sheet in sheets(source)}
    found = [sheet for sheet, fit in fits.items() if fit < math.inf]
    # Unsplit, a whole header may pass for one loosely worded heading.
    return found if source.is_zip else sorted(found, key=fits.__getitem__)[:1]


def is_rival(table: Table, first: Table, choices: Choices) -> bool:
    """Whether a later sheet surely holds the same kind of table. A summary may just look so."""
    fit = table.layout.header_fit(table.header, choices)
    is_alike = set(table.header.texts()) - {""} == set(first.header.texts()) - {""}
    return is_alike or fit is not None and fit <= Fit.EXACT


def taken(table: Table, source: Source) -> Table:
    """The table, entered in the ledger, with only its rows of data."""
    table.drop_units(source)
    if table.matches.keys() & {*table.layout.numbers, *table.layout.places}:
        table.drop_totals(source)
    table.as_listed = [row.place for row in table.rows]
    if table.sheet and table.sheet.worksheet and table.sheet.worksheet.has_filter:
        table.rows = [row for row in table.rows if not table.sheet.is_filtered_out(row)]
        table.sheet.drops_hidden_rows = True
        table.drop_totals(source)  # a subtotal counts the rows that are shown
    if table.layout.has_stops and len(table.rows) > 1 and _is_named_total(table):
        source.warn(f"{table.rows[-1].place}: taken for a stop, as its numbers are not totals")
    if not table.rows:
        raise table.header.fault("the table has a header and no rows")
    if len(table.rows) > table.max_rows:
        limit = int(table.max_rows)
        raise table.rows[limit].fault(f"more rows than the limit of {limit:,}")
    table.check_width(table.rows)
    table.enter(source)
    warn_of_code_page(source)
    return table


def _is_named_total(table: Table) -> bool:
    return "demand" in table and is_totals(table.rows[-1])


def warn_of_code_page(source: Source) -> None:
    if source.is_legacy:
        source.warn(
            "it is not Unicode: read as Windows-1252; if names look wrong, save it as UTF-8"
        )


def best_fit(sheet: Sheet, layouts: Sequence[Layout], choices: Choices) -> float:
    fits = (layout.header_fit(row, choices) for row in sheet.top for layout in layouts)
    return min((fit for fit in fits if fit is not None), default=math.inf)


def tables_on(sheet: Sheet, layouts: Sequence[Layout], source: Source) -> dict[Layout, Table]:
    """The sheet's tables with their columns matched. None is read until it is `taken`."""
    found = _collect(sheet, layouts, source)
    for table in found.values():
        if table.above and headers.continues_above(table.above[-1], table.header, table.rows):
            whole = headers.joined(table.above[-1], table.header)
            if _axes(table, whole, source) >= _axes(table, table.header, source):
                table.header, table.above = whole, table.above[:-1]
        table.find_columns(source.choices)
        if table.starts_with_words() and headers.continues_below(table.header, table.rows[0]):
            table.header = headers.joined(table.header, table.rows.pop(0))
            table.find_columns(source.choices)
    return found


def _axes(table: Table, header: Row, source: Source) -> set[str]:
    matches = table.layout.matches(header, source.choices)
    return {
        name
        for name in table.layout.places
        if name in matches and matches[name][0].fit < Fit.MENTIONED
    }


def _collect(sheet: Sheet, layouts: Sequence[Layout], source: Source) -> dict[Layout, Table]:
    found: dict[Layout, Table] = {}
    table, may_be_title = None, False
    above: list[Row] = []
    for row in sheet.rows():
        if table and row.cells == table.header.cells:
            continue  # repeated at the top of a page
        is_data = table is not None and row.has_number()
        may_be_title &= not is_data
        for layout in () if is_data else layouts:
            if (fit := layout.header_fit(row, source.choices)) is None:
                continue
            is_surer = fit <= Fit.EXACT or len(layout.required[0]) > 1
            if table and (may_be_title and is_surer or _is_lower_half(row, table, layout)):
                above = [*table.above, table.header, *table.rows]
                del found[table.layout]
            elif layout in found and fit > Fit.EXACT:
                continue  # a stop may be named Store Address
            if layout in found:
                first = found[layout].header.place
                raise row.fault(f"a second table like the one at {first}: keep only one")
            if table and table.rows and len(table.rows[-1].filled()) == 1:
                table.rows.pop()  # the next table's title
            table = found[layout] = Table(layout, row, sheet.delimiter, sheet=sheet, above=above)
            table.max_rows = source.max_nodes if layout.has_stops else math.inf
            may_be_title, above = fit > Fit.EXACT, []
            break
        else:
            if table is None:
                above.append(row)
            elif sheet.delimiter:
                table.append(row)
            else:  # a sheet is in memory already, and may be filtered or not be read at all
                table.rows.append(row)
    return found


def _is_lower_half(row: Row, table: Table, layout: Layout) -> bool:
    is_next = layout is table.layout and not table.rows
    return is_next and headers.continues_below(table.header, row)
