"""The random families of Sarubbi (2008). The order of the draws is part of their definition."""

from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.limits import MAX_MAGNITUDE, MAX_NODES
from lagrange.run.inputs import whole

_MIN_RATE = 0.005


def standard(n: int, seed: int, max_demand: int) -> dict[str, Any]:
    """Shortest-path distances over uniform lengths from 1 to 100."""
    from scipy.sparse.csgraph import floyd_warshall  # slow to import, and needed only here

    rng = _generator(n, seed)
    lengths = rng.integers(1, 101, (n, n)).astype(float)
    np.fill_diagonal(lengths, 0)
    return _with_products(floyd_warshall(lengths), rng, max_demand, 0.02)


def congested(n: int, seed: int, max_demand: int, max_cost: int, max_rate: float) -> dict[str, Any]:
    """Lengths from the upper half of 1 to `max_cost`; capacities of 0.7 to 1.2 full loads."""
    rng = _generator(n, seed)
    whole("max_cost", max_cost, 1, int(MAX_MAGNITUDE))
    if not _MIN_RATE <= max_rate <= 1:
        raise InvalidProblem(f"max_rate must be from {_MIN_RATE} to 1, not {max_rate}")
    lengths = rng.integers(max_cost // 2 + 1, max_cost + 1, (n, n)).astype(float)
    problem = _with_products(lengths, rng, max_demand, max_rate)
    return problem | {"capacity": problem["demand"].sum() * rng.uniform(0.7, 1.2, (n, n))}


def _generator(n: int, seed: int) -> np.random.Generator:
    whole("the number of nodes", n, 1, MAX_NODES)
    return np.random.default_rng(whole("seed", seed, 0))


def _with_products(
    fixed_cost: np.ndarray, rng: np.random.Generator, max_demand: int, max_rate: float
) -> dict[str, Any]:
    n = len(fixed_cost)
    whole("max_demand", max_demand, 1, int(MAX_MAGNITUDE))
    arc_rate = fixed_cost * rng.uniform(_MIN_RATE, max_rate, (n, n))
    product_rate = rng.uniform(0.5, 1.5, n)
    demand = rng.integers(1, max_demand + 1, n).astype(float)
    demand[0] = 1
    return {
        "fixed_cost": fixed_cost,
        "demand": demand,
        "arc_rate": arc_rate,
        "product_rate": product_rate,
    }
