import csv
import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.auto.plan import solve_auto
from lagrange.mtsp.layered.schedule import SCHEDULE, Searching
from lagrange.run.run import Run, Stop
from tests.mtsp.layered.schedules import BRIEF_PHASES, NO_ENUMERATION, solve_with
from tests.mtsp.soak import check_case, check_layered_case
from tests.support import (
    CONGESTED_FORMS,
    FORMS,
    MAP_FORMS,
    assert_sound,
    optimum,
    shared,
    small_problem,
)

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS + MAP_FORMS)
@pytest.mark.parametrize("schedule", [SCHEDULE, NO_ENUMERATION], ids=["enumerated", "layered"])
def test_small_problems_are_settled(form, schedule):
    for n in (1, 2, 3, 5, 9, 12):
        problem = small_problem(form, n, n)
        result, best = solve_with(schedule, problem, time_limit=None), optimum(problem)
        assert_sound(problem, result, best)
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert lagrange.verify(problem, result).confirmed


@pytest.mark.parametrize(
    "form", ["separable", "general", "integer", "sparse", "congested-tight", "one-way-towns"]
)
def test_a_run_cut_off_at_any_check_is_sound(form, monkeypatch):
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
        result = solve_with(BRIEF_PHASES, problem, time_limit=None, threads=1)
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


def test_a_slice_of_the_layered_soak():
    results = [check_layered_case(seed, most_nodes=13) for seed in range(40)]
    stages = {record.stage for result in results for record in result.history}
    assert {"layered", "search", "branching"} <= stages


@pytest.mark.parametrize(
    ("problem", "gap"),
    [(lagrange.MTSP.random(90, 4), 0.02), (lagrange.MTSP.random_map(100, 1), 0.015)],
    ids=["random", "towns"],
)
def test_the_dual_bound_is_tight_in_the_main_range(problem, gap):
    result = lagrange.solve(problem, time_limit=None, max_iterations=750)
    assert result.certificate.lower_bound >= (1 - gap) * result.upper_bound


@pytest.mark.parametrize("kind", ["heavy stop", "constant", "dear stop", "dear side", "one place"])
def test_badly_scaled_problems_are_proven_as_soon_as_others(kind):
    rng = np.random.default_rng(1)
    points, demand = rng.uniform(0, 100, (40, 2)), np.ones(40)
    points = points[rng.integers(8, size=40)] if kind == "one place" else points
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    fixed = distance + 1e4 * (kind == "constant")
    demand[7] += 1e4 * (kind == "heavy stop")
    fixed[:, 7] += 1e6 * (kind == "dear stop")
    fixed[:20, 20:] += 1e6 * (kind == "dear side")
    problem = lagrange.MTSP(fixed, demand, arc_rate=distance / 10)
    assert lagrange.solve(problem, time_limit=None, max_iterations=1200).status == "optimal"


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_layered_result_verifies_and_resumes(version, monkeypatch):
    problem = lagrange.read(FIXTURES / "towns.json")
    earlier = lagrange.load_result(FIXTURES / f"towns-result-{version}.npz.gz")
    assert ("cluster" in earlier.certificate.multipliers) == (version == 2)
    assert "tick_1" in earlier.certificate.multipliers
    assert lagrange.verify(problem, earlier).confirmed
    assert lagrange.solve(problem, start=earlier).upper_bound == pytest.approx(optimum(problem))
    bounds = []
    monkeypatch.setattr(Run, "offer_dual", lambda run, bound, *_: bounds.append(bound))
    solve_with(NO_ENUMERATION, problem, start=earlier, time_limit=None, max_iterations=1)
    assert max(bounds) >= earlier.certificate.lower_bound * (1 - 1e-5)


@pytest.mark.parametrize(("method", "version"), [("auto", 2), ("classic", 1)])
def test_a_result_is_stored_in_the_lowest_version_that_holds_it(method, version, tmp_path):
    result = lagrange.solve(lagrange.MTSP.random(20, 2), method, max_iterations=50)
    result.save(tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["version"] == version


def test_a_run_repeats_exactly_at_any_thread_count():
    problem = lagrange.MTSP.random(64, 2)
    limits = {"time_limit": None, "max_iterations": 400, "memory_limit": 2**30}
    one, two = (lagrange.solve(problem, threads=threads, **limits) for threads in (1, 2))
    assert (one.tour, one.lower_bound, one.iterations) == (
        two.tour,
        two.lower_bound,
        two.iterations,
    )


def test_a_small_memory_limit_ends_the_search_with_a_valid_bound():
    problem = lagrange.MTSP.random(30, 1)
    method = lagrange.Auto(lp_fallback=False)
    result = solve_with(BRIEF_PHASES, problem, method, time_limit=None, memory_limit=2_200_000)
    assert result.status == "memory_limit"
    assert 0 < result.lower_bound < 302.930584 < result.upper_bound + 1e-6


def test_the_lp_gives_the_bound_where_nothing_else_can_go_on(monkeypatch):
    monkeypatch.setattr("lagrange.mtsp.layered.engine.branch_and_bound", lambda *_: None)
    schedule = dataclasses.replace(BRIEF_PHASES, search=Searching(widest=1))
    result = solve_with(schedule, lagrange.MTSP.random(14, 1))
    assert result.history[-1].stage == "lp"
    assert result.lower_bound == pytest.approx(204.971052)


@pytest.fixture(scope="module")
def unfinished():
    base = lagrange.MTSP.random(70, 2)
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


@pytest.mark.parametrize("form", ["separable", "towns"])
def test_altered_certificates_prove_no_false_bound(form):
    problem, rng = small_problem(form, 11, 4), np.random.default_rng(0)
    best, certificate = optimum(problem), solve_with(BRIEF_PHASES, problem).certificate
    names, outcomes = sorted(certificate.multipliers), set()
    assert "tick_1" in names
    for _ in range(150):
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
            solve_auto(problem, lagrange.Auto(), run, BRIEF_PHASES)
        assert run.lower_bound <= best
    assert outcomes == {"bound", "refusal"}


def test_the_random_family_has_its_known_optima():
    known = {(20, 1): 217.422890, (30, 1): 302.930584, (40, 1): 390.382396, (50, 1): 381.844118}
    for (n, seed), best in known.items():
        result = lagrange.solve(lagrange.MTSP.random(n, seed), time_limit=None)
        assert (result.status, round(result.upper_bound, 6)) == ("optimal", best)


@pytest.mark.parametrize(
    "name", ["dantzig42", "att48", "eil51", "berlin52", "TRP-S10-R1", "TRP-S20-R1", "TRP-S50-R1"]
)
def test_published_latency_optima_are_proven(name):
    with shared("data/mlp_reference.csv").open() as lines:
        best = next(int(row["value"]) for row in csv.DictReader(lines) if row["instance"] == name)
    path = f"data/trp/{name}.txt" if name.startswith("TRP") else f"data/tsplib/{name}.tsp"
    result = lagrange.solve(lagrange.read(shared(path)), time_limit=None)
    assert (result.status, result.lower_bound, result.upper_bound) == ("optimal", best, best)


def test_a_depot_with_no_wide_enough_arc_is_named():
    capacity = np.full((4, 4), 100.0)
    capacity[0] = 4
    result = lagrange.solve(lagrange.MTSP(np.ones((4, 4)), np.ones(4), capacity=capacity))
    assert result.status == "infeasible"
    assert "out of the depot" in result.message
