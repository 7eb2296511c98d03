"""Files of any size in each layout, for the test and the benchmark of how reading grows."""

import io
import json

import openpyxl

from tests.formats.samples import csv, labelled


def _roads(n):
    return [[(i != j) * (1.5 + (7 * i + 3 * j) % 90) for j in range(n)] for i in range(n)]


def _names(n):
    return [f"Stop {at}" for at in range(n)]


def _stops(n):
    return [[name, 48 + at % 37 / 111, 11 + at / 9999, at % 9] for at, name in enumerate(_names(n))]


def _book(**sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def _text(rows):
    return csv(rows).encode()


def _json(document):
    return json.dumps(document).encode()


def _legs(n):
    return [(i, j, x) for i, row in enumerate(_roads(n)) for j, x in enumerate(row)]


def _geojson(n):
    features = [
        {
            "properties": {"name": name, "kg": kg},
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
        }
        for name, lat, lon, kg in _stops(n)
    ]
    return _json({"type": "FeatureCollection", "features": features})


def _spare_columns(n):
    header = ["name", "lat", "lon", "rank", *(f"client {at}" for at in range(n))]
    return _text([header, *(stop + row for stop, row in zip(_stops(n), _roads(n), strict=True))])


def _with_units(n):
    return _text(labelled([[f"{x} km" for x in row] for row in _roads(n)], names=_names(n)))


def _orders(n):
    places = [["name", "lat", "lon"], *(stop[:3] for stop in _stops(n))]
    return _book(Places=places, Orders=[["name", "kg"], *(stop[::3] for stop in _stops(n)[1:])])


# The function that writes a file of n stops, and whether the file grows as n squared.
WRITERS = {
    "table of stops": (lambda n: _text([["name", "lat", "lon", "kg"], *_stops(n)]), False),
    "places and orders": (_orders, False),
    "GeoJSON": (_geojson, False),
    "stops with spare columns": (_spare_columns, True),
    "labelled matrix": (lambda n: _text(labelled(_roads(n), names=_names(n))), True),
    "matrix with units": (_with_units, True),
    "matrix in a workbook": (lambda n: _book(Km=labelled(_roads(n), names=_names(n))), True),
    "bare matrix": (lambda n: _text(_roads(n)), True),
    "pairs": (lambda n: _text([["from", "to", "km"], *_legs(n)]), True),
    "OSRM": (lambda n: _json({"code": "Ok", "distances": _roads(n)}), True),
    "Google": (
        lambda n: _json(
            {"rows": [{"elements": [{"distance": {"value": x}} for x in row]} for row in _roads(n)]}
        ),
        True,
    ),
    "Google Routes": (
        lambda n: _json(
            [{"originIndex": i, "destinationIndex": j, "distanceMeters": x} for i, j, x in _legs(n)]
        ),
        True,
    ),
    "Valhalla": (
        lambda n: _json(
            {"sources_to_targets": [[{"distance": x} for x in row] for row in _roads(n)]}
        ),
        True,
    ),
}
