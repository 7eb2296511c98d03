"""A plan in a table: a column of vehicles, one of places in their sequence, and one of stops."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lagrange.errors import InvalidProblem
from lagrange.formats.routes.visits import Listed, Stops, Visit
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.sheets import Sheet, sheets
from lagrange.formats.tables.stop_columns import NAME_HEADINGS
from lagrange.formats.text.choices import headed
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.names import Names
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

Chosen = Mapping[str, str]
"""The headings that the user has named for "vehicle" and "sequence". An empty one means none."""

_VEHICLES = "vehicle", "van", "truck", "lorry", "fahrzeug", "route", "tour", "driver", "fahrer"
_AROUND = {"id", "no", "nr", "num", "number", "name", "assigned", "planned", "in"}
_SEQUENCES = {"sequence", "seq", "reihenfolge", "volgorde"}
_AROUND_SEQUENCE = {"stop", "visit", "drop", "delivery", "route", "tour"}
_SURE_ORDERS = {"stoporder", "visitorder", "droporder", "routeorder", "drivingorder"}
_LIKELY_ORDERS = {"order", "deliveryorder", "position", "pos", "stop", "visit", "drop", "step"}
_NAMES = {*map(heading_key, NAME_HEADINGS), "job", "jobid", "orderid", "orderno", "address"}
_TOTAL = re.compile(r"(?:grand )?total\b ?(.*)", re.IGNORECASE)


class Columns(NamedTuple):
    vehicle: int | None
    sequence: int | None


def own_plan(stops: Stops, chosen: Chosen, *, is_asked: bool) -> tuple[Listed, Columns] | None:
    """The plan in the problem's own table, if a column gives the sequence.

    Unless the user `is_asked` for a plan, only a heading that can mean nothing else serves.
    """
    details = stops.details
    rows = [
        Row(f"stop {x!r:.60}", [*cells])
        for x, cells in zip(stops.names, details.rows, strict=False)
    ]
    nodes = stops.customers if rows else []
    rows = [rows[node] for node in nodes]
    columns = _find_columns(details.headings, rows, chosen, may_guess=is_asked)
    if columns.sequence is None:
        return None
    visits = [
        Visit(stops.names[node], node, row.fault) for node, row in zip(nodes, rows, strict=True)
    ]
    return _routes(rows, visits, columns, stops.depot), columns


def table_routes(source: Source, stops: Stops, chosen: Chosen) -> Listed | None:
    """The plan in a file of its own. Without a column for the sequence, the rows give it."""
    tables = [(sheet, *found) for sheet in sheets(source) if (found := _header(sheet, stops))]
    if not source.is_zip:  # each sheet is the same text, split at another delimiter
        tables = sorted(tables, key=lambda table: -table[2])[:1]
    plans = [_sheet_routes(sheet, header, stops, chosen) for sheet, header, _ in tables]
    ordered = [listed for listed, has_sequence in plans if has_sequence]
    if not (kept := ordered or [listed for listed, _ in plans if listed is not None]):
        return None
    return [route for listed in kept for route in listed or ()]


def _header(sheet: Sheet, stops: Stops) -> tuple[Row, int] | None:
    """The first row with the most headings that we know, and their number."""
    own = {heading_key(heading) for heading in stops.details.headings} - {""}

    def known(row: Row) -> int:
        return sum(
            heading_key(text) in _NAMES | own or _vehicle_rank(text) is not None or _order(text) > 0
            for text in row.texts()
        )

    header = max(sheet.top, key=known, default=None)
    return (header, known(header)) if header is not None and known(header) else None


def _sheet_routes(
    sheet: Sheet, header: Row, stops: Stops, chosen: Chosen
) -> tuple[Listed | None, bool]:
    rows = [row for row in sheet.rows_below(header) if row.cells != header.cells]
    columns = _find_columns(header.texts(), rows, chosen, may_guess=True)
    if (visits := _visits(header, rows, columns, stops)) is None:
        if columns.sequence is None or _order(header.text(columns.sequence)) > 1:
            return None, False
        columns = columns._replace(sequence=None)  # a column headed Stop holds the stops
        if (visits := _visits(header, rows, columns, stops)) is None:
            return None, False
    return _routes(rows, visits, columns, stops.depot), columns.sequence is not None


def _find_columns(
    headings: Sequence[str], rows: list[Row], chosen: Chosen, *, may_guess: bool
) -> Columns:
    def choice(name: str, found: list[int]) -> int | None:
        if (heading := chosen.get(name)) and not (found := headed(heading, headings)):
            raise InvalidProblem(f"no column is headed {heading!r:.40}, for the plan's {name}")
        return found[0] if found and heading != "" else None

    filled = [at for at in range(len(headings)) if any(row.text(at) for row in rows)]
    ranks = {at: rank for at in filled if (rank := _vehicle_rank(headings[at])) is not None}
    vehicle = choice("vehicle", sorted(ranks, key=ranks.__getitem__))
    sure = [at for at in filled if _order(headings[at]) > 1]
    likely = [at for at in filled if _order(headings[at]) == 1 and _counts(rows, at, headings)]
    return Columns(vehicle, choice("sequence", sure + likely * may_guess))


def _vehicle_rank(heading: str) -> int | None:
    words = [word for word in heading_words(heading) if word not in _AROUND]
    return _VEHICLES.index(words[0]) if len(words) == 1 and words[0] in _VEHICLES else None


def _order(heading: str) -> int:
    """2 if a heading surely means the sequence, and 1 if it may also mean an order's number."""
    words = [word for word in heading_words(heading) if word not in _AROUND]
    is_sequence = _SEQUENCES.intersection(words) and {*words} <= _SEQUENCES | _AROUND_SEQUENCE
    if is_sequence or "".join(words) in _SURE_ORDERS:
        return 2
    is_label = not {"id", "name"}.isdisjoint(heading_words(heading))
    return int("".join(words) in _LIKELY_ORDERS and not is_label)


