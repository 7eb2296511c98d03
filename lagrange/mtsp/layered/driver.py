"""The layered method on one page. docs/methods.md has its mathematics."""

import math
from typing import Any

from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.ascent.growth import refine
from lagrange.mtsp.layered.ascent.rescaling import rescale
from lagrange.mtsp.layered.background import BackgroundSearch
from lagrange.mtsp.layered.branching.best_first import branch_and_bound, resume_branching
from lagrange.mtsp.layered.opening import open_layered
from lagrange.mtsp.layered.relaxation.resume import resume
from lagrange.mtsp.layered.relaxation.start import start_relaxation
from lagrange.mtsp.layered.schedule import SCHEDULE, Schedule
from lagrange.mtsp.layered.search import widening
from lagrange.mtsp.layered.search.beam import Reached, Search
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run


def solve_layered(
    problem: MTSP,
    run: Run,
    executor: Any = None,
    schedule: Schedule = SCHEDULE,
    rival: float = -math.inf,
) -> bool:
    """The run ends it at a proof or a limit.

    Returns True when memory leaves no way on, and False if it cannot catch up with a rival's bound.
    """
    background = BackgroundSearch(problem, run, schedule)
    opening = open_layered(problem, run, schedule, background)
    relaxation = start_relaxation(problem, run, schedule, opening)
    if resume_branching(relaxation, executor):
        return True
    first = min(resume(relaxation), len(schedule.phases) - 1)
    bound = rescale(
        relaxation, run.certificate.lower_bound if first and run.certificate else opening.bound
    )
    wide, reached = False, Reached()

    for number, planned in enumerate(schedule.phases[first:], first + 1):
        phase, began = schedule.shortened(planned) if wide else planned, run.seconds
        with background.during(phase.iterations, phase.width):
            values, flow = anneal(relaxation, phase, bound, background.follow)
        spent, search = run.seconds - began, Search(relaxation, values)
        widening.search_after_phase(search, phase.width)

        behind = relaxation.scaled_gap(values.bound) - relaxation.scaled_gap(rival)
        if number == schedule.trial_phases and behind > schedule.hopeless:
            return False
        bound = max(bound, values.bound) if number > 1 else values.bound
        wide = relaxation.scaled_gap(bound) > schedule.wide_gap
        worth = search.last.worth_over(reached) if number >= schedule.least_phases else None
        needed, reached = spent * schedule.time_for_next_phase(wide, worth), search.last
        if number == len(schedule.phases) or run.seconds_left < needed:
            break
        refine(relaxation, schedule.phases[number], values, flow)

    widening.last_beam(search)
    if executor is None:
        ample = run.seconds_left > schedule.time_for_branching * spent
        widest = schedule.search.before_branching * phase.width if ample else math.inf
        widening.search_ever_wider(search, widest)
    search.release()
    wide = search.reached >= search.widest > schedule.branch.width
    branch_and_bound(relaxation, phase, values, flow, executor, wide)
    widening.search_ever_wider(search)
    return True
