"""A route for its driver: one row for each stop, and a total."""

import math
from collections.abc import Sequence

import numpy as np

from lagrange.formats.routes.itinerary import Itinerary, Plan
from lagrange.formats.routes.units import Unit, cost_unit, length_unit
from lagrange.formats.tables.rows import Cell
from lagrange.formats.text.headings import heading_key

Columns = dict[str, Sequence[Cell]]
_DIGITS = 4  # of a mean leg
_ORDERS = {"sequence", "seq", "van", "truck", "route", "driver"}  # outdated by a new plan


class Clock(str):
    """A time as text, which a workbook stores as a time."""

    seconds: float


def route_rows(plan: Plan) -> list[list[Cell]]:
    """The header, the stops and the totals of one route, or of each vehicle's and of them all."""
    header = route_header(next(iter(plan.values())))
    rows: list[list[Cell]] = [[*header]]
    for vehicle, route in plan.items():
        rows += [*stop_rows(route, vehicle), _totals(f"Total {vehicle}".strip(), [route], header)]
    if len(plan) > 1:
        rows.append(_totals("Total", list(plan.values()), header))
    return rows


def route_header(route: Itinerary) -> list[str]:
    """Ours, then the file's own. One that would pass for an earlier one gets a prefix."""
    header = list(_our_columns(route, ""))
    ours = set(map(heading_key, header)) | (_ORDERS if route.is_of_fleet else set())
    for heading in route.problem._details.headings:
        while heading in header or heading_key(heading) in ours:
            heading = f"file_{heading}"
        header.append(heading)
    return header


def stop_rows(route: Itinerary, vehicle: str = "") -> list[list[Cell]]:
    """A fleet's route has a last row for the return to the depot."""
    nodes = route.walk if route.is_of_fleet else route.stops
    columns = _our_columns(route, vehicle).values()
    return [
        [*(column[at] if at < len(column) else "" for column in columns), *own]
        for at, own in enumerate(_own_cells(route, nodes, vehicle))
    ]


def summary_rows(plan: Plan) -> list[list[Cell]]:
    """A row for each vehicle, and one for them all."""
    routes = list(plan.values())
    problem = routes[0].problem
    load, length, cost = Unit(problem._details.load_unit), length_unit(problem), cost_unit(problem)
    stops = [len(route.stops) - 1 for route in routes]
    columns: Columns = {"vehicle": [*plan, "Total"], "stops": [*stops, sum(stops)]}
    if problem._details.has_loads:
        columns[load.heading("peak load")] = _loads([route.load.max() for route in routes])
    if any(route.capacity < math.inf for route in routes):
        columns[load.heading("capacity")] = [route.capacity for route in routes]
    for name, unit, values in (
        ("distance", length, [route.total_distance for route in routes]),
        ("cost", cost, [route.total_cost for route in routes]),
    ):
        if None not in values and not (name == "cost" and _costs_its_distance(routes[0])):
            shown = np.array(values, float) / unit.size
            columns[unit.heading(name)] = _rounded([*shown, math.fsum(shown)], shown)
    if times := [route.times for route in routes if route.times is not None]:
        columns["leaves"] = _times(routes[0], [each.departure[0] for each in times])
        columns["ends"] = _times(routes[0], [each.departure[-1] for each in times])
    cells = [[name, *column, ""] for name, column in columns.items()]
    return [[column[at] for column in cells] for at in range(len(plan) + 2)]


def _our_columns(route: Itinerary, vehicle: str) -> Columns:
    problem = route.problem
    names = [problem._name(node) for node in route.walk]
    columns: Columns = {"order": range(1, len(names) + 1), "name": names}
    if not route.is_of_fleet:
        return columns | {"next": names[1:], "load_on_board": _loads(route.load)} | _legs(route)
    columns = {"vehicle": [vehicle] * len(names)} | columns
    if (times := route.times) is not None:
        columns["arrival"] = ["", *_times(route, times.arrival[1:])]
        columns["waiting"] = [_times(route, [wait])[0] if wait else "" for wait in times.waiting]
        columns["departure"] = _times(route, times.departure[: len(route.stops)])
    if problem._details.has_loads:
        columns[Unit(problem._details.load_unit).heading("load_on_board")] = _loads(route.load)
    return columns | _legs(route)


