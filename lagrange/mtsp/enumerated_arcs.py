"""The best tour through each arc of a tiny problem: Held and Karp's recursion, run both ways."""

import numpy as np

from lagrange.mtsp.costs import costs_of, renumbered, rounding_share
from lagrange.mtsp.enumeration import _Arcs, _layers
from lagrange.mtsp.problem import MTSP

MOST_NODES = 16


def best_through_arcs(problem: MTSP) -> np.ndarray:
    """Rounded down, and in the caller's numbering."""
    n, arcs = problem.n, _Arcs(costs_of(problem))
    # By the set of unserved customers and the node reached.
    to_go, so_far = np.full((2, 2 ** (n - 1), n), np.inf)
    to_go[0], so_far[-1, 0] = arcs.into(np.zeros(1, int), np.zeros((1, 1), int))[0, 0], 0
    for sets, heads, rests in _layers(n):
        to_go[sets] = (arcs.into(sets, heads) + to_go[rests, heads][:, :, None]).min(axis=1)
    by_head = np.full((n, n), np.inf)
    for sets, heads, rests in reversed(_layers(n)):
        arrived = arcs.into(sets, heads) + so_far[sets][:, None]
        so_far[rests, heads] = arrived.min(axis=2)
        np.minimum.at(by_head, heads, arrived + to_go[rests, heads][:, :, None])
    by_head[0] = so_far[0] + to_go[0]
    is_exact = problem._integral & (by_head < 2**53)
    return renumbered(problem, np.where(is_exact, by_head, by_head * (1 - rounding_share(n))).T)
