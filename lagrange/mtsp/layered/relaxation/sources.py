"""Where the walks start whose mean cost an ascent raises: at the depot, or at partial tours' ends.

A search bounds a partial tour by its true cost plus the cheapest walk onwards. Multipliers that
are best for walks from the depot are not best for those, and a search needs several times less
width with ones that were trained on the partial tours that it keeps.
"""

from typing import NamedTuple

import numpy as np

from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.state import Values
from lagrange.mtsp.layered.relaxation.walks import States


class PartialTours(NamedTuple):
    unserved: np.ndarray
    """A row of flags for each."""
    node: np.ndarray
    left: np.ndarray


class Sources(NamedTuple):
    """Distinct states, the depot's first, that share one unit of flow."""

    states: States
    supply: np.ndarray
    settled: tuple[np.ndarray, ...] = ()
    """What the partial tours add to each multiplier's slope, in the order of `Multipliers`."""

    def mean_bound(self, values: Values) -> float:
        """Without the partial tours' true costs, which no multiplier changes."""
        multipliers, to_go = values.multipliers, values.lengths.to_go[self.states]
        parts = zip(self.settled, multipliers.fixed_rows, strict=False)
        ticks = sum(float((slope * part).sum()) for slope, part in parts if slope.any())
        return values.constant + multipliers.tick * ticks + float((self.supply * to_go).sum())


def depot_source(graph: Graph) -> Sources:
    return Sources(States(np.array([len(graph.bucket) - 1]), np.array([0])), np.ones(1))


def sources_of(graph: Graph, tours: PartialTours, share: float) -> Sources:
    """These partial tours get a share of the flow in equal parts, and the depot the rest."""
    (unserved, node, left), columns = tours, graph.table_shape[1]
    ng_sets, each = graph.ng_sets[node], share / len(node)
    remembered = (ng_sets >= 0) & ~np.take_along_axis(unserved, ng_sets.clip(0), axis=1)
    column = graph.first_column[node] + (remembered << np.arange(ng_sets.shape[1])).sum(axis=1)
    ends, counts = np.unique(left.astype(np.int64) * columns + column, return_counts=True)
    states = States(*np.divmod(np.r_[(len(graph.bucket) - 1) * columns, ends], columns))
    settled = tuple(each * count for count in _settled(graph, tours))
    return Sources(states, np.r_[1 - share, each * counts], settled)


def _settled(graph: Graph, tours: PartialTours) -> list[np.ndarray]:
    """Summed over the partial tours, the slopes of their bounds less those at the depot."""
    (count, n), node = tours.unserved.shape, tours.node
    unserved = tours.unserved.astype(np.float32)  # whose sums are exact, in any order
    on_board = _sums_by(graph.bucket[tours.left, node], unserved, graph.buckets)
    after = _sums_by(node, unserved, n)
    ordered = count - unserved.T @ unserved - (after + after.T) / 2
    ordered[0] = ordered[:, 0] = ordered[np.diag_indices(n)] = 0
    visited = np.r_[0, count - after.sum(axis=0)[1:]]
    return [-on_board, ordered, -visited, np.zeros(1), *_settled_cuts(graph, tours, unserved)]


def _settled_cuts(graph: Graph, tours: PartialTours, unserved: np.ndarray) -> list[np.ndarray]:
    """A stay that is under way counts as begun with all of its cluster's load on board."""
    clusters, layers = graph.clusters, len(graph.bucket)
    members = clusters.members
    waiting = (unserved @ (members * graph.load).T.astype(np.float32)).astype(int)
    inside = members.T[tours.node]
    tour, cluster = np.nonzero(inside)
    load = tours.left[tour] + clusters.load[cluster] - waiting[tour, cluster]
    begun = np.zeros((layers, clusters.size))
    np.add.at(begun, (load.clip(max=layers - 1), cluster), 1)
    binding = np.arange(layers)[:, None] > clusters.load  # as in `stays.violations`
    return [np.cumsum(begun[::-1], axis=0)[::-1] * binding, -(inside | (waiting == 0)).sum(axis=0)]


def _sums_by(group: np.ndarray, rows: np.ndarray, groups: int) -> np.ndarray:
    order, sums = np.argsort(group, kind="stable"), np.zeros((groups, rows.shape[1]), rows.dtype)
    present, first = np.unique(group[order], return_index=True)
    sums[present] = np.add.reduceat(rows[order], first)
    return sums
