"""Rounds with pickups and ends, against enumeration of the routes as they are driven."""

import itertools
import json
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange import MTSP, InvalidProblem

LOADS = "deliveries", "pickups", "either", "both", "mostly pickups"
ENDS = None, "anywhere", 2


def draw(n, loads, end, depot, seed=0, whole=False):
    """Arguments of `round_trip`: one-way distances, a closed road, and loads at the depot."""
    rng = np.random.default_rng([seed, n, depot, LOADS.index(loads)])
    distance, (demand, pickup) = rng.uniform(1, 30, (n, n)), rng.uniform(1, 9, (2, n))
    if n > 4:
        distance[3, 1] = np.inf
    drops = np.arange(n) % 2
    demand *= {"pickups": 0, "either": drops, "mostly pickups": drops / 3}.get(loads, 1)
    pickup *= {"deliveries": 0, "either": 1 - drops}.get(loads, 1)
    arrays = {"distance": distance, "demand": demand, "pickup": pickup}
    if whole:
        arrays = {name: np.ceil(array) for name, array in arrays.items()}
    costs = {"empty_cost": 3, "load_cost": 2} if whole else {"empty_cost": 0.7, "load_cost": 0.11}
    return arrays | costs | {"end": end, "depot": depot}


def driven(tours, distance, demand, pickup, empty_cost, load_cost, end, depot):
    tours = np.array(tours)
    load, cost = np.full(len(tours), demand.sum() + pickup[depot]), np.zeros(len(tours))
    stops = [*tours.T, *[tours[:, 0]] * (end is None and len(demand) > 1)]
    for here, there in itertools.pairwise(stops):
        cost += distance[here, there] * (empty_cost + load_cost * load)
        load += pickup[there] - demand[there]
    return cost if end in (None, "anywhere") else np.where(tours[:, -1] == end, cost, np.inf)


def all_tours(n, depot):
    return [(depot, *rest) for rest in itertools.permutations(set(range(n)) - {depot})]


def least(given):
    return driven(all_tours(len(given["demand"]), given["depot"]), **given).min()


@pytest.mark.parametrize("depot", [0, 1])
@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize("loads", LOADS)
def test_every_mix_agrees_with_enumeration_when_saved_resumed_and_verified(
    loads, end, depot, tmp_path
):
    for n, whole in (3, False), (6, True), (9, False):
        given = draw(n, loads, end, depot, whole=whole)
        optimum, records = least(given), []
        lagrange.write(MTSP.round_trip(**given), tmp_path / "round.npz")
        problem, saved = lagrange.read(tmp_path / "round.npz"), tmp_path / "run.json"
        first = lagrange.solve(problem, max_iterations=3, checkpoint=saved, callback=records.append)
        result = lagrange.solve(MTSP.round_trip(**given), start=saved, callback=records.append)

        assert result.status == "optimal" and result.gap <= (0 if whole else 1e-6)
        assert result.upper_bound == pytest.approx(optimum, rel=1e-12)
        assert driven([result.tour], **given) == pytest.approx(optimum, rel=1e-12)
        assert first.lower_bound <= result.lower_bound
        assert all(0 <= r.lower_bound <= optimum * (1 + 1e-14) for r in records)
        assert records[-1][-2:] == (result.lower_bound, result.upper_bound)
        for evidence in saved, result:
            checked = lagrange.verify(problem, evidence)
            assert checked.confirmed and checked.lower_bound <= optimum * (1 + 1e-14)


@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize("loads", LOADS)
def test_no_restated_tour_costs_more_than_its_round_in_exact_arithmetic(loads, end):
    from lagrange.verification.mtsp.costs import solution_cost

    given = draw(5, loads, end, 1)
    problem = MTSP.round_trip(**given)
    reduction = problem._reduction
    assert reduction.problem.unit_cost is None or loads not in ("deliveries", "pickups")
    for tour in all_tours(5, 1):
        stated = solution_cost(problem, tour)
        restated = solution_cost(reduction.problem, reduction.turned(tour))
        assert restated - Fraction(reduction.offset) <= stated
        costs = [float(restated) - reduction.offset, float(stated), problem.cost(tour)]
        assert costs == pytest.approx([driven([tour], **given)[0]] * 3, rel=1e-12)


@pytest.mark.parametrize("method", ["classic", "lp", "milp", lagrange.Auto(layered=False)])
def test_other_methods_bound_a_mixed_round(method):
    given = draw(6, "mostly pickups", "anywhere", 1)
    result = lagrange.solve(MTSP.round_trip(**given), method, max_iterations=300)
    assert 0.5 * least(given) < result.lower_bound <= least(given) * (1 + 1e-14)


def test_a_solver_stops_at_the_gap_of_the_true_cost():
    result = lagrange.solve(MTSP.round_trip(**draw(9, "either", None, 0)), "milp", gap=0.02)
    assert result.gap <= 0.02


def test_the_gap_is_that_of_the_true_cost_beside_a_huge_offset():
    given = draw(7, "either", None, 0)
    given["distance"][2, 4] = 1e13
    result = lagrange.solve(MTSP.round_trip(**given), time_limit=0.3)
    assert result.lower_bound <= least(given) and result.status != "optimal"


def test_a_start_is_in_driving_order():
    given = draw(6, "pickups", 2, 0)
    tour = [0, 4, 1, 5, 3, 2]
    result = lagrange.solve(MTSP.round_trip(**given), start=tour, max_iterations=0)
    assert result.history[0].upper_bound == pytest.approx(driven([tour], **given)[0])


