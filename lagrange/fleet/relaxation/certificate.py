"""Multipliers as a certificate's arrays, in the caller's numbering, and back for a resumed run."""

from typing import NamedTuple

import numpy as np

from lagrange.fleet.relaxation.layers import MOST_LAYERS, Layers, on_grid
from lagrange.fleet.relaxation.multipliers import Multipliers, lasting_sets
from lagrange.fleet.relaxation.network import Network
from lagrange.fleet.relaxation.ng_sets import LARGEST_SET, NgSets
from lagrange.routing.sets import Lists
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers


class Point(NamedTuple):
    """Multipliers, with the relaxation that they belong to."""

    layers: Layers
    ng: NgSets
    multipliers: Multipliers
    ascent: int
    """The number of the ascent that reached it, from 0."""


def name_of(network: Network) -> str:
    return "time-layers" if network.timed else "load-layers"


def arrays_of(network: Network, point: Point) -> dict[str, np.ndarray]:
    costs, (visit, size, count, cut, stay, sets) = network.costs, point.multipliers
    stated = costs.swap[network.order]
    ours = np.argsort(stated)
    counts = np.zeros(len(costs.problem.capacity))
    counts[costs.types] = count
    lasts = np.arange(len(cut)) < len(lasting_sets(network).lengths)
    kept = np.flatnonzero((cut > 0) | lasts)
    sets = sets.take(kept)
    arrays = {
        "grid": np.array(point.layers.grid, float),
        "visit": visit[ours],
        "size": size[ours],
        "count": counts,
        "cut": cut[kept],
        "cut_sizes": sets.lengths,
        "cut_members": stated[sets.items],
        "ascent": np.array([point.ascent]),
    }
    if stay.size:
        arrays["stay"] = stay.copy()
        arrays["parent"] = network.clusters.parent.astype(np.int64)
        arrays["cluster"] = network.clusters.own[ours].astype(np.int64)
    if point.ng.members.size:
        arrays["ng_sets"] = np.r_[stated, -1][point.ng.members[ours]]
    return arrays


def saved_point(network: Network, run: Run) -> Point | None:
    """The point of a resumed run's certificate, unless anything about it is unfit."""
    if run.certificate is None:
        return None
    costs, n, given = network.costs, network.n, run.certificate.multipliers
    lengths = {name: np.size(given.get(name, ())) for name in ("cut", "cut_members", "ng_sets")}
    shapes: dict[str, tuple[int, ...]] = {
        "grid": (2,),
        "visit": (n,),
        "size": (n,),
        "count": costs.problem.capacity.shape,
        "cut": (lengths["cut"],),
        "cut_sizes": (lengths["cut"],),
        "cut_members": (lengths["cut_members"],),
        "ascent": (1,),
    }
    if lengths["ng_sets"]:
        shapes["ng_sets"] = n, min(LARGEST_SET, lengths["ng_sets"] // n)
    saved = saved_multipliers(run, shapes, name_of(network))
    if saved is None or not _is_sound(network, saved):
        return None
    layers = on_grid(network, tuple(saved["grid"].tolist()))
    stated = costs.swap[network.order]
    ours = np.r_[np.argsort(stated), -1]
    sets = Lists.of(saved["cut_sizes"].astype(int), ours[saved["cut_members"].astype(int)])
    members = ours[saved.get("ng_sets", np.zeros((n, 0))).astype(int)][stated]
    stay = np.zeros((layers.top + 1, 0 if layers.timed else network.clusters.size))
    stay = (saved_multipliers(run, {"stay": stay.shape}) or {"stay": stay})["stay"]
    visit, count = saved["visit"][stated] * (np.arange(n) > 0), saved["count"][costs.types]
    count, cut, stay = (part.clip(0) for part in (count, saved["cut"], stay))
    multipliers = Multipliers(visit, saved["size"][stated], count, cut, stay, sets)
    lasting = lasting_sets(network)
    is_ours = all(np.array_equal(a, b[: len(a)]) for a, b in zip(lasting, sets, strict=True))
    distinct = len(np.unique(sets.owners * n + sets.items)) == len(sets.items)
    if not (is_ours and distinct and sets.items.all() and members.all()):
        return None
    packed = (np.diff((members >= 0).astype(int), axis=1) <= 0).all() and (members[0] < 0).all()
    ng = NgSets(members) if packed else NgSets.empty(n)
    return Point(layers, ng, multipliers, int(saved["ascent"].clip(0, 20)[0]))


def _is_sound(network: Network, saved: dict[str, np.ndarray]) -> bool:
    (layers, span), sizes = saved["grid"], saved["cut_sizes"]
    nodes = np.r_[saved["cut_members"], saved.get("ng_sets", np.zeros(0)).ravel()]
    if not (span > 0 and layers >= network.timed):
        return False
    return bool(
        (network.timed or layers * network.full <= MOST_LAYERS * span)
        and (sizes >= 1).all()
        and sizes.astype(int).sum() == len(saved["cut_members"])
        and ((nodes >= -1) & (nodes < network.n)).all()
        and (saved["cut_members"] >= 0).all()
    )
