"""The classic and precedence relaxations, against enumeration and the exact checker."""

import dataclasses
import math
from contextlib import suppress

import numpy as np
import pytest

import lagrange
from assignment import solve_assignment
from lagrange import MTSP, Auto, Classic
from lagrange.mtsp import tours
from lagrange.mtsp.assignment import first_bound
from lagrange.mtsp.classic.relaxation import ClassicRelaxation, best_positions
from lagrange.mtsp.precedence.engine import ascend_from
from lagrange.mtsp.precedence.relaxation import PrecedenceRelaxation, admissible
from lagrange.run.run import Limits, Run, Stop
from tests.mtsp.relaxations.twins import plain_dual
from tests.support import CONGESTED_FORMS, FORMS, assert_sound, optimum, small_problem

CLASSIC, PRECEDENCE = Classic(lp_fallback=False), Auto(layered=False, lp_fallback=False)
both_methods = pytest.mark.parametrize(
    "method", [CLASSIC, PRECEDENCE], ids=["classic", "precedence"]
)


def solve(problem, method, iterations=None, **options):
    return lagrange.solve(problem, method, time_limit=None, max_iterations=iterations, **options)


def random_multipliers(relaxation, rng, scale):
    if isinstance(relaxation, ClassicRelaxation):
        return scale * rng.normal(size=relaxation.size)
    n = relaxation.problem.n
    return admissible(*scale * rng.normal(size=(2, n, n)))


@both_methods
@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS)
def test_every_record_is_sound_and_the_certificate_holds(method, form):
    for seed, n in enumerate([1, 2, 3, 4, 6, 9, 12]):
        problem = small_problem(form, n, seed)
        result, best = solve(problem, method, 120), optimum(problem)
        assert_sound(problem, result, best)
        checked = lagrange.verify(problem, result)
        assert checked.confirmed
        assert checked.lower_bound <= best * (1 + 1e-13)


@pytest.mark.parametrize("kind", [ClassicRelaxation, PrecedenceRelaxation])
@pytest.mark.parametrize("form", ["separable", "general", "forbidden", "congested-fractional"])
def test_the_dual_lies_below_the_plane_of_each_subgradient(kind, form):
    problem, rng = small_problem(form, 6, 1), np.random.default_rng(0)
    relaxation = kind(problem, Run(problem, Limits()))
    for _ in range(30):
        point, step = (random_multipliers(relaxation, rng, scale) for scale in (2, 1e-4))
        here, *nearby = (relaxation.evaluate(point + sign * step) for sign in (0, 1, -1))
        rise = (here.subgradient * step).sum()
        assert nearby[0].value <= here.value + rise + 1e-7
        assert nearby[1].value <= here.value - rise + 1e-7


@pytest.mark.parametrize("kind", [ClassicRelaxation, PrecedenceRelaxation])
def test_huge_multipliers_cannot_lift_the_bound_by_rounding(kind):
    problem, rng = small_problem("separable", 3, 0), np.random.default_rng(0)
    relaxation, best = kind(problem, Run(problem, Limits())), optimum(problem)
    for scale in np.repeat(10.0 ** np.arange(10, 20), 20):
        multipliers = random_multipliers(relaxation, rng, scale)
        assert relaxation.evaluate(multipliers).value <= best


def test_the_classic_dual_equals_its_plain_twin():
    problem, rng = small_problem("general", 15, 0), np.random.default_rng(0)
    relaxation, costs = ClassicRelaxation(problem, Run(problem, Limits())), problem._costs
    for _ in range(5):
        parts = relaxation.split(point := rng.normal(0, 2, relaxation.size))
        parts["rho"][0] = 0
        value, slope = plain_dual(costs.fixed, costs.carrying, **parts)
        ours = relaxation.evaluate(point)
        assert ours.value == pytest.approx(value, rel=1e-9)
        assert np.array_equal(ours.subgradient, slope)


def test_a_sort_solves_the_assignment_of_positions():
    sigma, rho = np.random.default_rng(0).normal(size=(2, 20))
    places = np.arange(20)[:, None]
    cost = -sigma * (20 - places) - rho * places
    position = best_positions(sigma, rho).astype(int)
    assert position[0] == 0
    assert cost[position[1:], range(1, 20)].sum() == pytest.approx(
        solve_assignment(cost[1:, 1:]).cost
    )


@pytest.mark.parametrize("n, ordered_lp", [(10, 195.391606), (14, 204.971052), (20, 216.775716)])
def test_the_classic_bound_climbs_to_the_ordered_lp(n, ordered_lp):
    result = solve(MTSP.random(n, 1), CLASSIC)
    assert result.status == ("optimal" if n == 10 else "stalled")
    assert ordered_lp * (1 - 2e-3) <= result.lower_bound <= ordered_lp + 1e-6


