"""Both coordinates of a stop in one cell, as maps and databases give them."""

import numpy as np

from lagrange.formats.tables.layout import Fit
from lagrange.formats.tables.stop_columns import AXES
from lagrange.formats.tables.table import Table
from lagrange.formats.text.choices import column_flag, headed
from lagrange.formats.text.degrees import Pair, pair
from lagrange.formats.text.headings import heading_key, heading_words
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

# By the name that `--column` takes for such a column: the axes in the order of the cell.
_ORDERS = {
    "lat_lon": ("latitude", "longitude"),
    "lon_lat": ("longitude", "latitude"),
    "x_y": ("x", "y"),
}
_PLACE_WORDS = {
    *("location", "locations", "position", "pos", "point", "points", "geo", "geom", "geolocation"),
    *("geocode", "gps", "coordinates", "coordinate", "coords", "lat", "latitude", "latlng"),
    *("coordonnées", "coordenadas", "standort"),
}


def has_points(table: Table) -> bool:
    return any(all(axis in table for axis in axes) for axes in AXES) or _column(table) is not None


def split_points(table: Table, source: Source, *, needed: bool) -> bool:
    """Add a column for each axis, if the points stand in one. Returns whether they did."""
    order, at = _chosen(table, source)
    if at is None:
        has_axes = any(all(axis in table for axis in axes) for axes in AXES)
        if has_axes or (at := _column(table)) is None:
            return False
    pairs = [pair(row.text(at)) for row in table.rows]
    for row, point in zip(table.rows, pairs, strict=True):
        if point is None and row.text(at):
            if not needed:
                return False
            raise row.fault(f"the point is {row.text(at)!r:.40}: write two numbers, as 48.1, 11.4")
    if not any(pairs):
        return False
    axes = _ORDERS[order or _likely_order(table, at, [p for p in pairs if p], source, needed)]
    table.serve("point", [at])
    for axis in (*AXES[0], *AXES[1]):
        table.matches.pop(axis, None)
    for side, axis in enumerate(axes):
        column = table.add_column(axis, [point[:2][side] if point else "" for point in pairs])
        table.serve(axis, [column], Fit.CHOSEN if order else Fit.EXACT)
    return True


def _chosen(table: Table, source: Source) -> tuple[str, int | None]:
    for order in _ORDERS:
        heading = source.choices.headings.get(heading_key(order), "")
        if places := headed(heading, table.header.texts()):
            source.choices.follow(heading_key(order))
            return order, places[0]
    return "", None


def _column(table: Table) -> int | None:
    """A column whose heading speaks of places, and whose cells are mostly pairs of numbers."""
    named = [match.at for match in table.matches.get("point", ())]
    for at in table.header.filled():
        if at in named or _PLACE_WORDS.intersection(heading_words(table.header.text(at))):
            texts = [row.text(at) for row in table.rows if row.text(at)]
            # Under another heading, 3,5 is more likely one number.
            count = sum(bool(pair(text)) and (at in named or not readings(text)) for text in texts)
            if 2 * count > len(texts):
                return at
    return None


def _likely_order(table: Table, at: int, pairs: list[Pair], source: Source, needed: bool) -> str:
    """What the heading says, or else the cells. Maps put the latitude first, and WKT last."""
    heading = table.header.text(at)
    letters = "".join(heading_words(heading))
    north, east = letters.find("lat"), max(letters.find("lon"), letters.find("lng"))
    if min(north, east) >= 0:
        return "lat_lon" if north < east else "lon_lat"
    points = np.array([point[:2] for point in pairs])
    reach, sides = np.abs(points).max(axis=0), {point.is_east_first for point in pairs}
    if len(sides - {None}) > 1:
        raise table.header.fault(f"the points under {heading!r:.40} are not all in one order")
    is_coarse = (points * 4 % 1 == 0).all() and "gps" not in letters
    if "xy" in letters or reach.max() > 180 or reach.min() > 90 or is_coarse:
        return "x_y"
    if True in sides or reach[0] > 90:
        return "lon_lat"
    if needed and False not in sides and reach[1] <= 90:
        is_spread = np.ptp(points, axis=0).max() > 45
        if is_spread or any(row.text(at).startswith("[") for row in table.rows):
            source.warn(
                f"the points under {heading!r:.40} are taken for latitude, longitude: else say "
                f"{column_flag('lon_lat', heading)} or {column_flag('x_y', heading)}"
            )
    return "lat_lon"
