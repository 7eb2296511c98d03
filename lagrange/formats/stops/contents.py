"""What a file holds for the reader of stops: a table, a matrix, or both."""

from collections.abc import Callable
from dataclasses import dataclass

from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.sites import Sites
from lagrange.formats.tables.table import Table


@dataclass(frozen=True)
class Contents:
    table: Table | None
    matrix: Matrix | None = None
    origin: str = "table of stops"
    depot: int | str | None = None
    """The depot and the end, where a JSON file names them outside the table."""
    end: int | str | None = None
    with_fleet: Callable[[Sites], Sites] | None = None
    """Adds the vehicles and the windows that the file states outside the table."""
