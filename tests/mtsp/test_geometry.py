import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

import lagrange
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.geometry import find_clusters, is_map
from lagrange.routing.penalties import node_penalties, one_tree_degrees


def distances(n, seed):
    points = np.random.default_rng(seed).random((n, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("n", [4, 5, 30])
def test_degrees_are_those_of_the_least_one_tree(n):
    distance, penalty = distances(n, n), np.random.default_rng(0).random(n) / 4
    lengths = distance + penalty + penalty[:, None]
    ends = 1 + np.concatenate(minimum_spanning_tree(np.triu(lengths[1:, 1:], 1)).nonzero())
    plain = np.bincount(np.r_[ends, 0, 0, 1 + np.argsort(lengths[0, 1:])[:2]])
    assert one_tree_degrees(distance, penalty).tolist() == plain.tolist()


def test_penalties_make_the_tree_more_like_a_tour():
    distance = distances(80, 1)
    penalty = node_penalties(distance, lambda: None)
    before, after = (abs(one_tree_degrees(distance, p) - 2).sum() for p in (0 * penalty, penalty))
    assert after < 0.7 * before


def test_the_most_isolated_clusters_are_kept(monkeypatch):
    costs, load = costs_of(lagrange.MTSP.random_map(60, 1)), np.r_[0, np.ones(59, int)]
    every = find_clusters(costs, load, lambda: None)
    monkeypatch.setattr("lagrange.routing.clusters._MOST_CLUSTERS", 6)
    few = find_clusters(costs, load, lambda: None)
    assert sorted(few.isolation) == sorted(every.isolation)[-5:]
    assert is_map(costs) and not is_map(costs_of(lagrange.MTSP.random(60, 1)))


def test_a_regular_grid_gets_no_clusters():
    points = np.indices((5, 6)).reshape(2, -1).T
    costs = costs_of(lagrange.MTSP.latency(abs(points[:, None] - points).sum(axis=2)))
    assert not is_map(costs)
    assert find_clusters(costs, np.r_[0, np.ones(29, int)], lambda: None).size == 0