def _legs(route: Itinerary) -> Columns:
    columns: Columns = {}
    for heading, (legs, running) in _leg_figures(route).items():
        columns[heading] = _rounded(legs, legs)
        if running:
            columns[running] = _rounded(np.append(0, np.cumsum(legs)), legs)
    return columns


def _leg_figures(route: Itinerary) -> dict[str, tuple[np.ndarray, str]]:
    """Under each heading the legs' figures, and the heading of their running sum, if any."""
    length, cost = length_unit(route.problem), cost_unit(route.problem)
    if route.is_of_fleet:
        assert route.distance is not None
        so_far = length.heading("distance_so_far")
        priced = {cost.heading("leg_cost"): (route.cost / cost.size, "")}
        driven = {length.heading("leg_distance"): (route.distance / length.size, so_far)}
        return driven if _costs_its_distance(route) else priced | driven
    # Scripts read these columns of a round's sheet, so they stay in the file's own unit.
    figures = {"leg_cost": (route.cost, "")}
    if route.distance is not None:
        figures["leg_distance"] = route.distance, "distance_so_far"
        if length.size != 1:
            figures["leg_km"] = route.distance / length.size, "km_so_far"
    return figures


def _costs_its_distance(route: Itinerary) -> bool:
    fleet = route.problem
    if not route.is_of_fleet or cost_unit(fleet) != length_unit(fleet):
        return False
    return fleet.empty_cost == 1 and not fleet.load_cost and not fleet.vehicle_cost.any()


def _own_cells(route: Itinerary, nodes: list[int], vehicle: str) -> list[list[Cell]]:
    """The file's cells. In the column that --by names, the depot's rows get the vehicle too."""
    details = route.problem._details
    rows = [list(details.rows[node]) if details.rows else [] for node in nodes]
    if details.vehicle_heading in details.headings:
        for row in rows:
            row[details.headings.index(details.vehicle_heading)] = vehicle
    return rows


def _totals(label: str, routes: Sequence[Itinerary], header: list[str]) -> list[Cell]:
    """Sums of the legs before they were rounded. With no order, the row is not taken for a stop."""
    cells: dict[str, Cell] = {"name": label}
    each = [_leg_figures(route) for route in routes]
    fixed = sum(route.vehicle_cost for route in routes) / cost_unit(routes[0].problem).size
    for heading in each[0]:
        legs = np.concatenate([figures[heading][0] for figures in each])
        total = math.fsum(legs) + (fixed if heading.startswith("leg_cost") else 0)
        cells[heading] = _rounded([total], legs)[0]
    return [cells.get(heading, "") for heading in header]


def _loads(loads: Sequence[float] | np.ndarray) -> list[float]:
    return [float(f"{load:.12g}") for load in loads]


def _times(route: Itinerary, times: Sequence[float] | np.ndarray) -> list[Cell]:
    """On a clock, to the nearest minute."""
    details = route.problem._details
    cells: list[Cell] = []
    for time in times:
        if details.has_clock and math.isfinite(time):
            clock = Clock(details.time_text(seconds := 60 * round(time / 60)))
            clock.seconds = seconds
            cells.append(clock)
        else:
            cells.append(round(float(time), _DIGITS))
    return cells


def _rounded(values: Sequence[float] | np.ndarray, legs: np.ndarray) -> list[float]:
    mean = legs.sum(where=np.isfinite(legs)) / len(legs)
    decimals = max(2, _DIGITS - 1 - math.floor(math.log10(mean or 1)))
    return [round(float(value), decimals) for value in values]
