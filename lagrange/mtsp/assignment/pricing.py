"""The subproblem that the classic and precedence relaxations share: an assignment on priced arcs.

With D_ijk = C_ijk + leaving_ik - entering_jk, arc (i, j) costs B_ij = base_ij + Σ_k min(0, D_ijk).
"""

import math
from typing import NamedTuple

import numpy as np

from assignment import NoAssignment, solve_assignment
from heuristics.costs import TourCosts
from lagrange.run.run import Run
from subgradient.jit import fast_kernel

NO_ASSIGNMENT = "no choice of usable arcs enters and leaves every node once"
_TERMS_PER_CALL = 2**25
_ACCURACY = 1e-9


class Choice(NamedTuple):
    """A safe value of the dual function, and each node's successor. None if the value is inf."""

    bound: float
    successor: np.ndarray | None


def rounding(n: int) -> float:
    """A bound on the relative error of a float64 sum of about n short terms, in any order."""
    return (n + 16) * 2.0**-52


def price_arcs(
    costs: TourCosts, run: Run, base: np.ndarray, leaving: np.ndarray, entering: np.ndarray
) -> np.ndarray:
    """The matrix B. An inf in `leaving` or a -inf in `entering` keeps that product off the arc."""
    n, prices = costs.n, base.copy()
    step = max(1, _TERMS_PER_CALL // n**2)

    def price_rows(start: int) -> None:
        run.check()
        stop = min(n, start + step)
        _add_gains(costs.rate, costs.weight, costs.carrying, leaving, entering, start, stop, prices)

    run.map(price_rows, range(0, n, step))
    return prices


def choose_arcs(run: Run, prices: np.ndarray, constant: float) -> Choice:
    """The best assignment, plus `constant`. It is solved to full accuracy if it may be a record."""
    record = -math.inf if run.certificate is None else run.certificate.lower_bound
    try:
        best = solve_assignment(
            prices, tolerance=_ACCURACY * run.lower_bound, refine_above=record - constant
        )
    except NoAssignment:
        run.note(NO_ASSIGNMENT)
        return Choice(math.inf, None)
    return Choice(math.nextafter(best.lower_bound + constant, -math.inf), best.column_of_row)


def flows(
    costs: TourCosts, successor: np.ndarray, leaving: np.ndarray, entering: np.ndarray
) -> np.ndarray:
    """Whether product k rides the chosen arc out of node i, as a matrix over (i, k)."""
    arcs = np.arange(costs.n), successor
    carrying = np.outer(costs.rate[arcs], costs.weight) if costs.separable else costs.carrying[arcs]
    carrying += leaving
    return carrying <= entering[successor]


def dearest_tour(costs: TourCosts) -> float:
    """No less than any tour's cost, delays aside: each node's dearest arc at full load."""
    arcs = costs.fixed + full_load(costs)
    return float(arcs.max(axis=1, initial=0, where=arcs < np.inf).sum()) * (1 + 1e-9)


def full_load(costs: TourCosts, rows: slice = slice(None)) -> np.ndarray:
    """What carrying every product costs on the arcs out of these nodes."""
    if costs.separable:
        return costs.rate[rows] * costs.weight.sum()
    return costs.carrying[rows].sum(axis=2)


def count_iteration(run: Run, bound: float, dearest: float) -> None:
    """Count a dual iteration. A bound above the dearest tour proves that there is none."""
    if dearest < bound < math.inf:
        run.note("the usable arcs hold no circuit through every node")
        run.offer_bound(math.inf)
    run.iterated()


def fits_in_memory(run: Run, need: int) -> bool:
    if need > run.limits.memory:
        run.note(f"the ascent needs about {need / 2**20:,.0f} MB, above the memory limit")
    return need <= run.limits.memory


@fast_kernel
def _add_gains(
    rate: np.ndarray,
    weight: np.ndarray,
    carrying: np.ndarray,
    leaving: np.ndarray,
    entering: np.ndarray,
    start: int,
    stop: int,
    prices: np.ndarray,
) -> None:
    n = len(weight)
    for j in range(n):  # outermost, so that entering[j] stays in the cache
        for i in range(start, stop):
            if prices[i, j] == np.inf:
                continue
            gain = 0.0
            if len(carrying):
                for k in range(n):
                    reduced = carrying[i, j, k] + leaving[i, k] - entering[j, k]
                    gain += reduced if reduced < 0 else 0.0
            else:
                arc_rate = rate[i, j]
                for k in range(n):
                    reduced = arc_rate * weight[k] + leaving[i, k] - entering[j, k]
                    gain += reduced if reduced < 0 else 0.0
            prices[i, j] += gain
