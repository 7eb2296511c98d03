"""Service times in a table of stops. They count under latency, in the unit of the distances."""

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import LATENCIES
from lagrange.formats.text.choices import column_flag
from lagrange.formats.text.headings import heading_words, unit_in
from lagrange.formats.text.source import Source

_AROUND = {"time", "times", "duration", "in"}


def read_service(table: Table, objective: str, unit: str, source: Source) -> np.ndarray | None:
    if "service" in table and objective not in LATENCIES:
        raise InvalidProblem(f"service times count under latency, not the objective {objective}")
    if objective in LATENCIES and source.choices.headings.get("service") is None:
        table.serve("service", [at for at in table.spare_columns() if _is_service(table, at)])
        if "service" in table and not _agrees(heading := table.heading("service"), unit):
            del table.matches["service"]
            source.leave_out(
                f"the service times in {heading!r:.40} may not be in the unit of the distances: "
                f"give travel times with --distances, or say {column_flag('service', heading)}",
                "service times",
            )
    return table.numbers("service", blank=0) if "service" in table else None


def _is_service(table: Table, at: int) -> bool:
    words = {word for word in heading_words(table.header.text(at)) if not unit_in(word)}
    return words - _AROUND == {"service"} and table.has_amounts(at)


def _agrees(heading: str, unit: str) -> bool:
    return unit_in(heading) == unit or not unit_in(heading) and unit in ("s", "min", "h")
