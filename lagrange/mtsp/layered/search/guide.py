"""What the search needs to know of a relaxation's values."""

import math

import numpy as np

from lagrange.mtsp.costs import rounding_share
from lagrange.mtsp.layered.relaxation import walks
from lagrange.mtsp.layered.relaxation.combs import earnings, least_entries
from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.loads import has_exact_demands
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.search.extension import CutTerms, Guide, Options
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
        CutTerms(np.cumsum(stay, axis=0), enter, padded(member_load.astype(np.int32))),
        symmetric_order(costs),
        1 - share,
        share * tick * float(size),
    )


def ranked_options(
    run: Run, graph: Graph, lengths: walks.Lengths, values: Values, limit: float = math.inf
) -> Options:
    """The links of walks below the cutoff and the limit, if none costs less than `values.bound`."""
    tick, (_, heads, low, high) = values.multipliers.tick, graph.links
    reach = 1.01 * max(0.0, min(limit, run.cutoff) - values.bound) + tick  # and rounding
    ends, layers = np.zeros(graph.bucket.shape, np.int64), len(graph.bucket)
    by_load = np.cumsum(
        np.bincount(low, None, layers + 1) - np.bincount(high + 1, None, layers + 1)
    )
    room = np.r_[0, np.cumsum(by_load)]  # where each load's options would start, if none were cut
    ranked = np.empty(room[-1], np.int64)

    def rank(span: tuple[int, int]) -> None:
        run.check()
        walks.rank_options(graph, lengths, tick, reach, ends, ranked[room[span[0]] :], *span)

    pieces = list(spans(1, layers, 16 * len(ranked)))
    run.map(rank, pieces)
    head, heads = (
        np.empty(sum(ends[stop - 1, -1] for _, stop in pieces), np.int16),
        heads.astype("h"),
    )
    for start, stop in pieces:  # closes the gaps in place, as a second array would be as large
        done, piece = ends[start - 1, -1], ranked[room[start] :][: ends[stop - 1, -1]]
        head[done : done + len(piece)] = heads[piece.astype(np.int32)]
        ranked[done : done + len(piece)] = piece
        ends[start:stop] += done
    return Options(np.r_[0, ends.ravel()], ranked[: len(head)], head)


def padded(rows: np.ndarray) -> np.ndarray:
    """With zeros to whole vectors, as a row's last few terms would take as long as all the rest."""
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % _VECTOR)))
