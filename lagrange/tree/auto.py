"""The default sequence: ever longer rounds of ascent, and then of branching.

A dual ascent starts them, and local search and the subset recursion end each one.
Outer approximation takes the arcs that are left when the rounds no longer narrow the gap.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any

import numpy as np

from lagrange.modelling import try_solver
from lagrange.run.options import Auto
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.tree.best_first import BestFirst
from lagrange.tree.costs import TreeCosts
from lagrange.tree.models import close_gap
from lagrange.tree.problem import TreeDesign, costs_of, network_of
from lagrange.tree.relaxation.dual import ConservationRelaxation
from lagrange.tree.search import recursion
from lagrange.tree.search.branching import Branching
from lagrange.tree.search.local import TreeSearch
from lagrange.tree.steiner.branching import NodeBranching
from lagrange.tree.steiner.graph import steiner_graph
from lagrange.tree.steiner.root import Root
from subgradient import Evaluation, Momentum, ascend

_FIRST_ITERATIONS, _GROWTH = 300, 3
_LONGEST_STEP = 0.3
_FIRST_REACH, _REACH = 0.5, 5  # steps, in gaps: at first, most of the gap is the tree's
_ITERATIONS_PER_TREE = 20
_ITERATION_OVERHEAD = 100_000  # what Python adds, in steps of a kernel
_ASCENT_PROGRESS, _BRANCHING_PROGRESS = 0.3, 0.03  # the share of the gap that a round must close
_SPREAD_PROGRESS = 0.04  # the same for an ascent of sparse potentials
_FLOWS_PER_ITERATION = 10  # a larger model would cost far more than the next round
_PATIENT_ITERATIONS = 20_000
_LAST_RECURSIONS = 1e11  # in steps
_BYTES_PER_PAIR = 36  # of an arc or node and a terminal, in the ascent
_BYTES_PER_ENTRY = 400  # an arc, or a sparse potential with those that it spreads to


def solve_auto(problem: TreeDesign, options: Auto, run: Run) -> Status | None:
    costs = costs_of(problem)
    if costs.carrying.any() or costs.congestion.any():
        return _solve_loaded(problem, options, run)
    return _solve_steiner(problem, options, run)


def _solve_loaded(problem: TreeDesign, options: Auto, run: Run) -> Status | None:
    costs = costs_of(problem)
    search = TreeSearch(costs, run)
    run.begin_stage("local-search")
    search.descend(search.incumbent())
    pairs = (len(costs.tail) + 2 * costs.n) * len(costs.terminals)
    if not run.reserve_memory(_BYTES_PER_PAIR * pairs):
        return Status.memory_limit
    relaxation = ConservationRelaxation(costs, run)
    run.begin_stage("dual-ascent")
    reach = _REACH if run.certificate else _FIRST_REACH
    potential, rounds = relaxation.start(), _rounds()
    relaxation.evaluate_and_offer(potential)

    def finish_round(iterations: int) -> TreeCosts:
        """Search, and try the recursion on the arcs that are left."""
        run.begin_stage("local-search")
        search.iterate(iterations // 5)
        left = costs.without(relaxation.excluded_arcs(potential))
        recursion.branch(left, run, 4 * iterations * (costs.carrying.size + _ITERATION_OVERHEAD))
        return left

    for iterations in rounds:
        gap = run.gap
        step, reach = min(_LONGEST_STEP, reach * gap), _REACH
        potential = _ascend(costs, relaxation, search, run, potential, iterations, step)
        finish_round(iterations)
        if run.gap > (1 - _ASCENT_PROGRESS) * gap:
            break
    branching = Branching(costs, relaxation, search, run, potential)
    return _branch(branching, finish_round, rounds, options, run)


def _solve_steiner(problem: TreeDesign, options: Auto, run: Run) -> Status | None:
    """Fixed costs alone. Ascents stay short, as each lets the potentials spread by one arc."""
    costs = costs_of(problem)
    search, root = TreeSearch(costs, run), Root(steiner_graph(costs), network_of(problem), run)

    def finish_round(iterations: int) -> TreeCosts:
        run.begin_stage("local-search")
        search.iterate(min(iterations // 5, 2 * iterations // len(costs.terminals)))
        closed = np.ones(len(costs.tail), bool)
        closed[root.left().original] = False
        left = costs.without(closed)
        recursion.branch(left, run, 4 * iterations * (len(costs.tail) + _ITERATION_OVERHEAD))
        return left

    before, bound = -math.inf, -math.inf  # not Wong's, which the first ascents may end below
    reserved = 0
    while bound >= before + _SPREAD_PROGRESS * run.gap * run.upper_bound:
        needed = max(reserved, _BYTES_PER_ENTRY * (len(costs.tail) + root.potential.nnz))
        if not run.reserve_memory(needed - reserved):
            return Status.memory_limit
        reserved = needed
        root.climb()
        finish_round(_FIRST_ITERATIONS)
        before, bound = bound, root.bound
    branching = NodeBranching(root.left(), root.potential, run)
    return _branch(branching, finish_round, islice(_rounds(), 2, None), options, run)


def _rounds() -> Iterator[int]:
    return (_FIRST_ITERATIONS * _GROWTH**at for at in count())


def _branch(
    branching: BestFirst[Any],
    finish_round: Callable[[int], TreeCosts],
    rounds: Iterator[int],
    options: Auto,
    run: Run,
) -> Status | None:
    """Branch until that levels off, and leave the rest to a solver and the recursion."""
    for iterations in rounds:
        gap = run.gap
        branching.advance(iterations)
        left = finish_round(iterations // _GROWTH)
        flows = np.isfinite(left.fixed).sum() * len(left.terminals)
        patience = flows / _FLOWS_PER_ITERATION if options.lp_fallback else _PATIENT_ITERATIONS
        if run.gap > (1 - _BRANCHING_PROGRESS) * gap and iterations >= patience:
            break
    ended = _fall_back(left, run) if options.lp_fallback else None
    recursion.branch(left, run, _LAST_RECURSIONS)
    return ended


def _ascend(
    costs: TreeCosts,
    relaxation: ConservationRelaxation,
    search: TreeSearch,
    run: Run,
    start: np.ndarray,
    iterations: int,
    step: float,
) -> np.ndarray:
    """Raise the bound, building trees that favour the arcs which the relaxation keeps choosing."""
    run.begin_stage("lagrangian")
    scale = run.upper_bound / len(costs.terminals)
    rule = Momentum(scale, iterations, first_step=step, last_step=step * 3 / iterations)
    chosen = np.zeros(len(costs.tail))
    for current in ascend(relaxation.evaluate, start, rule):
        if current.improved:
            relaxation.offer(current.point, Evaluation(current.value, current.subgradient))
        chosen[current.solution[current.solution >= 0]] += 1
        if current.iteration % _ITERATIONS_PER_TREE == 0:
            search.descend(search.build(chosen / (_ITERATIONS_PER_TREE + 1)))
            chosen[:] = 0
        run.iterated()
    return current.best_point


def _fall_back(costs: TreeCosts, run: Run) -> Status | None:
    """Only a lack of memory is a reason to end with, as the recursion goes on afterwards."""
    limit = try_solver(run, lambda: close_gap(costs, run), if_too_large=Status.memory_limit)
    return limit if limit is Status.memory_limit else None
