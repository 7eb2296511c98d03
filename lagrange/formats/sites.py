"""What a file of stops or distances holds, before it becomes a problem of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import Terms
from lagrange.formats.text.names import Names
from lagrange.mtsp import rounds
from lagrange.problem.details import Details
from lagrange.problem.validation import whole

FIRST_STOP = "it is the first stop and none is marked; choose another with --depot"
CHOSEN_DEPOT = "--depot names it"


@dataclass(frozen=True)
class Sites:
    """What such a file says, and its format's own conventions. Arrays are in the nodes' order."""

    origin: str
    """The format and its kind of distances, in words."""
    distance: np.ndarray
    """Not yet rounded. Its unit, if known, is `details.distance_unit`."""
    names: list[str]
    rounding: str = "none"
    objective: str | None = None
    depot: int = 0
    coordinates: np.ndarray | None = None
    demand: np.ndarray | None = None
    pickup: np.ndarray | None = None
    product_rate: np.ndarray | None = None
    service: np.ndarray | None = None
    depot_reason: str = FIRST_STOP
    columns: str = ""
    """Which column served as what, in words."""
    details: Details = Details()
    end: int | str | None = None
    """The last stop or "anywhere", where the file says that there is no leg home."""
    labels: Sequence[list[str]] = ()
    """Further names and ids of the stops, by which the user may name one."""
    load_unit: str = ""
    table: Table | None = None
    """The table whose rows are the nodes. `table.serve` claims a spare column in the ledger."""

    # The rest are filled in only if a fleet's option is given. A problem that models one of the
    # file's rules says so with `source.ledger.claim`.
    duration: np.ndarray | None = None
    """The travel times that the file holds beside its distances."""
    duration_unit: str = ""
    capacity: float | list[float] | None = None
    """One number, or one for each type of vehicle, as `vehicles` then is too."""
    vehicles: int | list[int] | None = None
    windows: np.ndarray | None = None

    def only(self, nodes: list[int]) -> "Sites":
        """Some of a table's stops, the depot among them."""
        by_node = "coordinates", "demand", "pickup", "product_rate", "service", "windows"
        arrays = {name: x[nodes] for name in by_node if (x := getattr(self, name)) is not None}
        return replace(
            self,
            distance=self.distance[np.ix_(nodes, nodes)],
            duration=None if self.duration is None else self.duration[np.ix_(nodes, nodes)],
            end=None,
            labels=(),
            table=None,
            names=[self.names[node] for node in nodes],
            depot=nodes.index(self.depot),
            details=replace(self.details, rows=tuple(self.details.rows[node] for node in nodes)),
            **arrays,
        )


def with_ends(sites: Sites, terms: Terms) -> tuple[Sites, Terms]:
    """Look up the stops that the user names. The depot goes to `sites`, and the end to `terms`."""
    if terms.depot is not None:
        depot = find_stop("depot", terms.depot, sites.names, sites.labels)
        sites = replace(sites, depot=depot, depot_reason=CHOSEN_DEPOT)
    end = sites.end if terms.end is None else find_end(terms.end, sites.names, sites.labels)
    return sites, replace(terms, depot=None, end=end)


def find_stop(role: str, stop: Any, names: list[str], labels: Sequence[list[str]] = ()) -> int:
    """A string is a name or id in the file, and a number an index from 0."""
    if not isinstance(stop, str):
        return whole(role, stop, 0, len(names) - 1)
    for texts in (names, *labels):
        if (index := Names(texts).find(stop)) is not None:
            return index
    raise InvalidProblem(
        f"the {role} {stop!r:.60} is none of its stops, {names[0]!r:.40} to {names[-1]!r:.40}"
        + ", nor 'anywhere'" * (role == "end")
    )


def find_end(end: Any, names: list[str], labels: Sequence[list[str]] = ()) -> rounds.End:
    return end if end in (None, rounds.ANYWHERE) else find_stop("end", end, names, labels)
