import csv
import dataclasses
import math

import numpy as np
import pytest

import lagrange
from benchmarks.soak import check_case
from lagrange.mtsp.layered import rounds, search, sequence
from lagrange.run.run import Run, Stop
from tests.support import CONGESTED_FORMS, FORMS, assert_sound, optimum, shared, small_problem


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS)
def test_small_problems_are_settled(form):
    for n in (1, 2, 3, 5, 9, 12):
        problem = small_problem(form, n, n)
        result, best = lagrange.solve(problem, time_limit=None), optimum(problem)
        assert_sound(problem, result, best)
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert lagrange.verify(problem, result).confirmed


@pytest.fixture
def weak_rounds(monkeypatch):
    """Rounds too short to settle anything, so that every stage runs on a small problem."""
    weak = [rounds.Round(4, 60, 2, bands, 1e5, 1) for bands in (1, 2, 4, 8)]
    monkeypatch.setattr(rounds, "ROUNDS", weak)
    monkeypatch.setattr(sequence, "branch_and_bound", lambda *_: None)


@pytest.mark.parametrize("form", ["separable", "general", "integer", "sparse", "congested-tight"])
def test_a_run_cut_off_at_any_check_is_sound(form, weak_rounds, monkeypatch):
    problem, check = small_problem(form, 11, 4), Run.check
    best, stages, last = optimum(problem), set(), 1

    def counted(run):
        nonlocal calls
        calls += 1
        if calls >= last:
            stages.add(run.stage)
            raise Stop
        check(run)

    monkeypatch.setattr(Run, "check", counted)
    while True:
        calls = 0
        result = lagrange.solve(problem, time_limit=None, threads=1)
        assert_sound(problem, result, best)
        if result.status in ("optimal", "infeasible"):
            break
        last += 1 + last // 12
    assert {"layered", "search"} <= stages
    assert lagrange.verify(problem, result).confirmed


@pytest.mark.parametrize("seed", range(0, 300, 50))
def test_a_slice_of_the_soak(seed):
    statuses = {check_case(case, solver_share=0).status for case in range(seed, seed + 50)}
    assert "optimal" in statuses


def test_a_run_repeats_exactly_at_any_thread_count():
    problem = lagrange.MTSP.random(64, 2)
    limits = {"time_limit": None, "max_iterations": 400, "memory_limit": 2**30}
    one, two = (lagrange.solve(problem, threads=threads, **limits) for threads in (1, 2))
    assert (one.tour, one.lower_bound, one.iterations) == (
        two.tour,
        two.lower_bound,
        two.iterations,
    )


def test_a_small_memory_limit_ends_the_search_with_a_valid_bound(weak_rounds):
    problem = lagrange.MTSP.random(30, 1)
    method = lagrange.Auto(lp_fallback=False)
    result = lagrange.solve(problem, method, time_limit=None, memory_limit=1_000_000)
    assert result.status == "memory_limit"
    assert 0 < result.lower_bound < 302.930584 < result.upper_bound + 1e-6


def test_the_lp_gives_the_bound_where_nothing_else_can_go_on(weak_rounds, monkeypatch):
    monkeypatch.setattr(search, "_WIDEST", 1)
    result = lagrange.solve(lagrange.MTSP.random(14, 1))
    assert result.history[-1].stage == "lp"
    assert result.lower_bound == pytest.approx(204.971052)


@pytest.fixture(scope="module")
def unfinished():
    base = lagrange.MTSP.random(70, 1)
    problem = lagrange.MTSP(**base._arguments() | {"depot": 5})
    return problem, lagrange.solve(problem, time_limit=None, max_iterations=420)


def test_a_resumed_run_starts_from_the_saved_multipliers(unfinished, monkeypatch):
    problem, earlier = unfinished
    bounds = []
    monkeypatch.setattr(Run, "offer_dual", lambda run, bound, *_: bounds.append(bound))
    result = lagrange.solve(problem, start=earlier, time_limit=None, max_iterations=1)
    assert "tick_1" in earlier.certificate.multipliers
    assert max(bounds) >= earlier.certificate.lower_bound * (1 - 1e-6)
    assert result.lower_bound >= earlier.lower_bound


def test_altered_certificates_prove_no_false_bound(weak_rounds):
    problem, rng = small_problem("separable", 11, 4), np.random.default_rng(0)
    best, certificate = optimum(problem), lagrange.solve(problem).certificate
    names, outcomes = sorted(certificate.multipliers), set()
    assert "tick_1" in names
    for _ in range(250):
        arrays = {name: array.copy() for name, array in certificate.multipliers.items()}
        name = names[rng.integers(len(names))]
        chosen = rng.random(arrays[name].shape) < rng.choice([0.02, 1])
        change = rng.integers(-1, 2, chosen.shape) * rng.choice([1, 10**4, 10**9])
        arrays[name] = arrays[name] + chosen * change
        if rng.random() < 0.2:  # drop links, as a removal that went too far would
            kept, stage = rng.random(), name.rpartition("_")[2]
            for part in ("tail", "head", "low", "high", "theta") if stage.isdigit() else ():
                column = arrays[f"{part}_{stage}"]
                arrays[f"{part}_{stage}"] = column[: int(kept * len(column))]
        altered = dataclasses.replace(certificate, multipliers=arrays, lower_bound=2 * best)
        try:
            assert lagrange.verify(problem, altered).lower_bound <= best
            outcomes.add("bound")
        except ValueError:
            outcomes.add("refusal")
        run = Run(problem, lagrange.run.run.Limits(iterations=3))
        run.certificate = dataclasses.replace(altered, lower_bound=0.0)
        with pytest.raises(Stop):
            sequence.solve_layered(problem, run)
        assert run.lower_bound <= best
    assert outcomes == {"bound", "refusal"}


def test_the_random_family_has_its_known_optima():
    known = {(20, 1): 217.422890, (30, 1): 302.930584, (40, 1): 390.382396, (50, 1): 381.844118}
    for (n, seed), best in known.items():
        result = lagrange.solve(lagrange.MTSP.random(n, seed))
        assert (result.status, round(result.upper_bound, 6)) == ("optimal", best)


@pytest.mark.parametrize(
    "name", ["dantzig42", "att48", "eil51", "berlin52", "TRP-S10-R1", "TRP-S20-R1", "TRP-S50-R1"]
)
def test_published_latency_optima_are_proven(name):
    with shared("data/mlp_reference.csv").open() as lines:
        best = next(int(row["value"]) for row in csv.DictReader(lines) if row["instance"] == name)
    path = f"data/trp/{name}.txt" if name.startswith("TRP") else f"data/tsplib/{name}.tsp"
    result = lagrange.solve(lagrange.read(shared(path)))
    assert (result.status, result.lower_bound, result.upper_bound) == ("optimal", best, best)


def test_a_depot_with_no_wide_enough_arc_is_named():
    capacity = np.full((4, 4), 100.0)
    capacity[0] = 4
    result = lagrange.solve(lagrange.MTSP(np.ones((4, 4)), np.ones(4), capacity=capacity))
    assert result.status == "infeasible"
    assert "out of the depot" in result.message
