import math
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange import InvalidProblem
from tests.flow.support import small_problem
from tests.support import shared

FIXTURES = Path(__file__).parent / "fixtures"
NETWORK = (FIXTURES / "network.csv").read_text("utf-8")
GRID = (FIXTURES / "network.grid").read_text("utf-8")


def test_version_1_files_still_load_verify_and_resume():
    problem = lagrange.read(FIXTURES / "problem-1.json")
    checked = lagrange.verify(problem, FIXTURES / "result-1.json")
    assert (checked.lower_bound, checked.upper_bound, checked.relaxation) == (20, 20, "knapsack")
    assert problem.names == ("A", "B") and problem.capacity[2] == math.inf
    assert lagrange.solve(problem, start=FIXTURES / "result-1.json").iterations == 0


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_our_formats_keep_a_problem(tmp_path, suffix):
    empty = lagrange.UnsplittableFlow([0], [1], [1], np.zeros((0, 1)), [], [], [])
    for problem in (small_problem("forbidden", 0), small_problem("fractional", 1), empty):
        lagrange.write(problem, tmp_path / f"p{suffix}")
        assert lagrange.read(tmp_path / f"p{suffix}")._fingerprint == problem._fingerprint


def test_tables_in_one_file_or_two(tmp_path):
    problem = lagrange.read(FIXTURES / "network.csv")
    assert problem.names == ("Lyon", "Mâcon", "Paris")
    assert problem.capacity.tolist() == [5, 5, 4, math.inf]
    assert lagrange.solve(problem).upper_bound == 3 * 3.5 + 2.5 * 4
    two = lagrange.read(FIXTURES / "arcs.csv", commodities=FIXTURES / "goods.csv")
    saved = tmp_path / "saved.csv"
    saved.write_text(NETWORK.replace(",", ";").replace(".", ",").upper(), "utf-16", newline="\r\n")
    assert two._fingerprint == lagrange.read(saved)._fingerprint == problem._fingerprint


def test_names_that_differ_only_in_case(tmp_path):
    (path := tmp_path / "n.csv").write_text(
        NETWORK.replace("Lyon,Paris,3", "LYON,Paris,3"), "utf-8"
    )
    assert lagrange.read(path).origin.tolist() == [0, 0]
    path.write_text(NETWORK.replace("Paris,Lyon", "PARIS,Lyon"), "utf-8")
    with pytest.warns(UserWarning, match="differs from another only in case"):
        assert len(lagrange.read(path).names) == 4


def test_listings_and_the_warning_of_fixed_charges():
    with pytest.warns(UserWarning, match="fixed charges are ignored"):
        canad = lagrange.read(FIXTURES / "network.dow")
    assert canad._fingerprint == lagrange.read(FIXTURES / "network.grid")._fingerprint
    assert canad.names == ("1", "2", "3") and lagrange.solve(canad).upper_bound == 24


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NETWORK.replace("Lyon,Paris,3", "Lion,Paris,3"), "line 8.*'Lion' is on no arc"),
        (NETWORK.replace("5,2", "5,-2"), "line 3.*negative"),
        (NETWORK.partition("\n\n")[0], "no table with the columns origin"),
        (NETWORK.partition("\n\n")[2], "no table of arcs"),
        (GRID.replace("2 3 2 5", "2 4 2 5"), "line 5: the head is 4"),
        (GRID.replace("2 3 2 5", "2 3 2"), "line 5: expected tail"),
        (GRID.replace("3\n3\n", "3\n99999999999\n"), "lines, not 5"),
        (GRID.replace("3\n3\n", "99999999999\n3\n"), "too many"),
        ("from,to,capacity\nA,B,1\n", "capacity and cost"),
        ("MULTIGEN.DAT:", "must follow"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "bad").write_text(text, "utf-8")
    with pytest.raises(InvalidProblem, match=message):
        lagrange.read(tmp_path / "bad")


@pytest.mark.filterwarnings("ignore:.*fixed charges")
@pytest.mark.parametrize(("name", "arcs", "count"), [("r04.1.dow", 60, 10), ("grid1", 80, 50)])
def test_public_instances(name, arcs, count):
    problem = lagrange.read(shared(f"data/mcf/{name}"))
    assert (len(problem.tail), len(problem.demand)) == (arcs, count)
    ours, theirs = lagrange.solve(problem), lagrange.solve(problem, "milp")
    assert (ours.status, ours.upper_bound) == (theirs.status, theirs.upper_bound)
