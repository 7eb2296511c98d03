import itertools
import math
import subprocess
import sys

import numpy as np
import pytest

import lagrange
from lagrange import LP, MILP, MTSP, Benders, CutAndBranch
from lagrange.modelling import solve_model
from lagrange.modelling.checking import answer
from lagrange.modelling.request import ALGORITHMS, DEFAULT_ALGORITHM, Request
from lagrange.mtsp.models import fallback, linear
from lagrange.mtsp.models.benders import Decomposition
from lagrange.mtsp.models.multicommodity import Multicommodity
from lagrange.mtsp.models.ordering_cuts import greatest_total, violated_cuts
from lagrange.run.run import Limits, Run
from tests.support import CONGESTED_FORMS, FORMS, assert_sound, optimum, small_problem

VARIANTS = ("single", "summed", "multi")
INTEGER_METHODS = [MILP(), MILP(ordering=False), *(CutAndBranch(cuts=cuts) for cuts in VARIANTS)]


def assert_solved(problem, method):
    best, result = optimum(problem), lagrange.solve(problem, method)
    assert_sound(problem, result, best)
    assert result.status == ("optimal" if best < math.inf else "infeasible")


def every_tour(n):
    return [np.array([0, *rest]) for rest in itertools.permutations(range(1, n))]


def tallies_of(tour):
    position = np.argsort(tour)
    return np.r_[len(tour) - position, position[1:]]


@pytest.mark.parametrize(
    ("n", "ordering", "value"),
    [
        (10, False, 194.641273),
        (10, True, 195.391606),
        (14, False, 200.105566),
        (14, True, 204.971052),
    ],
)
def test_lp_values_and_their_certificates(n, ordering, value):
    problem = MTSP.random(n, 1)
    result = lagrange.solve(problem, LP(ordering))
    assert result.lower_bound == pytest.approx(value, abs=1e-6)
    assert result.history[-1].stage == "lp"
    assert lagrange.verify(problem, result).lower_bound == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("solver", ["SCIPY", "clarabel"])
