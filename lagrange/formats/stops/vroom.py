"""VROOM's input: its jobs are the stops, and its vehicles start at the depot."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.sites import Sites
from lagrange.formats.stops.contents import Contents
from lagrange.formats.tables.records import records_table
from lagrange.formats.tables.stop_columns import STOPS
from lagrange.formats.text.fields import Fields, as_whole, is_records, merged
from lagrange.formats.text.source import Source
from lagrange.mtsp.rounds import ANYWHERE

Record = dict[str, Any]
_AMOUNTS = {
    "delivery": "delivery quantity",
    "amount": "delivery quantity",
    "pickup": "pickup quantity",
}


def recognises(fields: Fields) -> bool:
    return is_records(fields.peek("vehicles")) and ("jobs" in fields or "shipments" in fields)


def read_vroom(fields: Fields, matrix: Matrix | None, source: Source) -> Contents:
    if fields.take("shipments"):
        raise InvalidProblem("its shipments go from one stop to another, which is not modelled")
    if not is_records(jobs := fields.take("jobs")):
        raise InvalidProblem("jobs must be a list of objects, and not empty")
    vehicles = fields.take("vehicles")
    own = Fields(merged(vehicles), source, "vehicles.")
    own.skip("id", "description", "start", "start_index", "end", "end_index", "time_window")
    if len({str(vehicle.get("profile", "car")) for vehicle in vehicles}) == 1:
        own.skip("profile")
    own.take_rule("capacity", "the vehicle capacity", "capacity")
    if len(vehicles) > 1:
        rule = "the number of vehicles"
        source.leave_out(f"not modelled: {rule} ({len(vehicles)})", rule, subject="vehicles")

    start, end = _shared(vehicles, "start", matrix), _shared(vehicles, "end", matrix)
    if start is None:
        raise InvalidProblem("its vehicles have no start: give them one, as the depot")
    hours = [vehicle.get("time_window") for vehicle in vehicles]
    if any(window != hours[0] for window in hours):
        source.leave_out("not modelled: the vehicles' different time windows", "time windows")
    elif hours[0] is not None:
        start["time_windows"] = [hours[0]]
    stops = {"the vehicles' start": {"id": "Depot", **start}}
    stops |= {f"job {number}": job for number, job in enumerate(jobs, 1)}
    key = "location_index" if matrix else "location"
    is_one_way = end is not None and end[key] != start[key]
    if end and is_one_way:
        stops["the vehicles' end"] = {"id": "End", **end}
    records = {place: _record(stop) for place, stop in stops.items()}
    nothing = {name: 0 for name in merged(list(records.values())) if "quantity" in name}
    records = {place: record | nothing | record for place, record in records.items()}
    table = records_table(records, STOPS, source)
    if matrix and "matrix" in fields:  # the older field, which holds travel times
        times = replace(matrix, unit="s")
        matrix = replace(times, read_times=lambda: times)
    if matrix:
        indices = [_index(stop, place, len(matrix.distance)) for place, stop in stops.items()]
        matrix = replace(_restricted(matrix, indices), table=table)
    last = ANYWHERE if end is None else len(stops) - 1 if is_one_way else None
    return Contents(table, matrix, "VROOM's jobs", 0, last, partial(_with_fleet, vehicles))


def _shared(vehicles: list[Record], side: str, matrix: Matrix | None) -> Record | None:
    """Where the vehicles start or end, in a job's fields."""
    name = f"{side}_index" if matrix else side
    if any(vehicle.get(name) != vehicles[0].get(name) for vehicle in vehicles):
        raise InvalidProblem(
            f"its vehicles differ in their {name}: several depots are not modelled"
        )
    if vehicles[0].get(name) is None:
        if matrix and vehicles[0].get(side) is not None:
            raise InvalidProblem(f"with a matrix, each vehicle needs a {name}")
        return None
    return {"location": vehicles[0].get(side), "location_index": vehicles[0].get(f"{side}_index")}


def _record(job: Record) -> Record:
    """A job under headings that say what VROOM means by its fields."""
    record: Record = {}
    for name, value in job.items():
        if name == "location" and isinstance(value, list) and len(value) == 2:
            record["longitude"], record["latitude"] = value
        elif name in _AMOUNTS and isinstance(value, list):
            for number, amount in enumerate(value, 1):
                record[_AMOUNTS[name] + f" {number}" * (len(value) > 1)] = amount
        elif name == "time_windows" and isinstance(value, list):
            record["time window"] = ", ".join(map(_window, value))
        elif name != "location_index":
            record["service (s)" if name == "service" else name] = value
    return record


def _window(window: Any) -> str:
    if not (isinstance(window, list) and all(type(x) is int and x >= 0 for x in window)):
        return str(window)
    return "-".join(f"{x // 3600:02}:{x // 60 % 60:02}:{x % 60:02}" for x in window)


def _index(stop: Record, place: str, n: int) -> int:
    if type(index := as_whole(stop.get("location_index"))) is not int or not 0 <= index < n:
        raise InvalidProblem(f"{place}: its index is {index!r:.20}, not one of 0 to {n - 1}")
    return index


def _restricted(matrix: Matrix, indices: list[int]) -> Matrix:
    """The matrix between the jobs, several of which may share a location."""
    times = matrix.read_times
    return replace(
        matrix,
        distance=matrix.distance[np.ix_(indices, indices)],
        read_times=times and (lambda: _restricted(times(), indices)),
    )


def _with_fleet(vehicles: list[Record], sites: Sites) -> Sites:
    capacities = []
    for vehicle in vehicles:
        stated = vehicle.get("capacity") or [np.inf]
        if not (isinstance(stated, list) and len(stated) == 1 and type(stated[0]) in (int, float)):
            raise InvalidProblem(
                f"a vehicle's capacity is {stated!r:.40}: only one amount is modelled"
            )
        capacities.append(stated[0])
    types = Counter(capacities)
    if len(types) == 1:
        return replace(sites, capacity=capacities[0], vehicles=len(vehicles))
    return replace(sites, capacity=list(types), vehicles=list(types.values()))
