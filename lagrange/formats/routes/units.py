"""Figures as people read them: kilometres where a file has metres, and each with its unit."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Any, NamedTuple

from lagrange.formats.routes.itinerary import Plan, total_distance

_DIGITS = 4


class Unit(NamedTuple):
    name: str
    size: float = 1.0
    """In the problem's own unit."""

    def text(self, value: float, rounding: str = ROUND_HALF_EVEN) -> str:
        """At least four digits, and tenths of a kilometre or hundredths of anything else."""
        if not math.isfinite(value):
            return "none"
        number = Decimal(repr(float(value / self.size)))
        decimals = max(1 if self.name == "km" else 2, _DIGITS - 1 - number.adjusted())
        number = number.quantize(Decimal(1).scaleb(-decimals), context=Context(400, rounding))
        return self.after(f"{number:f}".rstrip("0").rstrip("."))

    def after(self, figure: str) -> str:
        return figure if figure == "none" else f"{figure} {self.name}".strip()

    def heading(self, subject: str) -> str:
        return f"{subject} ({self.name})" if self.name else subject


def length_unit(problem: Any) -> Unit:
    return _in_kilometres(problem._details.distance_unit)


def cost_unit(problem: Any) -> Unit:
    details = getattr(problem, "_details", None)
    if details is None:
        return Unit("")
    is_metric = details.distance_unit == "m"
    return _in_kilometres(details.cost_unit) if is_metric else Unit(details.cost_unit)


def plan_facts(plan: Plan) -> str:
    """The figures of one route or of several, as a phrase."""
    routes = list(plan.values())
    problem, distance = routes[0].problem, total_distance(plan)
    details, length = problem._details, length_unit(problem)
    stops, cost = sum(len(x.stops) - 1 for x in routes), math.fsum(x.total_cost for x in routes)
    facts = [f"{len(routes):,} vehicles"] * (len(routes) > 1) + [
        f"{stops:,} stop{'s' * (stops != 1)}"
    ]
    if distance is not None and length.name:
        facts.append(length.text(distance))
    if (priced := cost_unit(problem).text(cost)) not in facts:
        facts.append(f"cost {priced}")
    if len(routes) == 1 and (peak := routes[0].peak_load):
        facts.append(f"load {details.load_text(peak)}")
    if len(routes) == 1 and (times := routes[0].times) is not None:
        ends = (details.time_text(times.departure[at], seconds=False) for at in (0, -1))
        facts.append(" to ".join(ends))
    return ", ".join(facts)


def _in_kilometres(name: str) -> Unit:
    """Also for a unit made of metres, such as "empty-vehicle m"."""
    words = name.split(" ")
    changed = [{"m": "km", "m,": "km,"}.get(word, word) for word in words]
    return Unit(" ".join(changed), 1.0 if changed == words else 1000.0)
