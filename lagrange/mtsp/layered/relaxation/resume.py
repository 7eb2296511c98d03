"""Carries on from a saved certificate, without trusting it.

Its multipliers are moved onto our own graph and each fixing is made again, so a damaged
certificate can cost strength, never validity.
"""

import numpy as np

from lagrange.mtsp.layered.relaxation.certificate import Snapshot, saved_snapshots
from lagrange.mtsp.layered.relaxation.combs import are_combs
from lagrange.mtsp.layered.relaxation.graph import (
    LARGEST_NG_SET,
    Links,
    bucket_starts,
    number_buckets,
)
from lagrange.mtsp.layered.relaxation.prices import on_grid
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, footprint


def resume(relaxation: LayeredRelaxation) -> int:
    """Replay the run's certificate, if it is a layered one. Returns the snapshots' count."""
    problem, run = relaxation.problem, relaxation.run
    if run.certificate is None or run.certificate.relaxation != "layered":
        return 0
    try:
        snapshots = saved_snapshots(problem, relaxation.layers, run.certificate.multipliers)
    except (KeyError, IndexError, TypeError, ValueError):
        return 0
    for number, snapshot in enumerate(snapshots):
        if not _fits(relaxation, snapshot):
            return number
        if number:
            relaxation.fix_by_reduced_cost(relaxation.evaluate_and_offer(relaxation.multipliers))
        _adopt(relaxation, snapshot)
    return len(snapshots)


def can_stand_alone(relaxation: LayeredRelaxation, snapshot: Snapshot) -> bool:
    """Whether the kernels can take a saved snapshot as it is, and not only its multipliers."""
    if not _fits(relaxation, snapshot):
        return False
    load, (links, bucket, ng_sets, multipliers) = relaxation.layers.load, snapshot
    tail, head, low, high = links.take(np.lexsort((links.low, links.head, links.tail)))
    if min(tail.min(), head.min() - 1) < 0 or max(tail.max(), head.max()) >= len(load):
        return False
    overlap = (np.diff(tail) == 0) & (np.diff(head) == 0) & (low[1:] <= high[:-1])
    return bool(
        ((load[head] <= low) & (low <= high) & (high < len(bucket))).all()
        and not overlap.any()
        and (multipliers.comb > 0).all()
        and np.array_equal(bucket, number_buckets(bucket_starts(bucket)))
        and len(multipliers.omega) == bucket.max() + 1
        and ng_sets.min(initial=0) >= -1
        and (np.diff((ng_sets >= 0).astype(int)) <= 0).all()
    )


def _fits(relaxation: LayeredRelaxation, snapshot: Snapshot) -> bool:
    n, (links, bucket, ng_sets, multipliers) = relaxation.costs.n, snapshot
    whole = *links, bucket, ng_sets, *multipliers[1:]
    shapes = [(), (*multipliers.omega.shape[:1], n), (n, n), (n,), (links.tail.size,)]
    combs = multipliers.comb.size
    shapes += [part.shape for part in relaxation.multipliers.fixed_rows[-2:]]
    shapes += [(combs,), (combs, n if combs else 0)]
    return (
        all(array.dtype.kind == "i" for array in whole)
        and [np.shape(part) for part in multipliers] == shapes
        and {column.shape for column in links} == {(links.tail.size,)} != {(0,)}
        and multipliers.comb_labels.max(initial=0) <= 2 * n
        and are_combs(multipliers.comb_labels)
        and abs(np.frexp(multipliers.tick)[1]) < 900
        and np.frexp(multipliers.tick)[0] == 0.5
        and bucket.shape == relaxation.graph.bucket.shape
        and 0 <= bucket.min() <= bucket.max() < len(multipliers.omega)
        and ng_sets.shape in {(n, size) for size in range(LARGEST_NG_SET + 1)}
        and ng_sets.max(initial=0) < n
        and footprint(links, bucket, ng_sets) <= relaxation.run.limits.memory / 2
    )


def _adopt(relaxation: LayeredRelaxation, snapshot: Snapshot) -> None:
    ng_sets = np.full_like(snapshot.ng_sets, -1, np.int32, order="C")
    for node, row in enumerate(snapshot.ng_sets[1:], 1):
        others = np.unique(row[row > 0])
        ng_sets[node, : len(others)] = others
    relaxation.refine(number_buckets(bucket_starts(snapshot.bucket)), ng_sets)
    graph, (tick, omega, mu, visit, theta, *cuts, comb, labels) = (
        relaxation.graph,
        snapshot.multipliers,
    )
    saved_bucket = np.empty(graph.buckets, int)
    saved_bucket[graph.bucket] = snapshot.bucket

    def keys(links: Links, load: np.ndarray) -> np.ndarray:
        return (links.tail.astype(np.int64) * len(mu) + links.head) * len(graph.bucket) + load

    saved = keys(snapshot.links, snapshot.links.low)
    order = np.argsort(saved)
    nearest = order[np.searchsorted(saved[order], keys(graph.links, graph.links.high), "right") - 1]
    relaxation.multipliers = on_grid(
        graph,
        relaxation.scale,
        [omega[saved_bucket], mu, visit, theta[nearest], *cuts],
        float(tick),
    ).with_combs(labels, comb * tick)
