"""Finds a table's columns of windows and service times. A heading serves only if wholly known."""

import re

from lagrange.errors import InvalidProblem
from lagrange.formats.fleets.clock import SECONDS, is_date, is_open
from lagrange.formats.tables.table import Table
from lagrange.formats.text.choices import column_flag, headed
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import unit_in

START, END, WINDOW, SERVICE = "window start", "window end", "window", "service"
_WINDOWS = {"window", "windows", "tw", "timewindow", "slot", "timeslot", "zeitfenster", "fenster"}
_SURE = {
    START: {"open", "opens", "opening", "earliest", "ready"},
    END: {"close", "closes", "closing", "latest", "due", "deadline"},
}
# These need a word for a window beside them, or clock times below them.
_LIKELY = {
    START: {"start", "from", "begin", "after", "early", "von", "ab", "beginn"},
    END: {"end", "to", "until", "till", "before", "by", "late", "bis", "ende"},
}
_AROUND = _WINDOWS | {
    *("time", "times", "delivery", "deliver", "visit", "pickup", "date", "hours", "at", "in"),
    *("customer", "stop", "hh", "h", "mm", "ss", "not", "zeit", "uhrzeit", "lieferung", "1"),
}
_STAYS = {"service", "dwell", "unload", "unloading", "handling", "servicezeit", "standzeit"}
_AROUND_STAY = {"time", "times", "duration", "stop", "at", "in", "hh", "h", "mm", "ss"}
_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]\.?m\b|\dh\d\d", re.IGNORECASE)
_RANGE = re.compile(r"[\dm] ?(?:[-–—]|to) ?\d\d?:\d\d", re.IGNORECASE)


def serve_windows(table: Table, source: Source) -> list[str]:
    """Claim the columns of windows, and return our names for those that the table has."""
    settled = {name for name in (START, END, WINDOW) if _follow_choice(table, source, name)}
    found: dict[str, list[int]] = {}
    for at in table.spare_columns():
        if (name := _window_part(table, at)) and name not in settled:
            found.setdefault(name, []).append(at)
    if any(name in table for name in settled):  # the user's choice of one form rules out the other
        found = {} if WINDOW in table else {x: at for x, at in found.items() if x != WINDOW}
    for name, places in found.items():
        if rivals := places[1:] or found.get(WINDOW, []) * (name != WINDOW):
            first, second = (table.header.text(at) for at in (places[0], rivals[0]))
            raise table.header.fault(
                f"the columns {first!r:.40} and {second!r:.40} both give a window, and two windows "
                f"for one stop are not supported: choose, as with {column_flag(name, first)}"
            )
        table.serve(name, places)
    return [name for name in (START, END, WINDOW) if name in table]


def serve_service(table: Table, source: Source) -> bool:
    if source.choices.headings.get(SERVICE) is None:
        table.serve(SERVICE, [at for at in table.spare_columns() if _is_service(table, at)])
    return SERVICE in table


def time_unit(heading: str) -> str:
    """The unit with which a heading ends: s, min, h or none. Opening hours are no unit."""
    unit = unit_in(heading)
    return unit if unit in SECONDS and heading_key(heading) != "openinghours" else ""


def _follow_choice(table: Table, source: Source, name: str) -> bool:
    if heading := source.choices.follow(heading_key(name)):
        if not (places := headed(heading, table.header.texts())):
            raise InvalidProblem(f"no column is headed {heading!r:.40}, which --column names")
        table.serve(name, places)
    return heading is not None


def _words(table: Table, at: int) -> set[str]:
    heading = table.header.text(at)
    unit = time_unit(heading)
    return {word for word in heading_words(heading) if not unit or unit_in(word) != unit}


def _window_part(table: Table, at: int) -> str | None:
    words = _words(table, at) - {"2"}  # a second window must be noticed
    texts = [text for row in table.rows if not is_open(text := row.text(at))]
    if not any(re.search(r"\d", text) and not is_date(text) for text in texts) and not (
        texts and words & _WINDOWS
    ):
        return None
    if words & {"earliest", "latest"}:
        words -= {"arrival", "start", "service"}
    sides = [side for side in (START, END) if words & (_SURE[side] | _LIKELY[side])]
    if words - _AROUND - {word for side in sides for word in _SURE[side] | _LIKELY[side]}:
        return None
    if len(sides) != 1 or {"opening", "hours"} <= words:
        return WINDOW if words & _WINDOWS or any(map(_RANGE.search, texts)) else None
    [side] = sides
    if not (words & (_SURE[side] | _WINDOWS) or any(map(_CLOCK.search, texts))):
        return None
    return {START: END, END: START}[side] if "not" in words else side


def _is_service(table: Table, at: int) -> bool:
    """A bare "Stop time" may be a time of day, and a bare "Duration" that of the drive."""
    words, has_unit = _words(table, at), time_unit(table.header.text(at))
    is_stay = words & _STAYS or "stop" in words and ("duration" in words or has_unit)
    has_digits = any(re.search(r"\d", row.text(at)) for row in table.rows)
    return bool(is_stay) and not words - _STAYS - _AROUND_STAY and has_digits
