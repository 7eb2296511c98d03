"""Finds the stops and their distances in a JSON file that another program or a person wrote."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.matrices.json_matrix import NAME_FIELDS, list_matrix, object_matrix
from lagrange.formats.sites import Sites
from lagrange.formats.stops import geojson_points, vroom
from lagrange.formats.stops.contents import Contents
from lagrange.formats.stops.point_cells import has_points
from lagrange.formats.tables.records import check_size, records_table
from lagrange.formats.tables.stop_columns import NAME_HEADINGS, STOPS, label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import Terms
from lagrange.formats.text.fields import Fields, as_whole, is_records, parse_json
from lagrange.formats.text.ledger import listed
from lagrange.formats.text.names import Names
from lagrange.formats.text.source import Source

_LISTS = replace(STOPS, texts={**STOPS.texts, "name": (*NAME_FIELDS, *NAME_HEADINGS)})
_RECORDS = ("stops", "customers", "clients", "locations", "nodes", "points", "cities", "orders")
# By the field of `Sites` that they fill: the rule, and the names that it goes by.
_RULES = {
    "capacity": ("the vehicle capacity", "capacity", "vehicle_capacity", "vehicle_capacities"),
    "vehicles": ("the number of vehicles", "vehicles", "num_vehicles"),
    "windows": ("time windows", "time_windows", "windows"),
}


def json_contents(source: Source, terms: Terms, *, has_distances: bool) -> Contents:
    document = parse_json(source)
    if isinstance(document, list):
        if matrix := list_matrix(document, source):
            return Contents(None, matrix)
        document = {"stops": document}
    if not isinstance(document, dict):
        raise InvalidProblem("it holds an array alone, and no problem")
    fields = Fields(document, source)
    if fields.peek("type") in geojson_points.TYPES:
        return geojson_points.read_geojson(fields, source)
    matrix = object_matrix(fields, source)
    if vroom.recognises(fields):
        return vroom.read_vroom(fields, matrix, source)
    contents = _plain_contents(fields, matrix, source)
    if not (matrix or contents.table and (has_distances or has_points(contents.table))):
        raise InvalidProblem(
            f"none of its fields ({listed(f'{name!r:.40}' for name in document)}) holds a distance "
            'matrix, or stops with coordinates; a problem that lagrange saved has a "format" field'
        )
    if contents.table and type(contents.depot) is int and terms.depot is None:
        _warn_of_id(contents.table, contents.depot, source)
    return contents


def _plain_contents(fields: Fields, matrix: Matrix | None, source: Source) -> Contents:
    """The stops as a list of objects, or as one list for each of their fields."""
    fields.skip("comment", "description", *["name"] * isinstance(fields.peek("name"), str))
    rules = {
        subject: fields.take_rule(name, rule, subject)
        for subject, (rule, *names) in _RULES.items()
        for name in names
        if name in fields
    }
    depot = fields.take("depot") if "depot" in fields else fields.take("depots")
    if isinstance(depot, list) and len(depot) == 1:
        [depot] = depot
    depot = as_whole(depot)
    if name := next((name for name in _RECORDS if is_records(fields.peek(name))), None):
        records = {f"{name}, number {at}": x for at, x in enumerate(fields.take(name), 1)}
        if isinstance(depot, dict):
            is_listed = depot in records.values()
            records = records if is_listed else {"depot": depot} | records
            depot = list(records.values()).index(depot)
        table: Table | None = records_table(records, STOPS, source)
    else:
        table = _table_of_lists(fields, matrix, source)
        matrix = matrix and replace(matrix, table=table)
    if depot is not None and type(depot) not in (int, str):
        raise InvalidProblem(
            f"the depot is {depot!r:.40}: write one stop's name, or its index from 0"
        )
    return Contents(table, matrix, "JSON", depot, with_fleet=partial(_with_rules, rules))


def _table_of_lists(fields: Fields, matrix: Matrix | None, source: Source) -> Table | None:
    lists = {name: x for name, x in fields.unused.items() if isinstance(x, list | dict)}
    sizes = [len(x) for x in lists.values() if isinstance(x, list)]
    n = len(matrix.distance) if matrix else max(sizes, default=0)
    names = matrix.names if matrix else None
    columns = {"names": names} if names else {}
    for name, values in lists.items():
        if isinstance(values, dict) and names and values.keys() <= {*names}:
            values = [values.get(stop) for stop in names]
        if isinstance(values, list) and len(values) == n:
            columns[name] = values
            fields.skip(name)
        elif isinstance(values, list) and any(
            STOPS.understands[x](name) for x in STOPS.understands
        ):
            raise InvalidProblem(
                f"{name!r:.40} has {len(values):,} values for {n:,} stops: "
                "give one for each stop, the depot included"
            )
    if not columns:
        return None
    check_size(n, source)
    records = {f"stop {at + 1}": {name: x[at] for name, x in columns.items()} for at in range(n)}
    return records_table(records, _LISTS, source)


def _warn_of_id(table: Table, depot: int, source: Source) -> None:
    for labels in label_columns(table):
        if Names(labels).find(str(depot)) not in (None, depot):
            source.warn(
                f"the depot {depot} is taken for an index from 0: "
                f"for the stop with that id, say --depot {depot}"
            )


def _with_rules(rules: dict[str, Any], sites: Sites) -> Sites:
    capacity, vehicles, windows = (_numbers(rules, name) for name in _RULES)
    if windows is not None and windows.shape != (len(sites.names), 2):
        raise InvalidProblem("its time windows must be a start and an end for each stop")
    if capacity is not None and capacity.ndim:  # one for each vehicle
        capacity, vehicles = np.unique(capacity, return_counts=True)
    if vehicles is not None and (vehicles % 1).any():
        raise InvalidProblem("its number of vehicles must be whole")
    return replace(
        sites,
        capacity=None if capacity is None else capacity.squeeze().tolist(),
        vehicles=None if vehicles is None else vehicles.astype(int).squeeze().tolist(),
        windows=windows,
    )


def _numbers(rules: dict[str, Any], name: str) -> np.ndarray | None:
    try:
        values = np.array(rules[name], float) if name in rules else None
    except (TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    if values is not None and not (np.abs(values) <= 1e15).all():
        raise InvalidProblem(f"{_RULES[name][0]} must be given in numbers")
    return values
