"""Saves routes for people and their devices, in the format that a file's name asks for."""

import os

from lagrange.errors import InvalidProblem
from lagrange.formats.routes.geojson import geojson_bytes
from lagrange.formats.routes.gpx import gpx_bytes
from lagrange.formats.routes.itinerary import Itinerary, Plan
from lagrange.formats.routes.route_sheet import route_rows, summary_rows
from lagrange.formats.routes.spreadsheets import (
    has_suffix,
    is_spreadsheet,
    write_packed,
    write_rows,
    write_workbook,
)
from lagrange.formats.routes.workbook import Rows
from lagrange.storage.files import Path

_REMEDIES = {
    (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".tsv"): (
        "a route for a spreadsheet ends in .xlsx or .csv"
    ),
    (".kml", ".kmz", ".tcx", ".fit", ".itn", ".shp", ".gpkg"): (
        "a route for a navigation device or a GIS ends in .gpx or .geojson"
    ),
    (".html", ".htm", ".pdf", ".png", ".svg", ".jpg", ".jpeg"): (
        "pages and pictures are written by --map, and a sheet to print ends in .xlsx"
    ),
}


def check_route_name(path: Path) -> None:
    """Refuse a name that promises a format that we do not write."""
    for suffixes, remedy in _REMEDIES.items():
        if has_suffix(path, *suffixes):
            raise InvalidProblem(f"{os.fspath(path)}: {remedy}")


def holds_routes(path: Path) -> bool:
    """Whether `write_routes` knows the format. Any other name stands for a list of numbers."""
    return is_spreadsheet(path) or has_suffix(path, ".geojson", ".gpx")


def write_routes(plan: Plan, path: Path, notes: Rows = ()) -> None:
    """A workbook's summary also gets the `notes`, each a label and a sentence."""
    if not plan:
        raise InvalidProblem(f"{os.fspath(path)}: the plan has no route to save")
    if has_suffix(path, ".xlsx") and "" not in plan:
        sheets = [(vehicle, _to_print(vehicle, route)) for vehicle, route in plan.items()]
        write_workbook(path, [("Summary", summary_rows(plan)), *sheets], notes)
    elif is_spreadsheet(path):
        write_rows(path, "Route", route_rows(plan))
    else:
        write_packed(path, (gpx_bytes if has_suffix(path, ".gpx") else geojson_bytes)(plan))


def _to_print(vehicle: str, route: Itinerary) -> Rows:
    """A fleet's headings get spaces to wrap at, so that the page can be printed larger."""
    header, *rows = route_rows({vehicle: route})
    if route.is_of_fleet:
        own = route.problem._details.headings
        header = [text if text in own else str(text).replace("_", " ") for text in header]
    return [header, *rows]
