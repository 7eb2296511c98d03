"""The combs of one ascent. They come and go, so their multipliers take steps of their own."""

import numpy as np

from lagrange.mtsp.layered.ascent.comb_search import violated_combs
from lagrange.mtsp.layered.relaxation.combs import least_entries, sets_of
from lagrange.mtsp.layered.schedule import Combs
from subgradient.kernels import momentum_step

F = np.float32
_FIRST_SQUARE, _FORGETTING = 0.01, 0.01


class CombPool:
    """Multipliers are in the smoothed dual's unit."""

    def __init__(self, n: int, labels: np.ndarray, multipliers: np.ndarray, tuning: Combs) -> None:
        self.labels, self._n, self._tuning = labels.reshape(-1, n), n, tuning
        self._state = _fresh(len(labels))
        self._state[0] = multipliers
        self._flow, self._calls = np.zeros(n * n), 0
        self._arcs, self._flow_sum = np.zeros(0, int), np.zeros(0)

    @property
    def multipliers(self) -> np.ndarray:
        return self._state[0]

    @property
    def constant(self) -> float:
        return float((self.multipliers * self._least).sum())

    def focus(self, tail: np.ndarray, head: np.ndarray) -> None:
        """Work on these links from now on."""
        from scipy.sparse import csr_array  # slow to import

        self._settle()
        self._arcs, self._of_link = np.unique(tail * self._n + head, return_inverse=True)
        (members, comb), (tail, head) = sets_of(self.labels), np.divmod(self._arcs, self._n)
        sets, arcs = np.nonzero(members[:, head] & ~members[:, tail])
        shape = len(self.labels), len(self._arcs)
        self._entries = csr_array((np.ones(len(arcs), F), (comb[sets], arcs)), shape)
        self._by_arc = self._entries.T.tocsr()
        self._least, self._flow_sum = least_entries(self.labels), np.zeros(len(self._arcs))

    def earnings(self) -> np.ndarray:
        """By link."""
        return (self._by_arc @ self.multipliers)[self._of_link]

    def take_flow(self, on_links: np.ndarray) -> None:
        flow = np.nan_to_num(np.bincount(self._of_link, on_links, len(self._arcs))).clip(0, 2)
        self._violation = (self._least - self._entries @ flow).astype(F)
        self._flow_sum += flow
        self._calls += 1

    def step(self, size: float) -> None:
        (point, mean, square), tuning = self._state, self._tuning
        slope = np.where(point > 0, self._violation, self._violation.clip(0))
        rates = np.array([size * tuning.step, tuning.blend, _FORGETTING, tuning.noise], F)
        momentum_step(point, slope, mean, square, np.ones_like(point), rates)
        np.maximum(point, 0, out=point)

    def renew(self, rng: np.random.Generator) -> None:
        """Drop the slack combs and add violated ones. A new focus must follow."""
        self._settle()
        n, tuning, kept = self._n, self._tuning, self.multipliers > 0
        flow = self._flow.reshape(n, n) / self._calls
        flow[1:, 0] = (flow.sum(axis=0) - flow.sum(axis=1))[1:].clip(0)  # the walks' returns
        labels, violation = violated_combs(flow, self.labels[kept], rng)
        labels = np.vstack([self.labels[kept], labels[violation > tuning.violation]])
        distinct = np.sort(np.unique(labels, axis=0, return_index=True)[1])
        new = distinct[distinct >= kept.sum()][: int(tuning.new_per_node * n)]
        new = new[: max(0, int(tuning.most_per_node * n) - kept.sum())]
        self.labels = np.vstack([self.labels[kept], labels[new]])
        self._state = np.ascontiguousarray(np.hstack([self._state[:, kept], _fresh(len(new))]))
        self._flow[:], self._calls = 0, 0

    def _settle(self) -> None:
        self._flow[self._arcs] += self._flow_sum
        self._flow_sum[:] = 0


def _fresh(count: int) -> np.ndarray:
    """Rows: multipliers, their mean violation and its mean square."""
    return np.array([[0], [0], [_FIRST_SQUARE]], F).repeat(count, axis=1)
