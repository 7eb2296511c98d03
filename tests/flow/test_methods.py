import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import lagrange
from lagrange import Auto, Genetic, InvalidProblem, RelaxAndFix, UnsplittableFlow
from lagrange.flow import methods
from lagrange.flow.costs import FlowCosts
from lagrange.run.run import Limits, Run, Stop
from tests.flow.support import FORMS, optimum, small_problem
from tests.memory import traced
from tests.support import assert_sound

QUICK_GENETIC = Genetic(population=8, generations=5, levels=3, tries=5)
METHODS = ["auto", "lp", "milp", "relax-and-fix", QUICK_GENETIC]


def assert_verified(problem, result, best):
    assert_sound(problem, result, best)
    checked = lagrange.verify(problem, result)
    assert checked.confirmed and checked.lower_bound <= best * (1 + 1e-13)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["auto", "milp", RelaxAndFix(max_variables=20)], ids=str)
def test_exact_methods_agree_with_enumeration(method, form):
    for seed in range(3):
        problem = small_problem(form, seed)
        result, best = lagrange.solve(problem, method, time_limit=None), optimum(problem)
        assert_verified(problem, result, best)
        assert result.upper_bound == pytest.approx(best, rel=1e-6, abs=0)
        assert result.gap <= 1e-6 or result.status == "infeasible"


@pytest.mark.parametrize("form", FORMS)
def test_runs_cut_off_anywhere_are_sound(form):
    rng = np.random.default_rng(FORMS.index(form))
    for seed in range(3, 9):
        problem = small_problem(form, seed)
        best = optimum(problem)
        for method in (Auto(lp_fallback=False), "lp", QUICK_GENETIC):
            iterations = int(10 ** rng.uniform(0, 2.9))
            result = lagrange.solve(problem, method, time_limit=None, max_iterations=iterations)
            assert_verified(problem, result, best)


@pytest.mark.parametrize("limits", [{"time_limit": None}, {"time_limit": 600, "threads": 2}])
def test_auto_agrees_with_milp_on_small_networks(limits):
    for seed in range(3):
        problem = UnsplittableFlow.random(10, 30, 24, seed)
        ours, theirs = lagrange.solve(problem, **limits), lagrange.solve(problem, "milp")
        assert (ours.status, theirs.status) == ("optimal", "optimal")
        assert ours.upper_bound == theirs.upper_bound


def test_lp_is_the_textbook_relaxation_and_knapsacks_pass_it():
    problem = UnsplittableFlow.random(10, 30, 24, seed=1)
    nodes, each = np.eye(10), np.eye(24)
    value = linprog(
        (problem.unit_cost * problem.demand[:, None]).ravel(),
        np.kron(problem.demand, np.eye(30)),
        problem.capacity,
        np.kron(each, nodes[:, problem.tail] - nodes[:, problem.head]),
        (nodes[problem.origin] - nodes[problem.destination]).ravel(),
    ).fun
    result = lagrange.solve(problem, "lp")
    assert result.lower_bound == lagrange.verify(problem, result).lower_bound
    assert result.lower_bound == math.ceil(value - 1e-6)
    ours = lagrange.solve(problem, Auto(lp_fallback=False), time_limit=None, max_iterations=600)
    assert ours.certificate.relaxation == "knapsack"
    assert lagrange.verify(problem, ours).lower_bound > 1.01 * value


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_stranded_commodity_is_named(method):
    arcs = [7, 7], [9, 9], [4, 5], [1, 1]
    for ends, demand, cause in [(([7, 9], [9, 7]), 0, "reach"), (([7, 7], [9, 9]), 6, "wider")]:
        problem = UnsplittableFlow(*arcs, *ends, [1, demand])
        result = lagrange.solve(problem, method)
        assert result.status == "infeasible" and result.paths is None
        assert "commodity 1" in result.message and cause in result.message
        assert lagrange.verify(problem, result).lower_bound == math.inf


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_nothing_to_route(method):
    for ends in ([], [3]):
        problem = UnsplittableFlow([], [], [], [], ends, ends, ends)
        result = lagrange.solve(problem, method)
        assert (result.status, result.paths) == ("optimal", [[]] * len(ends))


