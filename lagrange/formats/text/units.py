"""Units of load, length and time, as headings and cells spell them."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from lagrange.formats.text.headings import heading_words


class Unit(NamedTuple):
    dimension: str
    size: float
    """In kilograms, litres, metres, seconds or pieces."""
    spellings: str


# Counted things and gallons (American or British) convert to nothing else: each is a dimension.
_UNITS = {
    "kg": Unit("mass", 1, "kgs kilo kilos kilogram kilograms kilogramm kilogramme kilogrammes кг"),
    "g": Unit("mass", 1e-3, "gram grams gramm grammes"),
    "t": Unit("mass", 1e3, "tonne tonnes tonnen toneladas tonnage mt"),
    "tons": Unit("mass", 1e3, "ton"),
    "lb": Unit("mass", 0.45359237, "lbs pound pounds"),
    "oz": Unit("mass", 0.45359237 / 16, "ounce ounces"),
    "l": Unit("volume", 1, "ltr litre litres liter liters litros litri"),
    "ml": Unit("volume", 1e-3, ""),
    "hl": Unit("volume", 100, ""),
    "cbm": Unit("volume", 1e3, ""),
    "cuft": Unit("volume", 28.316846592, "cbf"),
    "gallons": Unit("gallons", 1, "gal gallon"),
    "pieces": Unit("pieces", 1, "piece pcs pc units items item stk stück ea"),
    "pallets": Unit("pallets", 1, "pallet plt paletten palette palettes palets"),
    "parcels": Unit("parcels", 1, "parcel packages package pkgs pakete colis colli"),
    "boxes": Unit("boxes", 1, "box cartons carton cases kartons cajas"),
    "crates": Unit("crates", 1, "crate kisten"),
    "bags": Unit("bags", 1, "bag sacks"),
    "bottles": Unit("bottles", 1, "bottle"),
    "km": Unit("length", 1e3, "kms kilometre kilometres kilometer kilometers"),
    "m": Unit("length", 1, "metre metres meter meters"),
    "mi": Unit("length", 1609.344, "mile miles"),
    "ft": Unit("length", 0.3048, "feet"),
    "s": Unit("time", 1, "sec secs second seconds sekunden"),
    "min": Unit("time", 60, "mins minute minutes minuten minutos"),
    "h": Unit("time", 3600, "hr hrs hour hours std stunden"),
}
_SPELT = {word: name for name, unit in _UNITS.items() for word in (name, *unit.spellings.split())}
TRAVEL = frozenset({"length", "time"})
LOAD = frozenset(unit.dimension for unit in _UNITS.values()) - TRAVEL
_AMBIGUOUS = {"m", "s", "h", "t", "g", "l", "mi", "min", "second"}  # units only at a heading's end
_CUBIC = {
    "cbm": re.compile(r"(?i)(?<![a-z])(?:m\^?3|cubic[ _]met(?:er|re)s?)(?![a-z\d])"),
    "cuft": re.compile(r"(?i)(?<![a-z])(?:ft\^?3|cu(?:bic)?\.?[ _]f(?:ee)?t)(?![a-z\d])"),
}
_CURRENCIES = {
    *("eur", "euro", "euros", "usd", "dollar", "dollars", "gbp", "chf", "inr", "rs", "cad", "aud"),
    *("pln", "sek", "nok", "dkk", "czk", "brl", "mxn", "jpy", "cny", "rmb", "zar", "cash", "cod"),
}
_SUFFIXED = re.compile(r"([+−-]?[\d.,][\d.,'’ ]*+)([^\W\d].{0,14})")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_TERM = re.compile(r"(\d{1,6}) ?([a-z]+)[ ,]*")


def unit_words(text: str) -> list[str]:
    """A heading's words, with m³ and the like as one word."""
    text = re.sub(r"['’]s\b", "", unicodedata.normalize("NFKC", text))
    for name, spelling in _CUBIC.items():
        text = spelling.sub(f" {name} ", text)
    return heading_words(text)


def unit_called(word: str) -> str:
    """Our name for the unit that a word spells, or nothing."""
    return _SPELT.get(word, "")


def dimension(unit: str) -> str:
    return _UNITS[unit].dimension if unit else ""


def unit_in(text: str, dimensions: Collection[str] = TRAVEL) -> str:
    """The unit that a heading names. Of two, as in "Parcels (kg)", the later one counts."""
    words = unit_words(text)
    likely = [*(word for word in words[:-1] if word not in _AMBIGUOUS), *words[-1:]]
    units = (unit_called(word) for word in reversed(likely))
    return next((unit for unit in units if dimension(unit) in dimensions), "")


def factor(unit: str, to: str) -> float:
    """What a number in `unit` is multiplied by to be in `to`, or ValueError."""
    # Beside pounds, a ton may be a short or a long one.
    is_vague = "tons" in (unit, to) and not {"lb", "oz"}.isdisjoint((unit, to))
    if dimension(unit) != dimension(to) or is_vague:
        raise ValueError(f"{unit} cannot be converted to {to}")
    return _UNITS[unit].size / _UNITS[to].size


def is_money(text: str) -> bool:
    has_sign = any(unicodedata.category(char) == "Sc" for char in text)
    return has_sign or not _CURRENCIES.isdisjoint(heading_words(text))


@lru_cache(maxsize=256)
def _suffix_unit(suffix: str) -> str:
    words = unit_words(suffix)
    return unit_called(words[0]) if len(words) == 1 else ""


def split_unit(text: str) -> tuple[str | float, str] | None:
    """The number and the unit of "10 kg". A duration such as 1:30 or "1 h 30 min" is in minutes."""
    if len(text) > 40:
        return None
    if clock := _CLOCK.fullmatch(text):
        return 60 * int(clock[1]) + int(clock[2]) + float(clock[3] or 0) / 60, "min"
    if (match := _SUFFIXED.fullmatch(text)) and (unit := _suffix_unit(match[2])):
        return match[1].strip(), unit
    terms = [(int(count), unit_called(word)) for count, word in _TERM.findall(text)]
    if terms and not _TERM.sub("", text) and all(dimension(unit) == "time" for _, unit in terms):
        return sum(count * factor(unit, "min") for count, unit in terms), "min"
    return None
