"""The layered relaxation as an engine: phases, then ever wider searches, and then branching."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from heuristics.costs import TourCosts
from lagrange.mtsp.background import BackgroundSearch
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.engine import Engine
from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.ascent.core import Mixture
from lagrange.mtsp.layered.ascent.growth import refine
from lagrange.mtsp.layered.ascent.rescaling import rescale
from lagrange.mtsp.layered.branching.best_first import branch_and_bound, resume_branching
from lagrange.mtsp.layered.relaxation.loads import choose_loads
from lagrange.mtsp.layered.relaxation.resume import resume
from lagrange.mtsp.layered.relaxation.start import (
    first_footprint,
    hinted_relaxation,
    start_relaxation,
)
from lagrange.mtsp.layered.schedule import Phase, Schedule
from lagrange.mtsp.layered.search import widening
from lagrange.mtsp.layered.search.beam import Reached, Search
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run

MOST_NODES = 400
_FIRST_MEMORY_SHARE = 0.6  # the most that the first graph may take, which leaves room for a search
_TRIAL_PHASES, _PERSISTENCE = 3, 1.7
# The work of those phases: for each (load, node) state, for each arc out of it, and on the cores.
_STATE_WORK, _ARC_WORK, _CORE_WORK = 6.0, 0.1, 300.0
_OUT_OF_REACH = 2.0  # the last searches seldom make up for a gap so many times the run's
_HINTED_WORK = 0.3  # of a trial's, as a hint spares the first phases
_HINTED_GAP = 2.5  # the scaled gap from which a hinted ascent takes its temperature
_ITERATIONS_PER_NODE = 1.5  # at most, times the phase's number: small problems are soon proven

# Above this scaled gap phases are short, as refining gains more than ascent or search.
_LOOSE_GAP = 3.0
_SHORT_ITERATIONS, _SHORT_WIDTH, _SHORT_SHARE = 250, 3_000, 0.88
# The time left that another phase needs, in multiples of the last ascent's.
_TIME_FOR_SHORT_PHASE, _TIME_FOR_PHASE = 3.0, 5.0
# From the given phase on, a further ascent runs only if it should raise the bound by more than the
# time that it takes from the last search would have. It is expected to gain a share of what the
# last one did, and at least so many doublings of the search's width.
_FIRST_WEIGHED_PHASE, _FADING, _LEAST_WORTH = 5, 0.7, 0.15


def fits(costs: TourCosts, memory: int) -> bool:
    return first_footprint(costs) <= _FIRST_MEMORY_SHARE * memory


def is_warm(run: Run) -> bool:
    """Whether this engine led in the result that the run resumes, or in the run's hint."""
    saved = run.certificate is not None and run.certificate.relaxation == "layered"
    hinted = run.hint is not None and run.hint.multipliers.keys() == {"layered"}
    return saved or hinted or run.proven is not None


def engine(
    problem: MTSP, run: Run, background: BackgroundSearch, executor: Any, schedule: Schedule
) -> Engine:
    """Its slices end only when the memory limit leaves no way on."""
    n, layers = problem.n, int(choose_loads(costs_of(problem)).sum())
    work = n * layers * (_STATE_WORK + _ARC_WORK * n) + _CORE_WORK * n**1.5
    if run.hint is not None and "layered" in run.hint.multipliers:
        work *= _HINTED_WORK
    return Engine(
        _slices(problem, run, background, executor, schedule), _TRIAL_PHASES, work, _PERSISTENCE
    )


def _slices(
    problem: MTSP, run: Run, background: BackgroundSearch, executor: Any, schedule: Schedule
) -> Iterator[float]:
    relaxation = None if run.proven else hinted_relaxation(problem, run, schedule)
    if relaxation is not None:
        # Its phase is that of its buckets. Its first bound is poor, but a few steps mend that.
        per_node = relaxation.graph.buckets / problem.n
        first = sum(phase.buckets < per_node for phase in schedule.phases[:-1])
        bound = run.upper_bound * (1 - _HINTED_GAP / problem.n) if run.solution else 0.0
    else:
        relaxation = start_relaxation(problem, run, schedule)
        if resume_branching(relaxation, executor):
            return
        first = min(resume(relaxation), len(schedule.phases) - 1)
        saved = run.certificate.lower_bound if first and run.certificate else 0.0
        bound = rescale(relaxation, saved)
    loose, reached = False, Reached()

    for number, planned in enumerate(schedule.phases[first:], first + 1):
        phase, began = _fitted(planned, number * problem.n, loose), run.seconds
        with background.during(phase.iterations):
            values, flow = anneal(relaxation, phase, bound, background)
        spent, search = run.seconds - began, Search(relaxation, values)
        widening.search_after_phase(search, phase.width)
        yield search.last.bound

        bound = max(bound, values.bound) if number > first + 1 else values.bound
        loose = relaxation.scaled_gap(bound) > _LOOSE_GAP
        worth = search.last.worth_over(reached) if number >= _FIRST_WEIGHED_PHASE else None
        needed, reached = spent * time_for_next_phase(loose, worth), search.last
        if number == len(schedule.phases) or run.seconds_left < needed:
            if run.upper_bound - search.last.bound > _OUT_OF_REACH * (
                run.upper_bound - run.lower_bound
            ):
                # The finish keeps the rest of the run. Slices that gain nothing end the trial, so
                # that the plan comes back only if no other engine is ahead.
                yield from [search.last.bound] * _TRIAL_PHASES
            _finish(search, phase, flow, executor, spent)
            return
        del search  # whose tables would otherwise stay beside the next graph
        refine(relaxation, schedule.phases[number], values, flow)
        del values, flow


def _fitted(phase: Phase, size: int, loose: bool) -> Phase:
    iterations = min(phase.iterations, math.ceil(_ITERATIONS_PER_NODE * size))
    if not loose:
        return replace(phase, iterations=iterations)
    iterations = min(iterations, max(_SHORT_ITERATIONS, iterations // 2))
    width = min(phase.width, _SHORT_WIDTH)
    return replace(phase, iterations=iterations, width=width, time_share=_SHORT_SHARE)


def time_for_next_phase(loose: bool, worth: float | None) -> float:
    """In multiples of the last ascent's, given that phase's worth in doublings of the width."""
    if loose or worth is None:
        return _TIME_FOR_SHORT_PHASE if loose else _TIME_FOR_PHASE
    return 2 / (1 - 0.5 ** max(_LEAST_WORTH, _FADING * worth))


def _finish(search: Search, last: Phase, flow: Mixture, executor: Any, spent: float) -> None:
    """Use the rest of the run on the last phase's multipliers, which took `spent` seconds."""
    relaxation, schedule = search.relaxation, search.schedule
    widening.last_beam(search)
    if executor is None:
        ample = relaxation.run.seconds_left > schedule.time_for_branching * spent
        widest = schedule.search.before_branching * last.width if ample else math.inf
        widening.search_ever_wider(search, widest)
    search.release()
    filled_memory = search.reached >= search.widest > schedule.branch.width
    branch_and_bound(relaxation, last, search.values, flow, executor, filled_memory)
    widening.search_ever_wider(search)
