"""The core and the smoothed dual, against sums over every walk."""

from collections import Counter

import numpy as np
import pytest

from lagrange.mtsp import tours
from lagrange.mtsp.layered.ascent import growth
from lagrange.mtsp.layered.ascent.core import CorePicker
from lagrange.mtsp.layered.ascent.dual import _SOFTNESS, SmoothedDual
from lagrange.mtsp.layered.ascent.packing import Packing
from lagrange.mtsp.layered.relaxation.graph import bucket_starts
from tests.mtsp.layered import twins
from tests.support import small_problem


def focused(form, temperature, size=10**6, slack=1e9):
    relaxation = twins.scrambled(small_problem(form, 5, 1), 7, size=0.1)
    values = relaxation.evaluate_and_offer(relaxation.multipliers)
    packing = Packing(relaxation)
    dual = SmoothedDual(packing, CorePicker(relaxation, size, slack).pick(values))
    value, gradient = dual(packing.vector(relaxation.multipliers), temperature / packing.unit)
    return relaxation, values, dual, value, np.concatenate(packing.parts(gradient), axis=None)


def violations(relaxation, cells, softness):
    """One walk's subgradient, with each free product riding by the ramp of its reduced cost."""
    graph, costs, n = relaxation.graph, relaxation.costs, relaxation.costs.n
    tick, omega, mu, _, theta, stay, enter, *_ = relaxation.multipliers
    balance, through = np.zeros(omega.shape), np.zeros((n, n))
    visits, mismatch = np.r_[0.0, np.ones(n - 1)], np.zeros(len(theta))
    arcs = [(*graph.links.take(link)[:2], left) for link, left in cells]
    rows = [twins.cut_rows(graph, *arc) for arc in [*arcs, (arcs[-1][1], 0, 0)]]
    stays, entries = sum(row for row, _ in rows), 1 + sum(row for _, row in rows)
    for link, left in cells:
        i, j = graph.links.tail[link], graph.links.head[link]
        a, b = graph.bucket[left, i], graph.bucket[left - graph.load[j], j]
        visits[j] -= 1
        mismatch[link] += left * (i > 0)
        for k in set(range(1, n)) - {i}:
            ticks = omega[a, k] + mu[i, k] - omega[b, k] + mu[j, k] - theta[link] * graph.load[k]
            reduced = twins.carried(costs, i, j, k) + tick * ticks
            if (rides := twins.known_share(graph, link, k)) is None:
                rides = np.clip(0.5 - reduced / softness, 0, 1)
            if i > 0:
                balance[a, k] += rides
                through[i, k] += rides
                mismatch[link] -= rides * graph.load[k]
            if k != j:
                balance[b, k] -= rides
                through[j, k] += rides
    order = through + through.T - 2 * (1 - np.eye(n))
    order[0] = order[:, 0] = 0
    return np.concatenate(
        [balance.ravel(), order.ravel(), visits, mismatch, stays.ravel(), entries]
    )


def projected(relaxation, gradient):
    """No cut's multiplier is pushed below 0, and a stay row that holds on every walk is idle."""
    graph, (*_, stay, enter) = relaxation.graph, relaxation.multipliers.fixed_rows
    idle = np.arange(len(stay))[:, None] <= graph.clusters.load
    free, cuts = np.split(gradient, [len(gradient) - stay.size - enter.size])
    cuts = cuts * np.r_[~idle.ravel(), np.ones(len(enter))]
    return np.r_[free, np.where(np.r_[stay.ravel(), enter] > 0, cuts, cuts.clip(0))]


@pytest.mark.parametrize("form", ["separable", "general", "congested", "towns"])
def test_the_gradient_is_the_mean_violation_over_walks_weighted_by_cost(form):
    temperature = 80.0 if form == "towns" else 8.0
    relaxation, values, _, value, found = focused(form, temperature)
    walks = twins.walks_below(relaxation, values, values.bound + 12 * temperature)
    weights = np.array([np.exp((values.bound - cost) / temperature) for cost, _ in walks])
    each = [violations(relaxation, cells, _SOFTNESS * temperature) for _, cells in walks]
    assert len(walks) > 5
    # The kernel's weights only approximate the exponential.
    assert found == pytest.approx(
        projected(relaxation, np.average(each, axis=0, weights=weights)), abs=0.08, rel=0.05
    )
    assert value == pytest.approx(
        values.bound - temperature * np.log(weights.sum()), abs=0.1 * temperature
    )


@pytest.mark.parametrize("form", ["separable", "general", "congested", "towns"])
def test_a_cold_dual_on_the_smallest_core_is_the_bound_and_its_subgradient(form):
    relaxation, values, dual, value, found = focused(form, 1e-5, size=1, slack=0.0)
    core = dual.core
    [(_, cells)] = twins.walks_below(relaxation, values, values.bound + 1e-6)
    assert list(zip(core.links[core.edges.link], core.edges.left, strict=True)) == cells
    assert value == pytest.approx(values.bound, abs=1e-3)
    assert found == pytest.approx(
        projected(relaxation, violations(relaxation, cells, 1e-6)), abs=1e-5
    )


def test_a_core_holds_every_walk_within_its_slack():
    relaxation, values, dual, *_ = focused("separable", 1.0, slack=15.0)
    core = dual.core
    held = set(zip(core.links[core.edges.link], core.edges.left, strict=True))
    walks = twins.walks_below(relaxation, values, values.bound + 15.0)
    assert len(walks) > 1
    assert all(set(cells) <= held for _, cells in walks)


def test_finer_buckets_keep_the_old_cuts_and_stop_at_one_load_each():
    relaxation, _, dual, *_ = focused("separable", 3.0)
    graph = relaxation.graph
    finer = growth.finer_buckets(graph, dual.flow(), 6, 0.7)
    assert finer.max() == 6 * 4
    assert bucket_starts(finer)[bucket_starts(graph.bucket)].all()
    assert growth.finer_buckets(graph, dual.flow(), 1000, 0.7).max() == 4 * len(graph.bucket)


def test_ng_sets_grow_for_frequent_cycles_within_a_budget():
    graph = twins.scrambled(small_problem("separable", 9, 1), 0).graph
    node = next(k for k in range(2, 9) if k not in graph.ng_sets[1])
    frequent, rare = (Counter({(node, frozenset([1])): count}) for count in (100, 1))
    assert node in growth.larger_ng_sets(graph, frequent, 1e9, 6)[1]
    assert node not in growth.larger_ng_sets(graph, frequent, 0, 6)[1]
    assert node not in growth.larger_ng_sets(graph, rare, 1e9, 6)[1]


def test_the_smallest_core_still_holds_the_best_tour():
    relaxation = twins.scrambled(small_problem("separable", 9, 1), 1, size=10)
    tour = tours.first_tour(relaxation.problem, relaxation.run)
    core = CorePicker(relaxation, 100, 0.0).pick(
        relaxation.evaluate_and_offer(relaxation.multipliers)
    )
    tail, head, _, _ = relaxation.graph.links.take(core.links)
    assert set(zip(tour, tour[1:], strict=False)) <= set(zip(tail, head, strict=True))
