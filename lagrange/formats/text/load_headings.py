"""What a heading says of a load. It says nothing unless every one of its words is understood."""

import re
from typing import NamedTuple

from lagrange.formats.text import units
from lagrange.formats.text.headings import ELSEWHERE, OWNERS

PICKUPS = {
    *("pickup", "pickups", "pick", "collect", "collection", "collections", "backhaul", "backhauls"),
    *("collected", "picked", "return", "returns", "returned", "abholung", "abhol", "retoure"),
    *("collecte", "collecté", "ramassage", "recogida", "coleta", "ritiro", "ophalen"),
}
DELIVERIES = {
    *("delivery", "deliveries", "deliver", "delivered", "drop", "dropoff", "dropped", "linehaul"),
    *(
        "linehauls",
        "unload",
        "unloaded",
        "lieferung",
        "liefer",
        "livraison",
        "livré",
        "livrée",
        "entrega",
    ),
    *("consegna", "levering", "d", "del"),
}
_WEIGHTS = {"weight", "weights", "wt", "mass", "gewicht", "poids", "peso"}
_MEASURES = _WEIGHTS | {
    *("demand", "demands", "quantity", "quantities", "qty", "load", "loads", "payload", "volume"),
    *("menge", "bedarf", "volumen", "demande", "quantité", "demanda", "cantidad"),
    *("quantità", "quantidade"),
}
GOODS = {
    *("goods", "cargo", "freight", "shipment", "consignment", "empties", "empty", "waste", "trash"),
    *("garbage", "refuse", "rubbish", "recycling", "glass", "paper", "milk", "water", "fuel"),
    *("oil", "gas", "diesel", "food", "feed", "mail", "laundry", "bin", "bins", "material"),
    *("bread", "ice", "cement", "concrete", "sand", "gravel", "grain", "flour", "coal", "timber"),
    *("beer", "fruit", "meat", "fish", "produce", "groceries", "meals", "plastic", "passenger"),
}
# These say which amount is meant, or join the other words. None makes it something else.
_QUALIFIERS = {
    *("total", "tot", "sum", "net", "gross", "netto", "brutto", "brut", "neto", "bruto", "gesamt"),
    *("amount", "amounts", "count", "no", "nr", "num", "number", "anzahl", "size", "value"),
    *("orders", "ordered"),
    *("required", "requested", "needed", "planned", "expected", "estimated", "est"),
    *("actual", "average", "avg", "mean", "forecast", "approx", "shipping", "shipped", "metric"),
    *("daily", "weekly", "monthly", "annual", "yearly", "today", "monday", "tuesday", "wednesday"),
    *("thursday", "friday", "saturday", "sunday", "bestell", "sendungs", "auftrags", "pedido"),
    *("chargeable", "cubic", "generated", "produced", "i", "j", "q"),
    *("commande", "of", "in", "to", "be", "is", "at", "for", "the", "up", "off", "en", "de", "à"),
}
_KNOWN = PICKUPS | DELIVERIES | _MEASURES | GOODS | _QUALIFIERS | OWNERS
_PERIOD = re.compile(r"(?i)(?:/|(?<![a-z])per)[ _]*(?:day|week|month|year|stop|order|visit|trip)")
_BRACKET = re.compile(r"(?<=.)[(\[]([^()\[\]]*)[)\]]")
_COMPOUND = re.compile(r"(.+?)(gewicht|menge|volumen)")


class LoadHeading(NamedTuple):
    is_pickup: bool
    is_delivery: bool
    is_measure: bool
    """Whether it names an amount or its unit. A bare "Pickup" may head marks instead."""
    is_weight: bool


def load_heading(text: str) -> LoadHeading | None:
    """None if a word is unknown. Brackets may hold the user's own unit, as in "Load (hives)"."""
    if len(text) > 200 or units.is_money(text):
        return None
    text = _PERIOD.sub("", text)
    words = _words(text)
    free = {word for inside in _BRACKET.findall(text) for word in _words(inside)}
    free -= ELSEWHERE - {"unit"}
    measures = {word for word in words if units.dimension(units.unit_called(word)) in units.LOAD}
    for word in set(words) - _KNOWN - measures:
        if not word.isdecimal() and (word not in free or len(word) > 1 and units.unit_called(word)):
            return None
    is_pickup = not PICKUPS.isdisjoint(words)
    is_delivery = not (DELIVERIES - {"d", "del"}).isdisjoint(words)
    is_reference = not {"no", "nr", "number", "value"}.isdisjoint({*words[-1:]} - free)
    is_reference &= "demand" not in words
    if is_reference or is_pickup and is_delivery:
        return None
    is_delivery |= not is_pickup and not DELIVERIES.isdisjoint(words)
    if not (is_pickup or is_delivery or GOODS.intersection(words)):  # alone, t may be a time
        measures -= {"t", "g", "l", "ml", "hl", "mt", "pc", "ea", "item", "box", "bag", "bottle"}
    measures -= {"package", "parcel", "pallet", "palette", "carton", "crate", "piece"}  # ids
    is_measure = bool(measures) or not _MEASURES.isdisjoint(words)
    return LoadHeading(is_pickup, is_delivery, is_measure, not _WEIGHTS.isdisjoint(words))


def _words(text: str) -> list[str]:
    """German compounds such as Liefermenge are two words."""
    split = ((word, _COMPOUND.fullmatch(word)) for word in units.unit_words(text))
    return [part for word, match in split for part in (match.groups() if match else [word])]


def is_demand_heading(text: str) -> bool:
    heading = load_heading(text)
    return heading is not None and heading.is_measure and not heading.is_pickup


def is_pickup_heading(text: str) -> bool:
    heading = load_heading(text)
    return heading is not None and heading.is_pickup
