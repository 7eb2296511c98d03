"""Pickups in a table of stops: a column of amounts, marks on the demands, or negative demands."""

import numpy as np

from lagrange.formats.stops.depots import YES
from lagrange.formats.tables.layout import Fit, Match
from lagrange.formats.tables.stop_columns import STOPS
from lagrange.formats.tables.table import Table
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

_PICKUPS = {
    *("pickup", "pickups", "pick", "collect", "collection", "collections", "backhaul"),
    *("collected", "picked", "return", "returns", "abholung", "collecte", "recogida"),
}
_DELIVERIES = {
    *("delivery", "deliveries", "deliver", "delivered", "drop", "dropoff", "linehaul"),
    *("lieferung", "d", "del"),
}
_AMOUNTS = STOPS.hints["demand"] | {"up", "off", "is", "in", "to", "amount", "total", "net"}
_AMOUNTS |= {"empties"}


def settle_pickup(table: Table, source: Source, *, has_loads: bool) -> None:
    """Find the column of amounts that are picked up, and any of deliveries beside it."""
    if source.choices.headings.get("pickup") is None:
        demands = [match.at for match in table.matches.get("demand", ()) if match.fit > Fit.CHOSEN]
        columns = [at for at in {*table.spare_columns(), *demands} if _is_of(table, at, _PICKUPS)]
        table.serve("pickup", sorted(at for at in columns if _amounts(table, at)))
    if "pickup" not in table or not has_loads:
        return
    at = table.place("pickup")
    is_bare = STOPS.hints["demand"].isdisjoint(heading_words(table.heading("pickup")))
    is_open = is_bare and "demand" in table and table.fit("pickup") != Fit.CHOSEN
    if is_open and _amounts(table, at) == {1}:
        heading = table.heading("pickup")
        raise table.header.fault(
            f"the column {heading!r:.40} holds only 0 and 1: say {column_flag('pickup', heading)} "
            f"if they are amounts, or {column_flag('type', heading)} if they mark the pickups"
        )
    if "demand" not in table and source.choices.headings.get("demand") is None:
        columns = [at for at in table.spare_columns() if _is_of(table, at, _DELIVERIES)]
        table.serve("demand", [at for at in columns if _amounts(table, at)])


def marked_pickups(table: Table, source: Source) -> np.ndarray:
    """The stops whose demand is collected, by a column that then serves as the type."""
    if source.choices.headings.get("pickup") != "":
        types = [match.at for match in table.matches.get("type", ())]
        for at in dict.fromkeys([*types, *table.spare_columns()]):
            if any(marks := _marks(table, at, is_type=at in types)):
                others = [match for match in table.matches.get("type", ()) if match.at != at]
                table.matches["type"] = [Match(Fit.EXACT, -1, at), *others]
                return np.array(marks)
    return np.zeros(len(table.rows), bool)


def split_loads(
    table: Table, demand: np.ndarray | None, marked: np.ndarray, source: Source
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """What is delivered and what is picked up at each stop, from demands that may be signed."""
    if "pickup" in table:
        demand = np.zeros(len(table.rows)) if demand is None else demand
        for at in np.flatnonzero((demand < 0) | marked & (demand > 0))[:1]:
            raise table.rows[at].fault(
                "its demand is negative or marked as a pickup, and the column "
                f"{table.heading('pickup')!r:.40} holds pickups too: state them in one way"
            )
        return demand, table.numbers("pickup", blank=0)
    if demand is None or not (collected := marked | (demand < 0)).any():
        return demand, None
    for at in np.flatnonzero(marked):
        text = table.rows[at].text(table.columns["type"])
        if not _DELIVERIES.isdisjoint(heading_words(text)):
            raise table.rows[at].fault(
                f"the stop is marked {text!r:.40} and has one amount: give a column of pickups"
            )
    for at in np.flatnonzero(collected & ~marked)[:1]:
        if source.choices.headings.get("pickup") == "":
            raise table.rows[at].fault("the demand is negative, and --column pickup= allows none")
        source.warn(f"{table.rows[at].place}: negative demands are taken for pickups")
    return np.where(collected, 0, demand), np.where(collected, abs(demand), 0)


def _is_of(table: Table, at: int, kind: set[str]) -> bool:
    words = set(heading_words(table.header.text(at)))
    return not words.isdisjoint(kind) and not words - kind - _AMOUNTS


def _amounts(table: Table, at: int) -> set[float]:
    return {value for row in table.rows for value in readings(row.text(at)).values()} - {0}


def _marks(table: Table, at: int, *, is_type: bool) -> list[bool]:
    """A column that is not one of types must also speak of deliveries, as a pickup may be a van."""
    texts = [row.text(at) for row in table.rows]
    is_yes = [text.casefold().removesuffix(".0") in YES for text in texts]
    if _is_of(table, at, _PICKUPS) and any(is_yes):
        return is_yes
    keys = [heading_key(text) for text in texts]
    has_deliveries = not _DELIVERIES.isdisjoint(keys)
    if not is_type and not has_deliveries and set(keys) - _PICKUPS - {"", "depot"}:
        return []
    return [
        not _PICKUPS.isdisjoint(heading_words(text) if is_type else [key])
        or (has_deliveries and key in ("p", "pu"))
        for text, key in zip(texts, keys, strict=True)
    ]
