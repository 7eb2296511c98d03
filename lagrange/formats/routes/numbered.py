"""Tours and plans as numbers, for other programs: TSPLIB's tours and CVRPLIB's solutions."""

import re

from lagrange.formats.routes.concorde import listed_nodes
from lagrange.formats.routes.visits import Listed, Stops, Visit
from lagrange.formats.text.keywords import parse_entries
from lagrange.formats.text.source import Line, Source
from lagrange.storage.files import one_line

_ROUTE = re.compile(r"route ?#? ?(\d+) ?:(.*)", re.IGNORECASE)


def is_solution(source: Source) -> bool:
    return any(_ROUTE.fullmatch(line.text) for line in source.head)


def solution_routes(source: Source, stops: Stops) -> Listed:
    """CVRPLIB counts the customers from 1 in the file's order, whatever their ids."""
    nodes, routes = [stops.depot, *stops.customers], []
    for line in source.lines:
        if match := _ROUTE.fullmatch(line.text):
            numbers = [line.whole(x, "a customer") for x in re.findall(r"[^\s,]+", match[2])]
            visits = [
                Visit(str(x), nodes[x] if x < len(nodes) else None, line.fault) for x in numbers
            ]
            routes.append((f"Route {match[1]}", visits))
        elif not line.text[0].isalpha() or line.text.lower().startswith("route "):
            raise line.fault(f"{line.text!r:.40} is no route, such as 'Route #1: 5 3 7'")
    return routes


def solution_text(stops: Stops, routes: list[list[int]], cost: float) -> str:
    numbers = {node: str(number) for number, node in enumerate(stops.customers, 1)}
    lines = [" ".join(numbers[node] for node in route[1:]) for route in routes]
    return "".join(f"Route #{at}: {x}\n" for at, x in enumerate(lines, 1)) + f"Cost {cost:.15g}\n"


def tsplib_tours(source: Source, stops: Stops) -> Listed:
    """-1 ends each tour."""
    tours: list[list[tuple[Line, int]]] = [[]]
    for line in parse_entries(source)["TOUR_SECTION"].body:
        for word in line.words:
            if (number := line.whole(word, "a node's id", -1)) == -1:
                tours.append([])
            else:
                tours[-1].append((line, number))
    return _by_id([tour for tour in tours if tour], stops)


def tsplib_text(stops: Stops, tours: list[list[int]], cost: float, name: str) -> str:
    ids = stops.ids
    lines = [
        f"NAME : {one_line(name)}",
        f"COMMENT : Cost {cost:.15g}",
        "TYPE : TOUR",
        f"DIMENSION : {len(ids)}",
        "TOUR_SECTION",
        *(str(number) for tour in tours for number in (*(ids[node] for node in tour), -1)),
        "EOF",
    ]
    return "\n".join(lines) + "\n"


def bare_tour(source: Source, stops: Stops) -> Listed:
    n = len(stops.names)
    listed, is_concorde = listed_nodes(source, n)
    if is_concorde and any(node == 0 for _, node in listed):  # it counts positions from 0
        return [("", [Visit(str(x), x if x < n else None, line.fault) for line, x in listed])]
    return _by_id([listed], stops)


def _by_id(tours: list[list[tuple[Line, int]]], stops: Stops) -> Listed:
    present, n = {number for tour in tours for _, number in tour}, len(stops.names)
    numberings = stops.ids, range(1, n + 1), range(n)
    ids = next((ids for ids in numberings if set(ids) == present), numberings[0])
    index = {number: node for node, number in enumerate(ids)}
    return [("", [Visit(str(x), index.get(x), line.fault) for line, x in tour]) for tour in tours]
