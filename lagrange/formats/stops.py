"""A planner's table of stops, with coordinates, a labelled distance matrix or both."""

import os

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.files import Path, blaming
from lagrange.formats.distances import euclidean, great_circle
from lagrange.formats.loaded import Loaded
from lagrange.formats.matrix import Matrix, find_matrix, has_matrix, stop_names
from lagrange.formats.names import Names
from lagrange.formats.objectives import Sites, find_depot, pose
from lagrange.formats.sheets import sheets
from lagrange.formats.table import Layout, Table, find_tables, has_table
from lagrange.formats.text import Source
from lagrange.limits import MAX_NODES

NAME_HEADINGS = (
    *("name", "stop", "stop name", "customer name", "customer", "location", "site", "city"),
    *("place", "label", "node", "id", "stop id", "customer id", "no", "number"),
)
_TEXTS = {"name": NAME_HEADINGS, "depot": ("depot", "is depot"), "role": ("type", "role")}
_NUMBERS = {
    "x": ("x", "x coord", "x coordinate", "x coor", "easting"),
    "y": ("y", "y coord", "y coordinate", "y coor", "northing"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "demand": ("demand", "quantity", "qty", "weight", "load"),
    "product rate": ("product rate", "rate"),
}
_AXES = (("x", "y"), ("longitude", "latitude"))
STOPS = Layout(_TEXTS, _NUMBERS, (*_AXES, ("name", "demand"), ("name", "depot")), MAX_NODES)
_NAMES_ALONE = Layout(_TEXTS, _NUMBERS, [["name"]], MAX_NODES)
_YES = {"1", "x", "yes", "y", "true", "depot", "*", "✓", "ja", "wahr", "oui", "vrai", "sí", "sim"}
_NO = {"", "0", "-", "no", "n", "false", "nein", "falsch", "non", "faux", "não"}


def recognises(source: Source) -> bool:
    return has_matrix(source) or has_table(source, STOPS) or _has_names(source)


def read(
    source: Source,
    *,
    objective: str | None = None,
    rounding: str | None = None,
    load_rate: float | None = None,
    depot: int | str | None = None,
    distances: Path | None = None,
) -> Loaded:
    matrix = find_matrix(source, STOPS)
    table = _stops_table(source, matrix)
    if distances is not None:
        matrix = _separate_matrix(distances, source)
    names = stop_names(table)
    if unused := table.unused():
        listed = ", ".join(f"{heading!r:.40}" for heading in unused[:20])
        source.warn(f"not modelled: the column{'s' * (len(unused) > 1)} {listed}")

    points, on_globe = _coordinates(table, needed=matrix is None)
    if matrix:
        origin, distance = "the matrix's distances", _between(matrix, table, names, source)
    elif points is None:
        raise table.header.fault(
            "the table needs the columns x and y, or latitude and longitude, "
            "or a labelled matrix given as distances"
        )
    elif on_globe:
        origin, distance = "great-circle kilometres", great_circle(points)
    else:
        origin, distance = "Euclidean distances", euclidean(points)

    start = _marked_depot(table, names) if depot is None else find_depot(depot, names)
    sites = Sites(
        f"table of stops, {origin}",
        distance,
        names,
        depot=start,
        coordinates=points,
        demand=_demand(table, names, start) if "demand" in table else None,
        product_rate=table.numbers("product rate", blank=1) if "product rate" in table else None,
    )
    if sites.demand is None and sites.product_rate is not None and objective != "mtsp":
        source.warn("not modelled: the product rates, as the table has no demands")
    return pose(source, sites, objective, rounding, load_rate, None)


def _has_names(source: Source) -> bool:
    """A column of names on the first row: no title or keyword of another format is taken."""
    return any(_NAMES_ALONE.columns(row) for sheet in sheets(source) for row in sheet.top()[:1])


def _stops_table(source: Source, matrix: Matrix | None) -> Table:
    if matrix:  # a text holds nothing else; a workbook's other sheets may
        others = [sheet for sheet in sheets(source) if sheet is not matrix.sheet]
        source.sheets = [] if matrix.sheet.delimiter else others
    layout = STOPS if matrix or has_table(source, STOPS) else _NAMES_ALONE
    [table] = find_tables(source, layout)
    if table is None:
        assert matrix is not None
        return matrix.table
    return table


def _separate_matrix(path: Path, stops: Source) -> Matrix:
    with blaming(path):
        source = Source(path)
        if (matrix := find_matrix(source, STOPS)) is None:
            raise InvalidProblem(
                "no labelled matrix: its first row and first column must hold the same names"
            )
    if others := sorted(matrix.table.columns.keys() - {"name"}):
        source.warn(f"not used: the {', '.join(others)} beside the matrix")
    for message in source.warnings:
        stops.warn(f"{os.fspath(path)}: {message}")
    return matrix


def _between(matrix: Matrix, table: Table, names: list[str], source: Source) -> np.ndarray:
    """The matrix in the table's order."""
    if "name" not in table:
        raise table.header.fault("the table needs a name column to be matched with the matrix")
    index = Names(matrix.names)
    order: dict[int, str] = {}
    for row, name in zip(table.rows, names, strict=True):
        if (at := index.find(name)) is None:
            raise row.fault(f"{name!r:.60} is not in the distance matrix")
        if order.setdefault(at, name) != name:
            raise row.fault(f"{name!r:.60} and {order[at]!r:.60} match one row of the matrix")
    if spare := [name for at, name in enumerate(matrix.names) if at not in order]:
        source.warn(f"left out: {len(spare)} of the matrix's places, such as {spare[0]!r:.60}")
    return matrix.distance[np.ix_(list(order), list(order))]


def _coordinates(table: Table, *, needed: bool) -> tuple[np.ndarray | None, bool]:
    """The points, and whether they are longitude and latitude. A map alone may have gaps."""
    pairs = [pair for pair in _AXES if all(axis in table for axis in pair)]
    if not pairs:
        return None, False
    if len(pairs) > 1 and needed:
        raise table.header.fault("it has both x, y and latitude, longitude: keep one pair")
    on_globe, blank = pairs[-1] == _AXES[1], None if needed else np.nan
    points = np.column_stack(
        [table.numbers(axis, blank=blank, signed=True, small=on_globe) for axis in pairs[-1]]
    )
    if on_globe and (outside := np.abs(points) > (360, 90)).any():
        row, axis = np.argwhere(outside)[0]
        raise table.rows[row].fault(f"the {_AXES[1][axis]} {points[row, axis]:g} is off the globe")
    return None if np.isnan(points).any() else points, on_globe


def _marks(table: Table, names: list[str]) -> list[int]:
    """The stops that a column marks as a depot, or else any that is named so."""
    marked = []
    if "depot" in table:
        for at, text in enumerate(table.texts("depot", optional=True)):
            mark = text.casefold().removesuffix(".0").removesuffix(",0")
            if mark not in _YES | _NO:
                raise table.rows[at].fault(f"the depot mark is {text!r:.40}: write yes or no")
            marked += [at] * (mark in _YES)
    roles = table.texts("role", optional=True) if "role" in table else []
    for texts in (roles, names):
        marked = marked or [at for at, text in enumerate(texts) if text.casefold() == "depot"]
    return marked


def _marked_depot(table: Table, names: list[str]) -> int:
    first, *others = _marks(table, names) or [0]
    if others:
        raise table.rows[others[0]].fault(
            f"a second depot after {names[first]!r:.60}: mark only one, or choose with depot"
        )
    return first


def _demand(table: Table, names: list[str], depot: int) -> np.ndarray:
    demand = table.numbers("demand", blank=np.nan)
    for at in np.flatnonzero(np.isnan(demand)):
        if at != depot and at not in _marks(table, names):
            raise table.rows[at].fault("the demand is missing: write 0 for none")
    return np.nan_to_num(demand)
