import itertools

import numpy as np
import pytest

import lagrange
from lagrange import Fleet
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.proofs import cuts, partitioning, subsets
from lagrange.fleet.proofs.listing import list_routes, network_of
from lagrange.fleet.proofs.prices import no_prices
from lagrange.run.run import Limits, Run, Stop
from tests.fleet import soak
from tests.fleet.enumeration import small_fleet


def test_small_problems_are_solved_as_by_enumeration():
    for seed in range(250):
        soak.check_default(*small_fleet(seed, most_stops=6))


def test_subsets_that_outlast_their_share_of_the_time_leave_the_rest_for_a_plan(monkeypatch):
    monkeypatch.setattr(subsets, "_SHARE", 0.0)
    problem = Fleet.random(16, stops_per_vehicle=20)
    result = lagrange.solve(problem, time_limit=600, max_iterations=1, threads=1)
    assert "subsets" not in {entry.stage for entry in result.history}
    assert 0 < result.lower_bound < result.upper_bound == problem.cost(result.routes) < np.inf


def test_prices_leave_the_routes_of_an_optimal_plan():
    for seed in range(40):
        soak.check_listing(*small_fleet(seed, most_stops=6), iterations=25, partition=seed < 8)


@pytest.mark.parametrize("seed", range(4))
def test_they_do_so_in_villages_with_tolls_and_ng_sets(seed):
    villages = Fleet.random(14, seed, stops_per_vehicle=5 + seed)
    problem = Fleet(**villages._arguments() | {"collect": seed % 2 == 1})
    soak.check_listing(problem, lagrange.solve(problem).upper_bound, iterations=100)


def test_the_lp_and_the_milp_agree_with_enumeration():
    for seed in range(25):
        soak.check_models(*small_fleet(seed, most_stops=5))


@pytest.mark.parametrize(("seed", "largest_milp"), [(0, 5000), (1, 5000), (2, 5), (3, 30)])
def test_partitioning_with_few_columns_at_a_time_stays_sound(seed, largest_milp, monkeypatch):
    limits = {
        "_MOST_IN_LP": 60,
        "_ENTERING": 40,
        "_LIKELY": 50,
        "_EASY_MILP": 0,
        "_LARGEST_MILP": largest_milp,
    }
    for name, value in (limits | {"_MOST_LPS": 150 if largest_milp == 5000 else 6}).items():
        monkeypatch.setattr(partitioning, name, value)
    problem = Fleet.random(13, seed, clustered=False, stops_per_vehicle=3.5)
    costs, run, best = FleetCosts(problem), Run(problem, Limits()), lagrange.solve(problem)
    pool, _ = list_routes(network_of(costs, False), no_prices(13, 1), np.inf, 10**6, run)
    chooser = partitioning.Partitioning(costs, pool, 1.05 * best.upper_bound, run)
    try:
        chooser.tighten(lambda: True)
        chooser.branch(None)
    except Stop:
        pass
    assert 0 < run.lower_bound <= best.upper_bound
    assert largest_milp < 5000 or run.verdict() == "optimal"


def test_duals_are_subtracted_as_by_the_matrix():
    rng = np.random.default_rng(0)
    routes, sets = rng.random((50, 130)) < 0.1, rng.random((30, 130)) < 0.08
    needs_two, dual = rng.random(30) < 0.5, rng.integers(-9, 9, 30) * 1.0
    counted = sets.astype(int) @ routes.T > needs_two[:, None]
    rows = cuts.SetRows(cuts.as_bits(sets), needs_two, dual, dual)
    assert np.array_equal(rows.matrix(cuts.as_bits(routes)), counted)
    words, cost = np.zeros((5, 50), np.uint64), np.zeros(50)
    words[:3] = cuts.as_bits(routes).T
    cuts.subtract_duals(words, rows.members, needs_two, dual, cost)
    assert np.array_equal(cost, -dual @ counted)


def test_three_half_routes_break_both_kinds_of_cut():
    visits = np.array([np.isin(range(5), pair) for pair in itertools.combinations((1, 2, 3), 2)])
    visits, share = np.r_[visits, [np.arange(5) == 4]], np.array([0.5, 0.5, 0.5, 1])
    triples = cuts.triple_cuts(visits, share, lambda: None)
    assert cuts.as_sets(triples.members, 5).tolist() == [[False, True, True, True, False]]
    needs = cuts.capacity_cuts(visits, share, np.array([0, 0.4, 0.4, 0.4, 0.1]), lambda: None)
    assert needs.lower.tolist() == [2]
    assert np.array_equal(needs.members, triples.members)


def test_thirty_stops_are_proven_by_their_routes():
    problem = Fleet.random(31, 1, clustered=False, stops_per_vehicle=5)
    result = lagrange.solve(problem, **soak.LIMITS)
    assert result.status == "optimal"
    assert result.history[-1].stage == "routes"


def test_one_van_with_tight_windows_is_proven_without_a_bound():
    free = Fleet.random(40, 1, clustered=False)
    arrival = np.r_[0, free.distance[np.arange(39), np.arange(1, 40)].cumsum()]
    windows = np.c_[(arrival - 150).clip(0), arrival + 150]
    windows[0, 1] = np.inf
    van = Fleet(free.distance, free.demand, np.inf, vehicles=1, windows=windows)
    result = lagrange.solve(van, **soak.LIMITS)
    assert (result.status, result.iterations) == ("optimal", 0)
    assert result.upper_bound < van.cost([list(range(40))]) < np.inf
    assert "rests on a list of the fleet's routes" in str(lagrange.verify(van, result, replay=True))


@pytest.mark.parametrize("timed", [False, True])
def test_the_checker_repeats_the_proof_of_a_tiny_fleet(timed, tmp_path):
    """With more than eight stops, its partition works on two halves of a subset's bits."""
    plain = lagrange.Fleet.random(12, 2, clustered=False, stops_per_vehicle=4)
    opens = np.r_[0, np.linspace(80, 300, 11)]
    rules = {"windows": np.c_[opens, opens + np.r_[900, [120] * 11]]} if timed else {}
    capacity = plain.capacity[0] * np.array([0.7, 1.5])
    problem = lagrange.Fleet(
        plain.distance, plain.demand, capacity, vehicles=[5, 1], load_cost=0.01, **rules
    )
    (result := lagrange.solve(problem)).save(tmp_path / "result.json")
    checked = lagrange.verify(problem, tmp_path / "result.json")
    assert (result.status, checked.relaxation) == ("optimal", "subsets")
    assert checked.complete and checked.lower_bound <= result.upper_bound
    assert lagrange.solve(problem, start=result, hint=result).status == "optimal"
