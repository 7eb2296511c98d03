"""First values for the multipliers of the visits and the cuts."""

from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts, outweighing
from lagrange.mtsp.geometry import huge
from lagrange.mtsp.layered.relaxation.certificate import Layers
from lagrange.mtsp.layered.relaxation.prices import Scale
from lagrange.routing.clusters import Clusters
from lagrange.run.run import Run

_FIRST_TOLL = 0.87  # of a cluster's isolation: all of it overshoots where several ways lead in


class Prizes(NamedTuple):
    """As in `Multipliers`, but as costs."""

    visit: np.ndarray
    stay: np.ndarray
    enter: np.ndarray


def first_prizes(costs: TourCosts, run: Run, layers: Layers) -> tuple[Scale, Prizes]:
    visit, enter = _unavoidable(costs, layers.clusters)
    scale = _first_scale(run, visit.sum() + enter.sum(), costs.n)
    run.check()
    stay, refund = _first_tolls(costs, *layers)
    visit += refund
    visit[outweighing(layers.load)] += scale.tour  # no walk can collect this twice
    return scale, Prizes(visit, stay, enter)


def _unavoidable(costs: TourCosts, clusters: Clusters) -> tuple[np.ndarray, np.ndarray]:
    """A node's is its cheapest entry. Nodes and clusters also repay huge arcs that none can avoid.

    Those count at their lightest load, or walks would make a profit on them.
    """
    entries = np.nan_to_num(costs.at_half_load().min(axis=0), posinf=0)
    lightest = costs.fixed + costs.rate * costs.weight[0]
    way_in = huge((lightest + costs.rate * costs.weight).min(axis=0), entries)
    lightest = (lightest - way_in).clip(0)
    way_out = huge(lightest.min(axis=1), entries)
    lightest -= way_out[:, None]
    one_way = abs(np.subtract(*_crossings(lightest, clusters, 0)))
    return entries - huge(entries) + way_in + way_out, huge(one_way, entries)


def _crossings(arcs: np.ndarray, clusters: Clusters, first: int) -> np.ndarray:
    """Rows: each cluster's cheapest arc from and to a node from `first` on, or 0 with none."""
    least = np.full((clusters.size + 1, 2, len(arcs)), np.inf)
    for node, cluster in enumerate(clusters.own):
        least[cluster] = np.minimum(least[cluster], [arcs[:, node], arcs[node]])
    for cluster, parent in enumerate(clusters.parent):
        least[parent] = np.minimum(least[parent], least[cluster])
    outside = ~clusters.members[:, None, first:]
    return np.nan_to_num(
        least[:-1, :, first:].min(axis=2, initial=np.inf, where=outside).T, posinf=0
    )


def _first_tolls(
    costs: TourCosts, load: np.ndarray, clusters: Clusters
) -> tuple[np.ndarray, np.ndarray]:
    """Charge a stay most of its cluster's isolation, and pay that back at the members' visits."""
    left = np.arange(load.sum() + 1)[:, None]
    allowed = costs.fixed < np.inf
    fixed, full = (
        np.median(costs.fixed[allowed]),
        np.median(costs.rate[allowed]) * costs.usual_weight,
    )
    by_load = (fixed + full * left / load.sum()) / (fixed + full / 2 or 1)
    nearer = np.minimum(*_crossings(costs.at_half_load(), clusters, 1))
    toll = _FIRST_TOLL * np.minimum(clusters.isolation, nearer) / clusters.load
    return toll * by_load * (left > clusters.load), toll @ clusters.members * load


def _first_scale(run: Run, prizes: float, n: int) -> Scale:
    """About the optimum. A tour may be far too dear to tell, and a bound far too weak."""
    estimate = 5 * max(run.lower_bound, float(prizes))
    total = min(run.upper_bound, estimate or np.inf)
    total = total if 0 < total < np.inf else 1.0
    offset = run.problem._offset  # which every tour of a mixed round pays
    return Scale((total - offset if total > offset else total) / n**2, total)
