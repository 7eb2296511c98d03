"""Service times in a table of stops. They count under latency, in the unit of the distances."""

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.cell_numbers import measured
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import LATENCIES
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import heading_words
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import dimension, unit_in

_AROUND = {"time", "times", "duration", "in", "hh", "mm", "ss"}
_LONGEST = 240  # minutes; a column of later clock times tells when, and not for how long


def read_service(table: Table, objective: str, unit: str, source: Source) -> np.ndarray | None:
    """The service times in `unit`, that of the distances, if both units are known."""
    if "service" in table and objective not in LATENCIES:
        raise InvalidProblem(f"service times count under latency, not the objective {objective}")
    if objective in LATENCIES and source.choices.headings.get("service") is None:
        table.serve("service", [at for at in table.spare_columns() if is_service(table, at)])
        if "service" in table and not _agrees(table.unit("service"), unit):
            heading = table.heading("service")
            table.claimed.add(table.matches.pop("service")[0].at)
            source.leave_out(
                f"the service times in {heading!r:.40} may not be in the unit of the distances: "
                f"give travel times with --distances, or say {column_flag('service', heading)}",
                "service times",
            )
    if "service" not in table:
        return None
    is_alike = dimension(table.unit("service")) == dimension(unit)
    return table.numbers("service", blank=0, unit=unit * is_alike)


def is_service(table: Table, at: int) -> bool:
    words = {word for word in heading_words(table.header.text(at)) if not unit_in(word)}
    if words - _AROUND != {"service"}:
        return False
    cells = (measured(row.text(at))[0] for row in table.rows)
    clocks = [minutes for minutes in cells if isinstance(minutes, float)]
    return max(clocks) <= _LONGEST or "ss" in words if clocks else table.has_amounts(at)


def _agrees(own: str, unit: str) -> bool:
    return dimension(own) == dimension(unit) or not own and dimension(unit) == "time"
