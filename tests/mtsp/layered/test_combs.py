import dataclasses
import itertools
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.layered.ascent.comb_search import violated_combs
from lagrange.mtsp.layered.relaxation.combs import are_combs, earnings, least_entries
from lagrange.mtsp.layered.schedule import SCHEDULE
from lagrange.mtsp.layered.search.beam import Search
from lagrange.verification.mtsp.combs import Combs
from lagrange.verification.mtsp.layered import layered
from tests.mtsp.layered import twins
from tests.mtsp.layered.schedules import BRANCHING, EAGER_COMBS, solve_with
from tests.support import assert_sound, optimum, small_problem

FIXTURES = Path(__file__).parents[1] / "fixtures"
COMBED = dataclasses.replace(BRANCHING, combs=EAGER_COMBS)


def drawn_combs(n, rng):
    """Two with three teeth, and one with none."""
    rows = [rng.permutation(np.r_[2:8, rng.integers(8, size=n - 6)]) for _ in range(2)]
    return np.array([*rows, rng.permutation(np.r_[0, 1, rng.integers(2, size=n - 2)])], np.int32)


def plain_entries(labels, flow):
    sets = [labels % 2 == 1] + [labels // 2 == tooth for tooth in range(1, labels.max() // 2 + 1)]
    return sum(flow[np.ix_(~inside, inside)].sum() for inside in sets)


def test_every_tour_enters_a_comb_often_enough_and_earns_by_it():
    labels = drawn_combs(8, np.random.default_rng(0))
    for row, needed in zip(labels, least_entries(labels), strict=True):
        earned, counts = earnings(row[None], np.array([3])), set()
        for order in itertools.permutations(range(1, 8)):
            flow = np.zeros((8, 8))
            flow[(0, *order), (*order, 0)] = 1
            counts.add(entries := plain_entries(row, flow))
            assert (earned * flow).sum() == 3 * entries
        assert min(counts) >= needed and not earned[:, 0].any()


def test_every_row_that_passes_for_a_comb_holds_on_every_tour():
    problem, accepted = lagrange.MTSP.random(7, 0), 0
    orders = np.array([(0, *order) for order in itertools.permutations(range(1, 7))])
    for row in itertools.combinations_with_replacement(range(8), 7):
        labels = np.array([row], np.int32)
        if not are_combs(labels):
            with pytest.raises(ValueError, match="teeth"):
                Combs(problem, {"comb": np.ones(1), "comb_labels": labels})
            continue
        combs = Combs(problem, {"comb": np.ones(1), "comb_labels": labels})
        entries = combs.earnings(np.ones(1, int))[orders, np.roll(orders, -1, axis=1)].sum(axis=1)
        assert entries.min() >= combs.least[0] == least_entries(labels)[0]
        accepted += 1
    assert accepted == 6 + 8  # handles alone, and three teeth with one node to spare


def test_the_textbook_blossom_is_found():
    flow = np.zeros((6, 6))
    flow[[0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3]] = 0.5
    flow[[0, 1, 2, 3, 4, 5], [3, 4, 5, 0, 1, 2]] = 0.5
    labels, violation = violated_combs(flow, np.zeros((0, 6), np.int32), np.random.default_rng(0))
    assert violation[0] == pytest.approx(0.5)
    assert plain_entries(labels[0], flow) == pytest.approx(4.5)


@pytest.mark.parametrize("seed", range(6))
def test_what_is_found_are_combs_and_is_violated_as_much_as_it_says(seed):
    rng, flow = np.random.default_rng(seed), np.zeros((30, 30))
    for _ in range(2):
        cycles = np.split(np.argsort(np.arange(30) + rng.normal(0, 1, 30)), np.arange(3, 30, 3))
        for cycle in cycles:
            flow[cycle, np.roll(cycle, 1)] += 0.5
    labels, violation = violated_combs(flow, drawn_combs(30, rng), rng)
    assert len(labels) and are_combs(labels)
    plain = [
        least - plain_entries(x, flow)
        for x, least in zip(labels, least_entries(labels), strict=True)
    ]
    np.testing.assert_allclose(violation, plain, atol=1e-9)


@pytest.mark.parametrize("form", ["towns", "tsp", "general", "congested", "twins"])
@pytest.mark.parametrize("seed", range(3))
def test_any_combs_leave_the_bound_the_search_and_the_checker_sound(form, seed):
    problem, rng = small_problem(form, 9, seed), np.random.default_rng(seed)
    relaxation, best = twins.scrambled(problem, seed), optimum(problem)
    costs = rng.random(3) * relaxation.scale.tour / 5
    values = relaxation.evaluate_and_offer(
        relaxation.multipliers.with_combs(drawn_combs(9, rng), costs)
    )
    checked = layered(problem, relaxation.run.certificate.multipliers)
    assert values.bound <= best
    assert float(checked) == pytest.approx(values.bound, abs=1e-8 * relaxation.scale.tour)
    assert Search(relaxation, values).run(3) <= best * (1 + 1e-12)
    assert Search(relaxation, values).run(5000) == pytest.approx(best)


@pytest.mark.parametrize(("form", "seed"), [("towns", 2), ("one-way-towns", 4)])
def test_a_proof_with_combs_replays_and_resumes(form, seed):
    problem = small_problem(form, 11, seed)
    early = solve_with(COMBED, problem, time_limit=None, max_iterations=40)
    result = solve_with(COMBED, problem, time_limit=None, start=early)
    assert_sound(problem, result, optimum(problem))
    assert result.status == "optimal"
    assert any("comb" in step.arrays for step in result._proof.steps)
    assert lagrange.verify(problem, result, replay=True).complete


def stored():
    problem = lagrange.read(FIXTURES / "towns.json")
    return problem, lagrange.load_result(FIXTURES / "towns-combs-2.npz.gz")


def test_a_stored_result_verifies_and_resumes():
    problem, earlier = stored()
    assert len(earlier.certificate.multipliers["comb_0"])
    assert lagrange.verify(problem, earlier, replay=True).complete
    assert lagrange.solve(problem, start=earlier).status == "optimal"


@pytest.mark.parametrize(
    ("row", "complaint"),
    [([2, 3, 4, 5], "odd number"), ([2, 3, 4, 5, 6], "in and out"), ([0], "in and out")],
)
def test_what_is_no_comb_is_refused(row, complaint):
    problem, earlier = stored()
    labels = np.pad(np.int32(row), (0, problem.n - len(row)))[None]
    arrays = dict(earlier.certificate.multipliers) | {"comb_labels_0": labels, "comb_0": [10**6]}
    assert not are_combs(labels)
    with pytest.raises(ValueError, match=complaint):
        lagrange.verify(problem, dataclasses.replace(earlier.certificate, multipliers=arrays))


def test_combs_lift_the_bound_of_a_plain_tsp(monkeypatch):
    monkeypatch.setattr("lagrange.mtsp.auto.plan._LEAST_OPENED_NODES", 100)
    problem = lagrange.MTSP(
        lagrange.MTSP.random_map(70, 3, clustered=False).fixed_cost, np.zeros(70)
    )
    narrow = tuple(dataclasses.replace(phase, width=1) for phase in SCHEDULE.phases)
    usual = dataclasses.replace(SCHEDULE, phases=narrow)  # or a search would end the run first
    without = dataclasses.replace(usual, combs=dataclasses.replace(SCHEDULE.combs, gap=0))
    limits = {"time_limit": None, "max_iterations": 600}
    combed, plain = (solve_with(schedule, problem, **limits) for schedule in (usual, without))
    gaps = [plain.upper_bound - each.certificate.lower_bound for each in (combed, plain)]
    assert gaps[0] < 0.7 * gaps[1]
