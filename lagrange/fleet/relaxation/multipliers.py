"""The dual's multipliers, in the problem's units of cost, and where an ascent starts them."""

from typing import NamedTuple

import numpy as np

from lagrange.fleet.relaxation.layers import Layers
from lagrange.fleet.relaxation.network import Network
from lagrange.routing.sets import Lists

_RINGS = 12
_TRIP_SHARE = {False: 0.8, True: 0.3}  # layers of time do not stop a walk from overloading
_NEAR_SHARE, _ISOLATION_SHARE = 0.5, 0.8


class Multipliers(NamedTuple):
    visit: np.ndarray
    """By node: it is visited once."""
    size: np.ndarray
    """By node, for each layer: its size, rounded up or down, is right on average."""
    vehicle: np.ndarray
    """By type of vehicle: no more drive than there are."""
    cut: np.ndarray
    """By set: it is left as often as its demand needs vehicles."""
    stay: np.ndarray
    """By layer and cluster: one stay in the cluster unloads at most the cluster's demand."""
    sets: Lists
    """Those of the cuts. The lasting sets come first."""


def lasting_sets(network: Network) -> Lists:
    """Those that always have a cut: the clusters, and what lies outside rings round the depot."""
    trip = network.trip[1:]
    rings = np.unique(np.quantile(trip, np.linspace(0, 0.95, _RINGS), method="lower"))
    beyond = np.c_[np.zeros(len(rings), bool), trip >= rings[:, None]]
    members = np.r_[network.clusters.members, beyond]
    return Lists.of(members.sum(axis=1), np.nonzero(members)[1])


def first_multipliers(network: Network, layers: Layers) -> Multipliers:
    """A customer earns its part of a trip from the depot, and a cluster the way from the others."""
    sets, clusters = lasting_sets(network), network.clusters
    cut = np.zeros(len(sets.lengths))
    cut[: clusters.size] = _ISOLATION_SHARE * clusters.isolation * network.mean_rate
    cut = cut.clip(max=network.trip.max())
    trip = _TRIP_SHARE[layers.timed] * network.trip - cut @ sets.matrix(network.n)
    visit = trip * network.part + _NEAR_SHARE * network.near
    visit[0] = 0
    stay = np.zeros((layers.top + 1, 0 if layers.timed else clusters.size))
    return Multipliers(visit, trip / layers.top, np.zeros(len(layers.tops)), cut, stay, sets)


def regridded(multipliers: Multipliers, old: Layers, new: Layers) -> Multipliers:
    """For other layers, on which each load has about the same price."""
    if old.grid == new.grid:
        return multipliers
    place = np.arange(new.top + 1) * (old.top / new.top)
    below, paid = place.astype(int).clip(max=old.top - 1), multipliers.stay.cumsum(axis=0)
    paid = paid[below] + (place - below)[:, None] * multipliers.stay[below + 1]
    stay = np.diff(paid, axis=0, prepend=0).clip(0)
    return multipliers._replace(size=multipliers.size * (old.top / new.top), stay=stay)