def test_the_precedence_bound_passes_the_ordered_lp():
    result = solve(MTSP.random(30, 1), PRECEDENCE, 1200)
    assert 297.585174 < result.lower_bound <= 302.930584 <= result.upper_bound + 1e-6


@both_methods
def test_a_warm_start_carries_on_in_any_numbering(method):
    problem = small_problem("separable", 25, 0)
    assert problem.depot != 0
    earlier = solve(problem, method, 300)
    run = Run(problem, Limits())
    run.certificate = dataclasses.replace(earlier.certificate, lower_bound=0.0)
    if method is CLASSIC:
        relaxation = ClassicRelaxation(problem, run)
        relaxation.evaluate_and_offer(relaxation.start())
    else:
        relaxation = PrecedenceRelaxation(problem, run)
        ascend_from(relaxation, relaxation.start(), 1)
    assert run.lower_bound == pytest.approx(earlier.lower_bound, rel=1e-6)


@pytest.mark.parametrize("pi", [np.ones((2, 2)), np.full((5, 5), np.nan), np.full((5, 5), "a")])
def test_an_unfit_certificate_is_no_warm_start(pi):
    problem = small_problem("separable", 5, 0)
    saved, run = solve(problem, CLASSIC, 20).certificate, Run(problem, Limits())
    run.certificate = dataclasses.replace(saved, multipliers=saved.multipliers | {"pi": pi})
    assert not ClassicRelaxation(problem, run).start().any()


@both_methods
def test_runs_repeat_at_any_thread_count(method):
    first, second = (solve(MTSP.random(25), method, 110, threads=count) for count in (1, 2))
    assert (first.lower_bound, first.tour) == (second.lower_bound, second.tour)


@both_methods
def test_a_bound_that_skips_congestion_says_so(method):
    assert "congestion" in solve(MTSP.random_congested(8), method, 5).message


@both_methods
def test_an_ascent_too_large_for_the_memory_still_gives_a_tour(method):
    result = solve(MTSP.random(200), method, memory_limit=2**21)
    assert result.status == "memory_limit" and result.tour and "MB" in result.message


@both_methods
def test_the_only_cycle_is_found_and_two_islands_are_infeasible(method):
    arcs = np.full((4, 4), np.inf)
    arcs[range(4), [2, 3, 1, 0]] = 1
    result = solve(MTSP(arcs, np.ones(4)), method)
    assert (result.status, result.tour) == ("optimal", [0, 2, 1, 3])
    arcs[:] = np.inf
    arcs[range(4), [1, 0, 3, 2]] = 1
    assert solve(MTSP(arcs, np.ones(4)), method).status == "infeasible"


@pytest.mark.parametrize(
    "closed, capacity, reason",
    [
        (np.s_[:, 0], None, "no arc into node 0 is allowed"),
        (np.s_[:0], np.full((4, 4), 4), "no arc out of the depot is allowed and wide enough"),
        (np.s_[2:, :2], None, "node 1 cannot be reached from the depot"),
        (np.s_[:3, :3], None, "enters and leaves every node once"),
    ],
)
def test_the_first_bound_says_why_there_is_no_tour(closed, capacity, reason):
    arcs = np.ones((4, 4))
    arcs[closed] = np.inf
    problem = MTSP(arcs, np.ones(4), capacity=capacity, depot=2)
    run = Run(problem, Limits())
    first_bound.first_bound(problem, run)
    assert run.lower_bound == math.inf and reason in run.message


def test_the_first_bound_of_a_large_problem_needs_no_assignment(monkeypatch):
    monkeypatch.setattr(first_bound, "_QUICK_ASSIGNMENT", 5)
    problem = small_problem("separable", 9, 0)
    first_bound.first_bound(problem, run := Run(problem, Limits()))
    assert 0 < run.lower_bound <= lagrange.verify(problem, run.certificate).lower_bound


def test_tours_cross_between_the_two_numberings():
    problem = small_problem("separable", 9, 1)
    run = Run(problem, Limits())
    assert problem.depot != 0 and tours.incumbent(problem, run) is None
    best = tours.polish(problem, run, tours.first_tour(problem, run), kicks=100)
    assert run.upper_bound == pytest.approx(optimum(problem))
    assert tours.incumbent(problem, run).tolist() == best.tolist()


def test_a_run_with_no_time_still_gets_a_tour():
    problem = MTSP.random(30)
    run = Run(problem, Limits(seconds=0))
    with suppress(Stop):
        tours.first_tour(problem, run)
    assert run.upper_bound == problem.cost(run.solution)
