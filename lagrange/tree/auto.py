"""The default sequence: ever longer rounds of ascent, local search and the subset recursion.

Outer approximation takes the arcs that are left when a round no longer narrows the gap.
"""

import numpy as np

from lagrange.errors import SolverError
from lagrange.modelling import ModelTooLarge
from lagrange.run.options import Auto
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.tree import recursion
from lagrange.tree.costs import TreeCosts
from lagrange.tree.heuristic import TreeSearch
from lagrange.tree.models import close_gap
from lagrange.tree.problem import TreeDesign
from lagrange.tree.relaxation import Relaxation
from subgradient import Momentum, ascend

_FIRST_ITERATIONS, _GROWTH = 300, 3
_ITERATIONS_PER_TREE = 20
_ITERATION_OVERHEAD = 100_000  # what Python adds, in steps of a kernel
_LEAST_PROGRESS = 0.2  # the share of the gap that a round must close
_FLOWS_PER_ITERATION = 10  # a larger model would cost far more than the next round
_PATIENT_ITERATIONS = 20_000
_LAST_BRANCHING = 1e11


def solve_auto(problem: TreeDesign, options: Auto, run: Run) -> Status | None:
    costs = problem._costs
    search, relaxation = TreeSearch(costs, run), Relaxation(costs, run)
    run.stage = "local-search"
    search.descend(search.incumbent())
    potential, iterations = relaxation.start(), _FIRST_ITERATIONS
    fallback, ended = options.lp_fallback, None
    while True:
        gap = run.gap
        potential = _ascend(costs, relaxation, search, run, potential, iterations)
        run.stage = "local-search"
        search.iterate(iterations // 5)
        left = costs.without(relaxation.useless_arcs(potential))
        recursion.branch(left, run, 4 * iterations * (costs.carrying.size + _ITERATION_OVERHEAD))
        if run.gap > (1 - _LEAST_PROGRESS) * gap:
            flows = np.isfinite(left.fixed).sum() * len(costs.terminals)
            if fallback and flows <= _FLOWS_PER_ITERATION * iterations:
                fallback, ended = False, _fall_back(left, run)
            elif not fallback and iterations >= _PATIENT_ITERATIONS:
                recursion.branch(left, run, _LAST_BRANCHING)
                return ended
        iterations *= _GROWTH


def _ascend(
    costs: TreeCosts,
    relaxation: Relaxation,
    search: TreeSearch,
    run: Run,
    start: np.ndarray,
    iterations: int,
) -> np.ndarray:
    """Raise the bound, building trees that favour the arcs which the relaxation keeps choosing."""
    run.stage = "lagrangian"
    step = min(0.3, 5 * run.gap)
    scale = run.upper_bound / len(costs.terminals)
    rule = Momentum(scale, iterations, first_step=step, last_step=step * 3 / iterations)
    chosen = np.zeros(len(costs.tail))
    for current in ascend(relaxation, start, rule):
        if current.improved:
            relaxation.offer(current.point, current.value)
        chosen[current.solution[current.solution >= 0]] += 1
        if current.iteration % _ITERATIONS_PER_TREE == 0:
            search.descend(search.build(chosen / (_ITERATIONS_PER_TREE + 1)))
            chosen[:] = 0
        run.iterated()
    return current.best_point


def _fall_back(costs: TreeCosts, run: Run) -> Status | None:
    """The bounds so far stand if the solver cannot help."""
    try:
        return Status.memory_limit if close_gap(costs, run) is Status.memory_limit else None
    except ModelTooLarge:
        return Status.memory_limit
    except SolverError as error:
        run.message = f"outer approximation failed: {error}"
        return None
