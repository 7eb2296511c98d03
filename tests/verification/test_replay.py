import itertools
import json
import math
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.background import BackgroundSearch
from lagrange.mtsp.layered.search.beam import Search
from lagrange.mtsp.layered.search.proof import Chain
from lagrange.run.run import Stop
from lagrange.storage.deflated import Deflated
from lagrange.verification.exact import Grid
from lagrange.verification.mtsp.replay import search
from lagrange.verification.mtsp.replay.extension import COST, NODE, cheapest_rivals
from lagrange.verification.mtsp.replay.steps import Replay
from tests.mtsp.layered import twins
from tests.mtsp.layered.schedules import BRANCHING, solve_with
from tests.support import optimum, small_problem
from tests.verification.mutations import (
    EVERY_FORM,
    REPEATABLE,
    branched,
    drop_branch,
    mutated_outcomes,
    with_proof,
)

FIXTURES = Path(__file__).parents[1] / "storage" / "fixtures"


def unsearched(problem, seed, size=0.02):
    """A proof of one stage with arbitrary multipliers, and its values."""
    relaxation = twins.scrambled(problem, seed, size)
    values = relaxation.evaluate(relaxation.multipliers)
    return relaxation, values, Chain(relaxation, values)


def replayed(problem, proof, memory=2**30):
    return float(Replay(problem, proof, memory).bound(lambda _: None))


@pytest.fixture(scope="module")
def proven():
    return branched("forbidden", 9, 0)


@pytest.mark.parametrize("form", EVERY_FORM)
def test_a_search_with_any_multipliers_gives_what_enumeration_does(form):
    for seed in range(2):
        problem = small_problem(form, 6 + seed, seed)
        best, chain = optimum(problem), unsearched(problem, seed, 30**seed)[2]
        aims = [1.5 * best + 1, 0.97 * best] if best < math.inf else [math.inf]
        for aim in aims:
            assert min(aim, best) * (1 - 1e-6) <= replayed(problem, chain.proof(aim))
            assert replayed(problem, chain.proof(aim)) <= best * (1 + 1e-13)


@pytest.mark.parametrize("form", ["separable", "general", "towns", "towns-congested"])
def test_the_replay_drops_what_the_solvers_search_does(form, monkeypatch):
    """A weaker bound on partial tours would be true, but would make a replay far too slow."""
    problem, sizes = small_problem(form, 10, 1), Counter()
    relaxation, values, chain = unsearched(problem, 1)
    bound = Search(relaxation, values).run(20, beam=False)

    def counted(tours, column):
        kept = cheapest_rivals(tours, column)
        sizes.update(tour.bit_count() for tour in kept[:, -1].tolist())
        return kept

    monkeypatch.setattr(search, "cheapest_rivals", counted)
    assert replayed(problem, chain.proof(bound)) >= bound * (1 - 1e-7)
    assert 1 < max(sizes.values()) <= 22


@pytest.mark.parametrize("form", ["integer", "latency", "ties"])
def test_with_whole_costs_a_search_to_the_cutoff_reaches_the_optimum(form):
    for seed in range(4):
        problem = small_problem(form, 8, seed)
        best = optimum(problem)
        proof = unsearched(problem, seed, 0)[2].proof(math.nextafter(best - 1, best))
        assert replayed(problem, proof._replace(bound=best)) == best


def test_whole_products_lose_nothing_to_the_grid():
    grid = Grid(2.0**60, 1)
    assert grid.value(grid.product(3.0, 5.0, 7.0)) == 105
    assert grid.value(grid.product(2.0**27 + 1, 2.0**27 + 3)) <= (2**27 + 1) * (2**27 + 3)


def test_rivals_are_weeded_out_as_a_dictionary_would():
    tours, best = np.random.default_rng(0).integers(-3, 3, (900, NODE + 3)), {}
    for tour in tours.tolist():
        if tour[COST] < best.setdefault(tuple(tour[NODE:]), tour)[COST]:
            best[tuple(tour[NODE:])] = tour
    assert cheapest_rivals(tours, COST).tolist() == list(best.values())


