"""The default method for a fleet: ascents on the bound, beside the search for plans."""

import math
from collections.abc import Callable
from functools import partial

from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.planner import Planner
from lagrange.fleet.proofs.closing import can_list, prove
from lagrange.fleet.relaxation.driver import Relaxation, bytes_needed, offer_first_bound
from lagrange.run.options import Auto
from lagrange.run.pace import pace
from lagrange.run.result import Status
from lagrange.run.run import Run

_ASCENTS_WITHOUT_DEADLINE, _MOST_ASCENTS = 4, 10
_GROWTH = 3.5  # about how many times as long an ascent takes as the one before it
_LAST_SHARE = 0.96  # of the time left; the rest is for the final pricing
_SHARE_BEFORE_PROOF = 0.8  # likewise, where routes can be listed afterwards
_TRIAL_SHARE = 0.25  # of the time left, for an ascent while two relaxations cannot yet be compared
_WORTHWHILE = 0.02  # of the gap, which an ascent must close for another to follow


def solve_auto(costs: FleetCosts, options: Auto, run: Run) -> Status | None:
    offer_first_bound(costs, run)
    with Planner(costs, run) as planner:
        has_fitted = _raise_bound(costs, run, planner)
        if not has_fitted:
            run.note("the bound is weak, as its relaxation needs more memory than the limit")
        planner.finish()
    return None if has_fitted else Status.memory_limit


def _raise_bound(costs: FleetCosts, run: Run, planner: Planner) -> bool:
    """With windows, each ascent goes to the layers, of time or of load, that may reach higher.

    Returns False if no relaxation fits in the memory.
    """
    kinds = (True, False) if costs.timed else (False,)
    memory = (run.limits.memory - bytes_needed(costs)) * 0.8
    if memory <= 0:
        return False
    waiting = [Relaxation(costs, timed, run, memory) for timed in kinds]
    has_fitted, leading_bound = False, 0.0
    while waiting:
        relaxation = max(waiting, key=partial(_hope, leading_bound=leading_bound, run=run))
        waiting.remove(relaxation)
        progress = _pace(relaxation, waiting, run)
        if relaxation.ascend(progress, planner.keep_up, _growth(relaxation, run)):
            has_fitted, leading_bound = True, max(leading_bound, relaxation.bound)
            if relaxation.bound == leading_bound:
                prove(relaxation, run, planner.keep_up)
            waiting.append(relaxation)
            waiting = [each for each in waiting if _is_promising(each, leading_bound, run)]
    return has_fitted


def _pace(relaxation: Relaxation, rivals: list[Relaxation], run: Run) -> Callable[[int], float]:
    """An ascent that leaves too little time for a longer one takes all the time instead."""
    on_trial = bool(rivals) and not all(each.is_tried for each in (relaxation, *rivals))
    share = _SHARE_BEFORE_PROOF if relaxation.ascents and can_list(relaxation) else _LAST_SHARE
    if not on_trial and run.seconds_left < 2 * _GROWTH * relaxation.seconds:
        return pace(run, math.inf, share)
    sharing = 1 + sum(not each.is_tried for each in rivals)  # so that each gets its first ascent
    iterations = min(relaxation.iterations, (run.limits.iterations - run.iterations) / sharing)
    return pace(run, iterations, _TRIAL_SHARE if on_trial else share)


def _growth(relaxation: Relaxation, run: Run) -> float:
    """The share of its usual step by which the graph can grow, and leave time for the ascent."""
    times_as_long = run.seconds_left / max(relaxation.seconds, 1e-9)
    return min(1.0, math.log(max(times_as_long, 1), _GROWTH))


def _gap(leading_bound: float, run: Run) -> float:
    return (run.upper_bound if run.solution else 1.1 * leading_bound) - leading_bound


def _hope(relaxation: Relaxation, leading_bound: float, run: Run) -> float:
    """The bound that it would reach by gaining twice as much as in its last ascent.

    A first ascent gains its whole bound, so no gain counts for more than the leader's gap.
    """
    if not relaxation.is_tried:
        return math.inf
    return relaxation.bound + min(_gap(leading_bound, run), 2 * relaxation.gain)


def _is_promising(relaxation: Relaxation, leading_bound: float, run: Run) -> bool:
    has_deadline = run.limits.seconds < math.inf
    if relaxation.ascents >= (_MOST_ASCENTS if has_deadline else _ASCENTS_WITHOUT_DEADLINE):
        return False
    if run.seconds_left < relaxation.seconds / 5:
        return False
    if relaxation.bound + 2 * relaxation.gain < leading_bound:
        return False
    return relaxation.ascents < 3 or relaxation.gain > _WORTHWHILE * _gap(leading_bound, run)
