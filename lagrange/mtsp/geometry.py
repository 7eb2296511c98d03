"""What the costs say of how the stops lie: whether on a map, and in which clusters."""

from collections.abc import Callable

import numpy as np

from heuristics.costs import TourCosts
from lagrange.routing.clusters import Clusters, single_linkage
from lagrange.routing.penalties import node_penalties

_SAMPLE = 400  # nodes, which are enough to tell a map
_HUGE = 100  # times the usual cost of an arc
_REGULAR = 0.9  # share of nodes whose nearest neighbours are equally far, on a regular grid
_CHEAP_TRIP = 1.5  # a cheap 2-cycle, over its node's cheapest arcs in and out
_PENALTY_SHARE = 0.6  # of Held and Karp's penalties: fixed costs would like all, and latency none
_LEAST_ISOLATION = 0.3  # off a map, cuts on sets that lie closer to the rest only cost time


def find_clusters(
    costs: TourCosts, load: np.ndarray, check: Callable[[], None], penalised: bool = True
) -> Clusters:
    """The sets of a single-linkage clustering that are worth the work: on a map, all of them.

    There, `penalised` first adds node penalties to the distances. That finds more of the sets whose
    cuts bind, which a relaxation that separates cuts of its own does not need.
    """
    if costs.n < 4:
        return single_linkage(costs.fixed, load)
    distance = _distances(costs)
    if not is_map(costs):
        return single_linkage(distance, load, _LEAST_ISOLATION)
    if penalised:
        penalty = _PENALTY_SHARE * node_penalties(distance, check)
        distance += (penalty - penalty.min()) + (penalty - penalty.min())[:, None]
    return single_linkage(distance, load)


def is_map(costs: TourCosts) -> bool:
    """Whether the way back from a near node is mostly cheap too, so that short cycles tempt.

    A regular grid does not count: it has no clusters, and cuts would only blur its many ties.
    """
    sample = slice(None, None, 1 + costs.n // _SAMPLE)
    out, back = costs.at_half_load(sample), costs.at_half_load((slice(None), sample)).T
    trips, apart = (out + back).min(axis=1), out.min(axis=1) + back.min(axis=1)
    regular = np.mean(np.isclose(apart, np.median(apart), atol=0) & (apart > 0)) >= _REGULAR
    return bool(np.mean(trips <= _CHEAP_TRIP * apart) >= 0.5 and not regular)


def _distances(costs: TourCosts) -> np.ndarray:
    """The mean of the two ways at half load, a forbidden arc counting as the dearest."""
    arcs = costs.at_half_load()
    arcs = np.minimum(arcs, arcs.max(initial=0, where=arcs < np.inf))
    for view in arcs, arcs.T:  # a node that is dear from every side is no nearer to any
        np.fill_diagonal(view, np.inf)
        view -= huge(view.min(axis=0))
    np.fill_diagonal(arcs, 0)
    return (arcs + arcs.T) / 2


def huge(least: np.ndarray, usual: np.ndarray | None = None) -> np.ndarray:
    """Those of the least costs that dwarf the usual ones, and 0 for the others."""
    usual = least if usual is None else usual
    usual = usual[(usual > 0) & (usual < np.inf)]
    return np.where(
        (least > _HUGE * np.median(usual if len(usual) else np.inf)) & (least < np.inf), least, 0
    )
