"""The columns that a table of stops may have, and the headings of each."""

from dataclasses import replace

from lagrange.formats.tables.layout import Layout
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.table import Table
from lagrange.formats.text import units
from lagrange.formats.text.load_headings import is_demand_heading, is_pickup_heading

NAME_HEADINGS = (
    *("name", "stop", "stop name", "customer name", "customer", "location", "site", "city"),
    *("place", "label", "node", "id", "stop id", "customer id", "no", "number"),
)
AXES = (("x", "y"), ("longitude", "latitude"))
LABEL_WORDS = {"name", "address", "town", "client", "store", "shop", "kunde", "nom", "nombre"}
ID_WORDS = {"id", "nr", "index", "idx", "code", "ref", "zip", "postcode"}
_POINTS = (
    *("coordinates", "coordinate", "coords", "gps", "gps coordinates", "geometry", "wkt", "xy"),
    *("lat lon", "lat lng", "lat long", "lon lat", "lng lat", "latitude longitude", "koordinaten"),
)
STOPS = Layout(
    texts={
        "name": NAME_HEADINGS,
        "depot": ("depot", "is depot", "depot flag"),
        "type": ("type", "role"),
        "vehicle": (),
        "point": _POINTS,  # both coordinates in one cell
    },
    numbers={
        "x": ("x", "x coord", "x coordinate", "x coor", "easting", "east"),
        "y": ("y", "y coord", "y coordinate", "y coor", "northing", "north"),
        "latitude": ("latitude", "lat"),
        "longitude": ("longitude", "lon", "lng", "long"),
        "demand": ("demand", "quantity", "qty", "weight", "load"),
        "product rate": ("product rate", "rate"),
        "pickup": (),
        "service": (),  # found once the objective is known
    },
    required=(
        *AXES,
        *(("name", other) for other in ("demand", "depot", "pickup", "point")),
        ("point", "demand"),
    ),
    has_stops=True,
    hints={
        "name": LABEL_WORDS | ID_WORDS,
        "type": {"kind", "action", "operation", "activity", "task", "typ"},
        "x": {"x"},
        "y": {"y"},
        "latitude": {"latitude", "lat", "breitengrad", "latitud"},
        "longitude": {"longitude", "lon", "lng", "long", "längengrad", "longitud"},
    },
    exact=("depot", "product rate", "point"),
    understands={"demand": is_demand_heading, "pickup": is_pickup_heading},
    dimensions={
        **dict.fromkeys(("x", "y"), {"length"}),
        **dict.fromkeys(("demand", "pickup"), units.LOAD),
        "service": units.TRAVEL,
    },
    places=(*AXES[0], *AXES[1], "point"),
)
NAMES_ALONE = replace(STOPS, required=[["name"], ["demand"], ["point"]])


def distinct_names(table: Table) -> list[str]:
    seen: dict[str, Row] = {}
    for row, name in zip(table.rows, table.texts("name", optional=True), strict=True):
        if not name:
            raise row.fault(
                "the name is missing: write one, or number the stops with --column name="
            )
        if seen.setdefault(name, row) is not row:
            raise row.fault(
                f"the name {name!r:.60} already stands at {seen[name].place}: "
                "rename one, or choose a column of distinct names with --column name=HEADING"
            )
    return list(seen)


def label_columns(table: Table) -> list[list[str]]:
    """The texts of every column of names or ids."""
    return [[row.text(match.at) for row in table.rows] for match in table.matches.get("name", ())]
