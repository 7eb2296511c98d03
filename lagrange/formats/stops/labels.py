"""The names of a table's stops, and which of its columns hold names or ids at all."""

from lagrange.formats.stops.depots import has_load, marked_depots
from lagrange.formats.tables.layout import Fit, Match
from lagrange.formats.tables.rows import Row, is_number
from lagrange.formats.tables.stop_columns import (
    ID_WORDS,
    LABEL_WORDS,
    distinct_names,
    label_columns,
)
from lagrange.formats.tables.table import Table
from lagrange.formats.text.headings import AROUND_TEXT, heading_words
from lagrange.formats.text.names import Names, numbered

_UNDERSTOOD = LABEL_WORDS | ID_WORDS | AROUND_TEXT | {"postal", "street", "full", "of", "de", "du"}
_NAME_WORDS = {"name", "address", "nom", "nombre"}


def settle_labels(table: Table) -> None:
    """Keep the columns that label the stops. "Client 1" may head the distances to that client."""
    table.keep("name", lambda match: match.fit < Fit.MENTIONED or _is_label(table, match.at))
    if "name" not in table and table.header.text(0) in ("", "#", "Unnamed: 0"):
        table.matches["name"] = [Match(Fit.MENTIONED, 0, 0)]  # as pandas saves its index


def _is_label(table: Table, at: int) -> bool:
    words = heading_words(table.header.text(at))
    if _UNDERSTOOD.issuperset(words):
        return True
    cells = [row.text(at) for row in table.rows if row.text(at)]
    is_distinct = len(set(cells)) == len(cells)
    if not all(map(is_number, cells)):
        return is_distinct or not _NAME_WORDS.isdisjoint(words)
    are_whole = all(text.removesuffix(".0").isdecimal() for text in cells)
    is_id = not (ID_WORDS | _NAME_WORDS).isdisjoint(words) and not words[-1].isdecimal()
    return is_id and is_distinct and are_whole


def stop_names(table: Table, depot: int | str | None = None) -> list[str]:
    """Distinct names: the best column of labels that has them, or else the numbers from 1."""
    matches = table.matches.get("name", [])
    is_chosen = bool(matches) and matches[0].fit == Fit.CHOSEN
    for match, labels in zip(() if is_chosen else matches, label_columns(table), strict=False):
        if len(set(labels) - {""}) == len(labels):
            matches.insert(0, matches.pop(matches.index(match)))
            return labels
    if matches and (_name_the_depot(table, depot) or matches[0].fit <= Fit.EXACT):
        return distinct_names(table)
    table.matches.pop("name", None)
    return numbered(len(table.rows))


def _name_the_depot(table: Table, chosen: int | str | None) -> bool:
    """Call the depot Depot, if it alone has no name. Returns whether it was so."""
    at, names = table.columns["name"], label_columns(table)[0]
    if len(set(names)) < len(names) or "" not in names or Names(names).find("depot") is not None:
        return False
    stop, marked = names.index(""), marked_depots(table)[0]
    if chosen is not None:
        is_depot = chosen == stop or str(chosen).casefold() == "depot"
    elif marked:
        is_depot = marked == [stop]
    else:
        is_depot = not has_load(table, stop) and (stop == 0 or has_load(table, 0))
    if is_depot:
        place, cells = table.rows[stop]
        table.rows[stop] = Row(
            place, [*cells[:at], *[""] * (at - len(cells)), "Depot", *cells[at + 1 :]]
        )
    return is_depot
