"""Badly scaled problems, in which most of a tour's cost is not open to choice."""

import math
from dataclasses import replace

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp import tours
from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation

_SWAPS_PER_LEG = 40.0  # a mean leg dearer than so many swaps of neighbours is mostly unavoidable
_RESCALINGS = 12  # the most ascents that are spent on settling such costs
_RESCALED_GAPS = 3.0  # meanwhile, so many times the gap counts as open to choice


def rescale(relaxation: LayeredRelaxation, bound: float) -> float:
    """Settle that part, and shrink the cost unit with the gap. Returns the bound reached.

    The products' multipliers stay still: at so coarse a scale they would only gather noise.
    """
    run, n = relaxation.run, relaxation.costs.n
    tour = tours.incumbent(relaxation.problem, run)
    swap = math.inf if tour is None else _swap_cost(relaxation.costs, tour)
    finest = _SWAPS_PER_LEG * swap / n
    coarse = replace(relaxation.schedule.phases[0], products=False)
    for step in range(_RESCALINGS):
        if finest > relaxation.scale.unit / 2:
            break
        if step:
            bound = max(bound, anneal(relaxation, coarse, bound)[0].bound)
        else:
            bound = max(bound, relaxation.evaluate_and_offer(relaxation.multipliers).bound)
        run.check()
        unit = max(finest, _RESCALED_GAPS * (run.upper_bound - bound) / n**2)
        if step and unit > 0.9 * relaxation.scale.unit:
            break
        relaxation.scale = relaxation.scale._replace(unit=min(unit, relaxation.scale.unit))
    return bound


def _swap_cost(costs: TourCosts, tour: np.ndarray) -> float:
    """The median loss by exchanging two neighbours in a tour, or inf if none loses anything.

    It measures the choices left, whatever huge costs every tour must pay.
    """
    path = np.append(tour, 0)
    a, b, c, d = path[:-3], path[1:-2], path[2:-1], path[3:]
    weight = np.cumsum(costs.weight[path][::-1])[::-1]
    full, light = weight[1:-2], weight[3:]

    def detour(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        legs = (a, first, full), (first, second, light + costs.weight[second]), (second, d, light)
        return np.sum([costs.fixed[i, j] + costs.rate[i, j] * load for i, j, load in legs], axis=0)

    loss = abs(detour(c, b) - detour(b, c))
    loss = loss[(loss > 1e-12 * detour(b, c)) & (loss < np.inf)]
    return float(np.median(loss)) if len(loss) else np.inf
