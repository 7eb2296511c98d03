"""How wide to search, and when to search again."""

import math

from lagrange.mtsp import tours
from lagrange.mtsp.layered.search.beam import Search

_LEAST_GROWTH = 1.3


def search_after_phase(search: Search, width: int) -> None:
    """Look for a tour and a proof, and kick the best tour."""
    problem, run, schedule = search.relaxation.problem, search.relaxation.run, search.schedule
    search_for_proof(search, width, width <= schedule.search.widest_beam, schedule.search.reach)
    if schedule.tours.local_search and (best := tours.incumbent(problem, run)) is not None:
        tours.polish(problem, run, best, schedule.tours.kicks)
    run.check()


def search_for_proof(search: Search, width: int, beam: bool, reach: float) -> None:
    """Search, and again while a proof looks to need at most `reach` times the width."""
    width = min(width, search.widest)
    run, trial = search.relaxation.run, width // search.schedule.search.trial
    if not beam and trial >= search.schedule.search.least_mirrored:
        search.run(trial, beam=False)
        run.check()
    search.run(width, beam=beam)
    run.check()
    while search.reached < (needed := search.width_to_close()) <= min(reach * width, search.widest):
        search.run(math.ceil(needed), beam=False)
        run.check()


def last_beam(search: Search) -> None:
    """One more look for a tour: later searches drop all that cannot lift their bound."""
    run, tuning = search.relaxation.run, search.schedule.search
    gap = search.relaxation.scaled_gap(run.lower_bound)
    if search.last_beam is None or gap < tuning.near_proof:
        return
    width, seconds = search.last_beam
    affordable = tuning.last_beam_share * run.seconds_left / max(1e-6, seconds)
    if (growth := min(affordable, tuning.last_beam_growth, tuning.last_beam_width / width)) > 2:
        search.run(int(width * growth))
        run.check()


def search_ever_wider(search: Search, widest: float = math.inf) -> None:
    """Widen in steps that let the last search just use the time left."""
    run, tuning = search.relaxation.run, search.schedule.search
    widest = min(widest, search.widest)
    while search.reached < widest:
        least, timely = _LEAST_GROWTH * search.reached, _timely_width(search)
        if timely < search.reached:  # too late for a better bound
            search.run(max(1, int(tuning.beam_for_search * timely)))
            run.check()
        width = min(widest, tuning.overshoot * timely)
        if search.last.beam:  # which shows less well how long a search takes
            width /= tuning.widening
        while width > tuning.longest_step * search.reached:
            width /= tuning.widening
        width = min(widest, max(least, min(width, search.width_to_close())))
        search.run(math.ceil(width), beam=False)
        run.check()


def _timely_width(search: Search) -> float:
    """Of a search that would take all the time left, judging by the last one."""
    last, tuning = search.last, search.schedule.search
    width = last.width / tuning.beam_for_search if last.beam else last.width
    return width * search.relaxation.run.seconds_left / max(1e-6, last.seconds)
