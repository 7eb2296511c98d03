"""The first graph and multipliers."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from heuristics.costs import TourCosts, outweighing
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.geometry import find_clusters
from lagrange.mtsp.hints import borrowed
from lagrange.mtsp.layered.relaxation.certificate import Layers, Snapshot
from lagrange.mtsp.layered.relaxation.graph import Links, all_links, number_buckets
from lagrange.mtsp.layered.relaxation.hinted import adopt_hint, hinted_clusters
from lagrange.mtsp.layered.relaxation.loads import choose_loads
from lagrange.mtsp.layered.relaxation.prices import Multipliers, on_grid
from lagrange.mtsp.layered.relaxation.prizes import first_prizes
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, footprint
from lagrange.mtsp.layered.schedule import SCHEDULE, Schedule
from lagrange.mtsp.problem import MTSP
from lagrange.run.hint import MALFORMED
from lagrange.run.run import Run

_NG_SIZE = 4  # enough to forbid most 2-cycles; each further member doubles the work of a pass
_TEMPTING_TRIP = (
    2.2  # a partner is in a first ng-set if the 2-cycle costs at most so many cheap arcs
)


def start_relaxation(problem: MTSP, run: Run, schedule: Schedule = SCHEDULE) -> LayeredRelaxation:
    """One bucket a node and small ng-sets, with a theta at which no link is absurdly cheap."""
    costs = costs_of(problem)
    load = choose_loads(costs)
    return _on_layers(problem, run, schedule, Layers(load, find_clusters(costs, load, run.check)))


def hinted_relaxation(problem: MTSP, run: Run, schedule: Schedule) -> LayeredRelaxation | None:
    """The relaxation with the multipliers of the run's hint, if it has any that are fit for use."""
    if (hint := borrowed(problem, run, "layered")) is not None:
        with suppress(*MALFORMED), np.errstate(all="ignore"):
            load = choose_loads(costs_of(problem))
            clusters, numbers = hinted_clusters(hint, load)
            relaxation = _on_layers(problem, run, schedule, Layers(load, clusters))
            adopt_hint(relaxation, hint, numbers)
            return relaxation
    return None


def _on_layers(problem: MTSP, run: Run, schedule: Schedule, layers: Layers) -> LayeredRelaxation:
    costs, n, load = costs_of(problem), problem.n, layers.load
    run.check()
    scale, (visit, stay, enter) = first_prizes(costs, run, layers)
    links, theta = _first_links(costs, load, run)
    bucket, zeros = number_buckets(np.zeros((len(stay), n), bool)), np.zeros((n, n))
    multipliers = Multipliers(1.0, zeros, zeros, visit, theta, stay, enter)
    ng_sets = _first_ng_sets(costs)
    while ng_sets.size and footprint(links, bucket, ng_sets) > run.limits.memory / 2:
        ng_sets = np.ascontiguousarray(ng_sets[:, :-1])
    snapshot = Snapshot(links, bucket, ng_sets, multipliers)
    relaxation = LayeredRelaxation(problem, run, layers, scale, snapshot, schedule)
    relaxation.multipliers = on_grid(
        relaxation.graph, scale, relaxation.multipliers.fixed_rows, 1.0
    )
    return relaxation


def first_footprint(costs: TourCosts) -> int:
    """The bytes that the first phase takes with no ng-sets, if each arc is cut into two links."""
    load = choose_loads(costs)
    bucket = np.zeros((load.sum() + 1, costs.n), int)
    return footprint(all_links(costs, load), bucket, np.zeros((costs.n, 0), int), pieces=2)


def _first_links(costs: TourCosts, load: np.ndarray, run: Run) -> tuple[Links, np.ndarray]:
    """All links and their theta, cut where it changes and where the heaviest product must ride."""
    ordinary = (load > 0) & ~outweighing(load)
    light_slope, heavy_slope, boundary = _slopes(costs, load, ordinary, run)
    whole = all_links(costs, load)
    edges = sorted({0, boundary, load[ordinary].sum() + 1, load.sum() + 1})
    pieces = [
        whole._replace(low=np.maximum(whole.low, low), high=np.minimum(whole.high, above - 1))
        for low, above in pairwise(edges)
    ]
    links = Links(*map(np.concatenate, zip(*pieces, strict=True)))
    tail, head, low, _ = links = links.take(links.low <= links.high)
    light = low - load[~ordinary].sum() * (low > load[ordinary].sum()) < boundary
    return links, np.where(light, light_slope[tail, head], heavy_slope[tail, head])


def _first_ng_sets(costs: TourCosts) -> np.ndarray:
    """Forbid the cheapest 2-cycles: a node's ng-set has a few partners that would make one."""
    arcs = costs.at_half_load()
    arcs[0] = arcs[:, 0] = np.inf
    size, trips = min(_NG_SIZE, costs.n - 2), arcs + arcs.T
    ng_sets = np.argsort(trips, axis=1, kind="stable")[:, :size]
    trips = np.take_along_axis(trips, ng_sets, 1)
    # Where the way back is dear, as in most asymmetric problems, no walk would take it.
    tempting = (trips <= _TEMPTING_TRIP * np.sort(arcs, axis=1)[:, size - 1, None]) & (
        trips < np.inf
    )
    return np.where(tempting, ng_sets, -1).astype(np.int32)


def _slopes(
    costs: TourCosts, load: np.ndarray, products: np.ndarray, run: Run
) -> tuple[np.ndarray, np.ndarray, int]:
    """Each arc's cost per unit of load when light and when heavy, and the load between the two.

    At the mean rate, products that are cheap for their load pay an arc a fixed sum, which would
    make the dearest arcs the cheapest at light loads. So those are priced at the lowest rate.
    """
    total, sizes = load[products].sum(), load[products]
    rows = costs.weight[None, None] if costs.separable else costs.carrying
    lowest, mean, rebate = np.zeros((3, len(rows), len(rows)))
    for tail, carried in enumerate(row[:, products] for row in rows):
        run.check()
        lowest[tail], mean[tail] = (carried / sizes).min(axis=1), carried.sum(axis=1) / total
        rebate[tail] = np.maximum(mean[tail, :, None] * sizes - carried, 0).sum(axis=1)
    paid_off = np.divide(rebate, mean, out=np.zeros_like(mean), where=mean > 0)
    boundary = int(min(2 * paid_off.mean(), (total + paid_off.max()) / 2) + 0.5)
    if run.problem._offset:  # every product's cost holds a shift, so none is cheap for its load
        return mean, mean, 0
    mean = np.where(paid_off > boundary + 0.5, lowest, mean)
    factor = costs.rate if costs.separable else 1.0
    return factor * lowest, factor * mean, boundary
