"""The default method for a fleet, as a user calls it."""

from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange import Fleet
from lagrange.fleet import auto
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.relaxation.driver import bytes_needed
from lagrange.fleet.relaxation.layers import choose_layers
from lagrange.fleet.relaxation.network import Network

STORED = Path(__file__).parent / "relaxation" / "fixtures"


def villages(n=40):
    return Fleet.random(n, 3, stops_per_vehicle=8)


def with_windows(n=30):
    """Loads hardly matter, and each stop is open for a short while."""
    plain, rng = Fleet.random(n, 5, clustered=False), np.random.default_rng(5)
    opens = rng.uniform(90, 500, n)
    windows = np.r_[[[0, 700]], np.c_[opens, opens + 40][1:]]
    return Fleet(plain.distance, plain.demand, plain.capacity, windows=windows, service=10)


@pytest.mark.parametrize(
    ("problem", "relaxation"), [(villages(), "load-layers"), (with_windows(), "time-layers")]
)
def test_one_ascent_of_the_better_relaxation_certifies_a_small_gap(problem, relaxation):
    result = lagrange.solve(problem, time_limit=None, max_iterations=300)
    checked = lagrange.verify(problem, result)
    assert checked.relaxation == relaxation
    assert checked.confirmed
    assert 0.95 * result.upper_bound < checked.lower_bound <= result.upper_bound


class Scripted:
    """A relaxation whose ascents reach given bounds."""

    iterations, seconds = 1, 0.0

    def __init__(self, bounds, name, turns):
        self.bounds, self.name, self.turns = iter(bounds), name, turns
        self.bound, self.gain, self.ascents, self.is_tried = 0.0, np.inf, 0, False

    def ascend(self, *_):
        reached = next(self.bounds)
        self.bound, self.gain, self.is_tried = reached, reached - self.bound, True
        self.ascents += 1
        self.turns.append(self.name)
        return True


@pytest.mark.parametrize(
    ("of_time", "of_load", "expected"),
    [
        ([88, 95, 96.5, 96.8], [90, 91.5], "TLLTTT"),  # time starts behind, and overtakes
        ([95, 98, 98.5, 98.6], [75, 76], "TLTTTL"),  # load is far behind, so it comes last
        ([35, 85, 92, 93], [86, 87, 87.1], "TLLLTTT"),  # time is tried again once load levels off
    ],
)
def test_each_ascent_goes_to_the_layers_that_may_reach_higher(
    monkeypatch, of_time, of_load, expected
):
    turns, problem = [], with_windows()
    cost = lagrange.solve(problem, time_limit=None, max_iterations=1).upper_bound

    def scripted(costs, timed, run, memory):
        return Scripted(np.array(of_time if timed else of_load) * cost / 100, "LT"[timed], turns)

    monkeypatch.setattr(auto, "Relaxation", scripted)
    monkeypatch.setattr(auto, "prove", lambda *_: None)
    monkeypatch.setattr(auto, "can_list", lambda _: False)
    monkeypatch.setattr(auto.Planner, "finish", lambda _: None)
    lagrange.solve(problem, time_limit=None)
    assert "".join(turns) == expected


def test_a_resumed_run_with_windows_goes_on_from_its_layers_of_load():
    plain = villages()
    windows = np.tile([0, 700], (plain.n, 1))
    windows[5] = 200, 400
    problem = Fleet(plain.distance, plain.demand, plain.capacity, windows=windows, service=10)
    first = lagrange.solve(problem, time_limit=None, max_iterations=120)
    second = lagrange.solve(problem, start=first, time_limit=None, max_iterations=240)
    assert first.certificate.relaxation == second.certificate.relaxation == "load-layers"
    assert second.certificate.lower_bound > first.certificate.lower_bound


def test_a_run_without_a_time_limit_repeats_on_any_number_of_threads():
    one, two = (
        lagrange.solve(villages(), time_limit=None, max_iterations=320, threads=threads)
        for threads in (1, 2)
    )
    assert (one.lower_bound, one.routes) == (two.lower_bound, two.routes)


def test_a_resumed_run_goes_on_from_its_multipliers():
    options = {"time_limit": None, "max_iterations": 45}
    first = lagrange.solve(villages(), **options)
    second = lagrange.solve(villages(), start=first, **options)
    assert second.certificate.lower_bound > first.certificate.lower_bound


def test_too_little_memory_leaves_a_plan_and_the_first_bound():
    problem = villages(120)
    memory = bytes_needed(FleetCosts(problem))
    result = lagrange.solve(problem, time_limit=0.2, memory_limit=memory)
    assert "memory" in result.message
    assert result.certificate.relaxation == "entries"
    assert lagrange.verify(problem, result).complete


@pytest.mark.parametrize("relaxation", ["load-layers", "time-layers"])
def test_stored_certificates_still_verify(relaxation):
    problem = lagrange.read(STORED / f"{relaxation}.problem.npz")
    checked = lagrange.verify(problem, STORED / f"{relaxation}.certificate.npz")
    assert checked.relaxation == relaxation
    assert checked.lower_bound == pytest.approx(checked.claimed_bound, rel=1e-6)


def test_huge_arcs_set_no_scale_even_if_they_are_most():
    plain = Fleet.random(41, 1, clustered=False)
    banned = np.random.default_rng(0).random((41, 41)) < 0.6
    huge, forbidden = (
        lagrange.solve(
            Fleet(np.where(banned, length, plain.distance), plain.demand, plain.capacity),
            time_limit=None,
            max_iterations=150,
        )
        for length in (1e9, np.inf)
    )
    assert huge.lower_bound == pytest.approx(forbidden.lower_bound, rel=0.02)
    assert huge.upper_bound == pytest.approx(forbidden.upper_bound, rel=0.05)


def test_many_small_whole_demands_get_the_exact_grid():
    """A coarser one would have spare layers, with which heavy stops could overload a vehicle."""
    distance = Fleet.random(41, 1, clustered=False).distance
    problem = Fleet(distance, [0] + [1] * 30 + [70] * 10, 129)
    layers = choose_layers(Network(FleetCosts(problem), False, lambda: None), 1, 1e6)
    assert (layers.grid, layers.spare) == ((1, 1), 0)
