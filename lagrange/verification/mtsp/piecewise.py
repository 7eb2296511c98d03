"""The piecewise relaxation of the MTSP. docs/methods.md derives the formula.

Multipliers are functions of the weight on board, linear between evenly spaced knots. Each customer
pays its least over that weight and two different neighbours. It is found at a kink: where the
weight is at a knot on arriving, or on leaving. Tables by kink have the first kind first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lagrange.verification.exact import (
    Grid,
    integers,
    largest,
    multiplier,
    on_fitting_grid,
    require,
)
from lagrange.verification.mtsp.costs import Multipliers, Value, allowed_arcs, dearest_arc, weights

_MOST_KNOTS, _GRAIN = 64, 2.0**-40
_NONE = 2**60
_TERMS = 2**14  # keeps every value below 2^52 ticks, so that a float holds it
_MOST_WORK = 2**31  # pairs of members, over all sets


class _Rows(NamedTuple):
    """The certificate's multipliers."""

    share: np.ndarray
    going: np.ndarray
    presence: np.ndarray
    stay: np.ndarray
    level: np.ndarray
    enter: np.ndarray
    ends: np.ndarray


class _Checker:
    def __init__(self, problem: Any, arrays: Multipliers) -> None:
        n, depot, self.problem = problem.n, problem.depot, problem
        require(problem.unit_cost is None and n > 3, "relaxation is for separable costs on 4 nodes")
        arcs, items, cuts, sets, knots = (
            np.size(arrays.get(name, ())) for name in ("tail", "member", "pivot", "enter", "level")
        )
        require(2 <= knots <= _MOST_KNOTS, f"knots must number 2 to {_MOST_KNOTS}")
        shapes = (arcs, knots), (n, knots), (cuts, knots), (sets, knots), (knots,), (sets,), (2,)
        rows = (
            multiplier(arrays, x, *shape) for x, shape in zip(_Rows._fields, shapes, strict=True)
        )
        self.given, self.size = _Rows(*rows), multiplier(arrays, "size", n)
        for name in "presence", "stay", "enter":
            require((getattr(self.given, name) >= 0).all(), f"{name} must not be negative")
        exact = ((self.size >= 0) & (self.size % _GRAIN == 0)).all() and not self.size[depot]
        require(exact and self.size.sum() == knots - 1, "sizes must add up to the last knot")
        weight, sized = weights(problem), self.size > 0
        step = (weight[sized] / self.size[sized]).min()
        self.weight = (weight[depot] + step * np.arange(knots)) * (1 - 2.0**-50)

        self.tail, self.head = (integers(arrays, x, (arcs,), 0, n - 1) for x in ("tail", "head"))
        self.number = np.full((n, n), -1, np.int32)
        self.number[self.tail, self.head] = np.arange(arcs)
        require((self.number >= 0).sum() == arcs, "candidates must be distinct")
        member = integers(arrays, "member", (items,), 0, n - 1)
        owner = integers(arrays, "member_of", (items,), 0, sets - 1)
        self.set = integers(arrays, "set", (cuts,), 0, sets - 1)
        self.pivot = integers(arrays, "pivot", (cuts,), 0, n - 1)
        keys = owner * n + member
        require(len(np.unique(keys)) == items and depot not in member, "sets must be of customers")
        require(np.isin(self.set * n + self.pivot, keys).all(), "pivots must be in their sets")
        self.members, self.around = _grouped(member, owner, sets), _grouped(owner, member, n)
        require(all(map(len, self.members)), "sets must not be empty")
        require(sum(len(x) ** 2 for x in self.members) <= _MOST_WORK, "sets are too large to check")


class Customer(NamedTuple):
    """What a customer pays on a tour: one row of `coming`, one of `leaving`, and `base`, by kink.

    The rows are those of the candidates from `into` and to `out`, and then one for all other arcs.
    """

    into: np.ndarray
    out: np.ndarray
    coming: np.ndarray
    leaving: np.ndarray
    base: np.ndarray
    pairs: np.ndarray
    """The least by row of `coming` and row of `leaving`."""
    as_first: np.ndarray
    """The least straight from the depot, by row of `leaving`."""
    as_last: np.ndarray
    """The least on the way to the depot, by row of `coming`."""

    @property
    def least(self) -> int:
        return int(min(self.pairs.min(), self.as_first.min(), self.as_last.min()))


