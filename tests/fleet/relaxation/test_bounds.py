"""The bounds against enumeration and the exact checker, and certificates that were altered."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest

import lagrange
from lagrange import Fleet
from lagrange.fleet.causes import why_infeasible
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.relaxation import certificate
from lagrange.fleet.relaxation.driver import Relaxation, offer_first_bound
from lagrange.fleet.relaxation.pricing import Pricing
from lagrange.run.run import Limits, Run
from lagrange.verification.fleet import RELAXATIONS
from tests.fleet.relaxation.small import optimum, random_point, small_fleet

SEEDS = range(int(os.environ.get("LAGRANGE_FLEET_SEEDS", 30)))


def ascended(problem, timed, ascents=2, iterations=45, start=None):
    run = Run(problem, Limits())
    run.certificate = start
    relaxation = Relaxation(FleetCosts(problem), timed, run, 1e9)
    for _ in range(ascents):
        assert relaxation.ascend(lambda step: step / iterations, lambda: None)
    return relaxation, run.certificate


def checked(problem, proof):
    return RELAXATIONS[proof.relaxation](problem, proof.multipliers)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_passes_the_optimum_and_the_checker_confirms_each(seed):
    problem = small_fleet(seed)
    costs, best = FleetCosts(problem), optimum(problem)
    if why_infeasible(costs):
        assert best == math.inf
        return
    offer_first_bound(costs, run := Run(problem, Limits()))
    proofs = [run.certificate, *(ascended(problem, timed)[1] for timed in {False, costs.timed})]
    for proof in proofs:
        assert proof.lower_bound - 1e-9 * abs(proof.lower_bound) <= checked(problem, proof) + 1e-12
        assert checked(problem, proof) <= best * (1 + 1e-13)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_checker_finds_the_solvers_value_at_any_point(seed, timed):
    problem = small_fleet(seed, 20 + seed, timed)
    graph, multipliers = random_point(problem, seed, timed)
    arrays = certificate.arrays_of(
        graph.network, certificate.Point(graph.layers, graph.ng, multipliers, 0)
    )
    exact = RELAXATIONS[certificate.name_of(graph.network)](problem, arrays)
    assert Pricing(graph, multipliers).bound == pytest.approx(float(exact), rel=1e-7)


@pytest.mark.parametrize("timed", [False, True])
def test_a_vehicle_that_is_exactly_full_and_just_in_time_is_not_lost(timed):
    distance = np.where(np.roll(np.eye(4), 1, axis=1), 0.1, 50.0)
    windows = [[0, 0.4], [0, 0.1], [0, 0.2], [0, 0.3]]
    problem = Fleet(distance, [0, 0.1, 0.1, 0.1], 0.3, windows=windows)
    assert 0.39 < checked(problem, ascended(problem, timed)[1]) <= 4 * 0.1


def altered(arrays, rng):
    arrays = {name: array.copy() for name, array in arrays.items()}
    for name in rng.choice(list(arrays), rng.integers(1, 3)):
        array = arrays[name]
        chosen = rng.random(array.shape) < rng.choice([0.2, 1])
        if array.dtype.kind == "f":
            factor = rng.choice([-1, 0, 0.3, 1.01, 1.5, 20], array.shape)
            array[chosen] = (array * factor + rng.choice([0, 0, 1]))[chosen]
        else:
            array[chosen] = rng.integers(-1, 8, array.shape)[chosen]
    return arrays


@pytest.mark.parametrize(("seed", "timed"), [(0, False), (3, False), (1, True), (4, True)])
def test_an_altered_certificate_is_refused_or_proves_a_true_bound(seed, timed):
    problem, rng = small_fleet(seed, 7, timed), np.random.default_rng(seed)
    proof, best, outcomes = ascended(problem, timed)[1], optimum(problem), set()
    assert 0.5 * best < proof.lower_bound
    for _ in range(25):
        changed = replace(proof, multipliers=altered(proof.multipliers, rng))
        try:
            bound = checked(problem, changed)
        except ValueError:
            outcomes.add("refused")
        else:
            outcomes.add("checked")
            assert bound <= best * (1 + 1e-13)
        changed = replace(changed, lower_bound=-math.inf)
        assert ascended(problem, timed, 1, 1, changed)[0].bound <= best * (1 + 1e-13)
    assert outcomes == {"refused", "checked"}


@pytest.mark.parametrize(
    ("name", "change", "complaint"),
    [
        ("cut", lambda cut: cut - 1, "negative"),
        ("count", lambda count: count - 1, "negative"),
        ("stay", lambda stay: stay - 1, "negative"),
        ("visit", lambda visit: visit + 1, "depot"),
        ("visit", lambda visit: visit * np.nan, "within"),
        ("cut_members", lambda members: members * 0, "depot"),
        ("cut_members", lambda members: members * 0 + 1, "once"),
        ("cut_sizes", lambda sizes: sizes * 0, "whole numbers"),
        ("grid", lambda grid: grid * [1e9, 1], "too fine"),
        ("grid", lambda grid: -grid, "positive"),
    ],
)
def test_the_checker_names_what_is_unfit(name, change, complaint):
    problem = Fleet.random(20, stops_per_vehicle=6)
    proof = ascended(problem, False, 1, 1)[1]
    arrays = proof.multipliers | {name: change(proof.multipliers[name])}
    with pytest.raises(ValueError, match=complaint):
        checked(problem, replace(proof, multipliers=arrays))


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_a_resumed_relaxation_starts_at_its_certificate(tmp_path, suffix):
    problem = Fleet.random(30, 2, stops_per_vehicle=8)
    proof = ascended(problem, False)[1]
    proof.save(path := tmp_path / f"certificate.{suffix}")
    assert lagrange.verify(problem, path).confirmed
    resumed = ascended(problem, False, 0, start=proof)[0]
    again = certificate.arrays_of(resumed.network, resumed.point)
    assert again.keys() == proof.multipliers.keys()
    for name, array in again.items():
        assert np.array_equal(array, proof.multipliers[name])
