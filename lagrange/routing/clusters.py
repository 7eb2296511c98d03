"""Nested sets of customers that lie apart from the rest, on which the stay cuts are stated."""

from typing import NamedTuple

import numpy as np

_MOST_CLUSTERS = 1_500


class Clusters(NamedTuple):
    """A set comes before its parent. The number after the last set's stands for no set."""

    parent: np.ndarray
    own: np.ndarray
    """Each node's smallest set."""
    common: np.ndarray
    """The smallest set that holds both of two nodes."""
    load: np.ndarray
    """Of each set's customers together."""
    isolation: np.ndarray
    """How much farther each set is from the other customers than its own parts from each other."""

    @property
    def size(self) -> int:
        return len(self.parent)

    @property
    def members(self) -> np.ndarray:
        return _members(self.parent, self.own)


def nest(parent: np.ndarray, own: np.ndarray, load: np.ndarray, isolation: np.ndarray) -> Clusters:
    """The clusters of a forest, with the tables that make an arc's tolls constant work."""
    members = _members(parent, own)
    around = np.full((len(parent) + 1, len(own)), len(parent), np.uint16)  # a set and a node
    for cluster in reversed(range(len(parent))):
        around[cluster] = np.where(members[cluster], cluster, around[parent[cluster]])
    common = around[own]
    sizes = (members * load).sum(axis=1).astype(np.int64)
    return Clusters(parent.astype(np.uint32), own.astype(np.uint32), common, sizes, isolation)


def single_linkage(distance: np.ndarray, load: np.ndarray, least: float = 0.0) -> Clusters:
    """The sets of customers that a single-linkage clustering of a finite symmetric matrix forms.

    A set is kept if its isolation is over `least` times the median distance to a nearest neighbour.
    """
    from scipy.cluster.hierarchy import linkage  # slow to import, and needed only here
    from scipy.spatial.distance import squareform

    customers = len(distance) - 1
    if customers < 3:
        return nest(np.zeros(0, int), np.zeros(customers + 1, int), load, np.zeros(0))
    merges = linkage(squareform(distance[1:, 1:], checks=False), "single")
    above = np.full(2 * customers - 1, 2 * customers - 2)  # customers, then merged sets
    above[merges[:, :2].astype(int).T] = customers + np.arange(customers - 1)
    height = np.r_[np.zeros(customers), merges[:, 2]]
    isolation = height[above] - height
    least *= np.median(isolation[:customers])
    isolation[:customers] = 0
    kept = isolation > max(least, np.sort(isolation)[-_MOST_CLUSTERS:][0])
    nearest_kept = np.where(kept, np.cumsum(kept) - 1, kept.sum())
    for merged in reversed(range(len(above))):
        if not kept[merged]:
            nearest_kept[merged] = nearest_kept[above[merged]]
    own = np.r_[kept.sum(), nearest_kept[:customers]]
    return nest(nearest_kept[above[kept]], own, load, isolation[kept])


def _members(parent: np.ndarray, own: np.ndarray) -> np.ndarray:
    members = np.zeros((len(parent) + 1, len(own)), bool)
    members[own, np.arange(len(own))] = True
    for cluster, above in enumerate(parent):
        members[above] |= members[cluster]
    return members[:-1]
