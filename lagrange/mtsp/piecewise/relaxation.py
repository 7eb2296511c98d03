"""The bound over all arcs, and the arcs that would lift it as candidates."""

from typing import NamedTuple

import numpy as np

from lagrange.mtsp.costs import costs_of, rounding_share
from lagrange.mtsp.piecewise import certificate, pricing
from lagrange.mtsp.piecewise.knots import KNOTS, knots_of, moved
from lagrange.mtsp.piecewise.start import first_point, leg_of
from lagrange.mtsp.piecewise.structure import Point
from lagrange.mtsp.piecewise.tolls import (
    at_kinks,
    cut_prices,
    level_prices,
    refunds,
    rounding_margin,
)
from lagrange.mtsp.problem import MTSP
from lagrange.routing.sets import Arcs, Lists
from lagrange.run.pace import spans
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run

_DEAREST = 8  # tours, at which a candidate's cost is capped


class Priced(NamedTuple):
    bound: float
    tails: np.ndarray
    """What the tail of each candidate pays."""
    regret: np.ndarray
    """The least, over its ends and the knots, that each costs more than that end's cheapest."""
    outsiders: pricing.Outsiders


class PiecewiseRelaxation(Relaxation[Point, Priced]):
    """For separable costs. It leaves out delays."""

    def __init__(self, problem: MTSP, run: Run) -> None:
        self.problem, self.run = problem, run
        costs = self.costs = costs_of(problem)
        assert costs.separable  # or its rates would be a mere fit
        self.knots, self.leg = knots_of(costs), leg_of(problem, run)
        self._rewards: tuple[Arcs, np.ndarray] | None = None
        nodes, depot = np.arange(costs.n), np.zeros(costs.n, int)
        out, home = self.costs_at_knots(depot, nodes), self.costs_at_knots(nodes, depot)
        self.ends = np.array([out[:, -1], home[:, 0]])
        """Rows: the cost from the depot to each node, and back."""
        self.saved = certificate.saved_point(problem, run, self.range * self.leg)

    @property
    def range(self) -> float:
        """In legs, more than any useful multiplier, and well within what float32 holds."""
        return _DEAREST * self.costs.n**2

    @property
    def _dearest(self) -> float:
        return _DEAREST * self.leg * self.costs.n

    def costs_at_knots(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        fixed, rate = self.costs.fixed[tail, head, None], self.costs.rate[tail, head, None]
        costs = np.minimum(fixed + rate * self.knots.weight, self._dearest)
        return costs - self._rewards_of(tail, head)[:, None]

    def reward(self, arcs: Arcs, on_arcs: np.ndarray, on_ends: np.ndarray) -> None:
        """Make these arcs cheaper, and forget the rewards of all others."""
        self._rewards = arcs, np.r_[self._rewards_of(arcs.tail, arcs.head) + on_arcs, 0]
        self.ends = self.ends - on_ends

    def _rewards_of(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        if self._rewards is None:
            return np.zeros(len(tail))
        return self._rewards[1][self._rewards[0].find(tail, head)]

    def start(self) -> Point:
        if self.saved is None:
            return first_point(self.problem, self.run, self.knots)
        structure, multipliers = self.saved
        share = multipliers.share - self._tolled(self.saved)[0] / 2
        return Point(structure, multipliers._replace(share=share))

    def _tolled(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The candidates' costs under the cuts, and what an exit from each set earns."""
        (arcs, cuts, exits), (_, presence, stay, _, enter, _) = point
        earned = refunds(stay, cuts.members.sums(self.knots.size)) + enter[:, None]
        np.add.at(earned, cuts.set, presence)
        costs = self.costs_at_knots(arcs.tail, arcs.head)
        return costs - exits.matrix(len(costs)).T @ earned, earned

    def evaluate(self, point: Point, /) -> Priced:
        """The multipliers must be finite, and the cuts' not negative."""
        (arcs, cuts, _), (share, _, _, level, enter, ends) = point
        n, size, (costs, earned) = self.costs.n, self.knots.size, self._tolled(point)
        around, tails = cuts.members.matrix(n).T.tocsr(), costs / 2 + share
        base = cut_prices(point, around, size) + level_prices(level, size)
        self.run.check()

        least = pricing.Least(*np.full((3, n, 2 * KNOTS), np.inf))
        least.coming[:, KNOTS - 1] = self.ends[0] - ends[0]
        least.going[:, KNOTS] = self.ends[1] - ends[1] - around @ earned[:, 0]
        pricing.lower_by_candidates(arcs, size, tails, costs - tails, least)

        outsiders = self._outsiders(least, base)
        tolls = pricing.Tolls(
            cuts.members, Lists.of(np.diff(around.indptr), around.indices), earned
        )
        prices = self.costs.fixed, self.costs.rate, self.knots.weight
        for span in spans(1, n, 8 * (n * n + (cuts.members.lengths**2).sum())):
            self.run.check()
            pricing.price_outsiders(*prices, arcs, tolls, outsiders, *span)
        nothing = np.zeros((n, KNOTS))
        coming = at_kinks(outsiders.coming.clip(max=self._dearest), nothing, size)
        going = at_kinks(nothing, outsiders.going, size)
        pairs = least.pair, coming + going, coming + least.going, least.coming + going

        bound = (np.min(pairs, axis=0) + base)[1:].min(axis=1).sum()
        bound += enter.sum() + ends.sum() - level.sum() + (level[0] + level[-1]) / 2
        bound -= rounding_margin(point, around, outsiders.going)
        best_in, best_out = (np.where(rows < np.inf, rows, -np.inf) for rows in least[:2])
        regret = np.minimum(
            tails - best_out[arcs.tail, KNOTS:], costs - tails - best_in[arcs.head, :KNOTS]
        )
        return Priced(float(bound * (1 - rounding_share(n))), tails, regret.min(axis=1), outsiders)

    def offer(self, point: Point, values: Priced, /) -> None:
        assert self._rewards is None
        parts = self.knots.size, point, values.tails, values.outsiders.going
        self.run.offer_dual(
            min(values.bound, self.run.cutoff),
            certificate.NAME,
            lambda: certificate.arrays_of(self.problem, *parts),
        )

    def _outsiders(self, least: pricing.Least, base: np.ndarray) -> pricing.Outsiders:
        """The least that a further arc may cost each node without lowering its value.

        Any choice gives a bound. Where a node is far from its best, both sides leave some room.
        """
        size, n, value = self.knots.size, self.costs.n, (least.pair + base).min(axis=1)
        with np.errstate(invalid="ignore"):
            spare, possible = value[:, None] - base, (base + least.coming + least.going < np.inf)
            slack = (least.coming + least.going - spare).clip(0) / 2
            fair, going = (
                np.where(possible, spare - other + slack, np.nan)
                for other in (least.going, least.coming)
            )
            needed = np.where(possible, spare - least.coming, -np.inf)[:, :KNOTS]
        fair, going = _filled(fair[:, :KNOTS]), _filled(going[:, KNOTS:])
        short = (needed - moved(going, -size)).clip(0)
        going += np.maximum(moved(short, np.floor(size)), moved(short, np.ceil(size)))
        loss, coming = np.full((2, n), self.leg), np.full((n, KNOTS), np.inf)
        return pricing.Outsiders(going, fair, coming, loss, np.zeros((2, n), np.int64))


def _filled(rows: np.ndarray) -> np.ndarray:
    """Each row's NaNs, which are at its ends, take the nearest number, or 0."""
    known = ~np.isnan(rows)
    first, last = known.argmax(axis=1), KNOTS - 1 - known[:, ::-1].argmax(axis=1)
    places = np.arange(KNOTS).clip(first[:, None], last[:, None])
    return np.nan_to_num(np.take_along_axis(rows, places, 1))
