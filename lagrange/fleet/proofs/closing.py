"""Closes the gap by listing routes and set partitioning (Baldacci, Christofides, Mingozzi 2008).

A plan costs at least the Lagrangian bound plus the excess, or reduced cost, of each of its routes.
So every plan below some ceiling is made of routes whose excess is at most the ceiling less the
bound. The ceiling is the best plan's cost if the routes under it are few enough, and else lower.
"""

import math
from collections.abc import Callable

from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.proofs.listing import BYTES_PER_LABEL, MOST_NODES, Pool, list_routes, network_of
from lagrange.fleet.proofs.partitioning import Partitioning
from lagrange.fleet.proofs.prices import Dual, dual_of
from lagrange.fleet.proofs.subsets import offer_lone_route
from lagrange.fleet.relaxation.driver import Relaxation
from lagrange.modelling import try_solver
from lagrange.run.run import Run

_FIRST_ASCENT = 2  # the prices of an earlier one leave too many routes
_LABELS, _GROWTH = 2_000_000, 2  # after that ascent, and the factor for each later one
_PARTS_OF_THE_GAP = 0.15, 0.25, 0.35, 0.5, 0.7, 1.0
_LEAST_GAIN = 0.2  # of the gap; a ceiling that promises less is not worth a solver's time
_LISTING_SHARE, _SHARE = 0.15, 0.5  # of the time left; the second for the LPs, and for the MILP


def prove(relaxation: Relaxation, run: Run, keep_up: Callable[[], object]) -> None:
    """Raise the bound from where an ascent ended, with an effort in step with that ascent's.

    `keep_up` is called between the steps.
    """
    costs = relaxation.network.costs
    if relaxation.ascents < _FIRST_ASCENT or not can_list(relaxation):
        return
    stage = run.stage
    run.begin_stage("routes")
    most_labels = _LABELS * _GROWTH ** (relaxation.ascents - _FIRST_ASCENT)
    most_labels = min(most_labels, run.limits.memory // BYTES_PER_LABEL)
    pool, ceiling = _largest_pool(costs, dual_of(relaxation, run.check), run, most_labels, keep_up)
    worthwhile = run.lower_bound + _LEAST_GAIN * (run.cutoff - run.lower_bound)
    if pool is not None and costs.vehicles.sum() == 1:
        offer_lone_route(costs, pool, ceiling, run)
    elif pool is not None and ceiling >= worthwhile:
        try_solver(run, lambda: _partition(Partitioning(costs, pool, ceiling, run), run, keep_up))
    run.begin_stage(stage)
    run.check()


def can_list(relaxation: Relaxation) -> bool:
    """Routes grow from their ends, so the load at the end must not depend on what precedes it."""
    costs = relaxation.network.costs
    load_is_known = relaxation.network.reverse or not (costs.collect and costs.load_cost)
    return costs.n <= MOST_NODES and load_is_known


def _largest_pool(
    costs: FleetCosts, dual: Dual, run: Run, most_labels: int, keep_up: Callable[[], object]
) -> tuple[Pool | None, float]:
    """The routes under the highest ceiling that so many labels allow, and that ceiling."""
    network = network_of(costs, dual.reverse)
    largest, reached, earlier = None, -math.inf, math.inf
    for part in _PARTS_OF_THE_GAP:
        keep_up()
        began = run.seconds
        ceiling = run.cutoff if part == 1 else dual.bound + part * (run.cutoff - dual.bound)
        limit = ceiling - dual.bound + costs.n * dual.error + 1e-9 * abs(ceiling)
        pool, labels = list_routes(network, dual.prices, limit, most_labels, run)
        if pool is None:
            break
        largest, reached = pool, ceiling
        growth = labels / max(earlier, _LABELS / 200)  # the next list is judged by this
        too_slow = (run.seconds - began) * growth > _LISTING_SHARE * run.seconds_left
        if ceiling >= run.cutoff or labels * growth > most_labels or too_slow:
            break
        earlier = labels
    return largest, reached


def _partition(partitioning: Partitioning, run: Run, keep_up: Callable[[], object]) -> None:
    deadline = run.seconds + _SHARE * run.seconds_left

    def goes_on() -> bool:
        keep_up()
        return run.seconds < deadline

    partitioning.tighten(goes_on)
    run.check()
    if run.lower_bound < partitioning.ceiling:
        partitioning.branch(_SHARE * run.seconds_left)
