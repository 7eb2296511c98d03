from functools import cache

import numpy as np
import pytest

from lagrange.verification.mtsp.walks import NONE, Walks


@pytest.mark.parametrize("most_watched", [0, 3, 7, 10])
@pytest.mark.parametrize("seed", range(3))
def test_walks_equal_a_plain_recursion(most_watched, seed):
    rng, n = np.random.default_rng(seed), 12
    depot, load = seed, rng.integers(1, 3, n)
    load[depot], watched = 0, np.full((n, most_watched), -1)
    customers, total = np.flatnonzero(load).tolist(), int(load.sum())
    for node in customers:
        others = rng.permutation([k for k in customers if k != node])
        size = rng.integers(most_watched * 2 // 3, most_watched + 1)
        watched[node, :size] = others[:size]
    cost, home = rng.integers(-50, 50, (n, n)), rng.integers(50, size=n)
    arcs = (rng.random((total + 1, n, n)) < 0.6) & ~np.eye(n, dtype=bool) & (load > 0)
    arcs &= load <= np.arange(total + 1)[:, None, None]
    held = rng.random(arcs.shape) < 0.98

    def cells(left):
        return *np.nonzero(arcs[left]), cost[arcs[left]]

    @cache
    def to_go(left, node, memory, must_stray):
        if left == 0:
            return np.inf if must_stray else home[node]
        ways = [np.inf]
        for j in set(np.flatnonzero(arcs[left, node]).tolist()) - memory:
            kept = (memory | {node}) & frozenset(watched[j].tolist())
            yet = must_stray and held[left, node, j]
            ways.append(cost[node, j] + to_go(left - load[j], j, kept, yet))
        return min(ways)

    walks = Walks(depot, load, watched, cells, home, 7)
    cheapest, straying = (7 + to_go(total, depot, frozenset(), stray) for stray in (False, True))
    assert walks.cheapest == cheapest
    for limit in (NONE, int(straying) + 1, int(straying) - 1):
        assert walks.cheapest_outside(held.__getitem__, limit) == min(limit, straying)
