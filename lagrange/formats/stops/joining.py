"""Makes one table of a workbook's sheets of stops: more stops, or the orders for its places."""

from lagrange.formats.stops.depots import marked_depots
from lagrange.formats.stops.point_cells import has_points
from lagrange.formats.tables.finding import is_rival, taken
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, among_chosen
from lagrange.formats.tables.stop_columns import label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import Terms
from lagrange.formats.text.headings import heading_key
from lagrange.formats.text.names import Names
from lagrange.formats.text.source import Source


def joined_table(tables: list[Table], terms: Terms, source: Source) -> Table:
    """One of `tables`, or several as one. The ledger names the sheets of the rest."""
    places = [table for table in tables if has_points(table)]
    table = _one_of(places or tables, source)
    orders = [other for other in tables if not has_points(other) and _has_loads(other)]
    if places and orders and not _has_loads(table):
        fitting = [other for other in orders if _sheet(other).is_chosen or _key(table, other)]
        if fitting:
            _add_orders(table, _one_of(fitting, source), terms, source)
    return table


def _sheet(table: Table) -> Sheet:
    assert table.sheet is not None
    return table.sheet


def _has_loads(table: Table) -> bool:
    return "demand" in table or "pickup" in table


def _one_of(tables: list[Table], source: Source) -> Table:
    """Sheets may be the parts of one round, or the rounds of several days: only the user knows."""
    sheets = among_chosen([_sheet(table) for table in tables])
    first, *others = (table for table in tables if table.sheet in sheets)
    if sheets[0].is_chosen:
        taken(first, source)
        for other in others:
            _add_stops(first, taken(other, source), source)
        return first
    for other in others:
        own, flag = _sheet(first).flag, _sheet(other).flag
        if is_rival(other, first, source.choices):
            raise other.header.fault(
                f"a second table like the one at {first.header.place}: choose one, as with {own}, "
                f"or read both as one round with {own} {flag}"
            )
        _sheet(other).advice = f"for the stops of {_sheet(other).title!r} instead, say {flag}"
    return taken(first, source)


def _add_stops(table: Table, other: Table, source: Source) -> None:
    """Columns are matched by their headings, or else by what they serve as, in the same unit."""
    keys = {table.header.text(at).casefold(): at for at in table.header.filled()}
    alike = {
        other.columns[name]: table.columns[name]
        for name in other.matches.keys() & table.matches.keys()
        if other.unit(name) == table.unit(name)
    }
    places = {}
    for at in other.header.filled():
        heading = other.header.text(at)
        place = keys.get(heading.casefold(), alike.get(at))
        places[table.add_column(heading, [""] * len(table.rows)) if place is None else place] = at
    for row in other.rows:
        cells = [row.cell(places[at]) if at in places else "" for at in range(max(places) + 1)]
        table.append(Row(row.place, cells))
    table.as_listed += other.as_listed
    other.claimed.update(other.header.filled())  # they are now in the first table's account
    table.find_columns(source.choices)


def _key(table: Table, orders: Table) -> tuple[int, list[int | None]] | None:
    """The orders' column that names the most places, and each order's place, if most are found."""
    found = [
        (match.at, [index.find(row.text(match.at)) for row in orders.rows])
        for index in map(Names, label_columns(table))
        for match in orders.matches.get("name", ())
    ]
    best = min(found, key=lambda pair: pair[1].count(None), default=None)
    return best if best and 2 * best[1].count(None) < len(orders.rows) else None


def _add_orders(table: Table, orders: Table, terms: Terms, source: Source) -> None:
    """Give each place its order's columns. A place without one is no stop, but for the ends."""
    title = _sheet(table).title
    if (key := _key(table, orders)) is None:
        raise orders.header.fault(f"these orders do not name the places of the sheet {title!r}")
    at, rows = key[0], dict[int, Row]()
    for row, stop in zip(orders.rows, key[1], strict=True):
        if stop is None:
            raise row.fault(f"{row.text(at)!r:.60} is not one of the places on the sheet {title!r}")
        if rows.setdefault(stop, row) is not row:
            raise row.fault(
                f"{row.text(at)!r:.60} already has an order at {rows[stop].place}: add them up"
            )
    own = {heading_key(text) for text in table.header.texts()}
    for column in orders.header.filled():
        heading = orders.header.text(column)
        if column != at and heading_key(heading) not in own:
            cells = [rows[i].cell(column) if i in rows else "" for i in range(len(table.rows))]
            table.add_column(heading, cells)
            orders.claimed.add(column)
    table.find_columns(source.choices)
    kept = {*rows, *_ends(table, terms, [i for i in range(len(table.rows)) if i not in rows])}
    if idle := [row for stop, row in enumerate(table.rows) if stop not in kept]:
        source.warn(
            f"left out: {len(idle)} of the places, such as that at {idle[0].place}, "
            f"which have no order on the sheet {_sheet(orders).title!r}"
        )
    table.rows = [row for stop, row in enumerate(table.rows) if stop in kept]
    if terms.depot is None and not marked_depots(table)[0] and 0 in rows and len(kept) > len(rows):
        table.rows.insert(0, table.rows.pop(sorted(kept).index(min(kept - {*rows}))))


def _ends(table: Table, terms: Terms, idle: list[int]) -> list[int]:
    """The depot and any end. Unless named or marked, the depot is the first place with no order."""
    indexes = list(map(Names, label_columns(table)))
    named = [stop for stop in (terms.depot, terms.end) if isinstance(stop, str)]
    found = [at for stop in named for index in indexes if (at := index.find(stop)) is not None]
    return found if isinstance(terms.depot, str) else found + (marked_depots(table)[0] or idle[:1])