def _counts(rows: list[Row], at: int, headings: Sequence[str]) -> bool:
    """Whether a column could count stops. In our own sheets, `order` is known to."""
    if headings[at] == "order" and "name" in headings:
        return True
    values = [_number(row.text(at)) for row in rows if row.text(at)]
    return all(x is not None and x <= len(rows) + 1 for x in values) and bool({0, 1, 2} & {*values})


def _number(text: str) -> float | None:
    return next(iter(readings(text.lstrip("#")).values()), None)


def _visits(header: Row, rows: list[Row], columns: Columns, stops: Stops) -> list[Visit] | None:
    """By the column that names the most stops, through their names or a column of their table."""
    own = {heading_key(heading): Names(texts) for heading, texts in stops.columns.items()}
    names, readings_by_column = Names(stops.names), []
    for at in sorted(header.filled(), key=lambda at: heading_key(header.text(at)) not in _NAMES):
        key = heading_key(header.text(at))
        indexes = [own[key]] if key in own else [names]
        for index in [] if at in columns else [names, *indexes] if key in _NAMES else indexes:
            readings_by_column.append((at, [index.find(row.text(at)) for row in rows]))
    if not readings_by_column:
        return None
    at, nodes = max(readings_by_column, key=lambda reading: stops.count(reading[1]))
    if heading_key(header.text(at)) not in _NAMES and 2 * stops.count(nodes) <= len(rows):
        return None  # a few figures may equal ids by chance
    return [Visit(row.text(at), node, row.fault) for row, node in zip(rows, nodes, strict=True)]


def _routes(rows: list[Row], visits: list[Visit], columns: Columns, depot: int) -> Listed:
    """A row with no stop, vehicle or place is not in the plan. A row of totals ends a route."""
    routes: dict[str, dict[float, Visit]] = {}
    for number, (row, visit) in enumerate(zip(rows, visits, strict=True)):
        vehicle = "" if columns.vehicle is None else row.text(columns.vehicle)
        text = str(number) if columns.sequence is None else row.text(columns.sequence)
        if (visit.node is None or not text) and (total := _TOTAL.fullmatch(visit.text)):
            if "" in routes and total[1] and total[1] not in routes:
                routes[total[1]] = routes.pop("")
        elif text and visit.text and (vehicle or columns.vehicle is None):
            if (place := _number(text)) is None:
                if visit.node == depot:
                    continue
                raise row.fault(f"the place in the sequence is {text!r:.40}, and not a number")
            if (other := routes.setdefault(vehicle, {}).setdefault(place, visit)) is not visit:
                if depot not in (other.node, visit.node):
                    raise row.fault(
                        f"{visit.text!r:.60} and {other.text!r:.60} both have the place {text:.20}"
                        + (f" in {vehicle!r:.40}" if vehicle else _NO_VEHICLES)
                    )
                routes[vehicle][place] = visit if other.node == depot else other
    names = sorted(routes, key=_natural)
    return [(name, [routes[name][at] for at in sorted(routes[name])]) for name in names]


_NO_VEHICLES = ": if a column names their vehicles, say --column vehicle=HEADING"


def _natural(name: str) -> list[str]:
    """Puts Van 2 before Van 10."""
    return [x.zfill(12) if x.isdecimal() else x for x in re.split(r"(\d+)", name.casefold())]
