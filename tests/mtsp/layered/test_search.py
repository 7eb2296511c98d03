"""The search made to do the work: poor multipliers, tiny widths and no help from local search."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.layered.search import bitsets, candidates, extension, sweep
from lagrange.mtsp.layered.search.beam import Search
from lagrange.mtsp.layered.search.symmetry import symmetric_order
from lagrange.mtsp.layered.search.trails import STATE_BYTES, Trails
from lagrange.run.run import Run, Stop
from tests.mtsp.layered import twins
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, assert_sound, optimum, small_problem


def searched(problem, seed, size, *widths, threads=1, **options):
    relaxation = twins.scrambled(problem, seed, size, threads)
    run = relaxation.run
    with suppress(Stop):
        for width in widths:
            values = relaxation.evaluate_and_offer(relaxation.multipliers)
            Search(relaxation, values).run(width, **options)
            relaxation.fix_by_reduced_cost(values)
    status = run.verdict()
    run.close()
    return run.result("auto", status)


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS + MAP_FORMS)
def test_narrow_searches_are_sound_and_a_wide_one_is_a_proof(form):
    for seed in range(6):
        problem = small_problem(form, 3 + seed, seed)
        best, size = optimum(problem), [0, 1, 1000][seed % 3]
        for widths in ([1], [2, 3, 7], [4, 5000]):
            result = searched(problem, seed, size, *widths, beam=seed % 2 == 0)
            assert_sound(problem, result, best)
            assert lagrange.verify(problem, result).confirmed
        assert result.status == ("optimal" if best < math.inf else "infeasible")


def plain_beam(relaxation, values, width):
    """The bound of a search with dictionaries and sorting, its steps summed arc by arc."""
    graph, costs = relaxation.graph, relaxation.costs
    tick, omega, mu, visit, _, stay, enter, *_ = values.multipliers
    phi = stay.cumsum(axis=0)

    def still_owed(unserved, node, left):
        """The least that the cuts will yet take off any completion."""
        owed = 0
        for at, cluster in enumerate(twins.clusters_of(graph)):
            if node in cluster:
                served = sum(graph.load[k] for k in cluster - unserved)
                owed += phi[min(left + served, len(phi) - 1), at]
            elif cluster & unserved:
                owed += enter[at]
        return tick * owed

    to_go, dropped = twins.cost_to_go(relaxation, values), math.inf
    layer = {
        (frozenset(range(1, costs.n)), 0): (values.bound, values.constant - tick * enter.sum())
    }
    for _ in range(1, costs.n):
        following = {}
        for (unserved, i), (_, spent) in layer.items():
            left = sum(graph.load[k] for k in unserved)
            for j in unserved:
                rest = left - graph.load[j]
                ticks = omega[graph.bucket[left, i]] + mu[i] - omega[graph.bucket[rest, j]] + mu[j]
                cost = spent + costs.fixed[i, j] - tick * visit[j]
                cost += sum(twins.carried(costs, i, j, k) + tick * ticks[k] for k in unserved | {0})
                served = frozenset(k for k in graph.ng_sets[j].tolist() if k > 0) - unserved
                ahead = to_go(rest, j, served) + still_owed(unserved - {j}, j, rest)
                state, entry = (unserved - {j}, j), (cost + ahead, cost)
                following[state] = min(entry, following.get(state, entry))
        ranked = sorted(following.items(), key=lambda item: item[1])
        layer, dropped = dict(ranked[:width]), min([dropped, *(f for _, (f, _) in ranked[width:])])
    return min(dropped, *(f for f, _ in layer.values()))


@pytest.mark.parametrize("form", ["separable", "general", "towns"])
@pytest.mark.parametrize("width", [1, 5, 40, 500])
def test_the_bound_is_that_of_a_plain_beam(form, width):
    relaxation = twins.scrambled(small_problem(form, 9, 1), 1)
    values = relaxation.evaluate_and_offer(relaxation.multipliers)
    bound = Search(relaxation, values).run(width)
    assert bound == pytest.approx(plain_beam(relaxation, values, width))


def test_shards_give_one_answer_at_any_thread_count():
    problem = small_problem("separable", 14, 2)
    one, two = (searched(problem, 1, 3, 600, 3000, threads=threads) for threads in (1, 2))
    assert (one.tour, one.lower_bound) == (two.tour, two.lower_bound)
    assert_sound(problem, two, optimum(problem))
    assert searched(problem, 1, 3, 50_000, threads=2).status == "optimal"


@pytest.mark.parametrize("form", ["separable", "general", "towns"])
@pytest.mark.parametrize("taper", [0.02, 0.3])
def test_tapering_searches_on_many_small_shards_are_sound(form, taper, monkeypatch):
    monkeypatch.setattr(sweep, "_SHARD_SIZE", 16)
    monkeypatch.setattr(sweep, "_LEAST_SHARDED", 8)
    for seed in range(4):
        problem = small_problem(form, 12, seed)
        relaxation, best = twins.scrambled(problem, seed, 1, 2), optimum(problem)
        tuning = replace(relaxation.schedule.search, taper=taper, least_mirrored=100)
        relaxation.schedule, run = replace(relaxation.schedule, search=tuning), relaxation.run
        search = Search(relaxation, relaxation.evaluate_and_offer(relaxation.multipliers))
        with suppress(Stop):
            for width in 20, 60, 200, 700:
                assert search.run(width, beam=False) <= best * (1 + 1e-12)
        status = run.verdict()
        run.close()
        result = run.result("auto", status)
        assert_sound(problem, result, best)
        assert result.tour is not None
        assert lagrange.verify(problem, result, replay=True).complete


def test_a_search_too_wide_for_its_time_narrows_and_still_lifts_the_bound(monkeypatch):
    relaxation = twins.scrambled(lagrange.MTSP.random(40, 1), 0, 0.1)
    relaxation.run.offer_solution(list(range(40)))
    search = Search(relaxation, relaxation.evaluate_and_offer(relaxation.multipliers))
    work, step = [0], sweep.Sweep.step

    def counted(self, *arguments, **options):
        work[0] += self.count
        return step(self, *arguments, **options)

    monkeypatch.setattr(sweep.Sweep, "step", counted)
    monkeypatch.setattr(Run, "seconds", property(lambda _: work[0]))  # a state takes a second
    narrow = search.run(8_000, beam=False)
    deadline = 6 * work[0]
    monkeypatch.setattr(Run, "seconds_left", property(lambda _: max(0, deadline - work[0])))
    monkeypatch.setattr(Run, "check", lambda _: None)
    assert search.run(70_000, beam=False) > narrow
    assert 0.7 * deadline < work[0] < deadline


def test_trails_keep_to_their_memory_and_still_trace_every_path():
    rng, width, paths = np.random.default_rng(0), 200, [[]]
    memory = 16 * width * STATE_BYTES
    trails = Trails(memory)
    for _ in range(80):
        parents = rng.integers(0, len(paths) // 3 + 1, width, np.int32)
        nodes = rng.integers(0, 100, width, np.int16)
        paths = [[*paths[parent], node] for parent, node in zip(parents, nodes, strict=True)]
        trails.add(extension.Trail(parents, nodes))
        assert trails.room >= width
        assert sum(part.nbytes for trail in trails._trails for part in trail) <= memory
    assert [trails.path(state) for state in range(width)] == paths


def test_sets_span_several_words():
    n = 140
    order = np.r_[0, 1 + np.random.default_rng(0).permutation(n - 1)]
    distance = np.full((n, n), np.inf)
    distance[order, np.roll(order, -1)] = 1
    distance[order[:-2], order[2:]] = distance[order[2:], order[1:-1]] = 2
    result = searched(lagrange.MTSP.latency(distance), 0, 0, 20_000)
    assert (result.status, result.tour) == ("optimal", order.tolist())


def test_large_whole_costs_are_proven_exactly():
    fixed = 10**14 + np.random.default_rng(0).integers(0, 4, (8, 8))
    problem = lagrange.MTSP(fixed, np.ones(8))
    result = searched(problem, 0, 1, 5000)
    assert result.lower_bound == result.upper_bound == optimum(problem)


def test_selection_keeps_the_least_through_ties():
    rng = np.random.default_rng(0)
    for count in range(2, 60):
        values = np.repeat(rng.integers(0, 6, (count, 1)), 4, axis=1).astype(float)
        ordered, quota = np.sort(values[:, 0]), int(rng.integers(1, count))
        keys = values.astype(np.int64)
        assert candidates.keep_best(keys, values, np.empty(count), count, quota) == ordered[quota]
        assert sorted(keys[:quota, 1]) == sorted(values[:quota, 0]) == list(ordered[:quota])


def test_a_fractional_load_is_rounded_as_in_a_tours_cost():
    demands = 10.0 ** np.random.default_rng(0).uniform(-6, 6, (200, 1, 30))
    mask = np.full(64, -1, np.int32)
    assert all(bitsets.careful_sum(row, mask) == math.fsum(row[0]) for row in demands)


def test_only_customers_that_no_arc_tells_apart_are_put_in_order():
    places = np.array([0, 5, 9, 5, 5, 9.0])
    distance, demand = abs(places[:, None] - places), [0, 1, 2, 3, 2, 2]
    alike = lagrange.MTSP(distance, demand, arc_rate=distance)
    assert symmetric_order(costs_of(alike)).tolist() == [0, 4, 0, 0, 3, 2]
    distance[2, 5] = 1
    one_way = lagrange.MTSP(distance, demand, arc_rate=distance)
    assert symmetric_order(costs_of(one_way)).tolist() == [0, 4, 0, 0, 3, 0]