def test_a_dead_end_is_named_in_the_direction_of_driving():
    distance = np.ones((3, 3))
    distance[1] = np.inf
    result = lagrange.solve(MTSP.round_trip(distance, pickup=[0, 1, 1]))
    assert (result.status, result.message) == ("infeasible", "no arc out of node 1 is allowed")
    assert lagrange.solve(MTSP.round_trip(distance, pickup=[0, 1, 1], end=1)).tour == [0, 2, 1]


@pytest.mark.parametrize(("n", "end", "cost"), [(1, "anywhere", 0), (2, 1, 1), (2, 0, 2.5)])
def test_the_smallest_rounds(n, end, cost):
    problem = MTSP.round_trip(np.ones((n, n)), pickup=np.arange(n), load_cost=0.5, end=end)
    result = lagrange.solve(problem)
    assert (result.status, result.upper_bound) == ("optimal", cost)
    assert lagrange.verify(problem, result).upper_bound == cost


def test_by_default_all_loads_together_double_the_cost():
    problem = MTSP.round_trip(np.ones((3, 3)), [0, 3, 0], pickup=[0, 0, 1], empty_cost=2)
    assert problem.cost([0, 2, 1]) == 2 * (1.75 + 2 + 1.25)


def test_service_delays_every_later_arrival():
    distance = [[0, 2, 9], [9, 0, 3], [4, 9, 0]]
    problem = MTSP.latency(distance, [0, 1, 10], service=[1, 5, 100])
    assert problem.cost([0, 1, 2]) == (1 + 2) + 10 * (1 + 2 + 5 + 3)


def test_one_number_serves_as_the_arc_rate():
    assert MTSP(np.ones((3, 3)), [0, 5, 1], arc_rate=0.5).cost([0, 1, 2]) == 3 + 0.5 * 7


def test_pickling_keeps_a_round_and_its_restatement():
    problem = MTSP.round_trip(**draw(5, "either", 2, 1))
    restated = problem._reduction.problem
    again, restated_again = pickle.loads(pickle.dumps((problem, restated)))
    assert again.cost([1, 0, 4, 3, 2]) == problem.cost([1, 0, 4, 3, 2]) < math.inf
    assert restated_again._offset == restated._offset > 0
    assert restated_again._fingerprint == problem._fingerprint


def test_only_pickups_and_ends_need_version_2(tmp_path):
    fingerprints = set()
    for loads, end in itertools.product(["deliveries", "both"], ENDS):
        problem = MTSP.round_trip(**draw(4, loads, end, 0))
        lagrange.write(problem, tmp_path / "round.json")
        version = json.loads((tmp_path / "round.json").read_text())["version"]
        assert version == (1 if (loads, end) == ("deliveries", None) else 2)
        fingerprints.add(problem._fingerprint)
    assert len(fingerprints) == 6


def test_a_stored_round_and_its_result_still_open():
    fixtures = Path(__file__).parent / "fixtures"
    checked = lagrange.verify(
        lagrange.read(fixtures / "round-2.json"), fixtures / "round-result.json"
    )
    assert checked.confirmed and checked.lower_bound > 0
    assert checked.upper_bound == least(draw(5, "either", "anywhere", 1, whole=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": "home"}, 'end must be None, "anywhere" or a node'),
        ({"end": 3}, "end must be a whole number from 0 to 2"),
        ({"pickup": [0, -1, 0]}, r"pickup\[1\] is -1.0"),
        ({"load_cost": math.nan}, "load_cost is nan"),
        ({"empty_cost": 0}, "give a load cost"),
    ],
)
def test_faults_are_named(options, message):
    with pytest.raises(InvalidProblem, match=message):
        MTSP.round_trip(np.ones((3, 3)), [0, 1, 1], **options)


def test_only_a_load_that_rises_and_falls_limits_the_size():
    distance, odd = np.ones((513, 513)), np.arange(513) % 2
    assert MTSP.round_trip(distance, odd, pickup=odd + 1)._reduction.problem.unit_cost is None
    with pytest.raises(InvalidProblem, match="can have 512 nodes, not 513"):
        lagrange.solve(MTSP.round_trip(distance, odd, pickup=1 - odd))


@pytest.mark.parametrize("seed", range(4))
def test_a_mixed_round_past_the_memory_limit_gets_a_true_cost_and_a_weaker_bound(seed, tmp_path):
    rng = np.random.default_rng(seed)
    demand, pickup = rng.uniform(0, 9, (2, 12))
    end = [None, "anywhere"][seed % 2]
    problem = lagrange.MTSP.round_trip(rng.uniform(1, 9, (12, 12)), demand, pickup=pickup, end=end)
    best = lagrange.solve(problem)
    limits = {"memory_limit": 40_000, "max_iterations": 150}
    result = lagrange.solve(problem, **limits)
    assert "raise the memory limit" in result.message
    assert 0.6 * best.upper_bound < result.lower_bound < best.upper_bound
    assert result.upper_bound == problem.cost(result.tour) <= 1.1 * best.upper_bound
    result.save(tmp_path / "result.json")
    assert lagrange.verify(problem, tmp_path / "result.json").complete
    assert (lagrange.arc_bounds(problem, result)[best.tour[0], best.tour[1]]) <= best.upper_bound
    assert lagrange.solve(problem, start=result).upper_bound == best.upper_bound
    assert lagrange.verify(problem, lagrange.solve(problem, start=best, **limits)).complete