def test_unserved_sets_may_span_several_words():
    """The arcs allow only eight last stops to be served in any order."""
    small, n = small_problem("tsp", 9, 0), 68
    fixed = np.full((n, n), np.inf)
    fixed[np.arange(n - 9), np.arange(1, n - 8)] = 0
    order = [small.depot, *np.delete(np.arange(9), small.depot)]
    costs = small.fixed_cost[np.ix_(order, order)]
    fixed[-9:, -8:], fixed[-8:, 0] = costs[:, 1:], costs[1:, 0]
    problem = lagrange.MTSP(fixed, np.ones(n))
    proof = unsearched(problem, 0, 0)[2].proof(1e4)
    assert replayed(problem, proof) == pytest.approx(optimum(small))


@pytest.mark.parametrize("form", ["separable", "integer", "twins", "towns", "congested-general"])
def test_no_mutation_gives_a_false_bound(form):
    outcomes = Counter(outcome for _, outcome in mutated_outcomes(form, 8, 1, 10))
    assert outcomes.total() == 10 > outcomes["refused"]


def test_a_proof_with_a_branch_missing_is_not_complete(proven):
    problem, result = proven
    assert not lagrange.verify(problem, result).complete
    assert lagrange.verify(problem, result, replay=True).complete
    forged = with_proof(result, drop_branch(result._proof, len(result._proof.steps) - 1, None))
    checked = lagrange.verify(problem, forged, replay=True)
    assert not checked.complete and "not borne out" in str(checked)


def test_an_order_is_refused_unless_some_best_tour_keeps_it():
    distance = abs(np.subtract.outer(*[[0, 5, 5, 9]] * 2))
    problem = lagrange.MTSP(distance, [0, 1, 2, 3], arc_rate=distance)
    proof = unsearched(problem, 0)[2].proof(1e9)
    assert proof.shared["before"].tolist() == [0, 2, 0, 0]
    for before in itertools.product([0], *[range(4)] * 3):
        forged = proof._replace(shared=proof.shared | {"before": np.array(before)})
        if before in [(0, 0, 0, 0), (0, 2, 0, 0)]:
            assert replayed(problem, forged) == optimum(problem)
        else:
            with pytest.raises(ValueError, match=r"cycle|cannot stand"):
                replayed(problem, forged)


@pytest.mark.parametrize("end", [None, "anywhere", 3])
def test_a_round_is_replayed_as_it_was_reduced(end):
    rng = np.random.default_rng(3)
    demand, pickup = rng.uniform(0, 9, (2, 9))
    problem = lagrange.MTSP.round_trip(rng.uniform(1, 9, (9, 9)), demand, pickup=pickup, end=end)
    result = solve_with(BRANCHING, problem, **REPEATABLE)
    checked = lagrange.verify(problem, result, replay=True)
    assert checked.complete and checked.lower_bound <= result.upper_bound
    assert not lagrange.verify(problem, result).complete


def test_a_bound_from_the_background_beam_brings_its_proof():
    problem = small_problem("separable", 11, 2)
    relaxation, values, _ = unsearched(problem, 0)
    run = relaxation.run
    background = BackgroundSearch(problem, run)
    try:
        Search(relaxation, values, background._own).run(30)
    except Stop:
        pytest.fail("the beam was meant to be too narrow for a proof")
    background._collect()
    result = run.result("auto", lagrange.Status.stopped)
    assert result.lower_bound > values.bound and type(result.lower_bound) is float
    assert lagrange.verify(problem, result, replay=True).complete


def test_too_little_memory_gives_a_weaker_bound_and_says_so():
    problem = small_problem("separable", 15, 0)
    relaxation, values, _ = unsearched(problem, 0, 0.1)
    Search(relaxation, values).run(10**5)
    result = relaxation.run.result("auto", lagrange.Status.stopped)
    check = partial(lagrange.verify, problem, result, replay=True)
    *short, whole = (check(memory_limit=limit) for limit in (1, 8e5, 1.2e6, 1e9))
    assert whole.complete and all("more memory" in str(checked) for checked in short)
    assert short[0].lower_bound == 0 < values.bound < short[-1].lower_bound
    with pytest.raises(ValueError, match="memory_limit must be"):
        lagrange.verify(problem, result, replay=True, memory_limit="2G")


