import csv
import math
from contextlib import suppress

import numpy as np
import pytest

import lagrange
from lagrange.run.run import Limits, Run, Stop
from lagrange.tree.models import close_gap
from lagrange.tree.models.benders import cut
from lagrange.tree.models.design import Design
from lagrange.tree.models.hybrid import HybridModel
from tests.memory import traced
from tests.support import assert_sound, shared
from tests.tree.support import (
    FORMS,
    feasible_problems,
    nearly_tied_problem,
    optimum,
    run_with_worst_tree,
    small_problem,
    tree_costs,
)

METHODS = "auto", "lp", "outer-approximation", "benders", "hybrid"
MODELLED = "bottleneck", "ties", "linear", "zero-demands", "odd-terminals", "scaled", "mixed-scales"


def fork():
    """Two terminals behind a hub with two ways in. Taking both would cost 2 * 11 + 2 * 10."""
    graph = [0, 0, 1, 1], [1, 1, 2, 3], [1, 1, 0, 0], [0] * 4
    return lagrange.TreeDesign(*graph, 0, [2, 3], [1, 1], congestion=10)


@pytest.mark.parametrize("form", FORMS)
def test_auto_agrees_with_enumeration(form):
    for seed in range(14):
        problem = small_problem(form, 1 + seed % 7, seed)
        result, best = lagrange.solve(problem, lagrange.Auto(lp_fallback=False)), optimum(problem)
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert_sound(problem, result, best)
        checked = lagrange.verify(problem, result)
        assert checked.confirmed
        assert checked.lower_bound <= best * (1 + 1e-13)


def test_runs_that_are_cut_off_are_sound():
    rng = np.random.default_rng(0)
    for problem, best in feasible_problems(sizes=[6], seeds=range(2)):
        for limit in {"max_iterations": int(rng.integers(320))}, {"time_limit": rng.random() / 100}:
            assert_sound(problem, lagrange.solve(problem, **limit), best)


@pytest.mark.parametrize("method", ["auto", "outer-approximation", "benders", "hybrid"])
def test_only_one_arc_enters_a_node(method):
    result = lagrange.solve(fork(), method)
    assert (result.status, result.lower_bound, result.upper_bound) == ("optimal", 61, 61)


@pytest.mark.parametrize("method", ["outer-approximation", "benders", "hybrid"])
def test_published_methods_agree_with_enumeration(method):
    for problem, best in feasible_problems(MODELLED, [5], [1]):
        assert_sound(problem, lagrange.solve(problem, method, max_iterations=1), best)
        result = lagrange.solve(problem, method)
        assert result.status == "optimal"
        assert_sound(problem, result, best)


@pytest.mark.parametrize("method", ["outer-approximation", "hybrid"])
def test_a_tangent_at_a_tiny_load_does_not_force_its_arc_open(method):
    for seed in 107, 161, 195, 240:
        problem = small_problem("unequal", 3 + seed % 4, seed)
        result = lagrange.solve(problem, method)
        assert_sound(problem, result, optimum(problem))
        assert result.gap < 1e-3


def test_a_tiny_demand_beside_a_huge_one_does_not_mislead_the_fallback():
    for seed in 302, 398:
        problem = small_problem("unequal", 3 + seed % 4, seed)
        trees, run = sorted(tree_costs(problem), key=lambda tree: tree[1]), Run(problem, Limits())
        run.offer_solution(trees[min(2, len(trees) - 1)][0])
        with suppress(Stop):
            close_gap(problem._costs, run)
        assert 0.999 * trees[0][1] < run.lower_bound <= trees[0][1]


def test_the_fallback_alone_proves_the_optimum():
    for problem, best in feasible_problems(MODELLED, [6], [0]):
        run = run_with_worst_tree(problem)
        with pytest.raises(Stop):
            close_gap(problem._costs, run)
        assert run.verdict() == "optimal"
        assert run.lower_bound <= best * (1 + 1e-13)
        assert run.upper_bound <= best * (1 + 1e-6)


def test_auto_falls_back_where_rounded_loads_leave_a_gap():
    demand = np.random.default_rng(0).uniform(1, 2, 22)
    tail, head = [0, 0, *[1] * 22], [1, 1, *range(2, 24)]
    graph = tail, head, np.ones(24), np.zeros(24)
    hub = lagrange.TreeDesign(*graph, 0, range(2, 24), demand, congestion=1)
    result = lagrange.solve(hub)
    assert (result.status, result.history[-1].stage) == ("optimal", "outer-approximation")
    assert result.upper_bound == pytest.approx(23 + demand.sum() ** 2 + demand @ demand)


def test_a_benders_cut_is_tight_at_its_tree_and_true_of_all():
    for problem, _ in feasible_problems(sizes=[5], seeds=[0]):
        run = run_with_worst_tree(problem)
        design, worst = Design(problem._costs, run), run.upper_bound
        row, lower, _ = cut(design, np.array(run.solution))
        for arcs, cost in tree_costs(problem):
            estimate = lower - row[0, : design.m] @ np.isin(design.arcs, arcs)
            assert estimate + problem.fixed_cost[arcs].sum() <= cost + 1e-12 * worst
            if sorted(arcs) == run.solution:
                assert estimate + problem.fixed_cost[arcs].sum() == pytest.approx(worst)


