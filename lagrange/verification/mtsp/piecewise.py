"""The piecewise relaxation of the MTSP. docs/methods.md derives the formula.

Multipliers are functions of the weight on board, linear between evenly spaced knots. Each customer
pays its least over that weight and two different neighbours. It is found at a kink: where the
weight is at a knot on arriving, or on leaving. Tables by kink have the first kind first.
"""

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

    def bound(self, grid: Grid) -> Value:
        problem, size, depot = self.problem, self.size, self.problem.depot
        share, going, presence, stay, level, enter, ends = map(grid.nearest, self.given)
        knots, allowed = len(level), allowed_arcs(problem)
        rates = np.zeros(allowed.shape) if problem.arc_rate is None else problem.arc_rate
        earned, risen = np.zeros((2, len(enter), knots), np.int64)
        own, own_rise = np.zeros((2, *going.shape), np.int64)
        rises = np.diff(presence, prepend=presence[:, :1]).clip(0).cumsum(axis=1)
        for table, rows in (earned, presence), (risen, rises):
            np.add.at(table, self.set, rows)
        for table, rows in (own, presence), (own_rise, rises):
            np.add.at(table, self.pivot, rows)
        risen -= stay.cumsum(axis=1)
        for number, members in enumerate(self.members):
            earned[number] += enter[number] + _refund(stay[number], size[members].sum())

        heads, outside = np.zeros_like(share), np.full_like(going, grid.down(grid.ceiling))
        first, last = np.zeros((2, problem.n), np.int64)
        for i, sets in enumerate(self.around):
            fixed = grid.down(np.where(allowed[i], problem.fixed_cost[i], np.inf))
            cost = fixed[:, None] + grid.down(rates[i, :, None], self.weight)
            cost -= earned[sets].sum(axis=0)
            for number in sets:
                cost[self.members[number]] += earned[number]
            if i == depot:
                first = cost[:, -1] - ends[0]
                continue
            last[i], listed = cost[depot, 0] - ends[1], np.flatnonzero(self.number[i] >= 0)
            heads[self.number[i, listed]] = cost[listed] - share[self.number[i, listed]]
            cost[listed] = cost[i] = _NONE
            np.minimum(outside, cost - going[i], out=outside)

        total = int(enter.sum()) + int(ends.sum()) + (int(level[0] + level[-1]) >> 1)
        total -= int(level.sum())
        for j in np.flatnonzero(np.arange(problem.n) != depot):
            into, out = (np.flatnonzero(x >= 0) for x in (self.number[:, j], self.number[j]))
            coming = _arriving(np.r_[heads[self.number[into, j]], outside[j, None]], size[j])
            leaving = _leaving(np.r_[share[self.number[j, out]], going[j, None]], size[j])
            pairs = coming[:, None] + leaving
            pairs[np.r_[into, -1][:, None] == np.r_[out, -2]] = _NONE
            least = pairs.min(axis=(0, 1))
            least[knots - 1] = min(least[knots - 1], first[j] + leaving[:, knots - 1].min())
            least[knots] = min(least[knots], last[j] + coming[:, knots].min())
            passed = (risen[self.around[j]].sum(axis=0) - own_rise[j])[None]
            least += (_arriving(-passed, size[j]) + _leaving(passed + own[j], size[j]))[0]
            total += int((least + _level_price(level, size[j])).min())
        return grid.value(total)


def piecewise(problem: Any, arrays: Multipliers) -> Value:
    checker = _Checker(problem, arrays)
    share, going, presence, stay, level, enter, ends = checker.given
    by_set = enter + stay.sum(axis=1) + np.bincount(checker.set, presence.sum(axis=1), len(enter))
    tolls = max(by_set[sets].sum() for sets in checker.around)
    reach = largest(share, going, ends) + abs(level).sum() + tolls
    return on_fitting_grid(
        checker.bound,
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


def _arriving(rows: np.ndarray, size: float) -> np.ndarray:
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
