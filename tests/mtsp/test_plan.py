"""The plan on scripted engines and a scripted clock, and the real engines under real limits."""

import math
import tracemalloc
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.auto.plan import share_out
from lagrange.mtsp.engine import Engine
from lagrange.mtsp.layered.search.pacing import Bottleneck
from lagrange.run.run import Limits, Run, Stop
from tests.mtsp.layered.schedules import NO_ENUMERATION, brief, solve_piecewise, solve_with
from tests.support import assert_sound, optimum, small_problem

LEVELLING = [2.0, 1.9, 1.85, 1.83, 1.82, 1.81]
CLOSING = [20, 6, 3, 2, 1.3, 0.9, 0.6, 0.4, 0.2]


class Scripted(SimpleNamespace):
    """A run with a tour of 100, on a machine that does `speed` units of work a second."""

    def __init__(self, seconds, speed=1.0):
        super().__init__(limits=Limits(seconds), seconds=0.0, iterations=0, speed=speed, turns="")
        self.upper_bound, self.solution = 100.0, [0]

    @property
    def seconds_left(self):
        return self.limits.seconds - self.seconds

    def slices(self, letter, gaps, work, growth):
        for number, gap in enumerate(gaps):
            self.turns += letter
            self.iterations += work * growth**number
            self.seconds = self.iterations / self.speed
            if self.seconds_left <= 0:
                raise Stop
            yield 100 - gap


def turns(seconds, speed=1.0, quick=LEVELLING, strong=CLOSING, first_work=1):
    run = Scripted(seconds, speed)
    engines = (
        Engine(run.slices("q", quick, 1, 4), 1, 1, 1.0, 1),
        Engine(run.slices("S", strong, first_work, 2), 3, 7 * first_work, 1.0),
    )
    try:
        share_out(run, *engines, math.inf)
    except Stop:
        return run.turns
    return run.turns + "."


def test_the_strong_engine_takes_over_when_there_is_time_for_its_trial():
    assert turns(200) == "q" + "S" * 8


def test_with_no_time_for_a_trial_the_quick_engine_keeps_the_run():
    assert turns(4) == "qq"


def test_a_strong_engine_that_lags_hands_back():
    assert turns(200, strong=[20, 15, 14, 13.5, 13, 12.5, 12, 11]) == "qSSSqqqq"


def test_a_dear_trial_waits_for_more_quick_slices():
    assert turns(2000, first_work=20).startswith("qqqSSS")


@pytest.mark.parametrize("seconds", [3, 10, 40, 200])
def test_a_machine_twice_as_fast_does_the_same_in_half_the_time(seconds):
    assert turns(seconds) == turns(seconds / 2, speed=2)


def test_with_no_time_limit_the_clock_has_no_say_and_the_strong_engine_goes_to_its_end():
    assert turns(math.inf, speed=1e-3) == turns(math.inf, speed=1e3) == "q" + "S" * 9 + "."


def test_the_strong_engine_is_tried_after_all_once_the_quick_one_has_stalled():
    assert turns(4, quick=[2.0]) == "qSS"


@pytest.mark.parametrize(
    ("problem", "quick"),
    [
        (lagrange.MTSP.random_map(70, 1, clustered=False), "piecewise"),
        (small_problem("one-way-towns", 61, 1), "piecewise"),
        (small_problem("general", 61, 1), "precedence"),
        (lagrange.MTSP.random_congested(61, 1), "precedence"),
    ],
)
def test_every_form_of_cost_opens_with_a_quick_engine(problem, quick, monkeypatch):
    stages = []
    monkeypatch.setattr(Run, "begin_stage", lambda _, name: stages.append(name))
    result = lagrange.solve(problem, time_limit=None, max_iterations=100)
    assert stages.index(quick) < stages.index("layered")
    assert lagrange.verify(problem, result).confirmed


def test_a_strong_engine_that_is_far_behind_does_not_take_the_rest_of_the_run(monkeypatch):
    stages = []
    monkeypatch.setattr(Run, "begin_stage", lambda _, name: stages.append(name))
    schedule = replace(NO_ENUMERATION, phases=(brief(3),))
    problem = lagrange.MTSP.random_map(70, 1, clustered=False)
    result = solve_with(schedule, problem, time_limit=600, threads=1, max_iterations=500)
    assert "layered" in stages and "branching" not in stages and stages[-1] == "piecewise"
    assert result.iterations == 500


def test_passes_on_a_spare_core_leave_a_sound_proof(monkeypatch):
    monkeypatch.setattr("lagrange.mtsp.layered.ascent.annealing._LEAST_OVERLAPPED", 0)
    phases = [replace(phase, overlapped=True, width=2) for phase in NO_ENUMERATION.phases[:5]]
    schedule = replace(NO_ENUMERATION, phases=tuple(phases))
    for form in "separable", "towns", "congested", "sparse":
        problem = small_problem(form, 14, 1)
        result = solve_with(schedule, problem, time_limit=600, threads=2)
        assert_sound(problem, result, optimum(problem))
        assert lagrange.verify(problem, result, replay=True).complete


@pytest.mark.parametrize(
    ("problem", "megabytes"),
    [
        (lagrange.MTSP.random(150, 1), 25),
        (lagrange.MTSP.random_congested(300, 1), 100),
        (lagrange.MTSP.random_map(70, 1, clustered=False), 12),
        (lagrange.MTSP.random_map(70, 1, clustered=False), 30),
        (lagrange.MTSP.random(70, 2), 25),
    ],
)
def test_the_peak_of_memory_stays_near_the_limit(problem, megabytes):
    limits = {"time_limit": None, "memory_limit": megabytes << 20, "threads": 2}
    method, iterations = lagrange.Auto(lp_fallback=False), 800 if problem.n < 200 else 20
    for warm in lagrange.MTSP.random(61), lagrange.MTSP.random_congested(61):
        lagrange.solve(warm, method, max_iterations=60, time_limit=None)  # loads the kernels
    tracemalloc.start()
    try:
        result = lagrange.solve(problem, method, max_iterations=iterations, **limits)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 1.2 * limits["memory_limit"]
    assert 0 < result.lower_bound <= result.upper_bound < math.inf


@pytest.mark.parametrize("form", ["mixed-scales", "big-m", "heavy", "unequal", "sparse"])
def test_extreme_costs_raise_no_warning(form):
    for seed in range(6):
        problem = small_problem(form, 9, seed)
        with warnings.catch_warnings(action="error"):
            result = solve_piecewise(problem, time_limit=None, max_iterations=200)
        assert_sound(problem, result, optimum(problem))


def test_a_scout_that_meets_only_ties_does_not_end_the_run():
    distance, ring = np.full((70, 70), 2.0), np.arange(35)  # a generalised Petersen graph
    for a, b in (ring, (ring + 1) % 35), (ring, ring + 35), (ring + 35, (ring + 2) % 35 + 35):
        distance[a, b] = distance[b, a] = 1
    phases = NO_ENUMERATION.phases
    short = replace(phases[4], iterations=40, steered_from=0.0, width=3000)
    schedule = replace(NO_ENUMERATION, phases=phases[:2] + (short,) * 3)
    limits = {"time_limit": None, "max_iterations": 470, "threads": 1, "memory_limit": 2**28}
    result = solve_with(schedule, lagrange.MTSP(distance, np.zeros(70)), **limits)
    assert 70 <= result.lower_bound <= result.upper_bound == 71
    assert Bottleneck(states=0, doubling=1.0).gain_at(100) == math.inf
