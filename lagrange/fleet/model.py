"""The single-commodity flow model (Gavish and Graves, 1978), for comparison on small problems."""

import numpy as np
from scipy import sparse

from lagrange.fleet.costs import LENIENT, FleetCosts
from lagrange.modelling import (
    LinearModel,
    Rows,
    build_aside,
    cutting_planes,
    explain_gap,
    require_memory,
    solve_model,
)
from lagrange.run.options import LP, MILP
from lagrange.run.result import Status
from lagrange.run.run import Run

_ROUNDING = 1e-12  # of the bound, for the loads' change of unit


class ArcModel:
    """For each arc: whether it is driven, the load on it, and when service began at its tail.

    For each type of vehicle and stop: whether the stop is at the full end of a route of that type,
    the first of a delivery or the last of a collection. Loads are in units of the largest, and
    times run from 0 to 1 over the longest possible day.
    """

    def __init__(self, costs: FleetCosts, run: Run) -> None:
        self._costs, self._run, n = costs, run, costs.n
        allowed = np.isfinite(costs.distance)
        m = int(allowed.sum())
        self._widths = {
            "arc": m,
            "load": m,
            "time": m * costs.timed,
            "vehicle": len(costs.types) * n,
        }
        per_arc = 2 + 2 * costs.timed
        require_memory(sum(self._widths.values()), per_arc * m, 5 * per_arc * m, run.limits.memory)
        self._tail, self._head = np.nonzero(allowed)
        self._leaving, self._entering = (
            sparse.csr_array((np.ones(m), (end, np.arange(m))), shape=(n, m))
            for end in (self._tail, self._head)
        )
        depot_end, stop_end = (
            (self._head, self._leaving) if costs.collect else (self._tail, self._entering)
        )
        self._fullest = stop_end @ sparse.diags_array((depot_end == 0) * 1.0)
        """For each stop, its arc from the depot, or in a collection its arc to the depot."""
        self._full = min(costs.capacity[-1] * LENIENT, costs.demand.sum() * LENIENT) or 1.0

    def build(self, integer: bool) -> LinearModel:
        costs, widths = self._costs, self._widths
        length = costs.distance[self._tail, self._head]
        cost = np.r_[
            costs.empty_cost * length,
            costs.load_cost * self._full * length,
            np.zeros(widths["time"]),
            np.repeat(costs.vehicle_cost, costs.n),
        ]
        whole = np.repeat([integer, False, False, integer], list(widths.values()))
        rows = [*self._routing(), *self._loads(), *(self._times() if costs.timed else ())]
        return LinearModel.from_rows(cost, *rows, integer=whole)

    def offer(self, values: np.ndarray) -> list[Rows]:
        """Offer a solver's plan. Returns cuts if it has cycles, or keeps a rule only nearly."""
        costs, driven = self._costs, values[: len(self._tail)] > 0.5
        tails, heads = self._tail[driven], self._head[driven]
        following = dict(zip(tails.tolist(), heads.tolist(), strict=True))
        following.pop(0, None)

        def chain(stop: int) -> list[int]:
            stops = []
            while stop in following:
                stops.append(stop)
                stop = following.pop(stop)
            return stops

        plan = costs.stated([chain(first) for first in heads[tails == 0].tolist()])
        cuts = []
        while following:  # stops without demand can form a cycle
            cycle = chain(next(iter(following)))
            inside = np.isin(self._tail, cycle) & np.isin(self._head, cycle)
            cuts.append(self._rows(upper=len(cycle) - 1, arc=inside[None]))
        if not cuts and not self._run.offer_solution(plan) and costs.problem.cost(plan) == np.inf:
            cuts.append(self._rows(upper=driven.sum() - 1, arc=driven[None]))
        return cuts

    def _rows(self, lower: object = -np.inf, upper: object = np.inf, **blocks: object) -> Rows:
        self._run.check()
        given = {name: sparse.csr_array(block, dtype=float) for name, block in blocks.items()}
        height = next(iter(given.values())).shape[0]
        parts = [given.get(k, sparse.csr_array((height, w))) for k, w in self._widths.items()]
        return Rows(sparse.hstack(parts, format="csr"), np.asarray(lower), np.asarray(upper))

    def _routing(self) -> list[Rows]:
        costs, n, types = self._costs, self._costs.n, len(self._costs.types)
        return [
            self._rows(1, 1, arc=self._entering[1:]),
            self._rows(1, 1, arc=self._leaving[1:]),
            self._rows(0, 0, arc=self._fullest, vehicle=self._by_type(-np.ones(types))),
            self._rows(upper=costs.vehicles, vehicle=np.repeat(np.eye(types), n, axis=1)),
        ]

    def _by_type(self, factors: np.ndarray) -> sparse.csr_array:
        return sparse.hstack([factor * sparse.eye_array(self._costs.n) for factor in factors])

    def _loads(self) -> list[Rows]:
        costs, share = self._costs, self._costs.demand / self._full
        each = sparse.eye_array(len(self._tail))
        off_board, on_board = (
            (self._head, self._tail) if costs.collect else (self._tail, self._head)
        )
        unloaded = (self._entering - self._leaving)[1:] * (-1 if costs.collect else 1)
        most = np.where(on_board == 0, 0, (1 - share[off_board]).clip(0))
        room = np.minimum(costs.capacity * LENIENT / self._full, 1)
        return [
            self._rows(share[1:], share[1:], load=unloaded),
            self._rows(lower=0, load=each, arc=-sparse.diags_array(share[on_board])),
            self._rows(upper=0, load=each, arc=-sparse.diags_array(most)),
            self._rows(upper=0, load=self._fullest, vehicle=self._by_type(-room)),
        ]

    def _times(self) -> list[Rows]:
        costs, tail, head = self._costs, self._tail, self._head
        travel, morning = costs.travel[tail, head], costs.earliest[0]
        longest = np.max(costs.travel, axis=1, initial=0, where=costs.travel < np.inf)
        night = min(costs.latest[0], costs.earliest.max() + longest.sum()) * LENIENT
        day, latest = night - morning or 1.0, np.minimum(costs.latest * LENIENT, night)
        first = (costs.earliest[tail] - morning).clip(0) / day
        last = (np.minimum(latest[tail], latest[head] - travel) - morning) / day
        each, entering = sparse.eye_array(len(tail)), self._entering[1:]
        driving = entering @ sparse.diags_array(np.minimum(travel / day, 2))
        return [
            self._rows(lower=0, time=each, arc=-sparse.diags_array(first)),
            self._rows(upper=0, time=each, arc=-sparse.diags_array(last.clip(-1))),
            self._rows(lower=0, time=self._leaving[1:] - entering, arc=-driving),
        ]


def solve_lp(costs: FleetCosts, options: LP, run: Run) -> Status | None:
    linear = build_aside(lambda: ArcModel(costs, run).build(integer=False), run)
    outcome = solve_model(linear, run, solver=options.solver)
    run.begin_stage("unfinished lp" if outcome.limit else "lp")
    run.offer_bound(outcome.bound * (1 - _ROUNDING))
    explain_gap(run, linear, outcome, options.solver)
    return outcome.limit


def solve_milp(costs: FleetCosts, options: MILP, run: Run) -> Status | None:
    run.begin_stage("milp")
    arcs = ArcModel(costs, run)
    model = build_aside(lambda: arcs.build(integer=True), run)
    _, outcome = cutting_planes(model, arcs.offer, run, solver=options.solver)
    explain_gap(run, model, outcome, options.solver)
    return outcome.limit
