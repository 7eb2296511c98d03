"""What the flags add to a problem's answers: the names of units, and the column of vehicles."""

import argparse
import dataclasses
from typing import Any

from lagrange.cli.outputs import ROUTED
from lagrange.cli.terminal import warn
from lagrange.formats.text.choices import headed

_LENGTHS = {
    "m": "metre",
    "km": "kilometre",
    "mi": "mile",
    "s": "second",
    "min": "minute",
    "h": "hour",
}
_DEAR_METRE = 0.01  # an empty cost from here up was likely meant for a kilometre


def label(problem: Any, arguments: argparse.Namespace) -> None:
    if problem.solution_field not in ROUTED:
        if arguments.cost_unit is not None:
            raise ValueError("--cost-unit applies to a tour or a fleet")
        return
    details = problem._details
    if arguments.cost_unit is not None:
        details = dataclasses.replace(details, cost_unit=arguments.cost_unit)
    for at in headed(arguments.by or "", details.headings)[:1]:
        details = dataclasses.replace(details, vehicle_heading=details.headings[at])
    problem._with(details)


def price_reasons(problem: Any, arguments: argparse.Namespace) -> dict[str, str]:
    """The unit that each cost flag has met. Metres get a warning, as people mean kilometres."""
    if problem.solution_field not in ROUTED:
        return {}
    details = problem._details
    length = _LENGTHS.get(details.distance_unit, "unit of distance")
    prices = []
    for flag, value, load in (
        ("--empty-cost", arguments.empty_cost, ""),
        ("--load-cost", arguments.load_cost, f"{details.load_unit or 'unit of load'} over each "),
    ):
        if value is not None:
            prices.append(f"{flag} {value:g} is for each {load}{length}")
            if length == "metre" and value and (arguments.empty_cost or 0) >= _DEAR_METRE:
                warn(
                    f"{prices[-1]}, the unit of the distances; for a kilometre, say {value / 1e3:g}"
                )
    if arguments.vehicle_cost is not None:
        unit = f"{length}s" if length in _LENGTHS.values() else "units of distance"
        unit = unit if arguments.empty_cost is None else "the unit of --empty-cost"
        prices.append(f"--vehicle-cost {arguments.vehicle_cost} is in {unit}")
    return {"Prices": "; ".join(prices)} if prices else {}
