"""The first graph and multipliers."""

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp.layered.certificate import Stage
from lagrange.mtsp.layered.graph import Links, all_links, number_bands
from lagrange.mtsp.layered.loads import choose_loads
from lagrange.mtsp.layered.prices import Multipliers, admissible, tick_for
from lagrange.mtsp.layered.relaxation import LayeredRelaxation
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run

_FIRST_WATCHED = 6
_TEMPTING = 2.2  # a round trip, in cheap arcs


def start_relaxation(problem: MTSP, run: Run) -> LayeredRelaxation:
    """One band a node and little memory, with a theta at which no link is absurdly cheap."""
    costs, n = problem._costs, problem.n
    load = choose_loads(costs)
    total = int(load.sum())
    light_slope, heavy_slope, boundary = _slopes(costs, load, run)
    whole = all_links(costs, load)
    light = whole._replace(high=np.minimum(whole.high, boundary - 1))
    heavy = whole._replace(low=np.maximum(whole.low, boundary))
    links = Links(*map(np.concatenate, zip(light, heavy, strict=True)))
    band = number_bands(np.zeros((total + 1, n), bool))
    links = links.take(links.low <= links.high)
    tail, head, low, _ = links
    theta = np.where(low < boundary, light_slope[tail, head], heavy_slope[tail, head])
    visit = np.nan_to_num(cheapest_entries(costs), posinf=0)
    tick, zeros = tick_for(cost_unit(problem, run)), np.zeros((n, n))
    multipliers = Multipliers(tick, zeros, zeros, visit / tick, theta / tick)
    stage = Stage(links, band, nearest_memory(costs), multipliers)
    relaxation = LayeredRelaxation(problem, run, load, stage)
    relaxation.multipliers = admissible(relaxation.graph, *relaxation.multipliers)
    return relaxation


def nearest_memory(costs: TourCosts) -> np.ndarray:
    """Forbid the cheapest 2-cycles: each node watches a few partners that would make one."""
    arcs = _at_half_load(costs)
    arcs[0] = arcs[:, 0] = np.inf
    size, trips = min(_FIRST_WATCHED, costs.n - 2), arcs + arcs.T
    watched = np.argsort(trips, axis=1, kind="stable")[:, :size]
    trips = np.take_along_axis(trips, watched, 1)
    # Where the way back is dear, as in most asymmetric problems, no walk would take it.
    tempting = (trips <= _TEMPTING * np.sort(arcs, axis=1)[:, size - 1, None]) & (trips < np.inf)
    return np.where(tempting, watched, -1).astype(np.int32)


def _at_half_load(costs: TourCosts) -> np.ndarray:
    return costs.fixed + costs.rate * costs.weight.sum() / 2


def cheapest_entries(costs: TourCosts) -> np.ndarray:
    """Each node's cheapest arc in, at half load."""
    return _at_half_load(costs).min(axis=0)


def cost_unit(problem: MTSP, run: Run) -> float:
    """About the optimum over n^2. A tour may be far too dear to tell, and a bound far too weak."""
    entries = cheapest_entries(problem._costs)
    estimate = 5 * max(run.lower_bound, float(entries[entries < np.inf].sum()))
    total = min(run.upper_bound, estimate or np.inf)
    return (total if 0 < total < np.inf else 1.0) / problem.n**2


def _slopes(costs: TourCosts, load: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray, int]:
    """Each arc's cost per unit of load when light and when heavy, and the load between the two.

    At the mean rate, products that are cheap for their load pay an arc a fixed sum, which would
    make the dearest arcs the cheapest at light loads. So those are priced at the lowest rate.
    """
    total, sizes = load.sum(), load[1:]
    rows = costs.weight[None, None, 1:] if costs.separable else costs.carrying[:, :, 1:]
    lowest, mean, rebate = np.zeros((3, len(rows), len(rows)))
    for tail, carried in enumerate(rows):
        run.check()
        lowest[tail], mean[tail] = (carried / sizes).min(axis=1), carried.sum(axis=1) / total
        rebate[tail] = np.maximum(mean[tail, :, None] * sizes - carried, 0).sum(axis=1)
    paid_off = np.divide(rebate, mean, out=np.zeros_like(mean), where=mean > 0)
    boundary = int(min(2 * paid_off.mean(), (total + paid_off.max()) / 2) + 0.5)
    mean = np.where(paid_off > boundary + 0.5, lowest, mean)
    factor = costs.rate if costs.separable else 1.0
    return factor * lowest, factor * mean, boundary
