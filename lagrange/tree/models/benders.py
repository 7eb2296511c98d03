"""Generalised Benders decomposition (Dias 2011, section 4.1).

    min  Σ b_a x_a + t
    at most one open arc enters a node;  one flow on open arcs brings each terminal a unit
    t ≥ v(h) - Σ_a α_a(h) x_a   for each tree h met so far, v(h) being its cost less the fixed part

Dias sends the demands in that flow. Units do its job, of making x a tree, for zero demands too.
"""

from collections.abc import Sequence

import numpy as np

from lagrange.modelling import (
    LinearModel,
    Rows,
    cutting_planes,
    explain_gap,
    require_memory,
)
from lagrange.run.options import Benders
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.tree.models.design import Design
from lagrange.tree.problem import TreeDesign, costs_of


def solve_benders(problem: TreeDesign, options: Benders, run: Run) -> Status | None:
    design = Design(costs_of(problem), run)
    m = design.m
    require_memory(2 * m + 1, m + 2 * design.costs.n, 6 * m, run.spare_memory)
    master = LinearModel.from_rows(
        np.r_[design.costs.fixed[design.arcs], np.zeros(m), 1],
        *design.tree_rows(1),
        cut(design, design.costs.needed(np.array(run.solution))),
        upper=np.r_[np.ones(m), np.full(m, design.k), design.ceiling],
        integer=np.arange(2 * m + 1) < m,
    )

    def separate(values: np.ndarray) -> Sequence[Rows]:
        return [cut(design, design.offer_tree(values))]

    run.begin_stage("benders")
    _, outcome = cutting_planes(master, separate, run, solver=options.solver)
    explain_gap(run, master, outcome, options.solver)
    return outcome.limit


def cut(design: Design, tree: np.ndarray) -> Rows:
    """The optimality cut of a tree, from the duals of each terminal's path at marginal costs."""
    costs, arcs, loads = design.costs, design.arcs, design.loads(tree)
    length = costs.carrying[arcs] + np.outer(design.marginal_delay(loads), costs.demand)
    value = (costs.behind(tree) * costs.carrying[tree]).sum() + design.delay(loads).sum()
    saving, lower = design.optimality_cuts(design.savings(tree, length).sum(axis=1), value)
    return Rows(np.r_[saving, np.zeros(design.m), 1][None], lower=lower)
