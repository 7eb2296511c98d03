"""Published plans keep the rules as we read them, and cost what their authors say."""

import pytest

import lagrange
from lagrange.formats import load
from tests.support import shared


@pytest.mark.parametrize(("family", "rounding"), [("a", None), ("p", None), ("solomon", "tenths")])
def test_solutions(family, rounding):
    solutions = sorted(shared(f"data/fleet/{family}").glob("*.sol"))
    assert solutions
    for path in solutions:
        instance = path.with_suffix(".txt" if rounding else ".vrp")
        fleet = lagrange.read(instance, vehicles="any", rounding=rounding)
        published = float(path.read_text().split()[-1])
        assert fleet.cost(lagrange.read_tour(path, fleet)) == pytest.approx(published), path.name


def test_best_known_tours_with_windows():
    folder = shared("data/fleet/tsptw")
    rows = [line.split() for line in (folder / "best_known.txt").read_text().splitlines()[1:]]
    assert len(rows) == 30
    for name, cost, _, *tour in rows:
        fleet = lagrange.read(folder / name, vehicles=1)
        assert fleet.cost([[0, *map(int, tour)]]) == pytest.approx(float(cost), abs=0.006), name


def test_a_day_of_vans():
    folder = shared("cases/vans")
    rules = {"vehicles": 5, "capacity": 1150, "hours": "08:00-16:00"}
    fleet = load(folder / "stops.csv", distances=folder / "osrm.json", **rules).problem
    assert fleet.cost(lagrange.read_tour(folder / "plan.csv", fleet)) == pytest.approx(291_164.5)
