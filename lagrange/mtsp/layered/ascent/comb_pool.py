"""The combs of one ascent: what they earn on a core, and which of them come and go."""

import numpy as np

from lagrange.mtsp.layered.ascent.comb_search import violated_combs
from lagrange.mtsp.layered.relaxation.combs import least_entries, sets_of

_NEW_PER_NODE, _MOST_PER_NODE = 0.3, 2.0


class CombPool:
    """It gathers the flow on each arc between two renewals."""

    def __init__(self, n: int, labels: np.ndarray) -> None:
        self.labels, self._n = labels.reshape(-1, n), n
        self._flow, self._calls = np.zeros(n * n), 0
        self._arcs, self._flow_sum = np.zeros(0, int), np.zeros(0)

    def focus(self, tail: np.ndarray, head: np.ndarray) -> None:
        """Work on these links from now on."""
        from scipy.sparse import csr_array  # slow to import

        self._settle()
        self._arcs, self._of_link = np.unique(tail * self._n + head, return_inverse=True)
        (members, comb), (tail, head) = sets_of(self.labels), np.divmod(self._arcs, self._n)
        sets, arcs = np.nonzero(members[:, head] & ~members[:, tail])
        shape = len(self.labels), len(self._arcs)
        self._entries = csr_array((np.ones(len(arcs), np.float32), (comb[sets], arcs)), shape)
        self._by_arc = self._entries.T.tocsr()
        self._least, self._flow_sum = least_entries(self.labels), np.zeros(len(self._arcs))

    def constant(self, multipliers: np.ndarray) -> float:
        return float((multipliers * self._least).sum())

    def earnings(self, multipliers: np.ndarray) -> np.ndarray:
        """By link."""
        return (self._by_arc @ multipliers)[self._of_link]

    def take_flow(self, on_links: np.ndarray) -> np.ndarray:
        """Note a flow, and return by how much it violates each comb."""
        flow = np.nan_to_num(np.bincount(self._of_link, on_links, len(self._arcs))).clip(0, 2)
        self._flow_sum += flow
        self._calls += 1
        return self._least - self._entries @ flow

    def renew(self, kept: np.ndarray, violation: float, rng: np.random.Generator) -> np.ndarray:
        """Keep the marked combs, and add some that are violated by more than `violation`.

        Returns each comb's old number, or -1. A new focus must follow.
        """
        self._settle()
        n, old = self._n, self.labels[kept]
        flow = self._flow.reshape(n, n) / max(1, self._calls)
        flow[1:, 0] = (flow.sum(axis=0) - flow.sum(axis=1))[1:].clip(0)  # the walks' returns
        labels, excess = violated_combs(flow, old, rng)
        labels = np.vstack([old, labels[excess > violation]])
        distinct = np.sort(np.unique(labels, axis=0, return_index=True)[1])
        room = min(int(_NEW_PER_NODE * n), max(0, int(_MOST_PER_NODE * n) - len(old)))
        new = distinct[distinct >= len(old)][:room]
        self.labels = np.vstack([old, labels[new]])
        self._flow[:], self._calls = 0, 0
        return np.r_[np.flatnonzero(kept), np.full(len(new), -1)]

    def _settle(self) -> None:
        self._flow[self._arcs] += self._flow_sum
        self._flow_sum[:] = 0
