"""The types of vehicle that the user's options and the file state."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.fleet.problem import Fleet
from lagrange.formats.routes.units import cost_unit
from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms

_GROUPED = re.compile(r"\d,\d{3}|\d+,0\d\d")


class Vehicles(NamedTuple):
    """Each field is one number, or a list with one for each type, as `Fleet` takes them."""

    capacity: Any
    vehicles: Any
    vehicle_cost: Any

    @classmethod
    def of(cls, sites: Sites, terms: Terms) -> "Vehicles":
        """An option goes before what the file says."""
        counts = _amounts("--vehicles", terms.vehicles, sites.vehicles)
        capacity = _amounts("--capacity", terms.capacity, sites.capacity)
        cost = _amounts("--vehicle-cost", terms.vehicle_cost, 0.0)
        for flag, text in ("--capacity", terms.capacity), ("--vehicle-cost", terms.vehicle_cost):
            is_alone = sum(np.size(each) > 1 for each in (counts, capacity, cost)) == 1
            if isinstance(text, str) and _GROUPED.fullmatch(text) and is_alone:
                raise InvalidProblem(
                    f"{flag} {text} could be one number or two types of vehicle: write "
                    f"{text.replace(',', '')}, or give --vehicles a count for each type"
                )
        if terms.vehicles is None and counts is not None and np.size(counts) != np.size(capacity):
            raise InvalidProblem("the file's vehicles are of other types: give --vehicles too")
        return cls(math.inf if capacity is None else capacity, counts, cost)


def describe_vehicles(fleet: Fleet) -> str:
    types = []
    for count, capacity, cost in zip(
        fleet.vehicles, fleet.capacity, fleet.vehicle_cost, strict=True
    ):
        words = "any number" if count == math.inf else f"at most {count:.0f}"
        load = fleet._details.load_text(capacity)
        words += f" with a capacity of {load}" if capacity < math.inf else " with no capacity limit"
        types.append(words + f", at {cost_unit(fleet).text(cost)} each" * bool(cost))
    return "; ".join(types)


def _amounts(flag: str, given: Any, default: Any) -> Any:
    if isinstance(given, list | tuple):
        return [_amounts(flag, each, math.inf) for each in given]
    if not isinstance(given, str):
        return default if given is None else given
    try:
        values = [math.inf if x.strip().lower() == "any" else float(x) for x in given.split(",")]
    except ValueError:
        raise InvalidProblem(
            f"{flag} is {given!r:.40}: give a number{' or any' * (flag != '--vehicle-cost')}, "
            "with commas between the types of vehicle"
        ) from None
    return values if len(values) > 1 else values[0]
