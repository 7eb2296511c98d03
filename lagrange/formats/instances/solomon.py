"""Solomon's (1987) instances of routing with time windows, as one vehicle with no windows."""

import re

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import euclidean
from lagrange.formats.loaded import Loaded
from lagrange.formats.objectives import Sites, build_problem
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Line, Source
from lagrange.problem.limits import MAX_NODES

_HEADER = re.compile(
    r"CUST(?:OMER)?\W*+NO\.?\s++XCOORD\.?\s++YCOORD\.?\s++DEMAND\s++READY[\s_]++TIME\s++"
    r"DUE[\s_]++DATE\s++SERVICE(?:[\s_]++TIME)?",
    re.IGNORECASE,
)
_FIELDS = ("x", "y", "demand", "ready time", "due date", "service time")


def recognises(source: Source) -> bool:
    titles = {line.text.upper() for line in source.head}
    return {"VEHICLE", "CUSTOMER"} <= titles or _header(source) is not None


def read(source: Source, *, terms: Terms) -> Loaded:
    if (header := _header(source)) is None:
        raise InvalidProblem(
            "a Solomon file heads its customers with CUST NO., XCOORD., YCOORD., DEMAND, "
            "READY TIME, DUE DATE and SERVICE TIME, and this one does not"
        )
    at = source.lines.index(header)
    customers = _customers(source.lines[at + 1 :])
    if not customers:
        raise header.fault("no customers follow the header")
    names = sorted(customers, key=int)
    values = np.array([customers[name] for name in names])
    if any("CAPACITY" in line.text.upper() for line in source.lines[:at]):
        source.warn("not modelled: the number of vehicles and the vehicle capacity")
        source.leave_out("the number of vehicles", "the vehicle capacity")
    source.warn("not modelled: time windows (READY TIME, DUE DATE)")
    source.leave_out("time windows")
    if values[:, 5].any():
        source.warn("not modelled: service times (SERVICE TIME)")
        source.leave_out("service times")
    sites = Sites(
        "Solomon, Euclidean distances",
        euclidean(values[:, :2]),
        names,
        coordinates=values[:, :2],
        demand=values[:, 2],
        depot_reason="the format gives the depot the lowest number",
    )
    return build_problem(source, sites, terms)


def _header(source: Source) -> Line | None:
    return next((line for line in source.head if _HEADER.fullmatch(line.text)), None)


def _customers(lines: list[Line]) -> dict[str, list[float]]:
    customers: dict[str, list[float]] = {}
    for line in lines:
        first, *words = line.words
        if line.text.upper() == "EOF":
            break
        if len(words) != len(_FIELDS):
            raise line.fault(
                f"a customer's line holds its number, {', '.join(_FIELDS)}, not {line.text!r:.40}"
            )
        if (name := str(line.whole(first, "a customer's number"))) in customers:
            raise line.fault(f"customer {name} stands twice")
        if len(customers) == MAX_NODES:
            raise line.fault(f"more stops than the limit of {MAX_NODES:,}")
        customers[name] = [
            line.real(word, f"the {field}", signed=field in ("x", "y"))
            for word, field in zip(words, _FIELDS, strict=True)
        ]
    return customers
