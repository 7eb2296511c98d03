"""The published check values, on the optional collection of public instances."""

import csv
import warnings

import numpy as np
import pytest

import lagrange
from lagrange.formats import load
from lagrange.formats.routes.tours import read_tour
from tests.support import optimum, shared


@pytest.mark.parametrize(
    ("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)]
)
def test_the_canonical_tour_has_tsplibs_check_value(name, length):
    problem = lagrange.read(shared(f"data/tsplib/{name}.tsp"), objective="tsp")
    assert problem.cost(range(problem.n)) == length


def test_every_optimal_tour_has_its_published_length():
    folder = shared("data/tsplib")
    optima = dict(csv.reader((folder / "optima.csv").read_text().splitlines()))
    lengths = {}
    for path in folder.glob("*.opt.tour"):
        name = path.name.removesuffix(".opt.tour")
        problem = lagrange.read(folder / f"{name}.tsp", objective="tsp")
        lengths[name] = problem.cost(read_tour(path, problem))
    assert len(lengths) >= 30
    assert lengths == {name: int(optima[name]) for name in lengths}


def test_every_instance_is_read_and_only_constraints_warn():
    data = shared("data")
    paths = [*data.glob("tsplib/*tsp"), *data.glob("cvrp/**/*.vrp"), *data.glob("trp/*")]
    warned = {path.name for path in paths if load(path).warnings}
    assert warned == {"linhp318.tsp", *(path.name for path in data.glob("cvrp/*.vrp"))}


def test_a_depot_that_comes_last_gives_the_same_problem():
    with warnings.catch_warnings(action="ignore"):
        first = lagrange.read(shared("data/cvrp/CMT6.vrp"), rounding="none")
        last = lagrange.read(shared("data/cvrp/depot_last/CMT6.vrp"))
    assert last.depot == 50
    assert last.cost([50, *range(50)]) == pytest.approx(first.cost(range(51)), rel=1e-14)


def test_trp_follows_the_published_conventions():
    assert optimum(lagrange.read(shared("data/trp/TRP-S10-R1.txt"))) == 1303


def test_qaplib_files_give_their_distance_matrix():
    undecided = {"rou20", "chr12a", "tai20a"}
    for path in shared("data/qaplib").glob("*.dat"):
        if path.stem in undecided:
            with pytest.raises(lagrange.InvalidProblem, match="choose with matrix"):
                lagrange.read(path)
        elif path.stem in ("scr12", "scr15", "scr20", "nug27", "nug12", "had12", "sko42", "wil50"):
            problem = lagrange.read(path)
            both = np.array(path.read_text().split()[1:], float).reshape(2, problem.n, -1)
            second = path.stem.startswith("scr") or path.stem == "nug27"
            assert np.array_equal(problem.arc_rate, both[int(second)])