def test_the_hybrids_cuts_are_tight_at_their_tree_and_true_of_all():
    for problem, _ in feasible_problems(sizes=[5], seeds=[1]):
        run = run_with_worst_tree(problem)
        model, worst = HybridModel(problem._costs, run), run.upper_bound
        cuts = model.cuts(np.array(run.solution))
        for arcs, cost in tree_costs(problem):
            shares = model.loads(np.array(arcs)) / (problem.demand.sum() or 1)
            point = np.r_[np.isin(model.arcs, arcs), 0 * shares, shares, 0 * shares, [0] * model.k]
            estimate = problem.fixed_cost[arcs].sum()
            estimate += sum(np.maximum(cut.lower - cut.matrix @ point, 0).sum() for cut in cuts)
            assert estimate <= cost + 1e-12 * worst
            if sorted(arcs) == run.solution and shares[shares > 0].min(initial=1) > 1e-3:
                assert estimate == pytest.approx(worst)


def test_lp_is_the_continuous_relaxation():
    import cvxpy as cp

    problem = lagrange.TreeDesign.random(7, 3, 1, congestion=0.5, max_demand=3)
    m, nodes = len(problem.tail), np.arange(7)[:, None]
    opened, flow = cp.Variable((m, 1)), cp.Variable((m, 3), nonneg=True)
    into, out = (nodes == problem.head) * 1.0, (nodes == problem.tail) * 1.0
    cost = problem.fixed_cost @ opened[:, 0] + 0.5 * cp.sum_squares(flow @ problem.demand)
    cost += cp.sum(cp.multiply(problem.unit_cost.T * problem.demand, flow))
    delivered = (nodes == problem.terminals) * 1.0 - (nodes == 0)
    rows = [flow <= opened, into @ opened <= 1, (into - out) @ flow == delivered]
    expected = cp.Problem(cp.Minimize(cost), rows).solve(cp.CLARABEL, canon_backend="SCIPY")
    result = lagrange.solve(problem, "lp")
    assert result.status == "stalled"
    assert result.lower_bound == pytest.approx(expected, rel=1e-6)
    assert lagrange.verify(problem, result).complete


@pytest.mark.parametrize("method", METHODS)
def test_an_unreachable_terminal_is_named(method):
    graph = [0, 1, 3], [1, 2, 0], [1, np.inf, 1], [0, 0, 0], 0, [1, 2, 3], [1, 0, 1]
    result = lagrange.solve(lagrange.TreeDesign(*graph, names=list("sabc")), method)
    assert (result.status, result.arcs) == ("infeasible", None)
    assert "terminal b (nor to 1 more)" in result.message


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("terminals", [[], [4, 4]])
def test_nothing_to_connect_costs_nothing(method, terminals):
    problem = lagrange.TreeDesign([], [], [], [], 4, terminals, terminals)
    result = lagrange.solve(problem, method)
    assert (result.status, result.arcs, result.upper_bound) == ("optimal", [], 0)
    assert lagrange.verify(problem, result).upper_bound == 0


def test_runs_repeat_and_resume():
    problem = lagrange.TreeDesign.random(40, 20, 1, congestion=0.02, max_demand=5)
    first, again = (
        lagrange.solve(problem, time_limit=None, max_iterations=150, threads=threads)
        for threads in (1, 2)
    )
    assert (first.lower_bound, first.arcs) == (again.lower_bound, again.arcs)
    resumed = lagrange.solve(problem, start=first, max_iterations=100)
    assert resumed.lower_bound > first.lower_bound
    assert resumed.upper_bound <= first.upper_bound


def test_a_start_with_idle_arcs_is_improved():
    problem = lagrange.TreeDesign([0, 0, 2], [1, 2, 3], [1, 1, 1], [0, 0, 0], 0, [1], [1])
    for method in METHODS:
        assert lagrange.solve(problem, method, start=[0, 1, 2]).arcs == [0]


def test_a_small_memory_limit_still_gives_a_tree():
    result = lagrange.solve(lagrange.TreeDesign.random(30, 10), memory_limit=10_000)
    assert result.status == "memory_limit"
    assert result.arcs


def test_100_nodes_and_30_terminals_come_within_3_percent():
    problem = lagrange.TreeDesign.random(100, 30, 7, max_demand=10)
    result = lagrange.solve(problem, gap=0.03, max_iterations=300, time_limit=None)
    assert result.gap <= 0.03
    assert lagrange.verify(problem, result).complete


def test_steinlib():
    with open(shared("data/steinlib/optima.csv"), newline="") as file:
        optima = {name: float(best) for name, best in list(csv.reader(file))[1:]}
    assert len(optima) >= 18
    for name, best in optima.items():
        problem = lagrange.read(shared(f"data/steinlib/{name}.stp"))
        result = lagrange.solve(problem, time_limit=None, max_iterations=2000)
        assert (result.status, result.lower_bound, result.upper_bound) == ("optimal", best, best)


@pytest.mark.parametrize("method", ["outer-approximation", "benders", "hybrid"])
def test_near_ties_do_not_mislead_the_solver(method):
    for seed in 2, 3, 8:  # few arcs, or Benders takes many rounds
        problem = nearly_tied_problem(seed)
        result, best = lagrange.solve(problem, method), optimum(problem)
        assert_sound(problem, result, best)
        assert result.status == ("optimal" if best < math.inf else "infeasible")


@pytest.mark.parametrize("megabytes", [2, 4, 12])
def test_all_that_a_run_allocates_is_within_the_memory_limit(megabytes):
    """At these limits it is refused, has only a tree, and has a bound too."""
    limits = {"max_iterations": 20, "time_limit": None, "memory_limit": megabytes * 2**20}
    lagrange.solve(lagrange.TreeDesign.random(70, 50), **limits | {"memory_limit": 2**24})
    problem = lagrange.TreeDesign.random(70, 50)
    result, peak = traced(lambda: lagrange.solve(problem, **limits))
    assert peak <= 1.2 * limits["memory_limit"]
    assert (result.arcs is not None, result.lower_bound > 0) == (megabytes > 2, megabytes > 4)
