"""Outer approximation with its flows projected out by Benders cuts (Dias 2011, 4.51 to 4.53).

    min  Σ b_a x_a + Σ ξ_a + Σ t_k
    at most one open arc enters a node;  one flow g on open arcs brings each terminal its demand
    ξ_a ≥ τ_a(h) + τ_a'(h) (g_a - h)    for each load h met so far
    t_k ≥ v_k(s) - Σ_a α_ak(s) x_a      for each tree s met so far, v_k being k's carrying cost

As in our Benders master, a flow of units makes x a tree, however small the demands are.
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
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.tree.models.design import Design
from lagrange.tree.options import Hybrid
from lagrange.tree.problem import TreeDesign, costs_of

# A solver can misjudge rows past these. Keeping within them only lowers the bound.
_LEAST_SHARE = 1e-5  # of the total demand
_STEEPEST = 1e3  # in ceilings, and for each unit of the power


def solve_hybrid(problem: TreeDesign, options: Hybrid, run: Run) -> Status | None:
    model = HybridModel(costs_of(problem), run)
    master = model.master(*model.cuts(model.costs.needed(np.array(run.solution))))

    def separate(values: np.ndarray) -> Sequence[Rows]:
        return model.cuts(model.offer_tree(values))

    run.begin_stage("hybrid")
    _, outcome = cutting_planes(master, separate, run, solver=options.solver)
    explain_gap(run, master, outcome, options.solver)
    return outcome.limit


class HybridModel(Design):
    """The variables are x, the flow of units, g as a share of the total demand, ξ and t."""

    def master(self, *cuts: Rows) -> LinearModel:
        m, k, costs, eye = self.m, self.k, self.costs, sparse.eye_array
        require_memory(4 * m + k, 3 * (m + costs.n) + k, (11 + k) * m, self.run.spare_memory)
        shares = costs.demand / (costs.demand.sum() or 1) * (1 - costs.rounding)
        wanted = self.delivered @ np.where(shares < _LEAST_SHARE, 0, shares)
        wanted[costs.source] = -np.inf
        most_flows = np.repeat([1, k, 1], m)
        return LinearModel.from_rows(
            np.r_[costs.fixed[self.arcs], np.zeros(2 * m), np.ones(m + k)],
            *self.tree_rows(2 * m + k),
            Rows(side_by_side(2 * m, self.net_inflow, m + k), lower=wanted),
            Rows(side_by_side(-eye(m), m, eye(m), m + k), upper=0),
            *cuts,
            upper=np.r_[most_flows, self.most_delay, np.full(k, self.ceiling)],
            integer=np.arange(4 * m + k) < m,
        )

    def cuts(self, tree: np.ndarray) -> list[Rows]:
        return [self._tangents(self.capped(self.loads(tree))), self._path_cuts(tree)]

    def _tangents(self, loads: np.ndarray) -> Rows:
        m, costs = self.m, self.costs
        slopes = self.marginal_delay(loads) * costs.demand.sum() * (1 - costs.rounding)
        slopes = np.minimum(slopes, _STEEPEST * costs.power * self.ceiling)
        matrix = side_by_side(2 * m, sparse.diags_array(-slopes), sparse.eye_array(m), self.k)
        constant = self.clear_of_zero((costs.power - 1) * self.delay(loads), slopes)
        useful = np.flatnonzero(slopes)
        return Rows(matrix[useful], lower=-constant[useful])

    def _path_cuts(self, tree: np.ndarray) -> Rows:
        costs = self.costs
        values = (costs.behind(tree) * costs.carrying[tree]).sum(axis=0)
        savings, lower = self.optimality_cuts(self.savings(tree, costs.carrying[self.arcs]), values)
        matrix = side_by_side(sparse.csr_array(savings.T), 3 * self.m, sparse.eye_array(self.k))
        useful = np.flatnonzero(values)
        return Rows(matrix[useful], lower=lower[useful])
