"""The layered graph: which arcs may be taken at which loads, and what a walk remembers."""

from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts
from lagrange.routing.clusters import Clusters

LARGEST_NG_SET = 12


class Links(NamedTuple):
    """Arcs, each with the range of loads, ends included, at which it may be entered."""

    tail: np.ndarray
    head: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def take(self, index: np.ndarray | slice) -> "Links":
        return Links(*(column[index] for column in self))


class Graph(NamedTuple):
    """A state is a load left and a column, which is a node and the served part of its ng-set."""

    load: np.ndarray
    bucket: np.ndarray
    """`bucket[load left, node]`, numbered by node and then by load. The depot has bucket 0."""
    links: Links
    """Sorted by tail bucket. A link lies within one bucket of its tail and one of its head."""
    tail_bucket: np.ndarray
    head_bucket: np.ndarray
    first_link: np.ndarray
    """Where each bucket's links start."""
    listed: np.ndarray
    first_listed: np.ndarray
    """The links that walks may take, which are all but in a shortlist, and each bucket's first."""
    ng_sets: np.ndarray
    """`ng_sets[node]`, padded with -1. Bit b of an ng-memory is set if node number b is served."""
    first_column: np.ndarray
    """Where each node's columns start. One more column, the last, is a dead end."""
    after: np.ndarray
    first_after: np.ndarray
    """A link taken with some memory leads to the column `after[first_after[link] + memory]`."""
    after_empty: np.ndarray
    after_full: np.ndarray
    """Those columns for the two extreme ng_states, by link, which spares most reads of `after`."""
    capacity: np.ndarray
    """Each link's, and the least demand in each layer. Both are empty without congestion."""
    least_demand: np.ndarray
    clusters: Clusters

    @property
    def buckets(self) -> int:
        return len(self.first_link) - 1

    @property
    def node_of_bucket(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.load)), self.bucket[-1] - self.bucket[0] + 1)

    @property
    def table_shape(self) -> tuple[int, int]:
        return len(self.bucket), int(self.first_column[-1]) + 1

    @property
    def moves(self) -> int:
        """The number of (link, load, memory) triples, all of which a forward pass may take."""
        return int((self._cells_by_node() * np.diff(self.first_column)).sum())

    def shortlist(self, arcs: np.ndarray) -> "Graph":
        """The same graph for walks on these arcs alone. Its cheapest walk is no bound."""
        listed = np.flatnonzero(arcs[self.links.tail, self.links.head]).astype(np.uint32)
        return self._replace(listed=listed, first_listed=np.searchsorted(listed, self.first_link))

    def work_by_node(self) -> np.ndarray:
        """What the ng_states cost a backward pass, which takes few of a state's links."""
        return np.diff(self.first_column) * (len(self.bucket) + self._cells_by_node() / 32)

    def _cells_by_node(self) -> np.ndarray:
        tail, _, low, high = self.links
        return np.bincount(tail, high - low + 1, len(self.load))


def all_links(costs: TourCosts, load: np.ndarray) -> Links:
    """Every allowed arc into a customer, over all the loads that a tour can have on it."""
    tail, head = np.nonzero(np.isfinite(costs.fixed))
    total = load.sum()
    links = Links(tail, head, np.where(tail == 0, total, load[head]), total - load[tail])
    return links.take(head != 0)


def number_buckets(starts: np.ndarray) -> np.ndarray:
    """Bucket numbers from flags `starts[load left, node]` that mark where a new bucket begins."""
    starts = starts.copy()
    starts[:, 0], starts[0] = False, True
    return np.ascontiguousarray(np.cumsum(starts.T).reshape(starts.T.shape).T - 1, np.int32)


def bucket_starts(bucket: np.ndarray) -> np.ndarray:
    return np.diff(bucket, axis=0, prepend=-1) > 0


def build_graph(
    costs: TourCosts,
    load: np.ndarray,
    least_demand: np.ndarray,
    clusters: Clusters,
    links: Links,
    bucket: np.ndarray,
    ng_sets: np.ndarray,
) -> tuple[Graph, np.ndarray]:
    """The graph with `links` cut at the buckets' edges, and the origin of each piece."""
    links, by_tail = _cut(links, bucket, links.tail, np.zeros_like(links.tail))
    links, by_head = _cut(links, bucket, links.head, load[links.head])
    order = np.argsort(bucket[links.low, links.tail], kind="stable")
    links = Links(*(column.astype(np.int32) for column in links.take(order)))
    tail, head, low, _ = links
    tail_bucket, head_bucket = bucket[low, tail], bucket[low - load[head], head]
    first_link = np.searchsorted(tail_bucket, np.arange(bucket[-1, -1] + 2))
    first_column = np.r_[0, np.cumsum(1 << (ng_sets >= 0).sum(axis=1))]
    after, first_after = _transitions(links, ng_sets, first_column)
    capacity = costs.capacity[tail, head] if costs.congested else np.zeros(0)
    graph = Graph(
        load,
        bucket,
        links,
        tail_bucket,
        head_bucket,
        first_link,
        np.arange(len(tail), dtype=np.uint32),
        first_link,
        ng_sets,
        first_column,
        after,
        first_after,
        after[first_after],
        after[first_after + np.diff(first_column)[tail] - 1],
        capacity,
        least_demand,
        clusters,
    )
    return graph, by_tail[by_head][order]


def _cut(
    links: Links, bucket: np.ndarray, node: np.ndarray, unloaded: np.ndarray
) -> tuple[Links, np.ndarray]:
    """Cut each link where `node`, seen with `unloaded` less on board, changes its bucket."""
    lowest, highest = bucket[links.low - unloaded, node], bucket[links.high - unloaded, node]
    count = highest - lowest + 1
    origin = np.repeat(np.arange(len(count)), count)
    own = lowest[origin] + np.arange(len(origin)) - (np.cumsum(count) - count)[origin]
    begins = np.nonzero(bucket_starts(bucket).T)[1]
    ends = (np.roll(begins, -1) - 1) % len(bucket)
    tail, head, low, high = links.take(origin)
    shift = unloaded[origin]
    low, high = np.maximum(low, begins[own] + shift), np.minimum(high, ends[own] + shift)
    return Links(tail, head, low, high), origin


def _transitions(
    links: Links, ng_sets: np.ndarray, first_column: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A node remembers those nodes of its ng-set that the last one was, or remembered."""
    n = len(ng_sets)
    bit = np.zeros((n, n + 1), np.int32)  # the last column takes the padding
    bit[np.arange(n)[:, None], ng_sets] = 1 << np.arange(ng_sets.shape[1])
    used = np.zeros((n, n), bool)
    used[links.tail, links.head] = True
    sizes, start, filled = (ng_sets >= 0).sum(axis=1), np.zeros((n, n), np.int64), 0
    tables = [np.zeros(0, np.uint32)]
    for size in np.unique(sizes):
        tail, head = np.nonzero(used & (sizes == size)[:, None])
        kept = bit[head, tail][:, None]
        for place in range(size):
            kept = np.hstack([kept, kept | bit[head, ng_sets[tail, place]][:, None]])
        barred = np.arange(1 << size, dtype=np.int32) & bit[tail, head][:, None] != 0
        columns = np.where(barred, first_column[-1], first_column[head][:, None] + kept)
        tables.append(columns.astype(np.uint32).ravel())
        start[tail, head] = filled + (np.arange(len(tail)) << size)
        filled += columns.size
    return np.concatenate(tables), start[links.tail, links.head]
