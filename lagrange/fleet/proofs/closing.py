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
_LABELS, _MOST_LABELS = 1_000_000, 40_000_000
_FIRST_PART, _STEP, _LEAST_STEP = 0.1, 1.6, 1.08  # of the gap, and the factors by which it grows
_LEAST_GAIN = 0.1  # of the gap; a ceiling that promises less is not worth a solver's time
_ROOM_FOR_ASCENT = 10.0  # the time left, in multiples of an ascent's, for the next and a proof
# Of the time left: what one list should take, what all of them may, and what the solver may.
_LISTING_SHARE, _ALL_LISTS_SHARE, _SOLVER_SHARE = 0.15, 0.35, 0.85


def prove(relaxation: Relaxation, run: Run, keep_up: Callable[[], object]) -> None:
    """Raise the bound from where an ascent ended. `keep_up` is called between the steps.

    While further ascents will gain more, it only tries for a cheap proof of the whole gap.
    """
    if relaxation.ascents < _FIRST_ASCENT or not can_list(relaxation):
        return
    costs, stage = relaxation.network.costs, run.stage
    most_labels = _LABELS * 2 ** (relaxation.ascents - _FIRST_ASCENT)
    is_early = relaxation.ascents <= _FIRST_ASCENT + 1
    if run.limits.seconds < math.inf:
        is_early = run.seconds_left > _ROOM_FOR_ASCENT * relaxation.seconds
        is_early &= relaxation.gain > _LEAST_GAIN * (run.upper_bound - relaxation.bound)
        most_labels = most_labels if is_early else _MOST_LABELS
    most_labels = min(most_labels, _MOST_LABELS, run.limits.memory // BYTES_PER_LABEL)
    run.begin_stage("routes")
    dual = dual_of(relaxation, run.check)
    gain = 1.0 if is_early else _LEAST_GAIN
    seconds = _ALL_LISTS_SHARE * run.seconds_left
    if is_early and seconds < math.inf:
        seconds = min(seconds, relaxation.seconds)
    effort = most_labels, run.seconds + seconds
    pool, ceiling = _largest_pool(costs, dual, run, effort, gain, keep_up)
    if pool is not None and costs.vehicles.sum() == 1:
        run.offer_bound(offer_lone_route(costs, pool, ceiling, run))
    elif pool is not None and ceiling >= _worthwhile(run, gain):
        try_solver(run, lambda: _partition(Partitioning(costs, pool, ceiling, run), run, keep_up))
    run.begin_stage(stage)
    run.check()


def can_list(relaxation: Relaxation) -> bool:
    """Routes grow from their ends, so the load at the end must not depend on what precedes it."""
    costs = relaxation.network.costs
    load_is_known = relaxation.network.reverse or not (costs.collect and costs.load_cost)
    return costs.n <= MOST_NODES and load_is_known


def _worthwhile(run: Run, gain: float) -> float:
    """The ceiling that closes this share of the gap."""
    return min(run.cutoff, run.lower_bound + gain * (run.upper_bound - run.lower_bound))


def _largest_pool(
    costs: FleetCosts,
    dual: Dual,
    run: Run,
    effort: tuple[int, float],
    gain: float,
    keep_up: Callable[[], object],
) -> tuple[Pool | None, float]:
    """The routes under the highest ceiling that `effort` allows, and that ceiling.

    `effort` is the most labels of one list, and a deadline on the run's clock.
    It lists under ever higher ceilings, and judges each list's size from the two before it.
    """
    network, (most_labels, deadline) = network_of(costs, dual.reverse), effort
    largest, reached, earlier, step = None, -math.inf, 0, _STEP
    excess = _FIRST_PART * (run.upper_bound - dual.bound)
    while reached < run.cutoff:
        keep_up()
        began, ceiling = run.seconds, min(dual.bound + excess, run.cutoff)
        limit = ceiling - dual.bound + costs.n * dual.error + 1e-9 * abs(ceiling)
        # A first list that is already long promises too little for its time.
        allowed = most_labels if largest is not None else min(most_labels, _LABELS)
        pool, labels = list_routes(network, dual.prices, limit, allowed, run, deadline)
        if pool is None:
            break
        largest, reached, room = pool, ceiling, most_labels / max(labels, 1)
        if labels > _LABELS / 20:  # a smaller list says little
            room = min(room, _LISTING_SHARE * run.seconds_left / max(run.seconds - began, 1e-9))
            # The labels grow as a power of the excess, and the exponent itself rises.
            power = 1.2 * max(2.0, math.log(labels / earlier, step)) if earlier else 5.0
            step = (0.8 * room) ** (1 / power)
            if step < _LEAST_STEP or dual.bound + step * excess < _worthwhile(run, gain):
                break
            step = step if step < _STEP**1.5 else _STEP
        excess, earlier = step * excess, labels
    return largest, reached


def _partition(partitioning: Partitioning, run: Run, keep_up: Callable[[], object]) -> None:
    deadline = run.seconds + _SOLVER_SHARE * run.seconds_left

    def goes_on() -> bool:
        keep_up()
        return run.seconds < deadline

    partitioning.tighten(goes_on)
    run.check()
    if run.lower_bound < partitioning.ceiling:
        partitioning.branch(_SOLVER_SHARE * run.seconds_left)
