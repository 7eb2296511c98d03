"""The exact cost of an MTSP's tour, and the costs of arcs that its bound checkers share."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from lagrange.verification.exact import Grid, all_integers, largest
from lagrange.verification.mtsp.rounds import round_cost

Multipliers = Mapping[str, np.ndarray]
Value = Fraction | float


def solution_cost(problem: Any, tour: Any) -> Value:
    if problem._round is not None:
        return round_cost(problem._round, tour)
    n, stops = problem.n, np.asarray(tour).tolist()
    if np.shape(stops) != (n,) or set(stops) != set(range(n)) or stops[0] != problem.depot:
        raise ValueError(f"not a tour of {n} nodes from the depot, node {problem.depot}")
    stops = [*map(int, stops), problem.depot]
    allowed, demand = allowed_arcs(problem), [Fraction(d) for d in problem.demand]
    total = load = weight = Fraction(0)
    for leg in reversed(range(n if n > 1 else 0)):
        i, j = stops[leg : leg + 2]
        if not allowed[i, j]:
            return math.inf
        load += demand[j]
        weight += demand[j] * Fraction(_product_rate(problem)[j])
        total += Fraction(problem.fixed_cost[i, j])
        if problem.arc_rate is not None:
            total += Fraction(problem.arc_rate[i, j]) * weight
        if problem.unit_cost is not None:
            total += sum(Fraction(problem.unit_cost[i, j, k]) * demand[k] for k in stops[leg + 1 :])
        if problem.capacity is not None and problem.capacity[i, j] < math.inf:
            on_board = Fraction(float(load))  # a load is defined as the float nearest to its sum
            room = Fraction(problem.capacity[i, j]) - on_board
            if room <= 0:
                return math.inf
            total += Fraction(float(on_board / room))  # or the denominators would multiply
    return total


def costs_are_whole(problem: Any) -> bool:
    rates = problem.arc_rate, problem.product_rate, problem.unit_cost
    demand = problem.demand if any(rate is not None for rate in rates) else None
    return problem.capacity is None and all_integers(problem.fixed_cost, demand, *rates)


def allowed_arcs(problem: Any) -> np.ndarray:
    allowed = np.isfinite(problem.fixed_cost) & ~np.eye(problem.n, dtype=bool)
    if problem.arc_rate is not None:
        allowed &= np.isfinite(problem.arc_rate)
    if problem.unit_cost is not None:
        allowed &= np.isfinite(problem.unit_cost).all(axis=2)
    return allowed


def carrying_costs(problem: Any, grid: Grid, i: Any, j: Any, k: Any) -> np.ndarray:
    """C_ijk rounded down, for index arrays that broadcast together."""
    if problem.unit_cost is not None:
        return grid.product(problem.unit_cost[i, j, k], problem.demand[k])
    rate = (
        np.zeros(np.broadcast(i, j).shape) if problem.arc_rate is None else problem.arc_rate[i, j]
    )
    return grid.product(_product_rate(problem)[k], problem.demand[k], rate)


def weights(problem: Any) -> np.ndarray:
    """What an arc's rate multiplies, rounded once."""
    return _product_rate(problem) * problem.demand


def dearest_arc(problem: Any) -> float:
    """At least what any allowed arc costs at any load, delays aside."""
    rate = largest(problem.arc_rate, problem.unit_cost) * largest(_product_rate(problem))
    return largest(problem.fixed_cost) + rate * problem.demand.sum()


def _product_rate(problem: Any) -> np.ndarray:
    return np.ones(problem.n) if problem.product_rate is None else problem.product_rate
