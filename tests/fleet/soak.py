"""Checks of each part of the fleet's solver against enumeration, one seed at a time."""

import math
from collections import Counter

import pytest

import lagrange
from lagrange.fleet.auto import solve_auto
from lagrange.fleet.causes import why_infeasible
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.proofs import closing
from lagrange.fleet.proofs.listing import WIDENED, list_routes, network_of
from lagrange.fleet.proofs.partitioning import Partitioning
from lagrange.fleet.proofs.prices import dual_of
from lagrange.fleet.relaxation.driver import Relaxation
from lagrange.run.result import Status
from lagrange.run.run import Limits, Run, Stop
from lagrange.verification.fleet.subsets import subsets
from tests.fleet.enumeration import small_fleet

LIMITS = {"time_limit": None, "threads": 1, "memory_limit": 2**31}


def assert_sound(problem, result, optimum):
    assert result.lower_bound <= optimum * (1 + 1e-13), result
    assert result.upper_bound >= optimum * (1 - 1e-13), result
    assert lagrange.verify(problem, result).lower_bound <= optimum * (1 + 1e-13)


def assert_solved(problem, result, optimum):
    assert_sound(problem, result, optimum)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible"), result
    assert result.upper_bound == pytest.approx(optimum)


def check_default(problem, optimum):
    assert_solved(problem, result := lagrange.solve(problem, **LIMITS), optimum)
    if optimum < math.inf:
        assert lagrange.verify(problem, result).complete
    assert optimum * (1 - 1e-7) <= subsets(problem, {}) <= optimum * (1 + 1e-13)


def check_models(problem, optimum):
    assert_sound(problem, lagrange.solve(problem, "lp", **LIMITS), optimum)
    assert_solved(problem, lagrange.solve(problem, "milp", **LIMITS), optimum)


def check_large_method(problem, optimum):
    """What the default does beyond 15 stops, cut short."""
    costs, run = FleetCosts(problem), Run(problem, Limits(iterations=80))
    if why_infeasible(costs):
        assert optimum == math.inf
        return
    with pytest.raises(Stop):
        solve_auto(costs, lagrange.Auto(), run)
        raise Stop
    assert_sound(problem, run.result("auto", Status.stalled), optimum)


def duals(problem, iterations=40):
    """Those of each relaxation that `prove` would take, after a few short ascents."""
    costs = FleetCosts(problem)
    for timed in () if why_infeasible(costs) else {False, costs.timed}:
        run = Run(problem, Limits())
        relaxation = Relaxation(costs, timed, run, 2**28)
        try:
            for _ in range(3):
                relaxation.ascend(lambda step: step / iterations, run.check)
        except Stop:  # it has proven that there is no plan
            continue
        if closing.can_list(relaxation):
            yield costs, dual_of(relaxation, run.check)


def check_listing(problem, optimum, iterations=40, partition=False):
    """The routes whose excess is just within the gap must hold an optimal plan."""
    for costs, dual in duals(problem, iterations):
        run, network = Run(problem, Limits()), network_of(costs, dual.reverse)
        ceiling = optimum + 1e-7 * (1 + optimum)
        pool, _ = list_routes(network, dual.prices, ceiling - dual.bound, 10**7, run)
        assert best_partition(costs, pool) == pytest.approx(optimum)
        if partition:
            with pytest.raises(Stop):
                partitioning = Partitioning(costs, pool, ceiling, run)
                partitioning.tighten(lambda: True)
                partitioning.branch(None)
                run.check()
            assert_solved(problem, run.result("auto", run.verdict()), optimum)


def best_partition(costs, pool):
    """By a plain search, with the whole plan priced afresh."""
    by_lowest = {}
    for index, members in enumerate(pool.members[:, 0].tolist()):
        assert members == sum(1 << stop for stop in pool.route(index))
        by_lowest.setdefault(members & -members, []).append((members, index))
    plans = {(1, (0,) * len(costs.capacity)): (0.0, [])}
    best = math.inf
    while plans:
        longer = {}
        for (served, used), (paid, chosen) in plans.items():
            if served == (1 << costs.n) - 1:
                best = min(best, costs.problem.cost(costs.stated(map(pool.route, chosen))))
            for members, index in by_lowest.get(~served & served + 1, ()):
                for t, capacity in enumerate(costs.capacity * WIDENED):
                    if members & served or pool.load[index] > capacity:
                        continue
                    counts = tuple(count + (k == t) for k, count in enumerate(used))
                    cost, key = (
                        paid + pool.cost[index] + costs.vehicle_cost[t],
                        (served | members, counts),
                    )
                    if counts[t] <= costs.vehicles[t] and cost < longer.get(key, [math.inf])[0]:
                        longer[key] = cost, [*chosen, index]
        plans = longer
    return best


def traits(problem, optimum):
    """What a case puts to the test."""
    holds = {
        "infeasible": optimum == math.inf,
        "windows": problem.windows is not None,
        "types": len(problem.capacity) > 1,
        "limited fleet": problem.vehicles.sum() < problem.n - 1,
        "zero demands": (problem.demand == 0).sum() > 1,
        "forbidden arcs": problem.distance.max() == math.inf,
    }
    return Counter(trait for trait, is_so in holds.items() if is_so)


def check_case(seed, with_prices, with_solver):
    problem, optimum = small_fleet(seed, most_stops=7 if seed % 7 == 0 else 6)
    check_default(problem, optimum)
    if with_prices or with_solver:
        check_large_method(problem, optimum)
        check_listing(problem, optimum, partition=with_solver)
    if with_solver:
        check_models(problem, optimum)
    return traits(problem, optimum)
