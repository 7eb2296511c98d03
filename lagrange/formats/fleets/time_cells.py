"""Reads the cells of a table's windows and service times."""

import datetime
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lagrange.formats.fleets import clock
from lagrange.formats.fleets.clock import SECONDS, Moment, Window
from lagrange.formats.fleets.time_columns import END, SERVICE, START, WINDOW, time_unit
from lagrange.formats.tables.cell_numbers import Numerals
from lagrange.formats.tables.rows import Row, is_number
from lagrange.formats.tables.table import Table
from lagrange.formats.text.numerals import parse_number
from lagrange.formats.text.source import Source, checked
from lagrange.formats.text.units import split_unit
from lagrange.problem.details import DAY

_Value = TypeVar("_Value")
_LONGEST_STAY = 60  # minutes; if the usual number is larger, it may well count seconds


def has_clock_times(table: Table, names: list[str]) -> bool:
    """Whether any of these columns shows a time of day or a unit, and not bare numbers alone."""
    return any(
        time_unit(table.heading(name))
        or not all(is_number(row.text(table.place(name))) for row in _filled(table, name))
        for name in names
    )


def read_windows(table: Table, source: Source, *, on_clock: bool, has_hours: bool) -> np.ndarray:
    """Seconds since midnight on a clock, and otherwise the numbers as they stand."""
    if WINDOW in table:
        pairs = _parsed(table, WINDOW, lambda row, at: clock.parse_window(row.text(at)))
    else:
        opens, closes = (_moments(table, name, source, on_clock) for name in (START, END))
        pairs = list(zip(opens, closes, strict=True))
    days = _days(table, pairs, has_hours)
    windows = np.tile([0, math.inf], (len(pairs), 1))
    for window, pair, row in zip(windows, pairs, table.rows, strict=True):
        for side, moment in enumerate(pair):
            if moment is not None:
                window[side] = moment.seconds + days[moment.date]
        if on_clock and window[1] == 0 < window[0]:
            window[1] = DAY
        if window[1] < window[0] or on_clock and window[1] == 0:
            shown = " to ".join(
                row.text(table.place(x)) for x in (START, END, WINDOW) if x in table
            )
            raise row.fault(
                f"the window {shown!r:.60} closes before it opens: leave it blank for no window, "
                "write 17:00 for 5 in the afternoon, and 30:00 for 6 on the next morning"
            )
    return windows


def read_service(table: Table, source: Source, *, on_clock: bool) -> np.ndarray:
    """Seconds on a clock, and otherwise the numbers as they stand."""
    heading, numbers = table.heading(SERVICE), _numbers(table, SERVICE)
    unit = time_unit(heading)
    if on_clock and not unit and (bare := [x for x in numbers.values() if x]):
        if np.median(bare) > _LONGEST_STAY or max(bare) < 1:
            raise table.header.fault(
                f"the service times in {heading!r:.40} have no unit: end that heading with "
                "(s), (min) or (h)"
            )
        source.warn(f"the service times in {heading!r:.40} have no unit, and are taken for minutes")
    scale = SECONDS[unit or "min"] if on_clock else 1

    def stay(row: Row, at: int) -> float:
        if row.text(at) in numbers or clock.is_open(row.text(at)):
            return scale * numbers.get(row.text(at), 0)
        amount, own_unit = split_unit(row.text(at).casefold()) or (0.0, "")
        if own_unit not in SECONDS:
            raise ValueError("write a length of time as 6 min or 0:06")
        if row.text(at).count(":") == 1 and "mm:ss" in heading.casefold():
            own_unit = "s"
        return SECONDS[own_unit] * checked(parse_number(str(amount), "."), False, False)

    return np.array(_parsed(table, SERVICE, stay))


def _filled(table: Table, name: str) -> list[Row]:
    return [row for row in table.rows if not clock.is_open(row.text(table.place(name)))]


def _parsed(table: Table, name: str, parse: Callable[[Row, int], _Value]) -> list[_Value]:
    values, at = [], table.place(name)
    for row in table.rows:
        try:
            values.append(parse(row, at))
        except ValueError as error:
            raise row.fault(f"the {name} is {row.text(at)!r:.60}: {error}") from None
    return values


def _numbers(table: Table, name: str) -> dict[str, float]:
    """The value of each bare number in a column, by its text."""
    at = table.place(name)
    rows = [row for row in table.rows if is_number(row.text(at))]
    numerals = Numerals.of((row.cell(at) for row in rows), table.delimiter)
    return {row.text(at): numerals.read(row, at, f"the {name}", None, False, False) for row in rows}


def _moments(table: Table, name: str, source: Source, on_clock: bool) -> list[Moment | None]:
    if name not in table:
        return [None] * len(table.rows)
    numbers = _numbers(table, name)
    scale = _scale(table, name, numbers, source) if on_clock else 1

    def moment(row: Row, at: int) -> Moment | None:
        if (text := row.text(at)) not in numbers:
            return clock.parse_moment(text)
        if scale is None and numbers[text]:
            raise ValueError(
                "a bare number could count hours, minutes or seconds; write a time as 08:30, "
                f"or end the heading {table.heading(name)!r:.40} with (h), (min) or (s)"
            )
        seconds = numbers[text] * (scale or 0)
        return Moment(round(seconds) if scale == DAY else seconds)

    return _parsed(table, name, moment)


def _scale(table: Table, name: str, numbers: dict[str, float], source: Source) -> float | None:
    """The seconds that each unit of a bare number stands for, or None if that is in doubt."""
    heading, values = table.heading(name), [x for x in numbers.values() if x]
    if unit := time_unit(heading):
        return SECONDS[unit]
    if values and all(x < 1 for x in values):
        source.warn(f"the numbers in {heading!r:.40} are taken for a spreadsheet's parts of a day")
        return DAY
    if values and all(x.is_integer() and x <= 24 for x in values):
        source.warn(f"the numbers in {heading!r:.40} are taken for hours of the day")
        return SECONDS["h"]
    return None


def _days(table: Table, pairs: list[Window], has_hours: bool) -> dict[str, int]:
    """The seconds from the first date's midnight to that of each date."""
    moments = [(row, x) for row, pair in zip(table.rows, pairs, strict=True) for x in pair if x]
    zones = {moment.zone: row for row, moment in moments if moment.date}
    if len(zones) > 1:
        raise list(zones.values())[1].fault("the windows are in several time zones: use one")
    rows = {moment.date: row for row, moment in reversed(moments)}
    dates = sorted(rows.keys() - {""})
    if len(dates) < 2:
        return dict.fromkeys(rows, 0)
    several = f"the windows fall on several dates, such as {dates[0]} and {dates[1]}"
    if has_hours or "" in rows:
        raise rows[dates[1]].fault(
            f"{several}: plan one day at a time, or give every window a date, the depot's "
            "too, in place of --hours"
        )
    try:
        days = {date: datetime.date.fromisoformat(date).toordinal() for date in dates}
    except ValueError:
        raise rows[dates[1]].fault(f"{several}: write each as year-month-day, 2026-03-02") from None
    return {date: DAY * (day - min(days.values())) for date, day in days.items()}
