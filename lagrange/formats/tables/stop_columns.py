"""The columns of a table of stops, and the names that it gives them."""

from dataclasses import replace

from lagrange.formats.tables.layout import Fit, Layout, Match
from lagrange.formats.tables.rows import Row
from lagrange.formats.tables.table import Table
from lagrange.formats.text.headings import MASS_UNITS
from lagrange.formats.text.names import numbered

NAME_HEADINGS = (
    *("name", "stop", "stop name", "customer name", "customer", "location", "site", "city"),
    *("place", "label", "node", "id", "stop id", "customer id", "no", "number"),
)
AXES = (("x", "y"), ("longitude", "latitude"))
_LOADS = {"demand", "demands", "quantity", "qty", "weight", "wt", "load", "payload", "mass"}
_FOREIGN_LOADS = {
    *("gewicht", "menge", "liefermenge", "bedarf", "poids", "demande", "quantité", "peso"),
    *("demanda", "cantidad", "quantità", "quantidade"),
}
_PACKAGES = {"pallets", "parcels", "packages", "boxes", "cartons", "crates", "pieces", "pcs"}
_VOLUMES = {"volume", "litres", "liters", "gallons", "cbm", "tonnage", "units"}
_OTHER_LABELS = {"name", "address", "town", "client", "store", "shop", "kunde", "nom", "nombre"}
STOPS = Layout(
    texts={
        "name": NAME_HEADINGS,
        "depot": ("depot", "is depot", "depot flag"),
        "type": ("type", "role"),
        "vehicle": (),
    },
    numbers={
        "x": ("x", "x coord", "x coordinate", "x coor", "easting", "east"),
        "y": ("y", "y coord", "y coordinate", "y coor", "northing", "north"),
        "latitude": ("latitude", "lat"),
        "longitude": ("longitude", "lon", "lng", "long"),
        "demand": ("demand", "quantity", "qty", "weight", "load"),
        "product rate": ("product rate", "rate"),
        "pickup": (),  # these two are found by their cells as well as by their headings
        "service": (),
    },
    required=(*AXES, ("name", "demand"), ("name", "depot")),
    has_stops=True,
    hints={
        "name": _OTHER_LABELS | {"id", "nr", "index", "idx", "code", "ref", "zip", "postcode"},
        "type": {"kind", "action", "operation", "activity", "task", "typ"},
        "x": {"x"},
        "y": {"y"},
        "latitude": {"latitude", "lat", "breitengrad", "latitud"},
        "longitude": {"longitude", "lon", "lng", "long", "längengrad", "longitud"},
        "demand": _LOADS | _FOREIGN_LOADS | MASS_UNITS | _PACKAGES | _VOLUMES,
    },
    exact=("depot", "product rate"),
)
NAMES_ALONE = replace(STOPS, required=[["name"], ["demand"]])


def stop_names(table: Table) -> list[str]:
    """Distinct names: the best column of labels that has them, or else the numbers from 1."""
    if "name" not in table and table.header.text(0) in ("", "#", "Unnamed: 0"):
        table.matches["name"] = [Match(Fit.MENTIONED, 0, 0)]  # as pandas saves its index
    matches = table.matches.get("name", [])
    if matches and matches[0].fit == Fit.CHOSEN:
        return distinct_names(table)
    for match, labels in zip(matches, label_columns(table), strict=True):
        if len(set(labels) - {""}) == len(labels):
            matches.insert(0, matches.pop(matches.index(match)))
            return labels
    if matches and matches[0].fit == Fit.EXACT:
        return distinct_names(table)
    table.matches.pop("name", None)
    return numbered(len(table.rows))


def distinct_names(table: Table) -> list[str]:
    seen: dict[str, Row] = {}
    for row, name in zip(table.rows, table.texts("name"), strict=True):
        if seen.setdefault(name, row) is not row:
            raise row.fault(
                f"the name {name!r:.60} already stands at {seen[name].place}: "
                "rename one, or choose a column of distinct names with --column name=HEADING"
            )
    return list(seen)


def label_columns(table: Table) -> list[list[str]]:
    """The texts of every column of names or ids."""
    return [[row.text(match.at) for row in table.rows] for match in table.matches.get("name", ())]
