"""GeoJSON's points (RFC 7946) as stops. Their properties are read as a table's columns are."""

import re
from collections.abc import Iterator
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.stops.contents import Contents
from lagrange.formats.tables.layout import Fit
from lagrange.formats.tables.records import records_table
from lagrange.formats.tables.stop_columns import AXES, STOPS
from lagrange.formats.tables.table import Table
from lagrange.formats.text.fields import Fields, is_records, merged
from lagrange.formats.text.ledger import listed
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Source

TYPES = (
    *("FeatureCollection", "Feature", "Point", "MultiPoint", "GeometryCollection"),
    *("LineString", "MultiLineString", "Polygon", "MultiPolygon"),
)
_DEGREES = re.compile(r"CRS:?8[34]|\b4(?:326|269|258|283|979)\b")  # WGS 84 and its near kin
_DRAWING = re.compile(r"marker-|stroke|fill")  # the simplestyle properties


def read_geojson(fields: Fields, source: Source) -> Contents:
    fields.skip("bbox", "name", "generator", "copyright", "timestamp", "xy_coordinate_resolution")
    crs = fields.take("crs")
    records: dict[str, dict[str, Any]] = {}
    points, others = [], []
    features = _features(fields, source)
    for number, feature in enumerate(features, 1):
        own = list(_points(feature.get("geometry"), f"feature {number}"))
        if None in own or not own:
            others.append(str(number))
        properties = feature.get("properties")
        properties = properties if isinstance(properties, dict) else {}
        record = {name: x for name, x in properties.items() if not _DRAWING.match(name)}
        record = record | {"id": record.get("id", feature.get("id"))}
        if (
            len(own) > 1
            and any(value is not None for value in record.values())
            and len(features) > 1
        ):
            raise InvalidProblem(f"feature {number} has several geometries: give each stop its own")
        if len(own) > 1 and any(value is not None for value in record.values()):
            source.warn("not modelled: the properties that the feature's points share")
        for part, point in enumerate(filter(None, own), 1):
            place = f"feature {number}" + f", point {part}" * (len(own) > 1)
            records[place] = record if len(own) == 1 else {}
            points.append(point)
    if not points:
        raise InvalidProblem("the GeoJSON has no Point: lines and areas cannot be stops")
    if others:
        source.warn(f"left out: what is not a point in the GeoJSON, in feature {listed(others)}")
    if any(len(point) > 2 and point[2] for point in points):
        source.warn("not modelled: the points' altitudes")
    table = records_table(records, STOPS, source)
    if is_plane := crs is not None and not _DEGREES.search(str(crs)):
        source.warn(
            "its crs is not longitude and latitude: the points are taken as x and y on a plane"
        )
    _add_axes(table, AXES[not is_plane], points)
    return Contents(table, origin="GeoJSON points")


def _features(fields: Fields, source: Source) -> list[dict[str, Any]]:
    kind = fields.take("type")
    if kind == "Feature":
        return [{name: fields.take(name) for name in ("geometry", "properties", "id")}]
    if kind != "FeatureCollection":
        parts = {name: fields.take(name) for name in ("coordinates", "geometries")}
        return [{"geometry": {"type": kind, **parts}}]
    if not is_records(features := fields.take("features")):
        raise InvalidProblem("the GeoJSON's features must be a list of objects, and not empty")
    Fields(merged(features), source, "features.").skip(
        "type", "geometry", "properties", "id", "bbox"
    )
    geometries = [x for feature in features if isinstance(x := feature.get("geometry"), dict)]
    own = Fields(merged(geometries), source, "geometry.")
    own.skip("type", "coordinates", "geometries", "bbox")
    return features


def _points(geometry: Any, place: str) -> Iterator[list[float] | None]:
    """A geometry's points, with None for each part that is something else."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for part in geometry["geometries"]:
            yield from _points(part, place)
    elif kind in ("Point", "MultiPoint"):
        stated = geometry.get("coordinates")
        for point in stated if kind == "MultiPoint" and isinstance(stated, list) else [stated]:
            is_list = isinstance(point, list) and len(point) > 1
            if not is_list or not all(type(x) in (int, float) and abs(x) < 1e15 for x in point):
                raise InvalidProblem(
                    f"{place}: a point is {point!r:.40}, not [longitude, latitude]"
                )
            yield [float(x) for x in point]
    else:
        yield None


def _add_axes(table: Table, axes: tuple[str, str], points: list[list[float]]) -> None:
    """The geometry is what counts. A property that repeats one of its axes is not left out."""
    copies = [match.at for name in STOPS.places for match in table.matches.pop(name, ())]
    for side, axis in enumerate(axes):
        values = [point[side] for point in points]
        for at in copies:
            cells = (readings(row.text(at)).values() for row in table.rows)
            if all(
                any(abs(x - value) < 1e-4 for x in cell)
                for cell, value in zip(cells, values, strict=True)
            ):
                table.claimed.add(at)
        table.serve(axis, [table.add_column(axis, values)], Fit.CHOSEN)
