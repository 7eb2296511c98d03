"""The user's options for a file of distances: what a route costs, and where it starts and ends."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.problem.limits import MAX_MAGNITUDE

OBJECTIVES = ("mtsp", "latency", "path-latency", "weighted-latency", "tsp")
UNWEIGHTED = ("latency", "path-latency", "tsp")
LATENCIES = ("latency", "path-latency", "weighted-latency")


@dataclass(frozen=True)
class Terms:
    """None leaves the choice to the file."""

    objective: str | None = None
    rounding: str | None = None
    load_rate: float | None = None
    empty_cost: float | None = None
    load_cost: float | None = None
    depot: int | str | None = None
    end: int | str | None = None
    # The rest are a fleet's, and `formats.fleets` checks them.
    vehicles: Any = None
    capacity: Any = None
    vehicle_cost: Any = None
    durations: Any = None
    speed: Any = None
    hours: Any = None

    def __post_init__(self) -> None:
        if self.objective is not None and self.objective not in OBJECTIVES:
            raise InvalidProblem(
                f"objective is {self.objective!r}, not one of {', '.join(OBJECTIVES)}"
            )
        for name, value in self.prices.items():
            if not isinstance(value, Real) or not 0 <= float(value) <= MAX_MAGNITUDE:
                raise InvalidProblem(f"the {name} is {value!r}, not from 0 to {MAX_MAGNITUDE:g}")
        if self.load_rate is not None and self.load_cost is not None:
            raise InvalidProblem("give a load rate or a load cost, not both")

    @property
    def is_fleet(self) -> bool:
        return self.vehicles is not None or self.capacity is not None

    @property
    def fleet_options(self) -> list[str]:
        """The names of those that were given."""
        names = "vehicles", "capacity", "vehicle_cost", "durations", "speed", "hours"
        return [name for name in names if getattr(self, name) is not None]

    @property
    def prices(self) -> dict[str, float]:
        """Those that were given. They belong to the objective mtsp."""
        named = {
            "load rate": self.load_rate,
            "empty cost": self.empty_cost,
            "load cost": self.load_cost,
        }
        return {name: value for name, value in named.items() if value is not None}
