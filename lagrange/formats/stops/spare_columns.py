"""The columns of a table of stops that no cost depends on: named, and kept for the route."""

import math
from contextlib import suppress

from lagrange.errors import InvalidProblem
from lagrange.formats.stops.depots import amounts
from lagrange.formats.tables.rows import Cell
from lagrange.formats.tables.stop_columns import AXES
from lagrange.formats.tables.table import Table
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import heading_words, is_measure
from lagrange.formats.text.ledger import Part
from lagrange.formats.text.load_headings import PICKUPS, is_demand_heading
from lagrange.formats.text.units import is_money

SHARING = "sharing stops among vehicles"
BY_ADVICE = "for a route for each vehicle, say --by"
_CONSTRAINTS = {
    "capacity": {"capacity", "kapazität", "capacité", "capacidad"},
    "time windows": {
        *("window", "windows", "tw", "ready", "due", "earliest", "latest", "deadline"),
        *("open", "opens", "opening", "close", "closes", "closing", "zeitfenster"),
    },
    "precedences": {"before", "after", "precedence", "precedes", "predecessor", "successor"},
    SHARING: {"vehicle", "truck", "van", "driver", "route", "tour", "fahrzeug"},
}
_LONGEST_NUMBER = 9  # more digits are likely a code, which a spreadsheet would respell


def describe_spare(table: Table, *, has_loads: bool) -> list[Part]:
    likely = _likely_load(table) if has_loads and "demand" not in table else None
    return [_described(table, at, has_loads, at == likely) for at in table.spare_columns()]


def _described(table: Table, at: int, has_loads: bool, is_likely_load: bool) -> Part:
    """A column that is not read, with the rule that it states or the way to make it serve."""
    part, heading = table.column_part(at), table.header.text(at)
    if constraint := _constraint(table, at):
        advice = f"{BY_ADVICE} {heading!r:.40}"
        return part._replace(rules=(constraint,), advice=advice * (constraint == SHARING))
    words = heading_words(heading)
    could_ride = is_measure([word for word in words if word not in PICKUPS]) and not is_money(
        heading
    )
    is_open = has_loads and "pickup" not in table and could_ride and PICKUPS.intersection(words)
    if is_open and any(amounts(row.text(at)) for row in table.rows):
        return part._replace(advice=f"if it holds goods, say {column_flag('pickup', heading)}")
    if is_likely_load:
        flag = column_flag("demand", heading)
        return part._replace(advice=f"no column serves as the demand: name one, as with {flag}")
    return part


def _likely_load(table: Table) -> int | None:
    """The first column of numbers that could be amounts: best, one that mentions a load."""
    words = {at: heading_words(table.header.text(at)) for at in table.spare_columns()}
    likely = [at for at in words if is_measure(words[at]) and not is_money(table.header.text(at))]
    likely.sort(key=lambda at: not any(map(is_demand_heading, words[at])))
    return next((at for at in likely if any(amounts(row.text(at)) for row in table.rows)), None)


def _constraint(table: Table, at: int) -> str | None:
    words = heading_words(table.header.text(at))
    values = {row.text(at) for row in table.rows} - {""}
    kind = next((kind for kind, hints in _CONSTRAINTS.items() if hints.intersection(words)), None)
    if not values or kind == SHARING and (len(values) < 2 or "vehicle" in table):
        return None
    is_timed = all(":" in value for value in values)
    return "time windows" if is_timed and (kind == "precedences" or "time" in words) else kind


def own_columns(table: Table) -> tuple[tuple[str, ...], tuple[tuple[Cell, ...], ...]]:
    """The headings and the rows, but for the names. Only what is surely a number becomes one."""
    places = [at for at in table.header.filled() if at != table.columns.get("name")]
    columns = {at: [_plain(row.cell(at)) for row in table.rows] for at in places}
    for name in table.columns.keys() & table.layout.numbers.keys():
        with suppress(InvalidProblem):  # the objective may have no use for it
            values = table.numbers(name, blank=math.nan, signed=True, small=name in AXES[1])
            columns[table.columns[name]] = ["" if math.isnan(x) else x for x in values.tolist()]
    rows = (tuple(columns[at][stop] for at in places) for stop in range(len(table.rows)))
    return tuple(map(table.header.text, places)), tuple(rows)


def _plain(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return float(cell)
    is_count = cell.isdecimal() and len(cell) <= _LONGEST_NUMBER and str(int(cell)) == cell
    return float(cell) if is_count else str(cell)
