"""Rounds with pickups or without a leg home, restated as the MTSPs that methods solve.

docs/model.md derives the reductions. Every number that they compute is rounded down, so that a
bound on the restated problem is one on the round.
"""

import math
import time
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.problem.limits import MAX_ENTRIES, MIN_MAGNITUDE

ANYWHERE: Literal["anywhere"] = "anywhere"
End = int | Literal["anywhere"] | None
_PASSES = 2  # checking and copying the costs takes about as long as computing them
_SHIFT_BITS = 12  # few enough for any multiple of the shift by a count of legs to be exact


class Round(NamedTuple):
    """A round's costs, in the caller's numbering."""

    fixed_cost: np.ndarray
    arc_rate: np.ndarray
    product_rate: np.ndarray
    demand: np.ndarray
    pickup: np.ndarray
    depot: int
    end: End


class Restated(NamedTuple):
    """An MTSP on which each tour costs `offset` more than in the round."""

    arguments: dict[str, Any]
    is_reversed: bool
    offset: float = 0.0
    fit: tuple[np.ndarray, np.ndarray] | None = None
    """For general costs, a rate and weights that follow the true load and leave out the offset."""


def default_load_cost(empty_cost: float, weights: Iterable[float]) -> float:
    """That at which a vehicle with every load on board costs twice an empty one."""
    if not empty_cost:
        raise InvalidProblem("with an empty cost of 0, give a load cost, or every route is free")
    total = math.fsum(weights)
    return empty_cost / total if total else 0.0


def arc_costs(
    distance: np.ndarray, empty_cost: float, load_cost: float
) -> tuple[np.ndarray, np.ndarray]:
    """The fixed cost and the rate of each arc. One of infinite length stays forbidden."""
    finite = np.where(np.isinf(distance), 0, distance)
    return np.where(np.isinf(distance), np.inf, finite * empty_cost), finite * load_cost


