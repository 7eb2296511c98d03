import math
import threading

import numpy as np
import pytest

from heuristics.plans import kernels, state
from heuristics.plans.search import Search, prepare
from lagrange import Fleet
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.planner import Planner
from lagrange.run.run import Limits, Run, Stop
from tests.fleet.enumeration import draw, small_fleet, stated


def planned(problem, iterations=0, start=None, **limits):
    run = Run(problem, Limits(**limits))
    run.resume(start, None)
    try:
        with Planner(FleetCosts(problem), run) as planner:
            for _ in range(iterations):
                run.iterated()
                planner.keep_up()
    except Stop:
        pass
    return run


def plain_value(instance, route):
    """A route's cost, and its lateness with the clock set back at each missed window."""
    load = 0 if instance.collect else instance.demand[route].sum()
    cost, late, clock = 0.0, 0.0, instance.earliest[0]
    for i, j in zip([0, *route], [*route, 0], strict=True) if route else ():
        cost += instance.distance[i, j] * (instance.empty_cost + instance.load_cost * load)
        load += instance.demand[j] * (1 if instance.collect else -1)
        clock = max(clock + instance.travel[i, j], instance.earliest[j])
        late, clock = late + max(0, clock - instance.latest[j]), min(clock, instance.latest[j])
    return cost, late


@pytest.mark.parametrize("collect", [False, True])
def test_routes_and_insertions_are_priced_as_by_a_plain_walk(collect):
    rng, n = np.random.default_rng(0), 14
    distance, travel = rng.integers(0, 50, (2, n, n)) + np.diag([np.inf] * n)
    demand, earliest = rng.integers(0, 9, n) * 1.0, rng.integers(0, 100, n) * 1.0
    demand[0] = earliest[0] = 0
    windows = travel, earliest, earliest + rng.integers(0, 90, n)
    costs = {"load_cost": 0.5, "collect": collect, "windows": windows}
    instance = prepare(distance, demand, np.array([99.0]), np.zeros(1), **costs)

    def value(route):
        cost, late = plain_value(instance, route)
        return cost + search._plan.weight[state.PER_TIME] * (
            late and late / instance.time_unit + kernels._LEAST_VIOLATION
        )

    for size in list(range(1, 12)) * 5:
        stop, *route = (1 + rng.permutation(n - 1)[: size + 1]).tolist()
        search = Search(instance, np.array([1]), 0)
        search.adopt([route])
        figures = search._plan.figures[0, [state.COST, state.LATENESS]]
        assert tuple(figures) == plain_value(instance, route)
        extra, place = kernels.cheapest_place(instance, search._plan, stop, 0, np.inf, 0.0)
        extras = [value([*route[:p], stop, *route[p:]]) - value(route) for p in range(size + 1)]
        assert extra == pytest.approx(extras[place])
        # A place is passed over if its cost alone is too high, though it might lessen lateness.
        lateness = [
            plain_value(instance, [*route[:p], stop, *route[p:]])[1] for p in range(size + 1)
        ]
        later = np.array(lateness) >= figures[1]
        assert extra <= np.min(extras, initial=np.inf, where=later) + 1e-6


def test_the_search_finds_the_optimum_of_small_problems():
    for seed in range(60):
        problem, optimum = small_fleet(seed, most_stops=5)
        run = planned(problem, iterations=150)
        assert run.upper_bound == pytest.approx(optimum), seed


@pytest.mark.parametrize("seed", range(12))
def test_the_search_knows_the_cost_of_its_plan(seed):
    problem = stated(draw(seed, 150, 100))
    costs, run = FleetCosts(problem), Run(problem, Limits())
    planner = Planner(costs, run)
    with planner:
        search = planner._annealers[0].search
    assert sorted(stop for route in search.current for stop in route) == list(range(1, costs.n))
    assert search.best_cost == pytest.approx(run.upper_bound, rel=1e-4)


def test_many_routes_and_a_tight_fleet():
    free = Fleet.random(400, 1, clustered=False, stops_per_vehicle=5)
    fewest = math.ceil(free.demand.sum() / free.capacity[0] * 1.01)
    run = planned(Fleet(free.distance, free.demand, free.capacity, vehicles=fewest), iterations=30)
    assert len(run.solution) <= fewest


def test_without_a_time_limit_the_plan_repeats_on_any_number_of_threads():
    problem = Fleet.random(60, 2)
    one, two = (planned(problem, 100, threads=threads) for threads in (1, 2))
    assert one.solution == two.solution
    assert planned(problem, start=one.solution).upper_bound <= one.upper_bound


def test_the_spare_thread_ends_with_the_context():
    planned(Fleet.random(60, 2), 5, threads=2, seconds=1000)
    assert not [t for t in threading.enumerate() if t.name.startswith("lagrange-plans")]


def test_a_failed_search_names_what_it_could_not_fit():
    windows = [[0, 99], [5, 5], [5, 5], [0, 99]]
    problem = Fleet(np.ones((4, 4)), [0] * 4, 1, vehicles=1, windows=windows, names=[*"DABC"])
    message = planned(problem).message
    assert message[:-1].endswith("could not fit stop ")
    assert message[-1] in "AB"


def test_a_stop_goes_to_a_far_route_if_no_near_one_has_room():
    places = np.r_[-1000, np.arange(60), 500, 0.5]  # the depot, full stops, and two half ones
    distance = abs(places[:, None] - places) + np.diag([np.inf] * len(places))
    demand = np.r_[0.0, [2] * 60, 1, 1]
    search = Search(prepare(distance, demand, np.array([2.0]), np.zeros(1)), np.array([62]), 0)
    search.build(routes=[[stop] for stop in range(1, 62)])
    assert sorted(max(search.best, key=len)) == [61, 62]
