"""Brings a file's windows, service times and travel times, and the working day, into one unit."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.fleets import time_cells
from lagrange.formats.fleets.clock import SECONDS, parse_window
from lagrange.formats.fleets.time_columns import SERVICE, serve_service, serve_windows
from lagrange.formats.fleets.travel import Travel, find_travel, in_seconds
from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.source import Source
from lagrange.problem.details import DAY

_NUMBERS = re.compile(r"(\d+(?:\.\d+)?) ?- ?(\d+(?:\.\d+)?)")


def with_times(source: Source, sites: Sites, terms: Terms) -> tuple[Sites, str]:
    """`sites` with the windows, service and duration of a Fleet, and words for them.

    Times are seconds since midnight wherever a clock time or a unit shows, and else plain numbers.
    """
    table = sites.table
    columns = [] if table is None else serve_windows(table, source)
    if not columns and sites.windows is None and terms.hours is None:
        if terms.speed is not None or terms.durations is not None:
            source.warn("travel times are not used, as there are no windows and no --hours")
        return replace(sites, duration=None, service=None), ""

    travel = find_travel(source, sites, terms)
    if table is None and sites.windows is not None:
        on_clock = bool(sites.duration_unit)
    else:
        if travel is None:
            flags = " ".join(column_flag(name, "") for name in columns)
            raise InvalidProblem(
                "windows and working hours need travel times: give OSRM's table as --distances, "
                "a matrix with --durations, or --speed in km/h"
                + f"; or leave the windows out with {flags}"
                * (terms.hours is None)
            )
        on_clock = bool(travel.unit) or _is_clock(terms.hours, has_windows=bool(columns))
    if table is not None:
        sites, on_clock = _read_table(source, sites, terms, columns, on_clock)
    elif on_clock:
        sites = _file_times_in_seconds(sites)
    source.ledger.claim("windows", "service")

    windows = np.tile([0, math.inf], (len(sites.names), 1))
    if sites.windows is not None:
        windows[:] = sites.windows
    if terms.hours is not None:
        windows[sites.depot] = _working_day(terms.hours, on_clock)
    elif on_clock and not windows[sites.depot, 0] and table is not None:
        source.warn("no working day is given, so vehicles leave at 00:00: give one with --hours")
    duration = None
    if travel is not None:
        duration = in_seconds(travel, source, sites, terms) if on_clock else travel.times
    details = replace(sites.details, has_clock=on_clock)
    sites = replace(sites, windows=windows, duration=duration, details=details)
    return sites, _account(sites, windows, travel)


def _read_table(
    source: Source, sites: Sites, terms: Terms, columns: list[str], on_clock: bool
) -> tuple[Sites, bool]:
    table, windows, service = sites.table, None, None
    assert table is not None
    has_service = serve_service(table, source)
    on_clock = on_clock or time_cells.has_clock_times(table, columns + [SERVICE] * has_service)
    if columns:
        has_hours = terms.hours is not None
        windows = time_cells.read_windows(table, source, on_clock=on_clock, has_hours=has_hours)
    if has_service:
        service = time_cells.read_service(table, source, on_clock=on_clock)
    return replace(sites, windows=windows, service=service), on_clock


def _file_times_in_seconds(sites: Sites) -> Sites:
    if not sites.duration_unit and sites.service is not None and sites.service.any():
        raise InvalidProblem("its service times have no unit, so give --hours as numbers: 0-480")
    scale = SECONDS.get(sites.duration_unit, 1)
    windows, service = (None if x is None else x * scale for x in (sites.windows, sites.service))
    return replace(sites, windows=windows, service=service)


def _is_clock(hours: Any, *, has_windows: bool) -> bool:
    """8-16 is a day on the clock, unless the file's windows say otherwise. 0-1000 never is."""
    if not isinstance(hours, str):
        return False
    match = _NUMBERS.fullmatch(hours.strip())
    return not match or not has_windows and (float(match[2]) <= 24 or len(match[1]) == 4)


def _working_day(hours: Any, on_clock: bool) -> tuple[float, float]:
    try:
        if not isinstance(hours, str):
            raise ValueError("write it as a text, such as '08:00-16:00'")
        if on_clock:
            first, last = parse_window(hours)
            opens, closes = first.seconds if first else 0, last.seconds if last else math.inf
            closes = closes or DAY
        elif match := _NUMBERS.fullmatch(hours.strip()):
            opens, closes = float(match[1]), float(match[2])
        else:
            raise ValueError("this file's times are plain numbers, so write it like 0-480")
        if closes <= opens:
            raise ValueError("it ends before it begins; write 22:00-30:00 for a night")
    except ValueError as error:
        raise InvalidProblem(f"the working day in --hours is {hours!r:.40}: {error}") from None
    return opens, closes


def _account(sites: Sites, windows: np.ndarray, travel: Travel | None) -> str:
    is_limited = (windows[:, 0] > 0) | (windows[:, 1] < math.inf)
    is_limited[sites.depot] = False
    opens, closes = map(sites.details.time_text, windows[sites.depot])
    day = f"a day from {opens}" + f" to {closes}" * (closes != "inf")
    service = ", service times" * (sites.service is not None and bool(sites.service.any()))
    origin = "the distances" if travel is None else travel.origin
    return f"{day}, windows at {is_limited.sum()} stops{service}; travel times from {origin}"
