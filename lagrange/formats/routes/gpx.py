"""Routes as GPX 1.1, for navigation devices: a `rte` for each vehicle."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from lagrange.formats.routes.geography import globe_points
from lagrange.formats.routes.itinerary import Plan
from lagrange.formats.routes.route_sheet import route_header, stop_rows
from lagrange.formats.routes.workbook import NOT_XML
from lagrange.storage.files import one_line

_ROOT = {"version": "1.1", "creator": "lagrange", "xmlns": "http://www.topografix.com/GPX/1/1"}


def gpx_bytes(plan: Plan) -> bytes:
    root = Element("gpx", _ROOT)
    for number, (vehicle, route) in enumerate(plan.items(), 1):
        element = SubElement(root, "rte")
        _add_text(element, "name", vehicle or "Route")
        _add_text(element, "number", str(number))
        header, rows = route_header(route), stop_rows(route, vehicle)
        for at, (east, north) in enumerate(globe_points(route)):
            east = -180 if east == 180 else east  # the schema's range is open at the top
            point = SubElement(element, "rtept", lat=f"{north:.7f}", lon=f"{east:.7f}")
            _add_text(point, "name", route.problem._name(route.walk[at]))
            if at < len(rows):
                cells = zip(header, rows[at], strict=True)
                facts = (f"{x}: {_text(y)}" for x, y in cells if y != "" and x != "name")
                _add_text(point, "desc", "; ".join(facts))
    indent(root)
    return tostring(root, "utf-8", xml_declaration=True)


def _text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:.10g}"


def _add_text(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = one_line(text) if NOT_XML.search(text) else text