def test_multipliers_prove_that_whole_commodities_do_not_fit():
    problem = UnsplittableFlow([0, 0], [1, 1], [3, 3], [1, 2], [0] * 3, [1] * 3, [2] * 3)
    result = lagrange.solve(problem, Auto(lp_fallback=False), time_limit=None)
    assert result.status == "infeasible" and "capacities" in result.message
    assert lagrange.verify(problem, result).lower_bound == math.inf


@pytest.mark.parametrize("method", ["auto", "milp", "relax-and-fix"])
def test_an_overload_within_the_solvers_tolerance_is_never_returned(method):
    demand = [0.5, 0.5 + 1e-10]
    problem = UnsplittableFlow([0, 0], [1, 1], [1, 1], [1, 9], [0, 0], [1, 1], demand)
    result = lagrange.solve(problem, method)
    assert result.status == "optimal" and sorted(result.paths) == [[0], [1]]


def test_groups_go_in_falling_order_of_demand():
    problem = UnsplittableFlow([0, 0], [1, 1], [4, 9], [1, 2], [0] * 3, [1] * 3, [2, 3, 2])
    fixed = lagrange.solve(problem, RelaxAndFix(max_variables=1, release=False))
    assert (fixed.status, fixed.paths) == ("stalled", [[1], [0], [1]])
    assert lagrange.solve(problem, RelaxAndFix(max_variables=1)).paths == [[0], [1], [0]]


def test_the_genetic_algorithm_comes_near_the_optimum():
    problem = UnsplittableFlow.random(8, 20, 12, seed=2)
    best = lagrange.solve(problem, "milp").upper_bound
    assert best <= lagrange.solve(problem, "genetic").upper_bound <= 1.05 * best


def test_runs_repeat_at_any_thread_count_and_resume():
    problem, limits = UnsplittableFlow.random(32, 96, 192), {"time_limit": None}
    one, two = (lagrange.solve(problem, max_iterations=700, threads=t, **limits) for t in (1, 2))
    assert (one.paths, one.lower_bound) == (two.paths, two.lower_bound)
    assert one.gap < 0.03
    warm = lagrange.solve(problem, start=one, max_iterations=700, **limits)
    assert warm.certificate.lower_bound > one.certificate.lower_bound
    assert warm.upper_bound <= one.upper_bound


def test_altered_multipliers_give_a_true_bound_or_a_refusal():
    rng = np.random.default_rng(0)
    problem = UnsplittableFlow.random(5, 12, 7, seed=3)
    best, certificate = optimum(problem), lagrange.solve(problem, max_iterations=1).certificate

    def check(**multipliers):
        altered = replace(certificate, relaxation="knapsack", multipliers=multipliers)
        return lagrange.verify(problem, altered).lower_bound

    for size in 10.0 ** rng.uniform(-9, 12, 40):
        fit = {"price": rng.random(12) * size / 40, "toll": rng.random((7, 12)) * size}
        assert check(**fit, unit=rng.uniform(0.1, 50, 12)) <= best
    for unfit in ({"unit": np.full(12, 1e-9)}, {"toll": -fit["toll"]}, {"price": np.ones(3)}):
        with pytest.raises(ValueError, match="certificate"):
            check(**fit | {"unit": np.ones(12)} | unfit)


def test_the_memory_limit_holds():
    result = lagrange.solve(UnsplittableFlow.random(32, 320, 320), memory_limit=2 * 10**6)
    assert result.status == "memory_limit" and "MB" in result.message


@pytest.mark.parametrize(
    ("options", "values"),
    [(Genetic, {"population": 1}), (Genetic, {"penalty": 0}), (RelaxAndFix, {"max_variables": 0})],
)
def test_options_check_themselves(options, values):
    with pytest.raises(InvalidProblem, match=next(iter(values))):
        options(**values)


def test_the_estimate_of_memory_covers_a_run_and_is_not_given_to_a_solver_too():
    problem = UnsplittableFlow.random(300, 600, 60)
    limits = {"max_iterations": 600, "time_limit": None}
    limits["memory_limit"] = FlowCosts.bytes_needed(problem)
    lagrange.solve(problem, **limits)  # loads the kernels
    result, peak = traced(lambda: lagrange.solve(problem, **limits))
    assert result.lower_bound > 0 and peak <= 1.2 * limits["memory_limit"]
    run = Run(problem, Limits(memory=limits["memory_limit"] + 100, iterations=0))
    with pytest.raises(Stop):
        methods.METHODS[lagrange.Auto](problem, lagrange.Auto(), run)
    assert run.spare_memory == 100
