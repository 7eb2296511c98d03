"""What a table of stops says about the load: demands and product rates."""

import numpy as np

from lagrange.formats.stops.depots import marked_depots
from lagrange.formats.tables.layout import Fit
from lagrange.formats.tables.rows import Row, is_number, with_suffix
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import UNWEIGHTED
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.load_headings import load_heading
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import LOAD, unit_in

_UNIT = {"unit", "units", "uom", "unitofmeasure", "weightunit", "einheit", "unité", "unidad"}


def settle_demand(table: Table, objective: str | None) -> None:
    """Leave the table one column of demands or none. Only the user can choose between two."""
    if "demand" not in table:
        return
    matches = table.matches["demand"]
    if objective in UNWEIGHTED:
        table.matches["demand"] = matches[:1]
        if matches[0].fit > Fit.EXACT:
            del table.matches["demand"]
        return
    own = [match for match in matches if "demand" in heading_words(table.header.text(match.at))]
    best, *others = matches if matches[0].fit <= Fit.EXACT else own or matches
    is_plain = best.fit <= Fit.EXACT and best.rank == 0
    for other in () if is_plain else others:
        is_rival = best.fit > Fit.EXACT or other.fit < Fit.MENTIONED or other in own
        if is_rival and table.has_amounts(other.at):
            table.matches["demand"] = [best]
            raise table.rivalry("demand", other)
    table.matches["demand"] = matches if is_plain else [best]


def apply_unit_column(table: Table) -> None:
    """A column headed Unit may give each row's unit: move that into the cells of the loads."""
    columns = [at for at in table.spare_columns() if heading_key(table.header.text(at)) in _UNIT]
    loads = [name for name in ("demand", "pickup") if name in table]
    if len(columns) != 1 or not loads or any(map(table.unit, loads)):
        return
    texts = [row.text(columns[0]) for row in table.rows]
    is_weight = any((own := load_heading(table.heading(name))) and own.is_weight for name in loads)
    if not all(unit_in(text, {"mass"} if is_weight else LOAD) for text in texts if text):
        return
    for stop, (row, unit) in enumerate(zip(table.rows, texts, strict=True)):
        cells = list(row.cells)
        for at in (table.matches[name][0].at for name in loads if unit):
            if is_number(row.cell(at)):
                cells[at] = with_suffix(cells[at], unit)
        table.rows[stop] = Row(row.place, cells)
    table.claimed.add(columns[0])


def read_demand(table: Table, depot: int, end: int | str | None) -> np.ndarray | None:
    """The demands as written, negative ones included."""
    if "demand" not in table:
        return None
    demand = table.numbers("demand", blank=np.nan, signed=True)
    if demand[depot] < 0:  # it may be meant as the supply
        raise table.rows[depot].fault("the depot's demand must not be negative: write 0")
    is_missing = np.isnan(demand)
    if "pickup" in table:
        is_missing &= np.array([not row.text(table.columns["pickup"]) for row in table.rows])
    missing = {*np.flatnonzero(is_missing)} - {depot, end}
    for at in sorted(missing and missing - {*marked_depots(table)[0]})[:1]:
        raise table.rows[at].fault(
            "the demand is missing: write 0 for none, or name this stop with --depot"
        )
    return np.nan_to_num(demand)


def warn_of_hidden(table: Table, source: Source) -> None:
    for name in ("demand", "pickup") if table.sheet else ():
        is_guess = name in table and table.fit(name) != Fit.CHOSEN
        if is_guess and table.sheet and table.sheet.hides_column(table.columns[name]):
            source.warn(
                f"the hidden column {table.heading(name)!r:.40} serves as the {name}: "
                f"leave it out with {column_flag(name, '')}"
            )


def read_product_rate(table: Table, objective: str | None, source: Source) -> np.ndarray | None:
    if "product rate" not in table:
        return None
    heading = table.heading("product rate")
    if "demand" not in table and "pickup" not in table and objective != "mtsp":
        source.warn("not modelled: the product rates, as the table has no demands")
    elif heading_key(heading) == "rate" and table.fit("product rate") != Fit.CHOSEN:
        source.warn(
            f"the column {heading!r:.40} serves as the product rate, which multiplies each demand: "
            f"if it holds something else, leave it out with {column_flag('product rate', '')}"
        )
    return table.numbers("product rate", blank=1)
