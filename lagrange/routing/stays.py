"""Stay cuts: a tour enters every cluster, and one stay there unloads at most the cluster's load.

Their multipliers are `stay[load, cluster]` and `enter[cluster]`, none of them negative. With phi
the running sum of `stay` over the loads, an arc taken with load r pays `phi[r] - enter` for each
cluster that it enters, and earns `phi[r + the cluster's load]` for each that it leaves.
"""

from typing import NamedTuple

import numpy as np

from lagrange.routing.clusters import Clusters
from subgradient.jit import bare_kernel, fast_kernel


class Tolls(NamedTuple):
    """By load and cluster, summed over the cluster and those around it. The last column is 0.

    An arc pays `paid` at its head's cluster and earns `earned` at its tail's, each less the value
    at the smallest cluster that holds both ends.
    """

    paid: np.ndarray
    earned: np.ndarray


class Crossings(NamedTuple):
    """Edges of a core that enter or leave a cluster."""

    edge: np.ndarray
    left: np.ndarray
    leaves: np.ndarray
    enters: np.ndarray
    common: np.ndarray


def tolls_of(clusters: Clusters, stay: np.ndarray, enter: np.ndarray) -> Tolls:
    """Exact where the multipliers are whole multiples of one power of two."""
    tolls = Tolls(*np.zeros((2, len(stay), clusters.size + 1)))
    if clusters.size:
        _fill_tolls(clusters, np.asarray(stay, float), np.asarray(enter, float), tolls)
    return tolls


def violations(clusters: Clusters, flows: Tolls, stay: np.ndarray, enter: np.ndarray) -> None:
    """Fill `stay` and `enter` with the cuts' violations, given the flows that met each toll."""
    if clusters.size:
        _fill_violations(clusters, flows, stay, enter)


@fast_kernel
def _fill_tolls(clusters: Clusters, stay: np.ndarray, enter: np.ndarray, tolls: Tolls) -> None:
    (paid, earned), parent, load = tolls, clusters.parent, clusters.load
    total, count = len(stay) - 1, len(parent)
    for left in range(total + 1):
        for cluster in range(count):
            paid[left, cluster] = stay[left, cluster] + (paid[left - 1, cluster] if left else 0.0)
    for left in range(total + 1):  # reads phi at this load and above, and then overwrites it
        for step in range(count):
            inner = np.uint64(count - 1 - step)
            refund = paid[np.uint64(min(total, left + load[inner])), inner]
            earned[left, inner] = earned[left, parent[inner]] + refund
            paid[left, inner] += paid[left, parent[inner]] - enter[inner]


@fast_kernel
def _fill_violations(clusters: Clusters, flows: Tolls, stay: np.ndarray, enter: np.ndarray) -> None:
    (entries, exits), parent, load = flows, clusters.parent, clusters.load
    total, count = len(stay) - 1, len(parent)
    for left in range(total, -1, -1):
        for cluster in range(count):
            entries[left, parent[cluster]] += entries[left, cluster]
            exits[left, parent[cluster]] += exits[left, cluster]
        for cluster in range(count if left < total else 0):
            entries[left, cluster] += entries[left + 1, cluster]
            exits[left, cluster] += exits[left + 1, cluster]
    for left in range(total + 1):
        for cluster in range(count):
            rest = left - load[cluster]  # at or below 0 the row holds on every walk
            excess = entries[left, cluster] - exits[np.uint64(max(rest, 0)), cluster]
            stay[left, cluster] = excess if rest > 0 else 0.0
    for cluster in range(count):
        enter[cluster] = 1 - entries[0, cluster]


@bare_kernel
def charge(crossings: Crossings, tolls: Tolls, cost: np.ndarray) -> None:
    """Add each crossing's tolls to its edge's cost."""
    (edge, left, leaves, enters, common), (paid, earned) = crossings, tolls
    for at in range(len(edge)):
        r, around = left[at], common[at]
        cost[edge[at]] += (
            paid[r, enters[at]] - paid[r, around] - earned[r, leaves[at]] + earned[r, around]
        )


@bare_kernel
def tally(crossings: Crossings, flow: np.ndarray, flows: Tolls) -> None:
    """The transpose of `charge`: add each crossing's flow where it reads a toll."""
    (edge, left, leaves, enters, common), (entries, exits) = crossings, flows
    for at in range(len(edge)):
        r, around, amount = left[at], common[at], flow[edge[at]]
        if amount > 1e-7:
            entries[r, enters[at]] += amount
            entries[r, around] -= amount
            exits[r, leaves[at]] += amount
            exits[r, around] -= amount
