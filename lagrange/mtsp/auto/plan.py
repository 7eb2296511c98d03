"""The default method: which relaxation gets the next slice of work.

A tiny problem is enumerated. Any other gets a first bound and tour, and then up to two engines.
The *quick* engine gives a fair bound at once, but levels off: it is the piecewise relaxation, or
the precedence one for costs that the piecewise one cannot price. The *strong* engine is the layered
relaxation with its search, which starts slowly and can end in a proof.

The quick engine goes first, and shows how fast this machine works. The strong engine then has a
trial, if the time left is enough for one. After that, each slice goes to the engine whose progress
so far foretells the smallest gap at the limit.

For 150 clustered stops and ten seconds, two piecewise slices leave about 1%. If they took under a
quarter of the time, layered slices follow, up to a proof or the limit. On a slower machine a trial
would not fit, and piecewise slices go on.
"""

from lagrange.mtsp import enumeration, tours
from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.assignment.first_bound import first_bound
from lagrange.mtsp.auto.budget import Account
from lagrange.mtsp.background import BackgroundSearch
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.engine import Engine
from lagrange.mtsp.layered import engine as layered
from lagrange.mtsp.layered.schedule import SCHEDULE, Schedule
from lagrange.mtsp.models import fallback
from lagrange.mtsp.piecewise import engine as piecewise
from lagrange.mtsp.precedence import engine as precedence
from lagrange.mtsp.problem import MTSP
from lagrange.run.options import Auto
from lagrange.run.result import Status
from lagrange.run.run import Run

_LEAST_OPENED_NODES = 60  # below this, the strong engine is tight as soon as the quick one
_FAIR_GAP = 0.03  # about what a quick engine leaves
_OPENING_SHARE = 0.2  # of an iteration limit, at most, before the strong engine's trial
_QUICK_SHARE = 0.12  # the quick engine first does this share of the work of that trial
_TIME_FOR_TRIAL = 0.6  # of a whole trial's: by then the strong engine is often ahead


def solve_auto(
    problem: MTSP, options: Auto, run: Run, schedule: Schedule = SCHEDULE
) -> Status | None:
    costs, n, memory = costs_of(problem), problem.n, run.limits.memory
    provable = options.layered and 1 < n <= layered.MOST_NODES and problem._true_cost is None
    first_bound(problem, run)
    if provable and n <= schedule.enumerated_nodes and enumeration.fits(costs, memory):
        enumeration.solve(problem, run)
        return None
    if provable and n < _LEAST_OPENED_NODES:
        run.skipped_package = str(piecewise.__package__)
    run.begin_stage("heuristic")
    if schedule.local_search:
        tours.first_tour(problem, run)
    run.check()

    background, strong = BackgroundSearch(problem, run, schedule.local_search), None
    if provable and layered.fits(costs, memory):
        strong = layered.engine(problem, run, background, options.executor, schedule)
    quick, opening = None, run.limits.iterations * (1 if strong is None else _OPENING_SHARE)
    if strong is None or not _needs_no_opening(n, run, strong):
        quick = _quick_engine(problem, options, run, background, opening)
    if strong is None and quick is None:
        pricing.fits_in_memory(run, precedence.memory_needed(costs))  # which names the need
        return Status.memory_limit
    if strong is None and costs.congested:
        run.note("the precedence bound prices congestion only at each arc's least load")

    share_out(run, quick, strong, opening)
    if options.lp_fallback:
        fallback(problem, run)
    return Status.memory_limit if provable else None  # only memory keeps it from a proof


def _quick_engine(
    problem: MTSP, options: Auto, run: Run, background: BackgroundSearch, opening: float
) -> Engine | None:
    costs, memory = costs_of(problem), run.limits.memory
    if options.layered and piecewise.fits(costs, memory):
        return piecewise.engine(problem, run, background, opening)
    fits = precedence.memory_needed(costs) <= memory
    return precedence.engine(problem, run, opening) if fits else None


def _needs_no_opening(n: int, run: Run, strong: Engine) -> bool:
    """With saved or hinted multipliers, the strong engine has one slice to show that."""
    if n < _LEAST_OPENED_NODES:
        return True
    return layered.is_warm(run) and (next(strong.slices, None) is None or run.gap < _FAIR_GAP)


def share_out(run: Run, quick: Engine | None, strong: Engine | None, opening: float) -> None:
    """Give out slices until the run stops, or no engine has any more to give."""
    first, *others = (Account(each, run) for each in (quick, strong) if each is not None)
    first.advance()
    for second in others:
        trial = second.engine.trial_work
        while not first.ended and run.iterations < opening:
            if first.is_tried and first.work >= _QUICK_SHARE * trial:
                break
            first.advance()
        second.seconds_for_trial = _TIME_FOR_TRIAL * first.seconds_for(trial)
    accounts = [*others, first]  # a tie goes to the strong engine
    while accounts := [account for account in accounts if not account.ended]:
        chosen = min(accounts, key=Account.gap_at_limit)
        chosen.advance()
        if chosen.ended and chosen.engine is strong and chosen.bound >= first.bound:
            return  # the quick engine would only fill the time
