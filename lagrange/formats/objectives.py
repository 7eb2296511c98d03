"""Makes an MTSP of a file that holds only distances and perhaps demands."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.files import one_line
from lagrange.formats.distances import rounded
from lagrange.formats.loaded import Loaded
from lagrange.formats.names import Names
from lagrange.formats.text import Source
from lagrange.limits import MAX_MAGNITUDE
from lagrange.mtsp.problem import MTSP
from lagrange.run.inputs import whole

OBJECTIVES = ("mtsp", "latency", "path-latency", "weighted-latency", "tsp")


@dataclass(frozen=True)
class Sites:
    """What such a file says, and its format's own conventions."""

    origin: str
    """The format and its kind of distances, in words."""
    distance: np.ndarray
    names: list[str]
    rounding: str = "none"
    objective: str | None = None
    depot: int = 0
    coordinates: np.ndarray | None = None
    demand: np.ndarray | None = None
    product_rate: np.ndarray | None = None


def pose(
    source: Source,
    sites: Sites,
    objective: str | None,
    rounding: str | None,
    load_rate: float | None,
    depot: int | str | None,
) -> Loaded:
    """The problem on `sites` under the user's options."""
    if objective is None:
        objective = sites.objective or ("latency" if sites.demand is None else "mtsp")
    _check(objective, load_rate, sites)
    distance, rounding_words = rounded(sites.distance, rounding, sites.rounding)
    start = sites.depot if depot is None else find_depot(depot, sites.names)
    demand = _demand(objective, sites, start)
    weighted = objective in ("mtsp", "weighted-latency")
    product_rate = sites.product_rate if weighted else None
    if weighted and demand[start]:
        source.warn(f"the depot's own demand of {demand[start]:g} stays on board the whole way")

    fixed_cost, arc_rate = (
        (distance, None) if objective == "tsp" else (np.zeros_like(distance), distance)
    )
    settings = f"objective {objective}"
    if objective == "mtsp":
        if load_rate is None:
            total = math.fsum(demand if product_rate is None else demand * product_rate)
            load_rate = 1 / total if total else 0.0
        fixed_cost, arc_rate = distance, np.where(np.isinf(distance), 0, distance) * load_rate
        settings += f", load rate {load_rate:.6g}"
        settings += ", a demand of 1 at each stop" * (sites.demand is None)
    problem = MTSP(
        fixed_cost,
        demand,
        arc_rate=arc_rate,
        product_rate=product_rate,
        depot=start,
        names=sites.names,
        coordinates=sites.coordinates,
    )
    description = f"{sites.origin} {rounding_words}; {settings}; depot {sites.names[start]}"
    return Loaded(problem, one_line(description), objective, load_rate)


def find_depot(depot: Any, names: list[str]) -> int:
    """A string is a name or id in the file, and a number an index from 0."""
    if not isinstance(depot, str):
        return whole("depot", depot, 0, len(names) - 1)
    if (index := Names(names).find(depot)) is None:
        raise InvalidProblem(
            f"the depot {depot!r:.60} is none of its stops, {names[0]!r:.40} to {names[-1]!r:.40}"
        )
    return index


def _check(objective: str, load_rate: Any, sites: Sites) -> None:
    if objective not in OBJECTIVES:
        raise InvalidProblem(f"objective is {objective!r}, not one of {', '.join(OBJECTIVES)}")
    if objective == "weighted-latency" and sites.demand is None:
        raise InvalidProblem("the objective weighted-latency needs demands, and the file has none")
    if load_rate is None:
        return
    if objective != "mtsp":
        raise InvalidProblem(f"a load rate applies to the objective mtsp, not to {objective}")
    if not isinstance(load_rate, Real) or not 0 <= float(load_rate) <= MAX_MAGNITUDE:
        raise InvalidProblem(f"the load rate is {load_rate!r}, not from 0 to {MAX_MAGNITUDE:g}")


def _demand(objective: str, sites: Sites, depot: int) -> np.ndarray:
    if sites.demand is not None and objective not in ("latency", "path-latency"):
        return sites.demand
    demand = np.full(len(sites.names), float(objective != "tsp"))
    demand[depot] = objective == "latency"
    return demand