def legs(round_: Round, tour: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The load on leaving each stop of a tour, and the cost of the leg from there."""
    tail, head = np.array(tour), np.roll(tour, -1)

    def on_board(demand: np.ndarray, pickup: np.ndarray) -> np.ndarray:
        return np.cumsum(demand[head][::-1])[::-1] + np.cumsum(pickup[tail])

    weight = on_board(round_.demand * round_.product_rate, round_.pickup * round_.product_rate)
    rate = round_.arc_rate[tail, head]
    carried = np.multiply(rate, weight, out=np.full(len(tour), np.inf), where=rate < np.inf)
    costs = round_.fixed_cost[tail, head] + carried
    if round_.end is not None:
        costs[-1] = 0 if round_.end in (ANYWHERE, tour[-1]) else np.inf
    return on_board(round_.demand, round_.pickup), costs


def restate(round_: Round, *, is_whole: bool) -> Restated:
    """Separable wherever the load only falls or only rises, and otherwise with general costs."""
    fixed, rate = _with_end(round_)
    dropped, collected = (
        [Fraction(x) * Fraction(r) for x, r in zip(amounts, round_.product_rate, strict=True)]
        for amounts in (round_.demand, round_.pickup)
    )
    depot = round_.depot
    net = [out - back for out, back in zip(dropped, collected, strict=True)]
    net[depot] = Fraction(0)
    if not rate.any():
        return Restated({"fixed_cost": fixed, "demand": np.zeros(len(fixed))}, False)
    if is_reversed := sum(net) < 0:  # driven backwards, a pickup is a delivery
        fixed, rate, net = fixed.T, rate.T, [-amount for amount in net]
        dropped, collected = collected, dropped
    net[depot] = dropped[depot] + sum(collected)
    weight = np.array([_below(amount) for amount in net])
    if weight.min() >= 0:
        return Restated({"fixed_cost": fixed, "demand": weight, "arc_rate": rate}, is_reversed)
    return _shifted(fixed, rate, weight, depot, is_whole)._replace(is_reversed=is_reversed)


def is_mixed(round_: Round) -> bool:
    """Whether a load that costs something rises at some customers and falls at others."""
    net = np.delete((round_.demand - round_.pickup) * round_.product_rate, round_.depot)
    return bool((net > 0).any() and (net < 0).any() and round_.arc_rate.any())


def underestimate(round_: Round) -> Round:
    """A round that is not mixed, and never carries more.

    Of the deliveries and the pickups, the kind with the smaller total is cut down at each stop to
    the amount of the other kind.
    """
    both = np.minimum(round_.demand, round_.pickup)
    more_delivered = (round_.demand - round_.pickup) @ round_.product_rate >= 0
    return round_._replace(pickup=both) if more_delivered else round_._replace(demand=both)


def seconds_to_restate(n: int) -> float:
    """For a mixed round on this machine, judging by one of its n matrices of costs."""
    began = time.perf_counter()
    _lifted(np.ones(n), np.ones(n), np.ones(n))
    return _PASSES * n * (time.perf_counter() - began)


def _with_end(round_: Round) -> tuple[np.ndarray, np.ndarray]:
    """The arcs, with a free leg home from wherever the round may end. Rates are finite."""
    allowed = (round_.fixed_cost < np.inf) & (round_.arc_rate < np.inf)
    fixed, depot, end = np.where(allowed, round_.fixed_cost, np.inf), round_.depot, round_.end
    if end == ANYWHERE:
        fixed[:, depot] = 0
    elif end is not None:
        fixed[:, depot] = fixed[end] = np.inf
        fixed[end, depot] = 0
    rate = np.where(allowed & (fixed < np.inf), round_.arc_rate, 0)
    if end is not None:
        rate[:, depot] = 0
    return fixed, rate


def _shifted(
    fixed: np.ndarray, rate: np.ndarray, weight: np.ndarray, depot: int, is_whole: bool
) -> Restated:
    """Lift signed carrying costs by one shift for each leg that a customer waits.

    The customers wait 1, 2, ... n - 1 legs in some order, so the sum is the same on every tour.
    """
    n = len(fixed)
    if n**3 > MAX_ENTRIES:
        raise InvalidProblem(
            f"a round whose load both rises and falls can have {round(MAX_ENTRIES ** (1 / 3))} "
            f"nodes, not {n:,}: split it, or leave out the deliveries or the pickups"
        )
    fraction, exponent = math.frexp(rate.max() * -weight.min())
    shift = math.ldexp(math.floor(fraction * 2**_SHIFT_BITS) + 1, exponent - _SHIFT_BITS)
    shift = float(math.ceil(shift)) if is_whole else shift
    shifts = np.where(np.arange(n) == depot, 0, shift)
    unit_cost = np.empty((n, n, n))
    for tail, rates in enumerate(rate):
        whole = np.outer(rates, weight) + shifts if is_whole else None
        unit_cost[tail] = _lifted(rates, weight, shifts) if whole is None else whole

    # Equal weights make the layers count stops, so that relaxed walks pay the offset in full too.
    mean = max(np.delete(weight, depot).mean(), 1e-3 * abs(weight).max() / n)
    even = np.where(np.arange(n) == depot, weight[depot], mean)
    arguments = {"fixed_cost": fixed, "demand": np.ones(n), "unit_cost": unit_cost}
    return Restated(arguments, False, shift * (n * (n - 1) // 2), (rate, even))


def _lifted(rates: np.ndarray, weight: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    lifted = np.nextafter(np.nextafter(np.outer(rates, weight), -np.inf) + shifts, -np.inf)
    return np.where(lifted < MIN_MAGNITUDE, 0, lifted)


def _below(value: Fraction) -> float:
    nearest = float(value)
    below = nearest if nearest <= value else math.nextafter(nearest, -math.inf)
    return 0.0 if 0 < below < MIN_MAGNITUDE else below