def test_other_solvers_give_the_same_lp_value(solver):
    result = lagrange.solve(MTSP.random(10, 1), LP(ordering=False, solver=solver))
    assert result.lower_bound == pytest.approx(194.641273, rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_flow_lp_is_below_ordered_lp_is_below_the_optimum(form, no_heuristics):
    problem = small_problem(form, 7, 0)
    flow, ordered = (lagrange.solve(problem, LP(ordering)) for ordering in (False, True))
    assert flow.lower_bound * (1 - 1e-6) <= ordered.lower_bound
    for result in (flow, ordered):
        assert_sound(problem, result, optimum(problem))


@pytest.mark.parametrize("method", INTEGER_METHODS, ids=repr)
@pytest.mark.parametrize("form", FORMS)
def test_integer_methods_agree_with_enumeration(form, method, no_heuristics):
    assert_solved(small_problem(form, 6, INTEGER_METHODS.index(method)), method)


@pytest.mark.parametrize("method", ["milp", "cut-and-branch"])
def test_branching_closes_the_gap_that_the_lp_leaves(method):
    result = lagrange.solve(MTSP.random(14, 1), method)
    assert (result.status, result.history[-1].stage) == ("optimal", "branch")
    assert result.upper_bound == pytest.approx(209.934097, abs=1e-6)


@pytest.mark.parametrize("method", ["lp", "milp", "cut-and-branch", "benders"])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_tiny_problems(n, method):
    for form in FORMS:
        assert_solved(small_problem(form, n, 0), method)


@pytest.mark.parametrize("method", ["lp", "milp", "cut-and-branch", "benders"])
def test_graphs_without_a_tour_are_infeasible(method):
    two_circuits = np.where(np.kron(np.eye(2), np.ones((2, 2))), 1, np.inf)
    for fixed in (two_circuits, np.full((4, 4), np.inf)):
        assert lagrange.solve(MTSP(fixed, np.zeros(4)), method).status == "infeasible"


@pytest.mark.parametrize("method", ["lp", "milp", "cut-and-branch"])
def test_a_bound_that_ignores_congestion_says_so(method):
    problem = small_problem("congested", 6, 1)
    result = lagrange.solve(problem, method)
    assert_sound(problem, result, optimum(problem))
    assert "ignores congestion" in result.message


@pytest.mark.parametrize("form", [*CONGESTED_FORMS, "separable", "zero-demands", "mixed-scales"])
@pytest.mark.parametrize("seed", range(3))
def test_benders_agrees_with_enumeration(form, seed, no_heuristics):
    assert_solved(small_problem(form, 5, seed), Benders())


@pytest.mark.parametrize("form", CONGESTED_FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_a_benders_cut_is_tight_at_its_tour_and_holds_at_every_other(form, seed):
    problem = small_problem(form, 5, seed)
    decomposition = Decomposition(problem, Run(problem, Limits()))
    fit = [tour for tour in every_tour(5) if problem.cost(problem._swap[tour]) < math.inf]
    points = np.zeros((len(fit), 2 * len(decomposition.arcs) + 1))
    for point, tour in zip(points, fit, strict=True):
        legs = decomposition.index[tour, np.roll(tour, -1)]
        point[legs] = 1
        point[-1] = problem.cost(problem._swap[tour]) - decomposition.arcs.fixed[legs].sum()
    for at, tour in enumerate(fit):
        cut = decomposition.optimality_cut(tour, problem._legs(problem._swap[tour])[0])
        slack = points @ cut.matrix[0] - cut.lower
        assert slack.min() >= 0
        assert slack[at] <= 1e-6 * points[at, -1]


def test_a_cuts_limit_is_the_most_that_any_order_gives():
    for weights in np.random.default_rng(0).integers(-9, 10, (20, 9)):
        assert greatest_total(weights) == max(weights @ tallies_of(tour) for tour in every_tour(5))


@pytest.mark.parametrize("variant", VARIANTS)
def test_ordering_cuts_remove_false_tallies_and_no_tour(variant):
    run, true = Run(MTSP.random(5), Limits()), np.array([*map(tallies_of, every_tour(5))])
    false = true[7] + [0, 1, 0, -1, 0, 0, 0, -0.5, 0]
    cuts = violated_cuts(false, variant, run, None)
    assert len(cuts.matrix) == (2 if variant == "multi" else 1)
    assert (cuts.matrix @ false > cuts.upper).all()
    assert (true @ cuts.matrix.T <= cuts.upper).all()
    assert len(violated_cuts(true.mean(axis=0), variant, run, None).matrix) == 0


@pytest.mark.parametrize("variant", VARIANTS)
def test_cuts_lift_the_flow_lp_towards_the_ordered_lp(variant):
    result = lagrange.solve(MTSP.random(14, 1), CutAndBranch(cuts=variant), max_iterations=2)
    assert result.status == "iteration_limit"
    assert 200.11 < result.lower_bound <= 204.971053


@pytest.mark.parametrize("ordering", [False, True])
def test_the_size_is_known_before_the_model_is_built(ordering):
    problem = small_problem("forbidden", 9, 0)
    matrix = Multicommodity(problem, ordering).relaxation(Run(problem, Limits())).matrix
    columns, rows, entries = Multicommodity(problem, ordering).size()
    assert matrix.shape == (rows, columns)
    assert matrix.nnz <= entries <= matrix.nnz + 9


@pytest.mark.parametrize("method", ["lp", "milp", "cut-and-branch"])
def test_a_huge_model_is_refused(method):
    with pytest.raises(ValueError, match=r'[\d,]{13} variables.* GB.*"auto"'):
        lagrange.solve(MTSP(np.ones((2000, 2000)), np.ones(2000)), method)


@pytest.mark.parametrize("method", ["lp", "milp", "cut-and-branch", "benders"])
@pytest.mark.parametrize("seconds", [0, 0.3])
def test_an_unfinished_solve_reports_a_valid_bound(method, seconds):
    result = lagrange.solve(MTSP.random(30, 1), method, time_limit=seconds)
    assert result.status == "time_limit"
    assert result.lower_bound <= 302.930584 <= result.upper_bound + 1e-6


def test_an_unfinished_lp_is_bounded_by_its_duals_alone():
    """The primal simplex ends above the LP's value, so its objective would be no bound."""
    problem = MTSP.random(30, 1)
    run = Run(problem, Limits())
    model = Multicommodity(problem, ordering=True).relaxation(run)
    outcome = solve_model(model, run, seconds=1.5, algorithm="primal simplex")
    assert 0 <= outcome.bound <= 297.585175  # on any machine, however far it has come


def test_an_interior_point_cut_short_gives_a_useful_bound(monkeypatch):
    short = ALGORITHMS[DEFAULT_ALGORITHM] | {"ipm_iteration_limit": 14}
    monkeypatch.setitem(ALGORITHMS, DEFAULT_ALGORITHM, short)
    problem = MTSP.random(14, 1)
    model = Multicommodity(problem, ordering=True).relaxation(Run(problem, Limits()))
    outcome = answer(Request(model, cutoff=300.0))
    assert outcome.status == "stalled"
    assert 150 < outcome.bound < 204.971053


def test_the_fallback_shows_in_the_history_and_can_be_turned_off():
    problem = MTSP.random(14, 1)
    on, off = (lagrange.solve(problem, lagrange.Classic(1.05, 2, lp)) for lp in (True, False))
    assert off.lower_bound < 204.9
    assert on.lower_bound == pytest.approx(204.971052, abs=1e-6)
    assert on.history[-1].stage == "lp"
    assert "lp" not in {record.stage for record in off.history}


@pytest.mark.parametrize("limits", [Limits(seconds=1), Limits(memory=2**27)])
def test_the_fallback_skips_what_would_not_fit(limits, monkeypatch):
    monkeypatch.setattr(linear, "solve_model", lambda *_, **__: pytest.fail("it was solved"))
    run = Run(problem := MTSP.random(50), limits)
    fallback(problem, run)
    assert (run.stage, run.lower_bound) == ("start", 0)


def test_the_fallback_survives_a_solver_failure(monkeypatch):
    def fail(*arguments, **options):
        raise lagrange.SolverError("HIGHS failed")

    monkeypatch.setattr(linear, "solve_model", fail)
    assert lagrange.solve(MTSP.random(14, 1), lagrange.Classic(patience=2)).status == "stalled"


def test_importing_the_models_does_not_import_cvxpy():
    code = "import sys, lagrange.mtsp.models; sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
