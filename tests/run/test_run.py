import math
import threading
import time
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import lagrange
from lagrange.run.clock import Clock
from lagrange.run.run import Limits, Run, Stop

WHOLE = lagrange.MTSP([[0, 1, 9], [9, 0, 1], [1, 9, 0]], [1, 1, 1])
FRACTIONAL = lagrange.MTSP(WHOLE.fixed_cost / 8, [1, 1, 1])


def test_a_bound_is_rounded_up_only_where_costs_are_whole():
    for problem, expected in (WHOLE, 1), (FRACTIONAL, 0.25):
        run = Run(problem, Limits())
        run.offer_bound(0.25)
        assert run.lower_bound == expected


def test_bounds_only_improve_and_never_cross():
    run = Run(WHOLE, Limits())
    assert run.offer_solution([0, 1, 2])
    assert not run.offer_solution([0, 2, 1])
    for bound, expected in (2, 2), (1, 2), (math.nan, 2), (math.inf, 3):
        run.offer_bound(bound)
        assert run.lower_bound == expected
    assert (run.solution, run.verdict()) == ([0, 1, 2], "optimal")


def test_a_solution_below_the_bound_is_never_hidden():
    run = Run(WHOLE, Limits())
    run.offer_bound(5)
    with pytest.raises(AssertionError, match="below the bound"):
        run.offer_solution([0, 1, 2])


def test_the_certificate_is_that_of_the_best_dual():
    run = Run(FRACTIONAL, Limits())
    for bound in math.nan, -math.inf, 0.1, 0.2, 0.15:
        run.offer_dual(bound, "toy", lambda bound=bound: {"x": np.array([bound])})
    assert run.certificate.lower_bound == run.certificate.multipliers["x"][0] == 0.2


@pytest.mark.parametrize(
    ("limits", "status"),
    [
        (Limits(seconds=0), "time_limit"),
        (Limits(iterations=1), "iteration_limit"),
        (Limits(gap=0.5), "gap_reached"),
    ],
)
def test_each_limit_stops_the_run(limits, status):
    run = Run(WHOLE, limits)
    run.offer_solution([0, 1, 2])
    run.offer_bound(2)
    with pytest.raises(Stop):
        run.iterated()
    assert run.verdict() == status


def test_records_are_paced_but_every_stage_and_the_end_are_kept(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    run = Run(FRACTIONAL, Limits())
    for step in range(1, 301):
        run.begin_stage({100: "lp", 200: "search"}.get(step, "ascent"))
        run.offer_bound(step / 1000)
    run.close()
    assert [(r.stage, r.lower_bound) for r in run.history] == [
        ("ascent", 0.001),
        ("lp", 0.1),
        ("search", 0.2),
        ("ascent", 0.3),
    ]


def test_map_keeps_order_and_leaves_no_thread():
    before = threading.enumerate()
    run = Run(WHOLE, Limits(threads=2))
    assert run.map(lambda x: x * x, range(5)) == [0, 1, 4, 9, 16]
    run.close()
    assert threading.enumerate() == before


def compile_something(_=None):
    return numba.njit(lambda: 1)()


def test_the_clock_stands_still_for_its_own_threads_alone():
    with Clock() as clock:
        other = threading.Thread(target=compile_something)
        other.start()
        other.join()
        assert clock.compile_seconds == 0
        compile_something()
        own = clock.compile_seconds
        run = Run(WHOLE, Limits(threads=2), clock)
        run.map(compile_something, range(2))
        run.close()
        assert 0 < own < clock.compile_seconds
        assert not clock.compiling
    total = clock.compile_seconds
    compile_something()
    assert clock.compile_seconds == total


def test_a_slowed_clock_counts_the_rest_of_the_time_as_compiling(monkeypatch):
    wall = SimpleNamespace(perf_counter=lambda: now)
    monkeypatch.setattr("lagrange.run.clock.time", wall)
    now = 0
    clock, now = Clock(), 1
    clock.slow_to(0.75)
    now = 5
    with clock.loading():
        now = 15
    clock.slow_to(1)
    now = 17
    assert (clock.seconds, clock.compile_seconds) == (6, 11)


def test_the_heartbeat_goes_on_while_the_run_waits_for_a_task():
    run, beaten = Run(lagrange.MTSP.random(4), Limits(threads=2)), threading.Event()
    run.set_listeners([], heartbeat=beaten.set)
    assert run.start(lambda: beaten.wait(20))()
    run.close()


def test_a_task_on_a_worker_maps_on_its_own_thread():
    run = Run(lagrange.MTSP.random(4), Limits(threads=2))
    own = run.start(
        lambda: {threading.get_ident(), *run.map(lambda _: threading.get_ident(), "ab")}
    )
    assert len(own()) == 1
    run.close()
