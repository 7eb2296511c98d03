"""How wide to search, and when to search again."""

import math

from lagrange.mtsp import tours
from lagrange.mtsp.layered.search.beam import Search

_WIDEST_BEAM = 30_000  # a wider search drops all that cannot lift its bound, but for a last beam
_KICKS = 100  # on the best tour, after each phase's beam
_TRIAL = 10  # a search so many times narrower shows a wide one where to aim
# The beam after the phases takes this share of the time left, and is at most so much wider.
_LAST_BEAM_SHARE, _LAST_BEAM_GROWTH = 0.15, 10.0
_BEAM_FOR_SEARCH = 0.2  # the width of a beam that takes as long as a search, over that search's
_OVERSHOOT = 1.3  # over the width that time seems to allow: a search can narrow, but never widen
# From one final search to the next, so that the last takes most of the time; and the most.
_WIDENING, _LONGEST_STEP = 12.0, 24.0
_LEAST_GROWTH = 1.3


def search_after_phase(search: Search, width: int) -> None:
    """Look for a tour and a proof, and kick the best tour."""
    problem, run, schedule = search.relaxation.problem, search.relaxation.run, search.schedule
    search_for_proof(search, width, width <= _WIDEST_BEAM, schedule.search.reach)
    if schedule.local_search and (best := tours.incumbent(problem, run)) is not None:
        tours.polish(problem, run, best, min(_KICKS, problem.n))
    run.check()


def search_for_proof(search: Search, width: int, beam: bool, reach: float) -> None:
    """Search, and again while a proof looks to need at most `reach` times the width."""
    width = min(width, search.widest)
    run, trial = search.relaxation.run, width // _TRIAL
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
    affordable = _LAST_BEAM_SHARE * run.seconds_left / max(1e-6, seconds)
    if (growth := min(affordable, _LAST_BEAM_GROWTH, tuning.last_beam_width / width)) > 2:
        search.run(int(width * growth))
        run.check()


def search_ever_wider(search: Search, widest: float = math.inf) -> None:
    """Widen in steps that let the last search just use the time left."""
    run = search.relaxation.run
    widest = min(widest, search.widest)
    while search.reached < widest:
        least, timely = _LEAST_GROWTH * search.reached, _timely_width(search)
        if timely < search.reached:  # too late for a better bound
            search.run(max(1, int(_BEAM_FOR_SEARCH * timely)))
            run.check()
        width = min(widest, _OVERSHOOT * timely)
        if search.last.beam:  # which shows less well how long a search takes
            width /= _WIDENING
        while width > _LONGEST_STEP * search.reached:
            width /= _WIDENING
        width = min(widest, max(least, min(width, search.width_to_close())))
        search.run(math.ceil(width), beam=False)
        run.check()


def _timely_width(search: Search) -> float:
    """Of a search that would take all the time left, judging by the last one."""
    last = search.last
    width = last.width / _BEAM_FOR_SEARCH if last.beam else last.width
    return width * search.relaxation.run.seconds_left / max(1e-6, last.seconds)
