"""The checkers of a fleet: its plan's cost, and the bound of each of its relaxations."""

from collections.abc import Callable
from typing import Any

from lagrange.verification.fleet.bounds import entries, load_layers, time_layers
from lagrange.verification.fleet.plan import costs_are_whole, solution_cost
from lagrange.verification.fleet.subsets import subsets

__all__ = ["RELAXATIONS", "costs_are_whole", "solution_cost"]

RELAXATIONS: dict[str, Callable[..., Any]] = {
    "entries": entries,
    "load-layers": load_layers,
    "subsets": subsets,
    "time-layers": time_layers,
}
"""By the name that a certificate stores."""
