"""JSON's records as a table, so that their fields are understood as a sheet's headings are."""

import json
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.layout import Layout
from lagrange.formats.tables.rows import Cell, Row, trimmed
from lagrange.formats.tables.table import Table
from lagrange.formats.text.source import Source

_MOST_FIELDS = 500  # or records with no field in common would make a huge table


def records_table(records: dict[str, dict[str, Any]], layout: Layout, source: Source) -> Table:
    """A row for each record. The keys of `records` say where each stands in the file."""
    check_size(len(records), source)
    flat = {place: _flattened(record) for place, record in records.items()}
    headings = list({name: None for record in flat.values() for name in record})
    if len(headings) > _MOST_FIELDS:
        raise InvalidProblem(
            f"its stops have {len(headings):,} fields; the limit is {_MOST_FIELDS}"
        )
    rows = [
        Row(place, [record.get(name, "") for name in headings]) for place, record in flat.items()
    ]
    table = Table(layout, Row("its fields", list(headings)), None, rows, noun="field")
    table.as_listed = list(records)
    table.find_columns(source.choices)
    table.enter(source)
    return table


def check_size(n: int, source: Source) -> None:
    if n > source.max_nodes:
        raise InvalidProblem(f"it has {n:,} stops; the limit is {source.max_nodes:,}")


def _flattened(record: dict[str, Any], path: str = "") -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            cells |= _flattened(value, f"{path}{name}.")
        elif (cell := _cell(value)) != "":
            cells[path + name or "''"] = cell
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, list) and len(value) < 2:
        return _cell(value[0]) if value else ""
    if type(value) in (int, float) and abs(value) <= 2**53:
        return float(value)
    if value is None or isinstance(value, str):
        return trimmed(value or "")
    return json.dumps(value, default=str)
