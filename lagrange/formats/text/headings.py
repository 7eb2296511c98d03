"""Headings as people write them: in any case, with units, prefixes and underscores."""

import re
import unicodedata

_MAX_WORDS = 8  # a longer text is a remark
_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_MASS_UNITS = {
    *("kg", "kgs", "kilo", "kilos", "kilogram", "kilograms", "lb", "lbs", "pounds"),
    *("ton", "tons", "tonne", "tonnes"),
}
OWNERS = {
    *("stop", "customer", "cust", "client", "store", "shop", "site", "location", "loc", "node"),
    *("point", "place", "city", "delivery", "order", "job", "address", "arc", "edge", "link"),
}
# The words that may stand around a heading without changing what it means.
AROUND_TEXT = OWNERS | {"id", "name", "no", "nr", "num", "number", "code", "index", "idx", "zip"}
AROUND_NUMBER = (
    OWNERS
    | _MASS_UNITS
    | {"in", "t", "g", "l", "m", "km", "mi", "ft", "s", "eur", "usd", "gbp", "units", "pcs"}
    | {"meters", "metres", "miles", "deg", "degrees", "decimal", "dd", "wgs", "84", "value"}
    | {"gps", "geo", "utm", "pos", "position", "coord", "coords", "coordinate", "coordinates"}
)
_IDENTIFIERS = {"no", "nr", "number", "ref", "code", "zip", "postcode", "order", "sequence", "bay"}
# With one of these, a heading speaks of something else than the word that it mentions.
ELSEWHERE = {
    *("per", "price", "cost", "fee", "rate", "max", "maximum", "limit", "capacity", "factor"),
    *("date", "day", "window", "ready", "due", "class", "note", "notes", "board", "cumulative"),
    *("driver", "vehicle", "truck", "contact", "phone", "file", "route", "depot", "product"),
    *("time", "pickup", "pick", "collection", "return", "returns", "id", "unit", "type"),
}


def heading_key(text: str) -> str:
    """A heading without its case, spaces, punctuation or unit in brackets."""
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", "", unicodedata.normalize("NFKC", text))
    return re.sub(r"[\W_]+", "", bare).casefold()


def heading_words(text: str) -> list[str]:
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", text))
    words = _WORD.findall(spaced.casefold())
    return words if len(words) <= _MAX_WORDS else []


def cores(words: list[str], around: set[str]) -> set[str]:
    """The keys that remain when words of `around` are taken off either end."""
    essential = [at for at, word in enumerate(words) if word not in around]
    starts = range(min(essential, default=len(words) - 1) + 1)
    ends = range(max(essential, default=0) + 1, len(words) + 1)
    return {"".join(words[start:end]) for start in starts for end in ends if start < end}


def is_measure(words: list[str]) -> bool:
    """Whether a heading could be that of an amount, which a load number or a due date is not."""
    return ELSEWHERE.isdisjoint(words) and _IDENTIFIERS.isdisjoint(words[-1:])


def mentions(words: list[str], hints: set[str]) -> bool:
    return not hints.isdisjoint(words) and (ELSEWHERE - hints).isdisjoint(words)
