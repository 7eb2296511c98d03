"""Pickups in a table of stops: a column of amounts, marks on the demands, or negative demands."""

import numpy as np

from lagrange.formats.stops.depots import NO, YES, amounts
from lagrange.formats.stops.stop_types import Role, roles
from lagrange.formats.tables.cell_numbers import is_money
from lagrange.formats.tables.layout import Fit, Match
from lagrange.formats.tables.table import Table
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.load_headings import (
    DELIVERIES,
    GOODS,
    PICKUPS,
    is_pickup_heading,
    load_heading,
)
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import dimension

_SOME_WEIGHT = "a unit of weight"


def settle_pickup(table: Table, source: Source, *, has_loads: bool) -> None:
    """Keep the column of amounts that are picked up, and find any of deliveries beside it."""
    table.keep("demand", lambda match: not _holds_money(table, match.at))
    table.keep("pickup", lambda match: _holds_pickups(table, match.at))
    if "pickup" not in table or not has_loads:
        return
    at, heading = table.place("pickup"), table.heading("pickup")
    is_bare = not ((understood := load_heading(heading)) and understood.is_measure)
    is_open = is_bare and "demand" in table and table.fit("pickup") != Fit.CHOSEN
    if is_open and _amounts(table, at) == {1}:
        raise table.header.fault(
            f"the column {heading!r:.40} holds only 0 and 1: say {column_flag('pickup', heading)} "
            f"if they are amounts, or {column_flag('type', heading)} if they mark the pickups"
        )
    if "demand" not in table and source.choices.headings.get("demand") is None:
        table.serve("demand", [at for at in table.spare_columns() if _holds_deliveries(table, at)])


def _holds_money(table: Table, at: int) -> bool:
    rows = [*table.rows, *filter(None, [table.units_row])]
    return any(is_money(row.cell(at)) for row in rows)


def _holds_pickups(table: Table, at: int) -> bool:
    """Beside a weight, an "Amount to collect" with no unit is more likely cash than goods."""
    heading = table.header.text(at)
    words, understood = set(heading_words(heading)), load_heading(heading)
    is_cash = {"total", "to", "collect"} <= words
    is_cash |= "amount" in words and not words.isdisjoint({"collect", "collected", "collection"})
    is_cash &= not (understood and understood.is_measure) and words.isdisjoint(GOODS)
    is_cash &= "demand" in table and "amount" not in heading_words(table.heading("demand"))
    return bool(_amounts(table, at)) and not is_cash and not _holds_money(table, at)


def _holds_deliveries(table: Table, at: int) -> bool:
    heading = load_heading(table.header.text(at))
    return bool(heading and heading.is_delivery and _amounts(table, at)) and not _holds_money(
        table, at
    )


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
        return demand, _pickups(table)
    if demand is None or not (collected := marked | (demand < 0)).any():
        return demand, None
    for at, role in enumerate(roles(table, table.columns["type"]) if marked.any() else ()):
        if role == Role.BOTH:
            text = table.rows[at].text(table.columns["type"])
            raise table.rows[at].fault(
                f"the stop is marked {text!r:.40} and has one amount: give a column of pickups"
            )
    for at in np.flatnonzero(collected & ~marked)[:1]:
        if source.choices.headings.get("pickup") == "":
            raise table.rows[at].fault("the demand is negative, and --column pickup= allows none")
        source.warn(f"{table.rows[at].place}: negative demands are taken for pickups")
    return np.where(collected, 0, demand), np.where(collected, abs(demand), 0)


def _pickups(table: Table) -> np.ndarray:
    """The pickups in the unit of the demands, as both ride on one vehicle."""
    if "demand" not in table:
        return table.numbers("pickup", blank=0)
    delivered, collected = (_unit(table, name) for name in ("demand", "pickup"))
    if not _can_add(delivered, collected):
        raise table.header.fault(
            f"the demands under {table.heading('demand')!r:.40} are in {delivered}, and the "
            f"pickups under {table.heading('pickup')!r:.40} in {collected}: write both in one "
            f"unit, or leave the pickups out with {column_flag('pickup', '')}"
        )
    is_counted = "pieces" in (delivered, collected)
    return table.numbers("pickup", blank=0, unit="" if is_counted else table.unit("demand"))


def _unit(table: Table, name: str) -> str:
    heading = load_heading(table.heading(name))
    return table.unit(name) or _SOME_WEIGHT * bool(heading and heading.is_weight)


def _can_add(first: str, second: str) -> bool:
    """Pieces may be of any counted thing, and a column without a unit may have the other's."""
    kinds = {"mass" if unit == _SOME_WEIGHT else dimension(unit) for unit in (first, second)}
    is_counted = "pieces" in kinds and kinds.isdisjoint({"mass", "volume", "gallons"})
    return len(kinds - {""}) < 2 or is_counted


def _amounts(table: Table, at: int) -> set[float]:
    return {value for row in table.rows for value in amounts(row.text(at))}


def _marks(table: Table, at: int, *, is_type: bool) -> list[bool]:
    """A column that is not one of types must also speak of deliveries, as a pickup may be a van."""
    texts = [row.text(at) for row in table.rows]
    is_yes = [text.casefold().removesuffix(".0") in YES for text in texts]
    if is_pickup_heading(table.header.text(at)) and any(is_yes):
        if all(
            yes or text.casefold().removesuffix(".0") in NO
            for yes, text in zip(is_yes, texts, strict=True)
        ):
            table.claimed.add(at)  # each of its codes is understood
            return is_yes
        return []
    found, keys = roles(table, at), {heading_key(text) for text in texts}
    if not is_type and DELIVERIES.isdisjoint(keys) and keys - PICKUPS - {"", "depot"}:
        return []
    return [role in (Role.PICKUP, Role.BOTH) for role in found]
