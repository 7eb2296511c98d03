"""The codes in a column of types: pickups, deliveries and depots, and those we do not know."""

import re
from collections.abc import Iterator
from enum import Enum, auto

from lagrange.formats.tables.table import Table
from lagrange.formats.text.headings import OWNERS, heading_key, heading_words
from lagrange.formats.text.ledger import Part, listed
from lagrange.formats.text.load_headings import DELIVERIES, GOODS, PICKUPS

DEPOT_WORDS = {"depot", "dépôt", "depósito", "deposito", "warehouse", "hub", "lager", "dc"}
_BASES = {"start", "base", "origin", "station", "yard", "plant", "factory", "terminal", "garage"}
_CUSTOMERS = OWNERS | {
    *("c", "kunde", "cliente", "klant", "visit", "destination", "regular", "normal", "demand"),
    *("retailer", "retail", "outlet", "supermarket", "restaurant", "hotel", "school", "hospital"),
    *("pharmacy", "office", "business", "commercial", "residential", "household", "branch"),
}
_FILLERS = GOODS | {"up", "off", "and", "only", "main", "central", "standard"}


class Role(Enum):
    UNKNOWN = auto()
    BLANK = auto()
    CUSTOMER = auto()
    PICKUP = auto()
    BOTH = auto()
    DEPOT = auto()
    BASE = auto()  # the depot if all other stops are customers: a station may be one too


def roles(table: Table, at: int) -> list[Role]:
    """What each stop's code says. A single letter means something only beside its opposite."""
    texts = [row.text(at) for row in table.rows]
    keys = [heading_key(text) for text in texts]
    letters: dict[str, Role] = {}
    if not {"l", "lh", "linehaul"}.isdisjoint(keys):
        letters |= {"l": Role.CUSTOMER, "lh": Role.CUSTOMER, "b": Role.PICKUP, "bh": Role.PICKUP}
        if {*keys} - {*letters, "linehaul", "backhaul", "d", "depot", ""}:
            letters = {}  # L may stand for large, or B for a class
    elif not DELIVERIES.isdisjoint(keys):
        letters |= {"p": Role.PICKUP, "pu": Role.PICKUP}
    if keys.count("d") == 1 and {"p", "pu"}.isdisjoint(keys) and PICKUPS.isdisjoint(keys):
        letters["d"] = Role.BASE
    known = {text: letters.get(heading_key(text)) or _role(text) for text in set(texts)}
    if Role.PICKUP in known.values() and "c" in keys:  # beside pickups, C may mean collect
        known |= {text: Role.UNKNOWN for text in known if heading_key(text) == "c"}
    return [known[text] for text in texts]


def _role(text: str) -> Role:
    spelt = re.sub(r"(?i)distribution cent(?:er|re)", "dc", text)
    words = set(heading_words(spelt)) - _FILLERS
    if not heading_key(text):
        return Role.BLANK
    if not words or words - PICKUPS - DELIVERIES - _CUSTOMERS - DEPOT_WORDS - _BASES:
        return Role.UNKNOWN
    if words & DEPOT_WORDS:
        return Role.DEPOT
    if words & PICKUPS:
        return Role.BOTH if words & DELIVERIES else Role.PICKUP
    return Role.BASE if words & _BASES else Role.CUSTOMER


def unknown_codes(table: Table, names: list[str], *ends: int | str | None) -> Iterator[Part]:
    """The ledger's entry for the codes that change nothing, though they may be meant to."""
    if "type" not in table or table.columns["type"] in table.claimed:
        return
    at, first = table.columns["type"], dict[str, str]()
    for stop, role in enumerate(roles(table, at)):
        if stop not in ends and role in (Role.UNKNOWN, Role.DEPOT, Role.BASE):
            first.setdefault(table.rows[stop].text(at), names[stop])
    others = {row.text(at) for stop, row in enumerate(table.rows) if stop not in ends}
    if first and not (len(others) == 1 and all(map(str.isdecimal, others))):
        codes = listed(f"{code!r:.30} (as at {name!r:.30})" for code, name in first.items())
        yield Part(
            "",
            f"not modelled: the {table.heading('type')!r:.40} {codes}; such a stop is served like "
            "any other, unless its type is pickup or depot",
        )
