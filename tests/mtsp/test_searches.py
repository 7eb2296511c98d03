import json
import math
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange import MTSP
from tests.mtsp.layered.schedules import solve_piecewise
from tests.mtsp.searches import check_cutoff_case, check_hint_case

FIXTURES = Path(__file__).parent / "fixtures"


def test_no_cutoff_gives_a_false_bound():
    assert {check_cutoff_case(seed).status for seed in range(60)} >= {"cut_off", "optimal"}


def test_no_hint_gives_a_false_bound():
    results = [check_hint_case(seed) for seed in (*range(30), 187, 736)]
    assert {x.certificate.relaxation for x in results if x.certificate} >= {"layered", "piecewise"}


def test_a_cutoff_ends_a_run_early_and_is_stored_under_a_later_version(tmp_path):
    problem = MTSP.random(40, 1)
    whole, early = (lagrange.solve(problem, time_limit=None, cutoff=x) for x in (None, 370))
    assert early.status == "cut_off" and 370 <= early.lower_bound < whole.lower_bound
    assert early.iterations < whole.iterations
    early.save(tmp_path / "early.json")
    assert json.loads((tmp_path / "early.json").read_text())["version"] == 3
    assert lagrange.load_result(tmp_path / "early.json").status == "cut_off"


@pytest.mark.parametrize("cutoff", [math.nan, "3", True])
def test_a_cutoff_must_be_a_number(cutoff):
    with pytest.raises(lagrange.InvalidProblem, match="cutoff must be"):
        lagrange.solve(MTSP.random(5), cutoff=cutoff)


def without_last_stop(problem):
    distance, names = problem.fixed_cost, [f"stop {k}" for k in range(problem.n)]
    order = np.r_[0, problem.n - 2 : 0 : -1]  # so that only the names match
    smaller = MTSP.round_trip(
        distance[np.ix_(order, order)], problem.demand[order], names=[names[k] for k in order]
    )
    return smaller, MTSP.round_trip(distance, problem.demand, names=names)


@pytest.mark.parametrize(("solve", "n"), [(lagrange.solve, 55), (solve_piecewise, 80)])
def test_a_hint_from_a_file_gives_a_head_start(solve, n, tmp_path):
    smaller, problem = without_last_stop(MTSP.random_map(n, 2, clustered=False))
    solve(smaller, time_limit=None, max_iterations=300).save(tmp_path / "hint.npz")
    limits = {"time_limit": None, "max_iterations": 25}
    cold, hinted = (solve(problem, hint=x, **limits) for x in (None, tmp_path / "hint.npz"))
    gaps = [hinted.upper_bound - x.certificate.lower_bound for x in (hinted, cold)]
    assert gaps[0] < 0.7 * gaps[1]


@pytest.mark.parametrize("as_file", [False, True])
def test_a_tour_with_a_stop_too_few_or_too_many_is_a_hint(as_file, tmp_path):
    problem = MTSP.random(40, 1)
    best = lagrange.solve(problem, time_limit=None)
    tour = [*best.tour[:-1], 77]
    (tmp_path / "tour.csv").write_text("name\n" + "\n".join(map(str, tour)))
    hint = tmp_path / "tour.csv" if as_file else tour
    cold, hinted = (lagrange.solve(problem, "auto", hint=x, gap=0.9) for x in (None, hint))
    assert hinted.upper_bound == best.upper_bound < cold.upper_bound


@pytest.mark.parametrize("hint", [3, [0.5, 1], [[0, -1]], {"a": 1}])
def test_what_is_no_hint_is_refused(hint):
    with pytest.raises(lagrange.InvalidProblem, match="hint must be"):
        lagrange.solve(MTSP.random(5), hint=hint)


def test_a_result_says_how_to_repeat_it(tmp_path):
    lagrange.solve(MTSP.random(5), seed=7, threads=1).save(tmp_path / "result.json")
    result = lagrange.load_result(tmp_path / "result.json")
    assert (result.seed, result.threads, result.version) == (7, 1, lagrange.__version__)


@pytest.mark.parametrize(
    ("name", "status", "relaxation"),
    [
        ("enumerated-1", "optimal", "enumeration"),
        ("cut-off-3", "cut_off", "enumeration"),
        ("underestimate-3", "iteration_limit", "precedence"),
    ],
)
def test_stored_results_open_verify_and_resume(name, status, relaxation):
    problem = lagrange.read(FIXTURES / "mixed-round-2.json")
    stored = lagrange.load_result(FIXTURES / f"mixed-round-{name}.json")
    assert (stored.status, stored.certificate.relaxation, stored.seed) == (status, relaxation, 0)
    assert stored._names == problem.names
    assert lagrange.verify(problem, stored).complete
    assert lagrange.solve(problem, start=stored).status == "optimal"
