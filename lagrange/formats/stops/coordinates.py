"""The points of a table of stops, with warnings where they are likely not what was meant."""

import numpy as np

from lagrange.formats.distances import great_circle
from lagrange.formats.stops.point_cells import split_points
from lagrange.formats.tables.layout import Fit
from lagrange.formats.tables.stop_columns import AXES, STOPS
from lagrange.formats.tables.table import Table
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import AROUND_NUMBER, heading_words
from lagrange.formats.text.source import Source

_DEGREE_WORDS = {"deg", "degrees", "lat", "latitude", "lon", "lng", "long", "longitude", "wgs"}
_FAR_KM, _FAR_FACTOR = 500, 50  # of a stray stop, against the spread of the others


def settle_axes(table: Table, source: Source, *, needed: bool) -> None:
    """Keep the axes that make a pair, or else make a pair of a column of whole points."""
    for pair in AXES:
        if all(axis in table for axis in pair) and not _are_partners(table, pair):
            for axis in pair:
                table.keep(axis, lambda match: match.fit < Fit.MENTIONED)
    if not split_points(table, source, needed=needed):
        table.matches.pop("point", None)


def _are_partners(table: Table, pair: tuple[str, str]) -> bool:
    """An unknown word must stand in both headings: "Farm long" may be an axis, "Long stay" not."""
    known = AROUND_NUMBER.union(*(STOPS.hints[axis] for axes in AXES for axis in axes))
    words = [set(heading_words(table.heading(axis))) for axis in pair]
    is_doubtful = any(
        table.fit(axis) == Fit.MENTIONED and own - known and own & {"x", "y", "lat", "lon", "long"}
        for axis, own in zip(pair, words, strict=True)
    )
    return not is_doubtful or bool(words[0] & words[1] - known)


def read_points(table: Table, *, needed: bool) -> tuple[np.ndarray | None, bool]:
    """The points, and whether they are longitude and latitude. A map alone may have gaps."""
    fits = {pair: _fit(table, pair) for pair in AXES if all(axis in table for axis in pair)}
    pairs = [pair for pair, fit in fits.items() if fit == min(fits.values())]
    if len(pairs) > 1 and needed:
        flags = " ".join(column_flag(axis, table.heading(axis)) for axis in pairs[1])
        raise table.header.fault(
            f"it has both x, y and latitude, longitude: keep one pair, or choose, as with {flags}"
        )
    axes = pairs[-1] if pairs else ()
    for axis in {*AXES[0], *AXES[1]} - {*axes}:
        table.matches.pop(axis, None)
    if not axes:
        return None, False
    on_globe, blank = axes == AXES[1], None if needed else np.nan
    unit = "" if on_globe else table.unit("x")
    points = np.column_stack(
        [table.numbers(axis, blank=blank, signed=True, small=on_globe, unit=unit) for axis in axes]
    )
    if on_globe and (outside := np.abs(points) > (360, 90)).any():
        row, at = np.argwhere(outside)[0]
        raise table.rows[row].fault(f"the {AXES[1][at]} {points[row, at]:g} is off the globe")
    return None if np.isnan(points).any() else points, on_globe


def _fit(table: Table, pair: tuple[str, str]) -> Fit:
    fits = [table.fit(axis) for axis in pair]
    return Fit.CHOSEN if Fit.CHOSEN in fits else max(fits)


def warn_of_degrees(table: Table, points: np.ndarray, source: Source) -> None:
    """Fractions within the range of degrees, huddled away from the origin, are likely degrees."""
    placed = points[points.any(axis=1)]
    if Fit.CHOSEN in (table.fit("x"), table.fit("y")) or len(placed) < 2:
        return
    reach = np.abs(placed).max(axis=0)
    if reach.max() > 180 or reach.min() > 90:
        return
    x, y = table.heading("x"), table.heading("y")
    is_fine = (placed * 4 % 1 != 0).mean() > 0.5
    is_huddled = np.abs(placed.mean(axis=0)).max() > max(1, 1.5 * np.ptp(placed, axis=0).max())
    if is_fine and is_huddled or _DEGREE_WORDS.intersection(heading_words(x)):
        east, north = (y, x) if reach[1] > 90 or "lat" in x.casefold() else (x, y)
        source.warn(
            f"{x!r:.40} and {y!r:.40} look like degrees, but are taken as a plane: for the globe, "
            f"say {column_flag('longitude', east)} {column_flag('latitude', north)}"
        )


def warn_of_strays(
    table: Table, names: list[str], points: np.ndarray, kilometres: np.ndarray, source: Source
) -> None:
    """A failed geocode lands at 0, 0, and a swapped pair or a lost sign far from the rest."""
    at_zero = ~points.any(axis=1)
    for at in np.flatnonzero(at_zero)[:20]:
        source.warn(
            f"{table.rows[at].place}: {names[at]!r:.60} lies at latitude 0, longitude 0, "
            "where a failed geocode puts a stop"
        )
    if (~at_zero).sum() < 3:
        return
    typical = np.median(kilometres[np.ix_(~at_zero, ~at_zero)], axis=1)
    far = max(_FAR_KM, _FAR_FACTOR * typical.min())
    for at in np.flatnonzero(~at_zero)[typical > far][:20]:
        source.warn(
            f"{table.rows[at].place}: {names[at]!r:.60} lies over {_FAR_KM} km from most other "
            "stops: check the signs and the order of its latitude and longitude"
        )


def check_waypoints(
    table: Table, names: list[str], points: np.ndarray, waypoints: np.ndarray
) -> None:
    """Refuse a stop that lies much nearer to another's waypoint than to its own."""
    apart = great_circle(points, waypoints)
    for at in np.flatnonzero(apart.diagonal() > 0.5 + 2 * apart.min(axis=1))[:1]:
        raise table.rows[at].fault(
            f"{names[at]!r:.60} is not at the matrix's place number {at + 1}: "
            "list the stops in the order in which the service was asked"
        )
