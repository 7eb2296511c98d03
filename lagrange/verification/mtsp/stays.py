"""Stay cuts on nested clusters of customers. docs/methods.md derives them.

Entering a cluster with load r pays `phi[r] - enter`, and leaving it earns `phi[r + its load]`,
where phi sums `stay` over the loads. On a tour these add up to at most minus the sum of `enter`.
"""

from typing import Any

import numpy as np

from lagrange.verification.exact import integers, require
from lagrange.verification.mtsp.costs import Multipliers


class Clusters:
    """`cluster[node]` is a node's smallest one. The number after the last stands for none."""

    def __init__(self, problem: Any, load: np.ndarray, arrays: Multipliers) -> None:
        n = problem.n
        count = self.count = np.size(arrays.get("parent", ()))
        require(count <= n, "clusters must not outnumber the nodes")
        self._parent, self._own = np.zeros(0, int), np.zeros(n, int)
        if count:
            self._parent = integers(arrays, "parent", (count,), 0, count)
            self._own = integers(arrays, "cluster", (n,), 0, count)
        require((self._parent > np.arange(count)).all(), "clusters must come before their parents")
        require(self._own[problem.depot] == count, "clusters must leave out the depot")
        members = np.arange(count + 1)[:, None] == self._own
        for cluster, parent in enumerate(self._parent):
            members[parent] |= members[cluster]
        require(members[:count].any(axis=1).all(), "clusters must not be empty")
        self._load = members[:count] @ load
        self._common = np.full((n, n), count, np.int32)
        for cluster in reversed(range(count)):
            self._common[np.ix_(members[cluster], members[cluster])] = cluster

    def tolls(self, stay: np.ndarray, enter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What is paid and earned at each load, summed over a cluster and all around it."""
        phi, left = stay.cumsum(axis=0), np.arange(len(stay))
        paid, earned = np.zeros((2, len(stay), self.count + 1), np.int64)
        for cluster in reversed(range(self.count)):
            parent, above = self._parent[cluster], np.minimum(left + self._load[cluster], left[-1])
            paid[:, cluster] = paid[:, parent] + phi[:, cluster] - enter[cluster]
            earned[:, cluster] = earned[:, parent] + phi[above, cluster]
        return paid, earned

    def charge(self, tolls: tuple[np.ndarray, np.ndarray], left: int, i: Any, j: Any) -> np.ndarray:
        """The net toll of arcs (i, j), taken with this load."""
        paid, earned, around = tolls[0][left], tolls[1][left], self._common[i, j]
        return paid[self._own[j]] - paid[around] - earned[self._own[i]] + earned[around]

    def charge_from(
        self, tolls: tuple[np.ndarray, np.ndarray], left: int, tails: slice
    ) -> np.ndarray:
        """`charge` for all the arcs out of some nodes."""
        paid, earned = tolls[0][left], tolls[1][left]
        net = (earned - paid).take(self._common[tails])
        net += paid[self._own]
        net -= earned[self._own[tails], None]
        return net
