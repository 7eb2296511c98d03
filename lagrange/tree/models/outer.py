"""The flow model, with each arc's congestion held up by tangents (Dias 2011, 3.3 and 4.2).

min  Σ b_a x_a + Σ C_ak f_ak + Σ ξ_a
at most one open arc enters a node;  f_·k is a unit flow to terminal k;  f_ak ≤ x_a
ξ_a ≥ τ_a(h) + τ_a'(h) (Σ_k d_k f_ak - h)   for each load h met so far
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lagrange.modelling import (
    LinearModel,
    Rows,
    cutting_planes,
    explain_gap,
    require_memory,
    side_by_side,
)
from lagrange.run.options import LP
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.tree.costs import TreeCosts
from lagrange.tree.models.design import Design
from lagrange.tree.options import OuterApproximation
from lagrange.tree.problem import TreeDesign, costs_of
from lagrange.tree.relaxation.dual import ConservationRelaxation

_LP_ACCURACY = 1e-7
_FIRST_TANGENTS = 6
_LEAST_SLOPE = 1e-4  # of a row's steepest: smaller ones mislead a MILP solver, and 0 is always safe


def solve_outer_approximation(
    problem: TreeDesign, options: OuterApproximation, run: Run
) -> Status | None:
    model = FlowModel(costs_of(problem), run, integer=True)
    first = model.tangents(model.loads(costs_of(problem).needed(np.array(run.solution))))
    return _approximate(model, model.master(first), options.solver)


def close_gap(costs: TreeCosts, run: Run) -> Status | None:
    """Outer approximation with stronger cuts, on the arcs that can still beat the incumbent."""
    model = FlowModel(costs, run, integer=True, perspective=True)
    return _approximate(model, model.master(model.lone_delays(), *model.spread_tangents()), None)


def solve_lp(problem: TreeDesign, options: LP, run: Run) -> Status | None:
    """The continuous relaxation: add tangents until they miss next to nothing."""
    model = FlowModel(costs_of(problem), run, integer=False)
    master = model.master(*model.spread_tangents())

    def separate(values: np.ndarray) -> Sequence[Rows]:
        _, flows, delays = np.split(values, [model.m, model.m * (model.k + 1)])
        loads = flows.reshape(model.m, model.k) @ problem.demand
        missed = model.delay(loads) - delays > _LP_ACCURACY / model.m * (master.cost @ values)
        return [model.tangents(loads * missed)] if missed.any() else []

    run.begin_stage("tangents" if np.any(problem.congestion) else "lp")
    _, outcome = cutting_planes(master, separate, run, solver=options.solver)
    if outcome.duals is not None:
        potential = outcome.duals[: model.delivered.size].reshape(model.delivered.shape)
        relaxation = ConservationRelaxation(costs_of(problem), run)
        priced = relaxation.evaluate(potential)
        relaxation.offer(potential, priced._replace(value=min(outcome.bound, priced.value)))
    explain_gap(run, master, outcome, options.solver)
    return outcome.limit


def _approximate(model: "FlowModel", master: LinearModel, solver: str | None) -> Status | None:
    def separate(values: np.ndarray) -> Sequence[Rows]:
        return [model.tangents(model.loads(model.offer_tree(values)))]

    model.run.begin_stage("outer-approximation")
    _, outcome = cutting_planes(master, separate, model.run, solver=solver)
    explain_gap(model.run, master, outcome, solver)
    return outcome.limit


class FlowModel(Design):
    """The variables are x, f and ξ. With `perspective`, x multiplies each tangent's constant."""

    def __init__(
        self, costs: TreeCosts, run: Run, *, integer: bool, perspective: bool = False
    ) -> None:
        super().__init__(costs, run)
        self._integer, self._perspective = integer, perspective
        flows = self.m * self.k
        cuts = _FIRST_TANGENTS * int(np.count_nonzero(costs.congestion[self.arcs]))
        rows = flows + self.delivered.size + cuts
        require_memory(flows + 2 * self.m, rows, 4 * flows + cuts * self.k, run.spare_memory)

    def master(self, *cuts: Rows) -> LinearModel:
        m, k, costs, eye = self.m, self.k, self.costs, sparse.eye_array
        conserved, delivered = sparse.kron(self.net_inflow, eye(k)), self.delivered.ravel()
        opened = sparse.kron(eye(m), np.ones((k, 1)))
        return LinearModel.from_rows(
            np.r_[costs.fixed[self.arcs], costs.carrying[self.arcs].ravel(), np.ones(m)],
            Rows(side_by_side(m, conserved, m), delivered, delivered),
            Rows(side_by_side(self.inflow, m * k + m), upper=1),
            Rows(side_by_side(-opened, eye(m * k), m), upper=0),
            *cuts,
            upper=np.r_[np.ones(m + m * k), self.most_delay],
            integer=np.arange(m * (k + 2)) < m * self._integer,
        )

    def tangents(self, loads: np.ndarray) -> Rows:
        """A tangent for each arc at its load, or where its delay reaches the ceiling."""
        power, loads = self.costs.power, self.capped(loads)
        slopes = np.outer(self.marginal_delay(loads), self.costs.demand)
        return self._cuts(slopes, (power - 1) * self.delay(loads))

    def spread_tangents(self) -> list[Rows]:
        demand = self.costs.demand[self.costs.demand > 0]
        if not len(demand):
            return []
        loads = np.unique(np.geomspace(demand.min(), demand.sum(), _FIRST_TANGENTS))
        return [self.tangents(np.full(self.m, load)) for load in loads]

    def lone_delays(self) -> Rows:
        """Terminals on one arc cause at least the sum of the delays that each would alone."""
        slopes = np.outer(self.costs.congestion[self.arcs], self.costs.demand**self.costs.power)
        return self._cuts(slopes, np.zeros(self.m))

    def _cuts(self, slopes: np.ndarray, constant: np.ndarray) -> Rows:
        """ξ_a ≥ Σ_k slopes[a, k] f_ak - constant[a], for the arcs where that says anything."""
        m, k, useful = self.m, self.k, np.flatnonzero(slopes.any(axis=1))
        slopes = slopes * (1 - self.costs.rounding)
        if self._integer:
            slopes = np.minimum(slopes, self.ceiling + constant[:, None])
            slopes[slopes < _LEAST_SLOPE * slopes.max(axis=1, keepdims=True)] = 0
            constant = self.clear_of_zero(constant, slopes.max(axis=1))
        flows = sparse.csr_array((-slopes.ravel(), np.arange(m * k), np.arange(m + 1) * k))
        opened = sparse.diags_array(constant) if self._perspective else m
        matrix = side_by_side(opened, flows, sparse.eye_array(m))[useful]
        return Rows(matrix, lower=0 if self._perspective else -constant[useful])
