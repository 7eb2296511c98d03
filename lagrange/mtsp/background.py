"""Looks for better tours on a spare core while a dual ascends."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heuristics.restarts import Restarts
from lagrange.mtsp import tours
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Limits, Run, Stop
from lagrange.run.subrun import Subrun

_USED_FLOW = 1e-3
_MOVES = 150.0  # that local search may try for each node and layered iteration, with no spare core
_NEAR_BEST = 0.015  # local search pays if a fresh start has ended this near the best tour
_UNPROMISING_SHARE = 0.25  # of the moves, where it does not
# Gains that each heuristic is credited with in advance, so that it gets its first turns.
_KICK_CREDIT, _UNPROMISING_CREDIT, _BEAM_CREDIT = 1.0, 0.15, 0.3

Beam = Callable[[Run], object]
"""A narrow search under a relaxation's latest multipliers, which offers its tours to that run."""


class ArcFlow(NamedTuple):
    """How much of a relaxation's fractional tour takes each of some arcs."""

    tail: np.ndarray
    head: np.ndarray
    flow: np.ndarray

    def as_preferences(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments of `LocalSearch.prefer_arcs`. Arcs with flow have no reduced cost."""
        used = self.flow > _USED_FLOW
        return self.tail[used], self.head[used], -self.flow[used]


@dataclass
class _Yield:
    """How often a heuristic has found a better tour lately, and in what time."""

    gains: float = 0.0
    seconds: float = 0.0

    def rate(self, credit: float) -> float:
        return (self.gains + credit) / (self.seconds + 1e-3)


class BackgroundSearch:
    """With a time limit and a spare thread it works as long as the ascent does.

    Otherwise it does a set amount of local search, so that no result depends on the clock.
    """

    def __init__(self, problem: MTSP, run: Run, enabled: bool = True) -> None:
        self._problem, self._run, self.enabled = problem, run, enabled
        self.has_spare_core = run.limits.threads > 1 and run.limits.seconds < math.inf
        limits = Limits(memory=run.limits.memory // 4, cutoff=run.ceiling)
        self._own = Subrun(problem, limits, run.clock, int(run.rng.integers(2**31)), self._check)
        search = tours.local_search(problem, run).twin(self._own.check)
        self._restarts = Restarts(self._own.kept(type(search), lambda: search), self._own.rng)
        self._recalled, self._work_limit = False, math.inf
        self._may_work = threading.Event()
        self._may_work.set()
        self._flow: ArcFlow | None = None
        self._followed: ArcFlow | None = None
        self._beam: Beam | None = None
        self._beams, self._kicks = _Yield(), _Yield()

    @contextmanager
    def during(self, iterations: int) -> Iterator[None]:
        """Search during a layered ascent of so many iterations."""
        self._recalled, self._given = not self.enabled, (self._run.solution, self._flow)
        if not self.has_spare_core:
            moves = _MOVES * iterations * self._problem.n
            moves *= 1 if self._promising else _UNPROMISING_SHARE
            self._work_limit = self._restarts.search.work + moves
        for record in self._beams, self._kicks:
            record.gains, record.seconds = record.gains / 2, record.seconds / 2
        finish = self._run.start(self._work)
        try:
            yield
        except BaseException:
            self._recalled = True
            with suppress(Stop):
                finish()
            if self.has_spare_core:
                self._collect()
            raise
        self._recalled |= self.has_spare_core
        finish()
        self._beam = None  # its graph is about to change
        self._collect()

    def alongside(self) -> AbstractContextManager[None]:
        """For a long ascent, which calls `take_turn` now and then in case no core is spare."""
        return self.during(0) if self.has_spare_core else nullcontext()

    def take_turn(self, iterations: int) -> None:
        """With no spare core, search for as long as so many layered iterations allow."""
        if not self.has_spare_core:
            with self.during(iterations):
                pass

    def follow(self, flow: ArcFlow, beam: Beam | None = None) -> None:
        """Exchange best tours with the run, and take the latest from its ascent."""
        self._flow = flow
        if self.has_spare_core:
            self._collect()
            self._given, self._beam = (self._run.solution, flow), beam

    @contextmanager
    def lending_core(self) -> Iterator[None]:
        """Stand still while the bound needs the spare core, unless there is a third."""
        if self.has_spare_core and self._run.limits.threads == 2:
            self._may_work.clear()
        try:
            yield
        finally:
            self._may_work.set()

    def _collect(self) -> None:
        # A beam's bound holds only with the tour that it knew, so the bound is read first.
        proven, solution = self._own.proven, self._own.solution
        if solution is not None:
            self._run.offer_solution(solution)
        if proven is not None:
            self._run.offer_bound(*proven)

    def _check(self) -> None:
        self._may_work.wait()
        if self._recalled or self._restarts.search.work > self._work_limit:
            raise Stop
        self._run.check()

    @property
    def _promising(self) -> bool:
        return self._restarts.nearest_start <= (1 + _NEAR_BEST) * self._own.upper_bound

    def _work(self) -> None:
        """Kicks and beams share the time by what each has gained lately."""
        own = self._own
        with suppress(Stop):
            while True:
                own.check()
                self._catch_up()
                kicking = self._kicks.rate(_KICK_CREDIT if self._promising else _UNPROMISING_CREDIT)
                began, before, beam = own.seconds, own.upper_bound, self._beam
                if beam is not None and self._beams.rate(_BEAM_CREDIT) > kicking:
                    record, self._beam = self._beams, None  # it would find the same again
                    beam(own)
                else:
                    record = self._kicks
                    for tour in self._restarts.advance(tours.incumbent(self._problem, own)):
                        tours.offer(self._problem, own, tour)
                record.gains += own.upper_bound < before
                record.seconds += own.seconds - began

    def _catch_up(self) -> None:
        solution, flow = self._given
        if solution is not None:
            self._own.offer_solution(solution)
        if flow is not None and flow is not self._followed:
            self._followed = flow
            self._restarts.search.prefer_arcs(*flow.as_preferences())
