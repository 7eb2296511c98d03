"""Our own JSON and NPZ problems."""

import json

import numpy as np
import pytest

import lagrange
from tests.support import CONGESTED_FORMS, FORMS, small_problem, tour_cost

VERSION_1 = "251bd2f2e7e4d17d7557fcb18a80a1033beb87ecb0587760032433a028ca66cd"
BY_HAND = {
    "format": "lagrange-problem",
    "version": 1,
    "kind": "mtsp",
    "fixed_cost": [[None, 1, None], [2, None, 3], [4, 5, None]],
    "demand": [0, 1, 1],
}


def problems():
    yield from (small_problem(form, 5, 1) for form in FORMS + CONGESTED_FORMS)
    yield lagrange.MTSP([[0]], [0])
    yield lagrange.UnsplittableFlow([0, 0, 1], [1, 1, 2], [5, np.inf, 9], [1, 2, 3], [0], [2], [4])
    yield lagrange.TreeDesign([0, 1], [1, 2], [1, 2], [3, 4], 0, [2], [5], congestion=0.5, power=3)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".NPZ", ".json.gz"])
def test_a_round_trip_keeps_every_kind_of_problem(tmp_path, suffix):
    for problem in problems():
        lagrange.write(problem, tmp_path / f"p{suffix}")
        again = lagrange.read((tmp_path / f"p{suffix}").rename(tmp_path / "unnamed"))
        assert (type(again), again._fingerprint) == (type(problem), problem._fingerprint)


@pytest.mark.parametrize("name", ["mtsp-v1.json", "mtsp-v1.npz"])
def test_version_1_stays_readable(fixtures, name):
    problem = lagrange.read(fixtures / name)
    assert problem._fingerprint == VERSION_1
    assert (problem.names, problem.depot) == (("Café", "=1+1", "yard", "[red]"), 2)
    assert (problem.fixed_cost[0, 2], problem.capacity[0, 3]) == (np.inf, np.inf)
    assert problem.coordinates[2].tolist() == [3.5, 4]
    assert tour_cost(problem, [2, 0, 1, 3]) == pytest.approx(38.43928571428572)


def test_json_is_written_as_version_1_was(fixtures, tmp_path):
    lagrange.write(lagrange.read(fixtures / "mtsp-v1.npz"), tmp_path / "p.json")
    written = json.loads((tmp_path / "p.json").read_text(), parse_constant=pytest.fail)
    assert written == json.loads((fixtures / "mtsp-v1.json").read_text())


def test_nested_lists_may_stand_for_arrays(saved):
    problem = lagrange.read(saved(json.dumps(BY_HAND)))
    assert (problem.cost([0, 1, 2]), problem.cost([0, 2, 1])) == (8, np.inf)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "format version is 99"),
        ({"format": "lagrange-result"}, "not a problem"),
        ({"kind": "os"}, "its kind is 'os'"),
        ({"arc_rates": [[1]]}, "unknown field 'arc_rates'"),
        ({"demand": None}, "'demand' is missing"),
        ({"demand": [0, -1, 1]}, "demand[1] is -1"),
        ({"demand": [0, "1", 1]}, "demand[1] is '1'"),
        ({"names": {"dtype": "int8", "shape": [], "values": [1]}}, "names must be a list"),
        ({"demand": {"a": 1}}, "demand must be a list"),
    ],
)
def test_faults(saved, refusal, change, message):
    assert message in refusal(saved(json.dumps(BY_HAND | change)))


def test_a_stored_problem_takes_no_objective_and_no_other_suffix(fixtures, refusal, tmp_path):
    assert "objective does not apply" in refusal(fixtures / "mtsp-v1.json", objective="tsp")
    with pytest.raises(lagrange.InvalidProblem, match="must end in .json or .npz"):
        lagrange.write(lagrange.MTSP.random(3), tmp_path / "p.tsp")
