import importlib.util
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import lagrange
from lagrange import MTSP, InvalidProblem
from tests.support import CONGESTED_FORMS, FORMS, optimum, shared, small_problem, tour_cost

ONES = np.ones((3, 3))


def test_the_random_family_equals_the_oracles():
    spec = importlib.util.spec_from_file_location("oracle", shared("reference/oracle.py"))
    oracle = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(oracle)
    for n, seed, max_demand in [(1, 0, 10), (2, 5, 1), (11, 1, 10), (60, 3, 20)]:
        problem = MTSP.random(n, seed, max_demand=max_demand)
        expected = oracle.generate(n, seed, max_demand)
        for name, array in expected._asdict().items():
            assert np.array_equal(getattr(problem, name), array)


def test_the_random_family_keeps_its_values():
    assert optimum(MTSP.random(10, 1)) == pytest.approx(195.391606, abs=1e-6)


def test_the_congested_family_follows_its_recipe():
    problem, arcs = MTSP.random_congested(30, 1, max_cost=500), ~np.eye(30, dtype=bool)
    assert 251 <= problem.fixed_cost[arcs].min() < problem.fixed_cost.max() <= 500
    loads = problem.capacity[arcs] / problem.demand.sum()
    assert 0.7 <= loads.min() < 0.72 and 1.18 < loads.max() <= 1.2


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS)
def test_a_tour_costs_what_its_arcs_do(form):
    for n in range(1, 9):
        problem = small_problem(form, n, n)
        others = np.random.default_rng(n).permutation(np.delete(np.arange(n), problem.depot))
        tour = [problem.depot, *others]
        assert problem.cost(tour) == pytest.approx(tour_cost(problem, tour), rel=1e-13)


def test_latency_sums_the_arrival_times():
    distance = [[0, 2, 9], [9, 0, 3], [4, 9, 0]]
    assert MTSP.latency(distance).cost([0, 1, 2]) == 2 + 5 + 9
    assert MTSP.latency(distance, count_return=False).cost([0, 1, 2]) == 2 + 5
    assert MTSP.latency(distance, [1, 10, 100], depot=1).cost([1, 2, 0]) == 300 + 7 + 90


@pytest.mark.parametrize(
    "tour", [[0, 1], [0, 1, 1], [1, 0, 2], [0, 1, 2, 0], [0, 1, 2.5], "012", None]
)
def test_what_is_no_tour_has_no_cost(tour):
    with pytest.raises(ValueError, match="tour"):
        MTSP(ONES, [1, 1, 1]).cost(tour)


def changed(value, at=(0, 1)):
    array = ONES.astype(object)
    array[at] = value
    return array.tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed_cost": changed(math.nan)}, r"fixed_cost\[0, 1\] is nan"),
        ({"arc_rate": changed(-math.inf)}, r"arc_rate\[0, 1\] is -inf"),
        ({"fixed_cost": changed(-1)}, r"fixed_cost\[0, 1\] .* negative"),
        ({"fixed_cost": changed(1e18)}, "limit .* use inf"),
        ({"fixed_cost": changed(1e-200)}, "least non-zero"),
        ({"fixed_cost": changed("far")}, r"fixed_cost\[0, 1\] is 'far'"),
        ({"fixed_cost": changed(None)}, r"fixed_cost\[0, 1\] is None"),
        ({"fixed_cost": ONES * 1j}, "not a number"),
        ({"fixed_cost": [[1, 2], [3]]}, "different lengths"),
        ({"fixed_cost": np.ones((3, 2))}, "square"),
        ({"fixed_cost": np.ones((0, 0))}, "square"),
        ({"fixed_cost": np.broadcast_to(1.0, (10**6, 10**6))}, "limit is 5,000"),
        ({"demand": [1, -2, 1]}, r"demand\[1\]"),
        ({"demand": [1, math.inf, 1]}, "finite"),
        ({"demand": [1, 1]}, r"demand has shape \(2,\), not \(3,\)"),
        ({"arc_rate": ONES, "unit_cost": np.ones((3, 3, 3))}, "not both"),
        ({"product_rate": [1, 1, 1]}, "needs arc_rate"),
        ({"depot": 3}, "depot .* from 0 to 2"),
        ({"depot": -1}, "depot"),
        ({"names": "abc"}, "list of 3 names"),
        ({"coordinates": [[0, 0], [1, math.nan], [2, 2]]}, r"coordinates\[1, 1\]"),
        ({"fixed_cost": pd.DataFrame(ONES, list("abc"), list("bac"))}, "another order"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InvalidProblem, match=message):
        MTSP(**{"fixed_cost": ONES, "demand": [1, 1, 1]} | arguments)


def test_any_array_like_gives_the_same_problem_and_is_left_alone():
    matrix = np.random.default_rng(0).integers(1, 50, (4, 4))
    read_only = matrix.copy()
    read_only.flags.writeable = False
    forms = pd.DataFrame(matrix), matrix.tolist(), read_only, np.asfortranarray(matrix, np.float32)
    results = [lagrange.solve(MTSP.latency(form)) for form in forms]
    assert len({(result.fingerprint, result.upper_bound, *result.tour) for result in results}) == 1
    assert np.array_equal(forms[0], matrix) and matrix.diagonal().all()


def test_a_problem_is_frozen_and_survives_pickling():
    matrix = ONES.copy()
    problem = MTSP(matrix, [1, 1, 1], depot=2, names=["a", "b", 3])
    matrix[0, 1] = 9
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy.cost([2, 0, 1]), copy.names) == (3, ("a", "b", "3"))
    with pytest.raises(ValueError, match="read-only"):
        copy.fixed_cost[0, 1] = 9
    with pytest.raises(AttributeError, match="frozen"):
        copy.depot = 0


@pytest.mark.parametrize("diagonal", [np.iinfo(np.int64).max, -5, math.nan])
def test_the_diagonal_is_ignored_and_large_integers_do_not_overflow(diagonal):
    matrix = np.where(np.eye(3), diagonal, np.full((3, 3), 2**30, np.int32))
    result = lagrange.solve(MTSP(matrix, [1, 1, 1]))
    assert result.lower_bound == result.upper_bound == 3 * 2**30


def test_fractions_are_kept():
    square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    distance = 0.1 * np.linalg.norm(square[:, None] - square, axis=2)
    result = lagrange.solve(MTSP(distance, np.ones(4)))
    assert result.lower_bound <= result.upper_bound == pytest.approx(0.4)


def test_the_only_cycle_is_found_from_any_depot():
    fixed = np.full((4, 4), math.inf)
    fixed[[0, 3, 1, 2], [3, 1, 2, 0]] = 1, 2, 3, 4
    result = lagrange.solve(MTSP(fixed, np.ones(4), depot=2))
    assert (result.tour, result.lower_bound, result.status) == ([2, 0, 3, 1], 10, "optimal")
