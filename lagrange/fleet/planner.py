"""Searches for plans on behalf of a run, while the run's method works on the bound."""

import math
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from heuristics.plans.search import Search, prepare
from heuristics.plans.state import Routes
from lagrange.fleet.causes import why_no_plan
from lagrange.fleet.costs import STRICT, FleetCosts
from lagrange.run.run import Run, Stop

# Lengths of annealings, in steps for each stop and in all.
_FIRST, _FIRST_IN_ALL = 50, 20_000
_ENOUGH, _ENOUGH_IN_ALL = 2_000, 2_000_000  # ends a search that has no time limit
_LONGEST = 20_000
_GROWTH = 5
_TEMPERATURES = 50  # in one annealing, at least

# Long routes make steps slow, so work and time are limited as well.
_OPENING_WORK, _OPENING_SHARE = 50_000_000, 0.15  # before the method goes on
_ENOUGH_WORK = 10_000_000_000

_SHARE = 0.35  # of the time, where the search has no thread of its own
_WORK_PER_ITERATION = 2_000  # for each stop, where there is no time limit
_PRICING_SHARE = 0.05  # of the time, for pricing plans exactly


class Planner:
    """A context in which the run's plan improves. Entering it offers a first plan.

    With a time limit and a spare thread, the search has that thread to itself. Otherwise it
    advances in `keep_up`: by a share of the time, or without a time limit by a set amount of work
    for each of the run's iterations, so that such a run repeats exactly.
    """

    def __init__(self, costs: FleetCosts, run: Run) -> None:
        self._costs, self._run = costs, run
        self._has_deadline = run.limits.seconds < math.inf
        self._annealers: list[_Annealer] = []
        self._closed = threading.Event()
        self._beside: Future[None] | None = None
        self._pool = ThreadPoolExecutor(1, "lagrange-plans", run.clock.adopt_thread)
        self._offered, self._next_offer, self._seconds = math.inf, 0.0, 0.0

    def __enter__(self) -> Self:
        costs, run = self._costs, self._run
        windows = (costs.travel, costs.earliest, costs.latest * STRICT) if costs.timed else None
        self._instance = prepare(
            costs.distance,
            costs.demand,
            costs.capacity * STRICT,
            costs.vehicle_cost,
            empty_cost=costs.empty_cost,
            load_cost=costs.load_cost,
            collect=costs.collect,
            windows=windows,
            check=run.check,
        )
        stage = run.stage
        run.begin_stage("plans")
        try:
            first = self._add_annealer(min(_FIRST * costs.n, _FIRST_IN_ALL))
            deadline = run.seconds + _OPENING_SHARE * run.seconds_left
            while (
                not first.finished and first.search.work < _OPENING_WORK and run.seconds <= deadline
            ):
                self._advance(first)
            self._offer()
        except BaseException as error:
            self.__exit__(type(error))
            raise
        run.begin_stage(stage)
        if self._has_deadline and run.limits.threads > 1:
            self._beside = self._pool.submit(self._search_beside, first)
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._closed.set()
        self._pool.shutdown()
        if error is None or issubclass(error, Stop | KeyboardInterrupt):
            self._offer()
            run = self._run
            if run.solution is None and run.lower_bound < math.inf and self._annealers:
                run.note(why_no_plan(self._costs, self._annealers[0].search.best))

    def keep_up(self) -> None:
        """Offer what has been found, after any share of the search that is due. Call it often."""
        run, annealer = self._run, self._annealers[0]
        if self._beside is not None:
            if self._beside.done():
                self._beside.result()  # raises what ended it
            self._offer_if_due()
        elif self._has_deadline:
            while self._seconds < _SHARE * run.seconds:
                self._advance(annealer)
        else:
            while annealer.search.work < _WORK_PER_ITERATION * self._costs.n * run.iterations:
                self._advance(annealer)

    def finish(self) -> None:
        """Search on this thread too, until the time limit, or without one for a set amount."""
        self._run.begin_stage("plans")
        annealer = self._annealers[0]
        if self._beside is not None:
            annealer = self._add_annealer(annealer.length)
        enough = min(_ENOUGH * self._costs.n, _ENOUGH_IN_ALL)
        while self._has_deadline or (
            annealer.finished < enough and annealer.search.work < _ENOUGH_WORK
        ):
            self._advance(annealer)

    def _add_annealer(self, length: float) -> "_Annealer":
        costs, run = self._costs, self._run
        search = Search(self._instance, costs.vehicles, int(run.rng.integers(2**63)))
        if run.solution is None:
            hinted = None if run.hint is None else [costs.swap[x].tolist() for x in run.hint.routes]
            search.build(run.check, hinted or None)
        else:
            search.adopt(costs.own(run.solution))
        self._annealers.append(annealer := _Annealer(search, costs, run, length))
        return annealer

    def _search_beside(self, annealer: "_Annealer") -> None:
        while not self._closed.is_set():
            annealer.advance()

    def _advance(self, annealer: "_Annealer") -> None:
        self._offer_if_due()
        self._run.check()
        began = self._run.seconds
        annealer.advance()
        self._seconds += self._run.seconds - began
        self._offer_if_due()

    def _offer_if_due(self) -> None:
        if not self._has_deadline or self._run.seconds >= self._next_offer:
            self._offer()

    def _offer(self) -> None:
        run, began = self._run, self._run.seconds
        cost, routes = min((each.found for each in self._annealers), default=(math.inf, []))
        if cost < self._offered:
            self._offered, stage = cost, run.stage
            run.begin_stage("plans")
            run.offer_solution(self._costs.stated(routes))
            run.begin_stage(stage)
            self._next_offer = began + (run.seconds - began) / _PRICING_SHARE


class _Annealer:
    """Ever longer annealings, each from the run's best plan. The last ends at the time limit."""

    def __init__(self, search: Search, costs: FleetCosts, run: Run, length: float) -> None:
        self.search, self._costs, self._run = search, costs, run
        self.found: tuple[float, Routes] = math.inf, []
        """The best plan and its cost, in one attribute so that any thread may read them."""
        self.finished = 0.0
        """The length of the latest annealing that has ended."""
        self._begin(length, is_last=False)
        self._publish()

    def advance(self) -> None:
        """One short call of the search."""
        run, seconds = self._run, self._run.seconds - self._began
        by_clock = seconds / max(run.limits.seconds - self._began, 1e-9)
        progress = max(by_clock, 0.0 if self._is_last else self._steps / self.length)
        steps = math.ceil(self.length / _TEMPERATURES)
        self._steps += self.search.advance(progress, steps)
        self._publish()
        if self._steps >= self.length and not self._is_last:
            self._begin_next()

    def _begin_next(self) -> None:
        run, self.finished = self._run, self.length
        length = min(_GROWTH * self.length, _LONGEST * self._costs.n)
        steps_left = run.seconds_left * self._steps / max(run.seconds - self._began, 1e-9)
        is_last = steps_left < length + min(3 * length, _LONGEST * self._costs.n)
        if (solution := run.solution) is not None and run.upper_bound < self.found[0]:
            self.search.adopt(self._costs.own(solution))
        elif self.found[0] < math.inf:
            self.search.adopt(self.found[1])
        self._begin(max(steps_left, 1) if is_last else length, is_last)

    def _begin(self, length: float, is_last: bool) -> None:
        self.length, self._is_last = length, is_last
        self._steps, self._began = 0, self._run.seconds

    def _publish(self) -> None:
        if self.search.best_cost < self.found[0]:
            self.found = self.search.best_cost, self.search.best
