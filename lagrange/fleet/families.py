"""Random fleets on a map. The order of the draws is part of each family."""

from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.problem.limits import MAX_FLEET_NODES
from lagrange.problem.validation import amount, whole

_SIDE = 120.0  # of the map, in units of a village's spread
_DISTRICTS, _DISTRICT_SPREAD = 3, 7.0
_LEAST_VILLAGES, _STOPS_PER_VILLAGE = 9, 28
_ONE_WAY_SHARE, _LONGEST_DETOUR = 0.3, 0.6


def on_map(
    n: int, seed: int, clustered: bool, stops_per_vehicle: float, load_rate: float
) -> dict[str, Any]:
    """Skewed demands in kilograms, and a vehicle that holds `stops_per_vehicle` mean ones."""
    from scipy.spatial.distance import cdist  # slow to import, and needed only here

    n = whole("the number of nodes", n, 1, MAX_FLEET_NODES)
    rng = np.random.default_rng(whole("seed", seed, 0))
    if amount("stops_per_vehicle", stops_per_vehicle) < 1:
        raise InvalidProblem(f"stops_per_vehicle must be at least 1, not {stops_per_vehicle}")
    points = _villages(n, rng) if clustered else rng.uniform(0, _SIDE, (n, 2))
    points[0] = _SIDE / 2
    distance = cdist(points, points, "cityblock" if clustered else "euclidean")
    if clustered:
        for row in distance:
            row += (rng.random(n) < _ONE_WAY_SHARE) * rng.uniform(0, _LONGEST_DETOUR, n)
    demand = np.round(5 + rng.lognormal(3, 0.8, n), 1)
    capacity = np.ceil(stops_per_vehicle * demand[min(1, n - 1) :].mean())
    demand[0] = 0
    return {
        "distance": distance,
        "demand": np.minimum(demand, capacity),
        "capacity": capacity,
        "load_cost": amount("load_rate", load_rate) / capacity,
        "coordinates": points,
    }


def _villages(n: int, rng: np.random.Generator) -> np.ndarray:
    """The districts lie around the middle of the map, near its edge."""
    angle = 2 * np.pi * (np.arange(_DISTRICTS) + rng.uniform(0, 0.7, _DISTRICTS)) / _DISTRICTS
    radius = _SIDE * rng.uniform(0.3, 0.5, (_DISTRICTS, 1))
    districts = _SIDE / 2 + radius * np.column_stack([np.cos(angle), np.sin(angle)])
    count = max(_LEAST_VILLAGES, n // _STOPS_PER_VILLAGE)
    villages = districts[np.arange(count) % _DISTRICTS]
    villages += rng.normal(0, _DISTRICT_SPREAD, (count, 2))
    return villages[rng.integers(count, size=n)] + rng.normal(0, 1, (n, 2))
