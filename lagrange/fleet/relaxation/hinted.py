"""A start from a similar fleet's certificate. Any multipliers are valid, so none is believed."""

from contextlib import suppress

import numpy as np

from lagrange.fleet.relaxation.certificate import name_of
from lagrange.fleet.relaxation.layers import Layers
from lagrange.fleet.relaxation.multipliers import Multipliers, first_multipliers
from lagrange.fleet.relaxation.network import Network
from lagrange.routing.sets import Lists
from lagrange.run.hint import MALFORMED, Borrowed
from lagrange.run.run import Run
from lagrange.run.warm_start import fit_arrays

_DEAREST = 100  # times the dearest trip to one stop: a larger multiplier is from other costs


def hinted_multipliers(network: Network, layers: Layers, run: Run) -> Multipliers | None:
    """Those of the run's hint on these layers, unless it has none that are fit for use."""
    if run.hint is None:
        return None
    distance, stated = network.distance, network.costs.swap[network.order]
    hint = run.hint.borrowed(name_of(network), stated, lambda k: distance[k] + distance[:, k])
    with suppress(*MALFORMED), np.errstate(all="ignore"):
        return None if hint is None else _moved(network, layers, hint)
    return None


def _moved(network: Network, layers: Layers, hint: Borrowed) -> Multipliers | None:
    names = "grid", "visit", "size", "count", "cut", "cut_sizes", "cut_members"
    old = fit_arrays(hint.arrays, {name: (np.size(hint.arrays[name]),) for name in names})
    if old is None or old["cut_sizes"].sum() != len(old["cut_members"]):
        return None
    own = first_multipliers(network, layers)
    theirs = Lists.of(old["cut_sizes"].astype(int), old["cut_members"])
    members = np.zeros((len(old["cut"]), len(old["visit"])), bool)
    members[theirs.owners, theirs.items] = True
    members = members[:, hint.twin] & (np.arange(network.n) > 0)
    used = members.any(axis=1) & (old["cut"] > 0)
    sets = Lists.of(members[used].sum(axis=1), np.nonzero(members[used])[1])
    finer = (layers.grid[0] / layers.grid[1]) / (old["grid"][0] / old["grid"][1])
    same_types = len(old["count"]) == len(network.costs.problem.capacity)
    moved = Multipliers(
        visit=old["visit"][hint.twin] * (np.arange(network.n) > 0),
        size=old["size"][hint.twin] / finer,
        vehicle=old["count"][network.costs.types].clip(0) if same_types else own.vehicle,
        cut=np.r_[0 * own.cut, old["cut"][used]],
        stay=own.stay,
        sets=own.sets.followed_by(sets),
    )
    moderate = all((abs(part) <= _DEAREST * network.trip.max()).all() for part in moved[:4])
    return moved if moderate else None
