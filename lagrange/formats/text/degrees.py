"""Places as people write them: an angle with its hemisphere, or a whole point in one cell."""

import re
from typing import NamedTuple

_NUMBER = r"[+-]?\d{1,9}(?:[.,]\d{1,20})?"
_ANGLE = re.compile(
    rf"""([NSEW])?\ ?({_NUMBER})\ ?
    (?:[°º]\ ?(?:({_NUMBER})\ ?['′’]\ ?(?:({_NUMBER})\ ?(?:"|″|”|''))?)?)?\ ?([NSEW])?""",
    re.VERBOSE,
)
_WKT = re.compile(r"(?i)(?:SRID=\d+;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+?)? ?\)")
_LONGEST = 100


class Pair(NamedTuple):
    first: float
    second: float
    is_east_first: bool | None
    """None where the cell does not show which comes first."""


def angle(text: str) -> float | None:
    """Decimal degrees from 48.1°, 48.1 N or 48°06'00"N."""
    if not (match := _ANGLE.fullmatch(text.replace("−", "-"))):
        return None
    before, *parts, after = match.groups()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side, is_negative = before or after, parts[0].startswith("-")
    if before and after or side and is_negative or not (0 <= minutes < 60 and 0 <= seconds < 60):
        return None
    size = abs(whole) + minutes / 60 + seconds / 3600
    return -size if is_negative or side in ("S", "W") else size


def pair(text: str) -> Pair | None:
    """Both coordinates of "48.1, 11.4", "(48,1; 11,4)", "48.1°N 11.4°E" or "POINT(11.4 48.1)"."""
    if len(text) > _LONGEST:
        return None
    if wkt := _WKT.fullmatch(text):
        splits = [list(wkt.groups())]
    else:
        inside = text.strip("()[] ")
        marks = ";", ", ", "/", r"(?<=[NSEW]) ", " ", ","
        splits = [[part.strip() for part in re.split(mark, inside)] for mark in marks]
    for parts in splits:
        values = [value for part in parts[:3] if (value := angle(part)) is not None]
        if len(parts) == len(values) == 2:
            sides = set(parts[0]) & set("NSEW")
            is_east_first = True if wkt else sides <= {"E", "W"} if sides else None
            return Pair(values[0], values[1], is_east_first)
    return None
