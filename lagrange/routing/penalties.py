"""Held and Karp's node penalties, under which a least spanning tree is nearly a tour.

The single-linkage clusters of the penalised distances include the sets whose cuts bind in the
TSP's subtour relaxation. They only guide the choice of cuts, so no bound rests on them.
"""

from collections.abc import Callable

import numpy as np

from subgradient.jit import kernel

_FIRST_STEP, _LAST_STEP = 0.3, 0.005  # of the median distance to a nearest neighbour
_MOST_ITERATIONS = 300


def node_penalties(distance: np.ndarray, check: Callable[[], None]) -> np.ndarray:
    """For a finite symmetric matrix. Node 0 joins the tree by its two cheapest edges."""
    n = len(distance)
    nearest = np.partition(distance, 1)[:, 1]
    usual = np.median(nearest[nearest > 0]) if nearest.any() else 0.0
    penalty, direction = np.zeros((2, n))
    iterations = min(_MOST_ITERATIONS, 3 * n)
    for step in usual * np.geomspace(_FIRST_STEP, _LAST_STEP, iterations):
        check()
        direction = 0.3 * direction + 0.7 * (one_tree_degrees(distance, penalty) - 2).clip(max=2)
        penalty += step * direction
    return penalty


@kernel
def one_tree_degrees(distance: np.ndarray, penalty: np.ndarray) -> np.ndarray:
    """Prim's method on the nodes but 0."""
    n = len(penalty)
    degree, link = np.zeros(n, np.int64), np.ones(n, np.int64)
    reach, outside = np.full(n, np.inf), np.arange(n)
    last = 1
    for count in range(n, 2, -1):  # the nodes outside the tree are outside[2:count]
        nearest, least = 2, np.inf
        for at in range(2, count):
            length = distance[last, outside[at]] + penalty[last] + penalty[outside[at]]
            if length < reach[at]:
                reach[at], link[at] = length, last
            if reach[at] < least:
                nearest, least = at, reach[at]
        last, end = outside[nearest], count - 1
        degree[last] += 1
        degree[link[nearest]] += 1
        outside[nearest], reach[nearest], link[nearest] = outside[end], reach[end], link[end]
    first = second = 0
    for node in range(1, n):
        length = distance[0, node] + penalty[node]
        if not first or length < distance[0, first] + penalty[first]:
            first, second = node, first
        elif not second or length < distance[0, second] + penalty[second]:
            second = node
    degree[0] = 2
    degree[first] += 1
    degree[second] += 1
    return degree
