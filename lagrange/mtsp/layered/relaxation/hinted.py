"""A start from a similar problem's certificate.

Its clusters, buckets, ng-sets and multipliers are moved to our nodes and loads. Any such choice is
valid, and the graph holds every arc, so a bad hint can only cost strength.
"""

import numpy as np

from lagrange.mtsp.layered.relaxation.graph import LARGEST_NG_SET, number_buckets
from lagrange.mtsp.layered.relaxation.prices import on_grid
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, footprint
from lagrange.routing.clusters import Clusters, nest
from lagrange.run.hint import Borrowed

_LOWERINGS = 0.5, 1.5, 4, 10, 30  # in legs


def hinted_clusters(hint: Borrowed, load: np.ndarray) -> tuple[Clusters, np.ndarray]:
    """The hint's clusters that still have a customer, and their numbers in the hint."""
    parent, own = (np.asarray(hint.arrays[name], int) for name in ("parent", "cluster"))
    count, own = len(parent), own[hint.twin]
    if not ((parent > np.arange(count)) & (parent <= count)).all() or own.min() < 0:
        raise ValueError("the clusters are no forest")
    own[0] = count
    used = np.bincount(own, minlength=count + 1) > 0
    for cluster, above in enumerate(parent):
        used[above] |= used[cluster]
    kept, number = np.flatnonzero(used[:count]), np.cumsum(used) - 1
    clusters = nest(number[parent[kept]], number[own], load, np.zeros(len(kept)))
    # What a stay pays is about the cluster's isolation, which only sizes the ascent's steps.
    stay, enter = (np.asarray(hint.arrays[name], float) for name in ("stay_0", "enter_0"))
    tolls = float(hint.arrays["tick_0"]) * (stay.mean(axis=0)[kept] * clusters.load + enter[kept])
    return clusters._replace(isolation=np.nan_to_num(tolls, posinf=0).clip(0)), kept


def adopt_hint(relaxation: LayeredRelaxation, hint: Borrowed, clusters: np.ndarray) -> None:
    """Take the hint's first snapshot, whose multipliers were chosen with every arc in the graph."""
    _adopt(relaxation, hint, clusters)
    if not hint.known.all():
        relaxation.untrained = ~hint.known
        _lower_prizes(relaxation, ~hint.known)


def _lower_prizes(relaxation: LayeredRelaxation, new: np.ndarray) -> None:
    """A new stop's borrowed prize may be so high that walks return to it again and again."""
    best, start = relaxation.evaluate(relaxation.multipliers).bound, relaxation.multipliers
    leg = relaxation.scale.unit * relaxation.costs.n / start.tick
    for legs in _LOWERINGS:
        lowered = start._replace(visit=start.visit - new * int(legs * leg))
        if (bound := relaxation.evaluate(lowered).bound) <= best:
            return
        best, relaxation.multipliers = bound, lowered


def _adopt(relaxation: LayeredRelaxation, hint: Borrowed, clusters: np.ndarray) -> None:
    def saved(name: str) -> np.ndarray:
        return np.asarray(hint.arrays[f"{name}_0"])

    twin, layers = hint.twin, len(relaxation.graph.bucket)
    stretch = (len(saved("band")) - 1) / (layers - 1)
    old_load = np.rint(np.arange(layers) * stretch).astype(int)
    old_bucket = saved("band")[old_load][:, twin]
    bucket = number_buckets(np.diff(old_bucket, axis=0, prepend=-1) != 0)
    graph, new = relaxation.graph, ~hint.known
    of_new = np.where(new[:, None] | new[graph.ng_sets], graph.ng_sets, -1)
    ng_sets = _ng_sets(np.c_[of_new, np.where(new[:, None], -1, hint.ours(saved("watched")[twin]))])
    pieces = (bucket.max() + 1) / graph.buckets
    if footprint(graph.links, bucket, ng_sets, pieces) > relaxation.run.limits.memory / 2:
        raise ValueError("the hint's graph does not fit the memory")
    relaxation.refine(bucket, ng_sets)
    graph, tick, own = relaxation.graph, float(saved("tick")), relaxation.multipliers
    of_bucket = np.empty(graph.buckets, int)
    of_bucket[graph.bucket] = old_bucket

    def arcs(tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        return (tail.astype(np.int64) * len(saved("visit")) + head) * len(saved("band"))

    keys, (tail, head, low, high) = arcs(saved("tail"), saved("head")), graph.links
    order = np.argsort(keys + saved("low"))
    ours = arcs(twin[tail], twin[head])
    wanted = ours + old_load[(low + high) // 2]
    link = order[np.searchsorted((keys + saved("low"))[order], wanted, "right") - 1]
    theta = np.where(
        (keys[link] == ours) & hint.known[tail] & hint.known[head],
        saved("theta")[link] * stretch,
        own.theta * own.tick / tick,
    )
    paid = saved("stay")[:, clusters].cumsum(axis=0)[old_load]
    parts = [
        saved("omega")[of_bucket][:, twin],
        saved("mu")[np.ix_(twin, twin)],
        saved("visit")[twin],
        theta,
        np.diff(paid, axis=0, prepend=0),
        saved("enter")[clusters],
    ]
    if [part.shape for part in parts] != [part.shape for part in own.fixed_rows]:
        raise ValueError("the hint's arrays do not go together")
    relaxation.multipliers = on_grid(graph, relaxation.scale, parts, tick)


def _ng_sets(members: np.ndarray) -> np.ndarray:
    """Rows of distinct other customers, padded with -1."""
    ng_sets = np.full((len(members), LARGEST_NG_SET), -1, np.int32)
    for node, row in enumerate(members[1:], 1):
        others = np.unique(row[(row > 0) & (row != node)])[:LARGEST_NG_SET]
        ng_sets[node, : len(others)] = others
    return np.ascontiguousarray(ng_sets[:, : (ng_sets >= 0).sum(axis=1).max()])
