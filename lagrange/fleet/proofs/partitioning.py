"""Chooses routes from a pool so that each stop is in exactly one.

The LP takes in routes as their reduced costs ask, and cuts tighten it. Each of its bounds rules out
more of the pool, and a MILP solver is given what remains.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from lagrange.fleet.costs import LENIENT, FleetCosts
from lagrange.fleet.proofs import cuts
from lagrange.fleet.proofs.listing import WIDENED, Pool, below_rounding
from lagrange.modelling import LinearModel, solve_model
from lagrange.run.result import Status
from lagrange.run.run import Run

_ENTERING, _MOST_IN_LP, _LIKELY = 300, 1_500, 50_000  # columns
_EASY_MILP, _LARGEST_MILP = 300, 5_000
_MOST_LPS, _MOST_CUTS = 200, 500
_MOST_NODES = 500  # of a MILP that no clock ends
_FEW_CUTS = 30  # triples slow the LP, so they wait until capacity cuts are this scarce
_LEAST_GAIN = 0.02  # of the gap, by a round of cuts
_ROUNDING = 1e-10  # of the duals' size; a route has under 1,000 rows and a plan under 256 routes
_NEGLIGIBLE = 1e-8  # of a route's cost, in a dual or a reduced cost
_BLOCK = 4096


class Partitioning:
    """A column is a route on a type of vehicle. Only plans that cost less than `ceiling` matter.

    If there is any such plan, the pool must hold the routes of an optimal one.
    """

    def __init__(self, costs: FleetCosts, pool: Pool, ceiling: float, run: Run) -> None:
        self._costs, self._pool, self._run, self._ceiling = costs, pool, run, ceiling
        fits = pool.load[:, None] <= costs.capacity * WIDENED
        self._route, self._type = np.nonzero(fits)
        self._cost = pool.cost[self._route] + costs.vehicle_cost[self._type]
        self._dear_route = 2 * self._cost.max(initial=0) or 1.0
        self._dearest = costs.n * self._dear_route  # twice as much as any plan from the pool
        self._reduced, self._bound = pool.excess[self._route], -math.inf
        self._choose_columns()
        self._size = costs.demand / ((costs.capacity[-1] or 1) * LENIENT)
        stops = np.eye(costs.n, dtype=bool)[1:]
        self._rows = cuts.set_rows(stops, False, 1, 1)

    @property
    def ceiling(self) -> float:
        return min(self._ceiling, self._run.cutoff)

    def tighten(self, between: Callable[[], bool]) -> None:
        """Solve LPs while cuts gain, and while `between`, which is called before each, agrees."""
        earlier, slow, size = -math.inf, 0, min(2 * self.ceiling, self._dearest)
        for _ in range(_MOST_LPS):
            if not len(self._route) or not between():
                break
            columns = np.flatnonzero(self._in_lp)
            report = solve_model(self._linear_model(columns), self._run, cutoff=size)
            if report.status is not Status.optimal or report.duals is None or report.values is None:
                break
            share = report.values[: len(columns)]
            chosen, share = self._route[columns[share > 1e-6]], share[share > 1e-6]
            if (share > 1 - 1e-6).all():
                self._offer_plan(chosen)
            if self._price(report.duals):
                continue
            slow += self._bound - earlier < _LEAST_GAIN * (self.ceiling - self._bound)
            earlier = self._bound
            if (
                slow > 2
                or len(self._route) <= _EASY_MILP
                or not self._cut(chosen, share, report.duals)
            ):
                break
        if not len(self._route):
            self._offer_bound(math.inf)

    def branch(self, seconds: float | None) -> None:
        """Hand the most promising columns to the MILP solver."""
        if not len(self._route):
            return
        columns = _lowest(self._reduced, _LARGEST_MILP + 1)
        without_the_rest = math.inf
        if len(columns) > _LARGEST_MILP:
            without_the_rest = self._bound + max(0.0, self._reduced[columns].max())
        matrix, lower, upper = self._matrix(columns)
        model = LinearModel(self._cost[columns], matrix, lower, upper, integer=True)
        nodes = _MOST_NODES if self._run.limits.seconds == math.inf else None
        report = solve_model(model, self._run, seconds=seconds, cutoff=self.ceiling, nodes=nodes)
        if report.values is not None:
            self._offer_plan(self._route[columns[report.values > 0.5]])
        bound = min(report.bound, without_the_rest, self.ceiling)
        self._run.offer_solver_bound(below_rounding(bound, self._run))

    def _choose_columns(self) -> None:
        """Columns leave the LP only here, before a round of cuts, so that pricing cannot cycle."""
        self._in_lp = np.zeros(len(self._route), bool)
        self._in_lp[_lowest(self._reduced, _MOST_IN_LP)] = True

    def _matrix(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A row for each type of vehicle, and then the rows of sets."""
        vehicles, rows = self._costs.vehicles, self._rows
        of_type = self._type[columns] == np.arange(len(vehicles))[:, None]
        matrix = np.vstack([of_type, rows.matrix(self._pool.members[self._route[columns]])])
        return (
            matrix,
            np.r_[np.full(len(vehicles), -np.inf), rows.lower],
            np.r_[vehicles, rows.upper],
        )

    def _linear_model(self, columns: np.ndarray) -> LinearModel:
        """A row may fall short at the price of a dear route, which keeps the LP feasible."""
        matrix, lower, upper = self._matrix(columns)
        shortfall = sparse.eye_array(len(lower), format="csc")[:, np.flatnonzero(lower > 0)]
        matrix = sparse.hstack([sparse.csr_array(matrix, dtype=float), shortfall])
        cost = np.r_[self._cost[columns], np.full(shortfall.shape[1], self._dear_route)]
        # The rows keep a route at 1 or less. Saying so again would let the duals hide behind it.
        most = np.r_[np.full(len(columns), 2), 2 * lower[lower > 0]]
        return LinearModel(cost, matrix, lower, upper, upper=most)

    def _price(self, duals: np.ndarray) -> bool:
        """Offer the duals' bound and drop the columns that it rules out. Whether any entered."""
        vehicles, rows = self._costs.vehicles, self._rows
        per_type, per_row = np.minimum(duals[: len(vehicles)], 0), duals[len(vehicles) :]
        side = np.where(per_row > 0, rows.lower, rows.upper)
        used = np.isfinite(side) & (per_row != 0)
        prices = per_type, rows.only(used), per_row[used]
        if len(self._route) > 2 * _LIKELY:  # most rounds need not price the whole pool
            likely = _lowest(self._pool.excess[self._route], _LIKELY)
            if self._enter(likely, self._reduced_costs(likely, *prices)):
                return True

        reduced = self._reduced_costs(np.arange(len(self._route)), *prices)
        terms = np.r_[per_type * vehicles, per_row[used] * side[used]]
        most_routes = min(int(vehicles.sum()), self._costs.n - 1)
        earned = np.minimum(reduced[_lowest(reduced, most_routes)], 0).sum()
        bound = math.fsum(terms) + earned - _ROUNDING * (abs(terms).sum() + abs(earned))
        self._offer_bound(math.inf if bound > self._dearest / 2 else bound)
        least_cost = bound + np.maximum(reduced, 0) * (1 - _ROUNDING)
        kept = least_cost < min(self.ceiling, self._dearest / 2)
        self._route, self._type, self._cost = self._route[kept], self._type[kept], self._cost[kept]
        self._reduced, self._bound, self._in_lp = reduced[kept], bound, self._in_lp[kept]
        return self._enter(np.arange(len(self._route)), self._reduced)

    def _reduced_costs(
        self, columns: np.ndarray, per_type: np.ndarray, rows: cuts.SetRows, per_row: np.ndarray
    ) -> np.ndarray:
        members, reduced = self._pool.members, self._cost[columns] - per_type[self._type[columns]]
        words = np.zeros((members.shape[1] + 2, _BLOCK), np.uint64)
        for at in range(0, len(columns), _BLOCK):
            self._run.check()
            routes, costs = self._route[columns[at : at + _BLOCK]], reduced[at : at + _BLOCK]
            words[:-2, : len(routes)] = members[routes].T
            cuts.subtract_duals(words, rows.members, rows.needs_two, per_row, costs)
        return reduced

    def _enter(self, columns: np.ndarray, reduced: np.ndarray) -> bool:
        """Let the best of these columns into the LP, if any would gain."""
        outside = np.where(self._in_lp[columns], np.inf, reduced)
        if not outside.min(initial=0) < -_NEGLIGIBLE * self._dear_route:
            return False
        self._in_lp[columns[_lowest(outside, _ENTERING)]] = True
        return True

    def _cut(self, chosen: np.ndarray, share: np.ndarray, duals: np.ndarray) -> bool:
        """Exchange the idle cuts for some that the LP's solution breaks, if there are any."""
        self._choose_columns()
        visits = cuts.as_sets(self._pool.members[chosen], self._costs.n)
        new = cuts.capacity_cuts(visits, share, self._size, self._run.check)
        if len(new.lower) < _FEW_CUTS:
            new = new.joined(cuts.triple_cuts(visits, share, self._run.check))
        binding = abs(duals[len(self._costs.vehicles) :]) > _NEGLIGIBLE * self._dear_route
        self._rows = self._rows.only(binding | (self._rows.lower == self._rows.upper))
        if len(self._rows.lower) >= self._costs.n + _MOST_CUTS:
            return False
        self._rows = self._rows.joined(new)
        return len(new.lower) > 0

    def _offer_plan(self, routes: np.ndarray) -> None:
        self._run.offer_solution(self._costs.stated(map(self._pool.route, routes.tolist())))

    def _offer_bound(self, bound: float) -> None:
        self._run.offer_bound(below_rounding(min(bound, self.ceiling), self._run))


def _lowest(values: np.ndarray, count: int) -> np.ndarray:
    """The indices of so many lowest values, in no order."""
    return (
        np.arange(len(values)) if len(values) <= count else np.argpartition(values, count)[:count]
    )
