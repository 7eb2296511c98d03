"""What every kind of problem has: stored files, resuming, verifying, comparing and batches."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

import lagrange
from lagrange import Fleet, InvalidProblem
from lagrange.problem.origin import note_file
from tests.fleet.enumeration import draw, stated

FIXTURES = Path(__file__).parent / "fixtures"
SHORT = {"time_limit": None, "max_iterations": 30, "memory_limit": 2**30}


def test_version_3_files_still_load_verify_and_resume():
    problem = lagrange.read(FIXTURES / "problem-3.json")
    assert (problem.end, problem.collect, problem.names[1]) == ("anywhere", True, "A")
    assert (problem.capacity.tolist(), problem.vehicles[0]) == ([100, math.inf], math.inf)
    result = lagrange.load_result(FIXTURES / "result-3.json")
    assert lagrange.verify(problem, result).upper_bound == pytest.approx(
        problem.cost(result.routes)
    )
    again = lagrange.solve(problem, start=FIXTURES / "result-3.json")
    assert (again.status, again.routes) == ("optimal", result.routes)


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_our_formats_keep_a_problem(tmp_path, suffix):
    for problem in (stated(draw(seed)) for seed in range(20)):
        lagrange.write(problem, tmp_path / f"p{suffix}")
        assert lagrange.read(tmp_path / f"p{suffix}")._fingerprint == problem._fingerprint


def test_a_result_keeps_the_lists_that_its_problem_was_read_with(tmp_path):
    problem, reading = Fleet.random(5), {"capacity": [9, math.inf], "vehicles": math.inf}
    note_file(problem, "stops.csv", reading)
    lagrange.solve(problem).save(tmp_path / "r.json")
    assert lagrange.load_result(tmp_path / "r.json")._origin["reading"] == reading


def test_a_checkpoint_resumes_and_an_edited_plan_is_noticed(tmp_path):
    problem, path = Fleet.random(40, 1), tmp_path / "run.json"
    first = lagrange.solve(problem, checkpoint=path, **SHORT)
    again = lagrange.solve(problem, start=path, **SHORT | {"max_iterations": 0})
    assert again.lower_bound >= first.lower_bound > 0
    assert again.upper_bound <= first.upper_bound == problem.cost(first.routes)
    stored = json.loads(path.read_text())
    assert stored["version"] == 3
    stored["routes"][0][1:] = stored["routes"][0][:0:-1]
    path.write_text(json.dumps(stored))
    with pytest.raises(InvalidProblem, match="checksum"):
        lagrange.load_result(path)
    with pytest.raises(ValueError, match="reports a cost"):
        lagrange.verify(problem, path)


def test_verify_refuses_a_plan_that_breaks_a_rule():
    problem = Fleet.random(10, stops_per_vehicle=3)
    result = lagrange.solve(problem)
    for routes in result.routes[1:], [list(range(10))], [*result.routes, [0, 1]]:
        with pytest.raises(ValueError, match="exactly once|it is inf"):
            lagrange.verify(problem, replace(result, routes=routes))


def test_a_start_that_breaks_a_rule_is_warned_of_and_improved_on():
    problem = Fleet.random(20, stops_per_vehicle=5)
    with pytest.warns(UserWarning, match="start"):
        result = lagrange.solve(problem, start=[list(range(20))], **SHORT)
    assert problem.violations(result.routes) == []


def test_a_run_without_a_time_limit_repeats_on_any_number_of_threads():
    one, two = (lagrange.solve(Fleet.random(40, 2), threads=t, **SHORT) for t in (1, 2))
    assert (one.routes, one.lower_bound) == (two.routes, two.lower_bound)


def test_compare_sets_the_lp_beside_the_default():
    rows = {row["method"]: row for row in lagrange.compare(Fleet.random(10, 3), time_limit=None)}
    assert 0 < rows["lp"]["lower_bound"] < rows["auto"]["lower_bound"]


def test_a_depot_without_stops_costs_nothing():
    result = lagrange.solve(Fleet([[0]], [0], 1))
    assert (result.status, result.routes, result.upper_bound) == ("optimal", [], 0)