def test_what_cannot_be_replayed_is_named(proven):
    problem, result = proven
    bare = with_proof(result, None)
    assert "left no proof" in str(lagrange.verify(problem, bare, replay=True))
    solved = replace(bare, _bound_before_solver=0.0)
    assert "MILP solver" in str(lagrange.verify(problem, solved, replay=True))
    flow = lagrange.UnsplittableFlow.random(8, arcs=20, commodities=3, seed=1)
    found = lagrange.solve(flow, max_iterations=5)
    found = replace(found, certificate=None, _bound_before_solver=found.lower_bound)
    assert "branching of a flow" in str(lagrange.verify(flow, found, replay=True))


@pytest.mark.parametrize("name", ["proof.json", "proof.npz"])
def test_a_proof_survives_its_file(proven, name, tmp_path):
    problem, result = proven
    result.save(tmp_path / name)
    loaded = lagrange.load_result(tmp_path / name)
    assert lagrange.verify(problem, loaded, replay=True) == lagrange.verify(
        problem, result, replay=True
    )


@pytest.mark.parametrize("name", ["proof", "both-ends"])
def test_the_stored_proof_of_version_2_replays(name):
    problem = lagrange.read(FIXTURES / f"{name}-problem-1.json")
    result = lagrange.load_result(FIXTURES / f"{name}-result-2.json")
    assert any(step.backward for step in result._proof.steps) == (name == "both-ends")
    assert any(step.split for step in result._proof.steps)
    assert lagrange.verify(problem, result, replay=True).complete


@pytest.mark.parametrize(
    ("field", "value"),
    [("parent", 9**9), ("side", 2), ("split", [99, 1]), ("split", [1]), ("arrays", {"tail": "x"})],
)
def test_a_malformed_step_is_refused(field, value, tmp_path):
    document = json.loads((FIXTURES / "proof-result-2.json").read_text())
    document["proof"]["steps"][-1][field] = value
    (path := tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=r"step|split|missing"):
        lagrange.verify(lagrange.read(FIXTURES / "proof-problem-1.json"), path, replay=True)
    with pytest.raises(lagrange.InvalidProblem):
        lagrange.load_result(path)


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_deflated_arrays_come_back_whole_or_not_at_all(dtype):
    array = np.array([[0, -1, 1], [np.iinfo(dtype).min, np.iinfo(dtype).max, -300]], dtype).T
    deflated = Deflated.of(array)
    assert np.asarray(deflated).dtype == dtype and np.array_equal(deflated, array)
    assert np.asarray(Deflated.of(array[:0])).shape == (0, 2)
    for change in {"shape": (3, 1)}, {"shape": (3, 3)}, {"data": b"not zlib"}:
        with pytest.raises(lagrange.InvalidProblem, match="does not unpack"):
            np.asarray(replace(deflated, **change))


@pytest.mark.parametrize("leg", [1e9, 1e10, 1e13])
def test_a_leg_far_dearer_than_the_round_leaves_a_true_status_and_an_honest_proof(
    cli, tmp_path, leg
):
    rng = np.random.default_rng(0)
    points = rng.random((12, 2)) * 30
    distance = np.hypot(*(points[:, None] - points).T).round(2)
    distance[3, 7] = leg
    demand, pickup = rng.integers(0, 50, 12), rng.integers(0, 50, 12)
    problem = lagrange.MTSP.round_trip(distance, demand, pickup=pickup)
    result = lagrange.solve(problem, threads=1, max_iterations=5000, time_limit=None)
    assert result.lower_bound <= 151.5418231292517 == pytest.approx(result.upper_bound)
    assert result.status == "optimal" or (result.status, "rounding" in result.message) == (
        "stalled",
        True,
    )
    assert result.status == "optimal" or leg > 1e9
    lagrange.write(problem, tmp_path / "round.npz")
    result.save(tmp_path / "run.npz")
    assert cli("verify", tmp_path / "round.npz", tmp_path / "run.npz", "--replay").status == 0
