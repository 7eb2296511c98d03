"""Times of day and windows as people type them.

Each function raises ValueError with the reason, which its caller puts after the place and the text.
"""

import re
from typing import NamedTuple

from lagrange.problem.details import DAY

SECONDS = {"s": 1, "min": 60, "h": 3600}
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/]\d\d?[-/](?:\d{4}|\d\d)|\d\d?\.\d\d?\.(?:\d{4}|\d\d)"
_MOMENT = re.compile(
    rf"(?:(?P<date>{_DATE})(?:t|,? ))?(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.hu])(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?(?: ?m\.?)?|(?P<word>h|hrs|uhr|uur|u))?"
    r"(?(date) ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?)"
)
_BETWEEN = re.compile(r"-|/|\.\.|\b(?:to|till|until|bis|tot|à)\b")
_SEVERAL = re.compile(r"(?<=[\dmr]) ?(?:[;&|+/ ]|,|\b(?:and|or|und)\b) ?(?=\d)")
_SEVERAL_TIMES = re.compile(r"\d\d?:\d\d(?: ?[ap]m)?(?: ?[;&|,/] ?\d\d?:\d\d(?: ?[ap]m)?)+")
_DATED_RANGE = re.compile(rf"(?:{_DATE}),? \d\d?:\d\d ?-\d\d:\d\d")
_CLOSING = re.compile(r"(?:before|by|until|till|not after|latest|bis|vor|<=?|≤) ?(.+)")
_OPENING = re.compile(r"(?:after|from|not before|earliest|ab|nach|>=?|≥) ?(.+)")
# Such as 2-4 or "by 4:30": hours up to 7, with no leading zero, am, pm or sign of a 24-hour clock.
_SMALL_HOURS = re.compile(r"[a-z <>=≤≥-]*?[1-7](?:[:.]\d\d)?(?:\D+[1-7](?:[:.]\d\d)?| ?-)?")
_OPEN = {"", "-", "--", "any", "any time", "anytime", "all day", "open", "none", "n/a", "na", "inf"}
_HOW = "write a time as 08:30 or 8:30 AM"
_TWO_WINDOWS = "two windows for one stop are not supported; keep one"
_NIGHT_OR_DAY = "it could be in the morning or the afternoon; write 02:00-04:00, or 2-4 pm"
_LONGEST = 80  # characters; nothing longer is a window


class Moment(NamedTuple):
    seconds: float
    """Since midnight."""
    date: str = ""
    zone: str = ""


Window = tuple[Moment | None, Moment | None]


def is_open(text: str) -> bool:
    """Whether a cell sets no limit."""
    return _tidy(text) in _OPEN


def is_date(text: str) -> bool:
    return bool(re.fullmatch(_DATE, _tidy(text)))


def parse_moment(text: str) -> Moment | None:
    """A time of day, perhaps after a date. None is an open end."""
    if is_open(text):
        return None
    if is_date(text):
        raise ValueError("it is a date with no time of day")
    if _DATED_RANGE.fullmatch(plain := _tidy(text)):
        raise ValueError(
            "it could be a whole window, or a time and its zone; write one time, "
            "with a T before it if it has a zone"
        )
    if (moment := _moment(plain)) is None:
        if _SEVERAL_TIMES.fullmatch(plain):
            raise ValueError(_TWO_WINDOWS)
        if len(plain) <= _LONGEST and "-" in plain and all(_window(plain) or [None]):
            raise ValueError("it is a whole window, in a column for one of its ends")
        is_ambiguous = re.fullmatch(r"\d\d?[.,]\d\d?", text)
        raise ValueError("it could be a time or a number of hours; " * bool(is_ambiguous) + _HOW)
    return moment


def parse_window(text: str) -> Window:
    """Both ends in one text: 08:00-12:00, 8-12, 1-3 pm, before 12:00, or 14:00- with no end."""
    if (text := _tidy(text)) in _OPEN:
        return None, None
    if len(text) <= _LONGEST:
        if window := _window(text):
            if _SMALL_HOURS.fullmatch(text):
                raise ValueError(_NIGHT_OR_DAY)
            return window
        if _moment(text):
            raise ValueError(f"one time could open or close it; write 'from {text}' or 'by {text}'")
        for mark in _SEVERAL.finditer(text):
            first, rest = text[: mark.start()].strip(), text[mark.end() :]
            if _window(first) and (_window(rest) or re.search(r"[\dm] ?-", rest)):
                raise ValueError(_TWO_WINDOWS)
    raise ValueError("write one window, such as 08:00-12:00, 'by 12:00' or 'from 14:00'")


def _tidy(text: str) -> str:
    plain = " ".join(re.sub("[‐-―−~]", "-", text).casefold().removeprefix("'").split())
    return plain.replace("noon", "12:00 pm").replace("midnight", "00:00")


def _moment(text: str, *, in_range: bool = False) -> Moment | None:
    """In a range, 8, 8.30 and 0830 are surely times too."""
    if in_range and re.fullmatch(r"\d{4}", text):
        text = f"{text[:2]}:{text[2:]}"
    if not (match := _MOMENT.fullmatch(text)):
        return None
    if match["mark"] in (None, ".") and not (in_range or match["half"] or match["word"]):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12 and match["half"] == "a" or hour > 23:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    if minute > 59 or second >= 60:
        return None
    return Moment(3600 * hour + 60 * minute + second, match["date"] or "", match["zone"] or "")


def _window(text: str) -> Window | None:
    for mark in _BETWEEN.finditer(text):
        first = re.sub("^(?:from|von|van|de) ", "", text[: mark.start()].strip())
        last = text[mark.end() :].strip()
        opens, closes = _moment(first, in_range=True), _moment(last, in_range=True)
        if opens and closes:
            if "p" in last and not re.search("[ap]", first):  # 1-3 pm, but 9-3 pm
                later = opens.seconds + DAY / 2
                opens = opens._replace(seconds=later) if later <= closes.seconds else opens
            return opens, closes if closes.date else opens._replace(seconds=closes.seconds)
        if opens and last in _OPEN or closes and first in _OPEN:
            return opens, closes
    if (match := _CLOSING.fullmatch(text)) and (closes := _moment(match[1], in_range=True)):
        return None, closes
    if (match := _OPENING.fullmatch(text)) and (opens := _moment(match[1], in_range=True)):
        return opens, None
    return None
