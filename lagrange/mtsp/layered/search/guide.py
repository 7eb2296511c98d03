"""What the search needs to know of a relaxation's values."""

import math

import numpy as np

from lagrange.mtsp.costs import rounding_share
from lagrange.mtsp.layered.relaxation import walks
from lagrange.mtsp.layered.relaxation.combs import earnings, least_entries
from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.loads import has_exact_demands
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.search.extension import Dues, Guide, Options
from lagrange.mtsp.layered.search.symmetry import symmetric_order
from lagrange.run.pace import spans
from lagrange.run.run import Run

_VECTOR = 32
_NO_OPTIONS = Options(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int16))


def guide_of(relaxation: LayeredRelaxation, values: Values) -> Guide:
    """Without its options, which take long to rank and differ once a backward search has run."""
    costs, carrying, graph = relaxation.costs, relaxation.carrying, values.graph
    tick, omega, mu, visit, _, stay, enter, comb, labels = values.multipliers
    earned = earnings(labels.reshape(-1, costs.n), comb)
    member_load = graph.clusters.members * graph.load
    share = rounding_share(costs.n)
    size = np.abs(visit).sum(dtype=float) + 2 * np.abs(mu).sum() + np.abs(omega).sum(axis=1).max()
    size += stay.sum(dtype=float) + enter.sum(dtype=float)
    size += costs.n * earned.max() + comb @ least_entries(labels)
    return Guide(
        costs.fixed,
        carrying if carrying.stride else carrying._replace(table=padded(carrying.table)),
        costs.demand[None],
        has_exact_demands(costs),
        values.lengths,
        _NO_OPTIONS,
        tick,
        padded(omega - mu[graph.node_of_bucket]),
        padded(mu),
        visit,
        earned,
        Dues(np.cumsum(stay, axis=0), enter, padded(member_load.astype(np.int32))),
        symmetric_order(costs),
        1 - share,
        share * tick * float(size),
    )


def ranked_options(
    run: Run, graph: Graph, lengths: walks.Lengths, values: Values, limit: float = math.inf
) -> Options:
    """The links of walks below the cutoff and the limit, if none costs less than `values.bound`."""
    tick, cells = values.multipliers.tick, (graph.links.high - graph.links.low + 1).sum()
    reach = 1.01 * max(0.0, min(limit, run.cutoff) - values.bound) + tick  # and rounding
    ends, n = np.zeros(graph.bucket.shape, np.int64), len(graph.load)

    def rank(span: tuple[int, int]) -> np.ndarray:
        run.check()
        ranked = np.empty(min(cells, (span[1] - span[0]) * n * (n + 1)), np.int64)
        walks.rank_options(graph, lengths, tick, reach, ends, ranked, *span)
        return ranked[: ends[span[1] - 1, -1]].copy()

    pieces = list(spans(1, len(ends), 16 * cells))
    ranked = np.concatenate(run.map(rank, pieces))
    for start, stop in pieces:
        ends[start:stop] += ends[start - 1, -1]
    head = graph.links.head.astype(np.int16)[ranked.astype(np.int32)]
    return Options(np.r_[0, ends.ravel()], ranked, head)


def padded(rows: np.ndarray) -> np.ndarray:
    """With zeros to whole vectors, as a row's last few terms would take as long as all the rest."""
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % _VECTOR)))
