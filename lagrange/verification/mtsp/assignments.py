"""The MTSP's relaxations that solve an assignment, in the caller's numbering.

docs/certificates.md derives the formulas.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from lagrange.verification.exact import Grid, largest, multiplier, on_fitting_grid
from lagrange.verification.mtsp.costs import (
    Multipliers,
    Value,
    allowed_arcs,
    carrying_costs,
    dearest_arc,
)
from lagrange.verification.mtsp.matching import least_assignment

Assign = Callable[[Grid, np.ndarray, np.ndarray, int], Value]
"""Solves the subproblem, given the arcs' prices, which arcs are allowed, and a constant."""


def classic(problem: Any, multipliers: Multipliers) -> Value:
    n, depot = problem.n, problem.depot
    shapes = {"pi": (n, n), "enter": (1,), "tau": (1,), "sigma": (n,), "rho": (n,)}
    given = [multiplier(multipliers, name, *shape) for name, shape in shapes.items()]
    if given[-1][depot]:
        raise ValueError("the certificate's rho must be 0 at the depot")

    def bound(grid: Grid) -> Value:
        pi, (enter,), (tau,), sigma, rho = map(grid.nearest, given)
        entering = pi.copy()
        entering[depot, depot] = enter
        prices = grid.down(problem.fixed_cost)
        for i in range(n):
            leaving = pi[i] + tau + sigma[i] + rho
            reduced = carrying_costs(problem, grid, i, *np.ogrid[:n, :n]) + leaving - entering
            prices[i] += np.minimum(reduced, 0).sum(axis=1)
        supplies = np.trace(entering) - pi[depot].sum() - tau * (n * (n + 1) // 2)
        falling = np.sort(np.delete(sigma - rho, depot))[::-1]
        positions = (falling * np.arange(1, n)).sum() - n * sigma.sum()
        return _assign(grid, prices, allowed_arcs(problem), supplies + positions)

    weights = 2, 2, n * n, n, n
    return _evaluate(
        problem, bound, sum(w * abs(y).sum() for w, y in zip(weights, given, strict=True))
    )


def precedence(problem: Any, multipliers: Multipliers, assign: Assign | None = None) -> Value:
    n, depot = problem.n, problem.depot
    omega, mu = (multiplier(multipliers, name, n, n) for name in ("omega", "mu"))
    if not np.array_equal(mu, mu.T):
        raise ValueError("the certificate's mu must be symmetric")
    if any(y[depot].any() or y[:, depot].any() or y.diagonal().any() for y in (omega, mu)):
        raise ValueError("the certificate's omega and mu must be 0 at the depot and the diagonal")

    def bound(grid: Grid) -> Value:
        omega_ticks, mu_ticks = grid.nearest(omega), grid.nearest(mu)
        leaving, entering = omega_ticks + mu_ticks, omega_ticks - mu_ticks
        prices, allowed = _known_costs(problem, grid)
        prices += leaving
        prices[depot] -= entering.sum(axis=1)
        for i in np.delete(np.arange(n), depot):
            reduced = carrying_costs(problem, grid, i, *np.ogrid[:n, :n]) + leaving[i] - entering
            reduced[:, [depot, i]] = reduced[depot] = reduced[np.diag_indices(n)] = 0  # not free
            prices[i] += np.minimum(reduced, 0).sum(axis=1)
        return (assign or _assign)(grid, prices, allowed, -mu_ticks.sum())

    return _evaluate(problem, bound, 3 * (abs(omega).sum() + abs(mu).sum()))


def assignment(problem: Any, _: Multipliers, assign: Assign | None = None) -> Value:
    """The precedence relaxation with every multiplier at 0, where no free product rides."""
    solve = assign or _assign
    return _evaluate(problem, lambda grid: solve(grid, *_known_costs(problem, grid), 0), 0)


def _evaluate(problem: Any, bound: Callable[[Grid], Value], multipliers: float) -> Value:
    """`multipliers` is the most that they add to or take from any assignment's price."""
    n = problem.n
    if n == 1:
        return Fraction(0)
    costs = dearest_arc(problem) + largest(_least_delay(problem))
    return on_fitting_grid(
        bound, costs=costs + multipliers, multipliers=multipliers, terms=16 * n, roundings=n * n
    )


def _assign(grid: Grid, prices: np.ndarray, allowed: np.ndarray, constant: int) -> Value:
    least = least_assignment(np.minimum(prices, grid.down(grid.ceiling)), allowed)
    return math.inf if least is None else grid.value(least + int(constant))


def _known_costs(problem: Any, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """What each arc costs with only the products that it must carry, and whether it can."""
    depot, delay = problem.depot, _least_delay(problem)
    rows, columns = np.ogrid[: problem.n, : problem.n]
    carried = carrying_costs(problem, grid, rows, columns, depot)
    carried += carrying_costs(problem, grid, rows, columns, columns) * (columns != depot)
    carried[depot] = carrying_costs(problem, grid, depot, rows, columns).sum(axis=1)
    prices = grid.down(problem.fixed_cost) + carried + grid.down(delay, 1.0)
    return prices, allowed_arcs(problem) & (delay < np.inf)


def _least_delay(problem: Any) -> np.ndarray:
    """Each arc's delay with only the products that it must carry, or inf if those do not fit."""
    if problem.capacity is None:
        return np.zeros((problem.n, problem.n))
    load = np.tile(problem.demand + problem.demand[problem.depot], (problem.n, 1))
    load[:, problem.depot] = problem.demand[problem.depot]
    load[problem.depot] = math.fsum(problem.demand)
    room = problem.capacity - load
    return np.divide(load, room, out=np.full_like(load, np.inf), where=room > 0)
