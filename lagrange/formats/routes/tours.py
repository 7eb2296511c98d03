"""Tours in files: a route in CSV or XLSX for people, and lists of ids for other programs."""

from __future__ import annotations  # or `help` spells out ArrayLike

import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lagrange.errors import InvalidProblem
from lagrange.formats.routes.concorde import is_number_list, listed_nodes
from lagrange.formats.routes.geojson import geojson_bytes
from lagrange.formats.routes.route_sheet import route_rows
from lagrange.formats.routes.spreadsheets import (
    has_suffix,
    is_spreadsheet,
    write_packed,
    write_rows,
)
from lagrange.formats.tables.finding import find_tables
from lagrange.formats.tables.layout import Layout
from lagrange.formats.tables.stop_columns import NAME_HEADINGS
from lagrange.formats.text.keywords import has_keywords, listed_ids, parse_entries
from lagrange.formats.text.names import Names
from lagrange.formats.text.source import Line, Source
from lagrange.mtsp.itinerary import Itinerary
from lagrange.mtsp.problem import MTSP
from lagrange.storage.files import Path, naming_file, one_line

_ROUTE = Layout(
    {"name": NAME_HEADINGS}, {"order": ("order",)}, [["name", "order"]], exact=["order"]
)
_LIST = Layout({"name": NAME_HEADINGS}, {}, [["name"]])
_OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")
# A stop as a file spells it, its node if it is one, and the way to blame its line.
_Visit = tuple[str, int | None, Callable[[str], InvalidProblem]]


def read_tour(path: Path, problem: MTSP) -> list[int]:
    """The tour in a route, or in a TSPLIB or Concorde file, as nodes from the problem's depot."""
    _check_kind(problem)
    with naming_file(path):
        return tour_in(Source(path), problem)


def tour_in(source: Source, problem: MTSP) -> list[int]:
    visits = _visits(source, problem)
    if len(visits) > 1 and visits[0][0] == visits[-1][0]:
        visits.pop()  # the return, written out
    seen: dict[int, None] = {}
    for name, node, fault in visits:
        if node is None:
            raise fault(f"{name!r:.60} is not one of the problem's stops")
        if node in seen:
            raise fault(f"{name!r:.60} is visited twice")
        seen[node] = None
    if missed := [name for node, name in enumerate(_names(problem)) if node not in seen]:
        raise InvalidProblem(
            f"the tour has {len(seen)} of {problem.n} stops: it misses {missed[0]!r:.60}"
        )
    tour = list(seen)
    start = tour.index(problem.depot)
    return tour[start:] + tour[:start]


def write_tour(problem: MTSP, tour: ArrayLike, path: Path) -> None:
    """Save a tour as a route for .csv or .xlsx, as GeoJSON for .geojson, and else as TSPLIB's."""
    _check_kind(problem)
    check_tour_name(path)
    if holds_routes(path):
        write_routes({"": Itinerary.of(problem, tour)}, path)
    else:
        text = _tsplib_tour(problem, problem._plain(tour), os.path.basename(path))
        write_packed(path, text.encode("utf-8", "replace"))


def holds_routes(path: Path) -> bool:
    return is_spreadsheet(path) or has_suffix(path, ".geojson")


def write_routes(routes: dict[str, Itinerary], path: Path) -> None:
    """Save each vehicle's route. A lone vehicle needs no name."""
    if is_spreadsheet(path):
        write_rows(path, "Route", route_rows(routes))
    else:
        write_packed(path, geojson_bytes(routes))


def check_tour_name(path: Path) -> None:
    """Refuse a name that promises a kind of workbook that we do not write."""
    if os.fspath(path).lower().endswith(_OTHER_WORKBOOKS):
        raise InvalidProblem(f"{os.fspath(path)}: a route for a spreadsheet ends in .xlsx or .csv")


def _check_kind(problem: MTSP) -> None:
    if not isinstance(problem, MTSP):
        raise InvalidProblem(f"only an MTSP has tours, not a {type(problem).__name__}")


def _names(problem: MTSP) -> tuple[str, ...]:
    return problem.names or tuple(map(str, range(problem.n)))


def _ids(problem: MTSP) -> list[int]:
    """The nodes' names where they are distinct whole numbers, or else their positions from 1."""
    ids = [int(name) for name in problem.names or () if name.isdecimal() and len(name) < 16]
    return ids if len(set(ids)) == problem.n else list(range(1, problem.n + 1))


def _visits(source: Source, problem: MTSP) -> list[_Visit]:
    if has_keywords(source):
        return _numbered_visits(listed_ids(parse_entries(source)["TOUR_SECTION"]), problem)
    if not is_number_list(source):
        return _route_visits(source, problem)
    listed, is_concorde = listed_nodes(source, problem.n)
    if is_concorde and any(node == 0 for _, node in listed):  # it counts positions from 0
        return [
            (str(node), node if node < problem.n else None, line.fault) for line, node in listed
        ]
    return _numbered_visits(listed, problem)


def _numbered_visits(listed: list[tuple[Line, int]], problem: MTSP) -> list[_Visit]:
    present = {node for _, node in listed}
    numberings = _ids(problem), range(1, problem.n + 1), range(problem.n)
    ids = next((ids for ids in numberings if set(ids) == present), numberings[0])
    index = {node: at for at, node in enumerate(ids)}
    return [(str(node), index.get(node), line.fault) for line, node in listed]


def _route_visits(source: Source, problem: MTSP) -> list[_Visit]:
    table = find_tables(source, _ROUTE)[0] or find_tables(source, _LIST)[0]
    if table is None:
        raise InvalidProblem(
            "it is neither a TSPLIB tour nor a route with a column of names, nor a list of "
            "numbers as Concorde writes"
        )
    index, names = Names(_names(problem)), table.texts("name")
    order = np.argsort(table.numbers("order"), stable=True) if "order" in table else None
    return [
        (names[at], index.find(names[at]), table.rows[at].fault)
        for at in (range(len(names)) if order is None else order)
    ]


def _tsplib_tour(problem: MTSP, tour: list[int], name: str) -> str:
    ids = _ids(problem)
    lines = [
        f"NAME : {one_line(name)}",
        f"COMMENT : Cost {problem.cost(tour):.15g}",
        "TYPE : TOUR",
        f"DIMENSION : {problem.n}",
        "TOUR_SECTION",
        *(str(ids[node]) for node in tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"
