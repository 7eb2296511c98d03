"""Solomon's (1987) instances of routing with time windows."""

import re
from dataclasses import replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import euclidean
from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Line, Source

_HEADER = re.compile(
    r"CUST(?:OMER)?\W*+NO\.?\s++XCOORD\.?\s++YCOORD\.?\s++DEMAND\s++READY[\s_]++TIME\s++"
    r"DUE[\s_]++DATE\s++SERVICE(?:[\s_]++TIME)?",
    re.IGNORECASE,
)
_TITLES = {"VEHICLE", "VEHICLES", "NUMBER", "OF", "CAPACITY", "CUSTOMER", "CUSTOMERS"}
_FIELDS = ("x", "y", "demand", "ready time", "due date", "service time")


def recognises(source: Source) -> bool:
    titles = {line.text.upper() for line in source.head}
    return {"VEHICLE", "CUSTOMER"} <= titles or _header(source) is not None


def read(source: Source, *, terms: Terms) -> Sites:
    if (header := _header(source)) is None:
        raise InvalidProblem(
            "a Solomon file heads its customers with CUST NO., XCOORD., YCOORD., DEMAND, "
            "READY TIME, DUE DATE and SERVICE TIME, and this one does not"
        )
    at = source.lines.index(header)
    customers = _customers(source.lines[at + 1 :], source)
    if not customers:
        raise header.fault("no customers follow the header")
    names = sorted(customers, key=int)
    values = np.array([customers[name] for name in names])
    sites = Sites(
        "Solomon, Euclidean distances",
        euclidean(values[:, :2]),
        names,
        coordinates=values[:, :2],
        demand=values[:, 2],
        depot_reason="the format gives the depot the lowest number",
    )
    limits = _limits(source.lines[:at], source)
    if limits is not None:
        rules = "the number of vehicles", "the vehicle capacity"
        source.leave_out(f"not modelled: {' and '.join(rules)}", *rules, subject="capacity")
    windows = "time windows"
    source.leave_out(f"not modelled: {windows} (READY TIME, DUE DATE)", windows, subject="windows")
    if values[:, 5].any():
        service = "service times"
        source.leave_out(f"not modelled: {service} (SERVICE TIME)", service, subject="service")
    if not terms.fleet_options:
        return sites
    sites = replace(sites, windows=values[:, 3:5], service=values[:, 5])
    if limits is None:
        return sites
    if len(numbers := re.findall(r"\S*\d\S*", limits.text)) != 2:
        raise limits.fault("the number of vehicles and their capacity must follow CAPACITY")
    vehicles = limits.whole(numbers[0], "the number of vehicles", 1)
    return replace(sites, vehicles=vehicles, capacity=limits.real(numbers[1], "the capacity"))


def _limits(lines: list[Line], source: Source) -> Line | None:
    """The lines on the vehicles as one, if they speak of a capacity. Any other is named."""
    own: list[Line] = []
    for line in lines:
        words = set(re.findall(r"[A-Z]+", line.text.upper()))
        if words <= _TITLES and (own or words):
            own.append(line)
        elif own or "CAPACITY" in words:
            source.leave_out(f"line {line.number}: not modelled: {line.text!r:.40}")
    text = " ".join(line.text for line in own)
    return Line(own[0].number, text) if "CAPACITY" in text.upper() else None


def _header(source: Source) -> Line | None:
    return next((line for line in source.head if _HEADER.fullmatch(line.text)), None)


def _customers(lines: list[Line], source: Source) -> dict[str, list[float]]:
    customers: dict[str, list[float]] = {}
    for line in lines:
        first, *words = line.words
        if line.text.upper() == "EOF":
            source.warn_of_rest(line)
            break
        if len(words) != len(_FIELDS):
            raise line.fault(
                f"a customer's line holds its number, {', '.join(_FIELDS)}, not {line.text!r:.40}"
            )
        if (name := str(line.whole(first, "a customer's number"))) in customers:
            raise line.fault(f"customer {name} stands twice")
        if len(customers) == source.max_nodes:
            raise line.fault(f"more stops than the limit of {source.max_nodes:,}")
        customers[name] = [
            line.real(word, f"the {field}", signed=field in ("x", "y"))
            for word, field in zip(words, _FIELDS, strict=True)
        ]
    return customers
