"""The relaxation's kernels against their plain twins."""

import numpy as np
import pytest

from lagrange import Fleet
from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.relaxation.core import Core
from lagrange.fleet.relaxation.dual import SmoothedDual
from lagrange.fleet.relaxation.layers import on_grid
from lagrange.fleet.relaxation.network import Network
from lagrange.fleet.relaxation.ng_sets import NgSets
from lagrange.fleet.relaxation.pricing import Graph, Pricing
from lagrange.fleet.relaxation.separation import grow_sets, take_apart, violated_sets
from lagrange.routing.sets import Lists
from tests.fleet.relaxation.plain import PlainDual
from tests.fleet.relaxation.small import random_point, small_fleet

CASES = [(seed, timed) for seed in range(4) for timed in (False, True)]


def smoothed(graph, multipliers, temperature):
    dual = SmoothedDual(graph, multipliers.sets)
    core = Core(Pricing(graph, multipliers), 1e4 * graph.network.leg, 10**6, None)
    dual.focus(core, multipliers.sets)
    parts = dual.gross(multipliers)
    slopes = [np.empty(part.shape) for part in parts]
    dual.evaluate(parts, temperature, slopes)
    return dual, parts, slopes


@pytest.mark.parametrize(("seed", "timed"), CASES)
def test_the_bound_and_the_reduced_costs_are_those_of_the_recursion(seed, timed):
    graph, multipliers = random_point(small_fleet(seed, 7, timed), seed, timed)
    plain, pricing, leg = (
        PlainDual(graph, multipliers),
        Pricing(graph, multipliers),
        graph.network.leg,
    )
    assert plain.value() - 1e-6 * leg < pricing.bound < plain.value()
    expected = (plain.reduced_costs() / leg).clip(max=3)
    assert pricing.explore(3 * leg) == pytest.approx(expected, abs=1e-5)


def test_skipping_blocks_of_heads_loses_no_walk():
    problem = Fleet.random(36, 1, stops_per_vehicle=3)
    graph, multipliers = random_point(problem, 0, False)
    graph = Graph(
        graph.network, on_grid(graph.network, (6, graph.network.full)), graph.ng, graph.check
    )
    multipliers = multipliers._replace(stay=multipliers.stay[: graph.layers.top + 1])
    expected = PlainDual(graph, multipliers).value()
    assert Pricing(graph, multipliers).bound == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("seed", "timed"), CASES)
def test_the_slopes_are_those_of_the_soft_recursion(seed, timed):
    graph, multipliers = random_point(small_fleet(seed, 6, timed), seed, timed)
    leg, rng = graph.network.leg, np.random.default_rng(seed)
    dual, parts, slopes = smoothed(graph, multipliers, 0.5)
    visits = dual.flow.sum(axis=1)
    assert dual.flow[:, -1].sum() == pytest.approx(dual.starts.sum(), abs=1e-3)
    assert visits[1:].sum() > 0.5

    def value(kind, change):
        moved = [part + change if at == kind else part for at, part in enumerate(parts)]
        return PlainDual(graph, dual.net(moved, leg), 0.5 * leg).value() / leg

    for kind, slope in enumerate(slopes):
        direction = rng.random(slope.shape) * (slope != 0) / max(len(slope), 1)
        expected = (value(kind, 1e-5 * direction) - value(kind, 0 * direction)) / 1e-5
        assert (slope * direction).sum() == pytest.approx(expected, abs=0.01, rel=0.01)


@pytest.mark.parametrize("timed", [False, True])
def test_sampled_walks_visit_each_customer_as_often_as_the_flow(timed):
    graph, multipliers = random_point(small_fleet(1, 7, timed), 1, timed)
    dual, _, _ = smoothed(graph, multipliers, 0.5)
    walks = dual.core.sample(dual.starts, 20_000, np.random.default_rng(0))
    visits = np.bincount(walks.ravel(), minlength=7) * dual.starts.sum() / len(walks)
    assert visits[1:] == pytest.approx(dual.flow.sum(axis=1)[1:], rel=0.05, abs=0.05)
    assert not ((walks[:, 2:] == walks[:, :-2]) & (walks[:, 2:] > 0)).any()


def test_ng_sets_grow_to_forbid_a_cycle_within_their_budget():
    walks = np.array([[1, 2, 3, 4, 1, 0]])
    assert NgSets.empty(5).against(walks, 7).vertices == 5
    ng = NgSets.empty(5).against(walks, 8)
    vertex = ng.first[1]
    for head in 2, 3, 4:
        vertex = ng.follow(vertex, np.array(head))
    assert ng.follow(np.full(2, vertex), np.array([1, 2])).tolist() == [-1, ng.first[2] + 1]


def test_a_set_grows_by_the_neighbour_with_most_flow_to_it():
    from scipy.sparse import csr_array

    rng = np.random.default_rng(0)
    flow, part = np.triu(rng.random((9, 9)), 1), rng.random(9)
    flow += flow.T
    links = csr_array(flow)
    graph = links.indptr.astype(np.int64), links.indices.astype(np.int64), links.data
    items, exits = np.full(6, 4), np.zeros(6)
    scratch = np.zeros(9), np.full(9, -1), np.empty(9, np.int64)
    grow_sets(graph, part, np.array([0.5]), np.array([0, 6]), items, exits, scratch, 0, 1)
    chosen = [4]
    for at in range(6):
        assert items[at] == chosen[at]
        assert exits[at] == pytest.approx(len(chosen) - flow[np.ix_(chosen, chosen)].sum() / 2)
        closeness = flow[chosen].sum(axis=0) + 0.5 * part
        chosen.append(max(set(range(9)) - set(chosen), key=closeness.item))


def test_a_set_is_passed_over_where_others_cover_it():
    items, taken = np.array([1, 2, 3, 1, 2, 2, 4, 5]), np.zeros(3, bool)
    take_apart(items, np.array([0, 3, 5]), np.array([3, 5, 8]), 1.0, np.zeros(6), taken)
    assert taken.tolist() == [True, False, True]


def test_an_overloaded_route_is_found_once():
    network = Network(FleetCosts(Fleet(np.ones((5, 5)), [0, 4, 4, 4, 4], 15)), False, lambda: None)
    head, flow = np.array([[0], [2], [3], [4], [0]]), np.ones((5, 1))
    known, rng = Lists.of(np.zeros(0, int), np.zeros(0)), np.random.default_rng(0)
    found = violated_sets(network, head, flow, rng, lambda: None, known)
    assert found.items.tolist() == [1, 2, 3, 4]
    assert not violated_sets(network, head, flow, rng, lambda: None, found).items.size