class Prices:
    """What each end of each arc pays, on one grid."""

    def __init__(self, checker: _Checker, grid: Grid) -> None:
        self.checker, self.grid, problem = checker, grid, checker.problem
        share, going, presence, stay, level, enter, ends = map(grid.nearest, checker.given)
        self._share, self.going, self._level = share, going, level
        self._allowed, depot, number = allowed_arcs(problem), problem.depot, checker.number
        self._earned, self._risen = earned, risen = np.zeros((2, *stay.shape), np.int64)
        self._own, self._own_rise = own, own_rise = np.zeros((2, *going.shape), np.int64)
        rises = np.diff(presence, prepend=presence[:, :1]).clip(0).cumsum(axis=1)
        for table, rows in (earned, presence), (risen, rises):
            np.add.at(table, checker.set, rows)
        for table, rows in (own, presence), (own_rise, rises):
            np.add.at(table, checker.pivot, rows)
        risen -= stay.cumsum(axis=1)
        for each, members in enumerate(checker.members):
            earned[each] += enter[each] + _refund(stay[each], checker.size[members].sum())

        self._heads = np.zeros_like(share)
        self._outside = np.full_like(going, grid.down(grid.ceiling))
        self._first, self._last = np.zeros((2, problem.n), np.int64)
        for i in range(problem.n):
            cost = self.costs_from(i)
            if i == depot:
                self._first = cost[:, -1] - ends[0]
                continue
            self._last[i], listed = cost[depot, 0] - ends[1], np.flatnonzero(number[i] >= 0)
            self._heads[number[i, listed]] = cost[listed] - share[number[i, listed]]
            cost[listed] = cost[i] = _NONE
            np.minimum(self._outside, cost - going[i], out=self._outside)
        self._constant = int(enter.sum()) + int(ends.sum()) + (int(level[0] + level[-1]) >> 1)
        self._constant -= int(level.sum())

    def costs_from(self, i: int) -> np.ndarray:
        """By head and knot: the cost of each arc out of a node, less what the cuts pay it."""
        checker, grid, problem = self.checker, self.grid, self.checker.problem
        rates = np.zeros(problem.n) if problem.arc_rate is None else problem.arc_rate[i]
        fixed = grid.down(np.where(self._allowed[i], problem.fixed_cost[i], np.inf))
        cost = fixed[:, None] + grid.down(rates[:, None], checker.weight)
        cost -= self._earned[checker.around[i]].sum(axis=0)
        for number in checker.around[i]:
            cost[checker.members[number]] += self._earned[number]
        return cost

    def customer(self, j: int) -> Customer:
        number, size, knots = self.checker.number, self.checker.size[j], len(self._level)
        into, out = (np.flatnonzero(x >= 0) for x in (number[:, j], number[j]))
        coming = arriving(np.r_[self._heads[number[into, j]], self._outside[j, None]], size)
        leaving = _leaving(np.r_[self._share[number[j, out]], self.going[j, None]], size)
        passed = (self._risen[self.checker.around[j]].sum(axis=0) - self._own_rise[j])[None]
        base = (arriving(-passed, size) + _leaving(passed + self._own[j], size))[0]
        base += _level_price(self._level, size)
        pairs = (coming[:, None] + leaving + base).min(axis=2)
        pairs[np.r_[into, -1][:, None] == np.r_[out, -2]] = _NONE
        as_first = self._first[j] + leaving[:, knots - 1] + base[knots - 1]
        as_last = self._last[j] + coming[:, knots] + base[knots]
        return Customer(into, out, coming, leaving, base, pairs, as_first, as_last)

    def total(self) -> int:
        problem = self.checker.problem
        customers = (j for j in range(problem.n) if j != problem.depot)
        return self._constant + sum(self.customer(j).least for j in customers)


def piecewise(problem: Any, arrays: Multipliers) -> Value:
    return evaluate(problem, arrays, lambda prices: prices.grid.value(prices.total()))


def evaluate(problem: Any, arrays: Multipliers, bound: Callable[[Prices], Value]) -> Value:
    """The best of `bound` over the grids that fit the certificate."""
    checker = _Checker(problem, arrays)
    share, going, presence, stay, level, enter, ends = checker.given
    by_set = enter + stay.sum(axis=1) + np.bincount(checker.set, presence.sum(axis=1), len(enter))
    tolls = max(by_set[sets].sum() for sets in checker.around)
    reach = largest(share, going, ends) + abs(level).sum() + tolls
    return on_fitting_grid(
        lambda grid: bound(Prices(checker, grid)),
        costs=dearest_arc(problem) + reach,
        multipliers=4 * reach,
        terms=max(_TERMS, len(enter)),
        roundings=16 * problem.n,
    )


def _grouped(items: np.ndarray, owners: np.ndarray, count: int) -> list[np.ndarray]:
    ends = np.cumsum(np.bincount(owners, minlength=count))
    return np.split(items[np.argsort(owners, kind="stable")], ends)[:-1]


def _refund(stay: np.ndarray, size: float) -> np.ndarray:
    """Rounded up. Between knots too it is at least what `size` more would pay, step by step."""
    knots, padded = np.arange(len(stay)), np.r_[stay, 0 * stay]
    reached, paid = knots + int(size), padded.cumsum()
    part = (size - int(size)) * np.maximum(padded[reached], padded[reached + 1])
    return paid[reached] - paid[knots] + np.ceil(part).astype(np.int64) + 1


def _moved(rows: np.ndarray, steps: float) -> np.ndarray:
    """Each row's function so many steps beyond each knot, rounded down."""
    knots = rows.shape[1]
    place = (np.arange(knots) + steps).clip(0, knots - 1)
    below = place.astype(int).clip(max=knots - 2)
    gain = (place - below) * (rows[:, below + 1] - rows[:, below])
    return rows[:, below] + np.floor(gain).astype(np.int64) - 2


def arriving(rows: np.ndarray, size: float) -> np.ndarray:
    return np.c_[rows, _moved(rows, size)]


def _leaving(rows: np.ndarray, size: float) -> np.ndarray:
    return np.c_[_moved(rows, -size), rows]


def _level_price(level: np.ndarray, size: float) -> np.ndarray:
    """At each kink, the level's integral over the customer's weight, less its sag between kinks."""
    knots = np.arange(len(level))
    low = np.r_[knots - size, knots][:, None]
    start, stop = ((end - knots[:-1]).clip(0, 1) for end in (low, low + size))
    integral = (stop - start) * (level[:-1] + (start + stop) / 2 * np.diff(level))
    covered = (low <= knots[1:-1]) & (knots[1:-1] <= low + size)
    sag = covered * (min(size, 1) ** 2 / 8 * np.diff(level, 2).clip(0))
    terms = np.floor(np.c_[integral, -sag]).astype(np.int64) - 2
    possible = (low[:, 0] >= 0) & (low[:, 0] + size <= knots[-1])
    return np.where(possible, terms.sum(axis=1), _NONE)
