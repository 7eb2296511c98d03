"""Looks for better tours on a spare core while the dual ascends."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heuristics.restarts import Restarts
from lagrange.mtsp import tours
from lagrange.mtsp.layered.ascent.core import Mixture
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values, footprint
from lagrange.mtsp.layered.schedule import Schedule
from lagrange.mtsp.layered.search.beam import Search
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Limits, Run, Stop
from lagrange.run.subrun import Subrun

USED_FLOW = 1e-3


@dataclass
class _Record:
    """What a heuristic has gained lately, and in what time."""

    gains: float = 0.0
    seconds: float = 0.0

    def rate(self, hope: float) -> float:
        return (self.gains + hope) / (self.seconds + 1e-3)


class _Hint(NamedTuple):
    """The latest from the ascent."""

    tail: np.ndarray
    head: np.ndarray
    flow: np.ndarray
    guide: tuple[LayeredRelaxation, Values] | None


class BackgroundSearch:
    """With a time limit and a spare thread it works as long as the ascent does.

    Otherwise it does a set amount of local search, so that no result depends on the clock.
    """

    def __init__(self, problem: MTSP, run: Run, schedule: Schedule) -> None:
        self._problem, self._run, self._tuning = problem, run, schedule.tours
        self._free = run.limits.threads > 1 and run.limits.seconds < math.inf
        limits, seed = Limits(memory=run.limits.memory // 4), int(run.rng.integers(2**31))
        self._recalled, self._work_limit, self._width = False, math.inf, 0
        self._own = Subrun(problem, limits, run.clock, seed, self._check)
        self._restarts = Restarts(tours.local_search(problem, self._own), self._own.rng)
        self._latest: _Hint | None = None
        self._followed: _Hint | None = None
        self._guide: tuple[LayeredRelaxation, Values] | None = None
        self._beams, self._kicks = _Record(), _Record()

    @contextmanager
    def during(self, iterations: int, width: int = 0) -> Iterator[None]:
        """Search during an ascent of so many iterations, with beams of up to this width."""
        self._recalled, self._width = (
            not self._tuning.local_search,
            min(width, self._tuning.beam_width),
        )
        self._given = self._run.solution, self._latest
        if not self._free:
            share = 1 if self._promising else 0.25
            work = share * self._tuning.work * iterations * self._problem.n
            self._work_limit = self._restarts.search.work + work
        for record in self._beams, self._kicks:
            record.gains, record.seconds = record.gains / 2, record.seconds / 2
        finish = self._run.start(self._work)
        try:
            yield
        except BaseException:
            self._recalled = True
            with suppress(Stop):
                finish()
            if self._free:
                self._collect()
            raise
        self._recalled |= self._free
        finish()
        self._collect()

    def follow(self, relaxation: LayeredRelaxation, values: Values, mixture: Mixture) -> None:
        flow = np.zeros_like(relaxation.costs.fixed)
        np.add.at(flow, relaxation.graph.links.take(mixture.core.links)[:2], mixture.on_links)
        tail, head = np.nonzero(flow)
        self._exchange(_Hint(tail, head, flow[tail, head], (copy(relaxation), values)))

    def beside_arcs(self) -> AbstractContextManager[None]:
        """An ascent on candidate arcs is long, so with no spare thread the two take turns."""
        return self.during(0) if self._free else nullcontext()

    def follow_arcs(self, tail: np.ndarray, head: np.ndarray, flow: np.ndarray, work: int) -> None:
        """Take such an ascent's flow, after the work of so many layered iterations."""
        self._exchange(_Hint(tail, head, flow, None))
        if not self._free:
            with self.during(work):
                pass

    def _exchange(self, hint: _Hint) -> None:
        self._latest = hint
        if self._free:
            self._collect()
            self._given = self._run.solution, hint

    def _collect(self) -> None:
        bound, solution = self._own.lower_bound, self._own.solution  # a bound follows its tour
        if solution is not None:
            self._run.offer_solution(solution)
        self._run.offer_bound(bound)

    def _check(self) -> None:
        limited = self._work_limit < math.inf
        if self._recalled or (limited and self._restarts.search.work > self._work_limit):
            raise Stop
        self._run.check()

    @property
    def _promising(self) -> bool:
        return self._restarts.nearest_start <= (1 + self._tuning.promising) * self._own.upper_bound

    def _work(self) -> None:
        own = self._own
        with suppress(Stop):
            while True:
                own.check()
                self._catch_up()
                kicking = self._kicks.rate(1.0 if self._promising else self._tuning.poor_hope)
                beam = self._can_beam() and self._beams.rate(self._tuning.beam_hope) > kicking
                record = self._beams if beam else self._kicks
                began, before = own.seconds, own.upper_bound
                self._beam() if beam else self._kick()
                record.gains += own.upper_bound < before
                record.seconds += own.seconds - began

    def _catch_up(self) -> None:
        """Local search tries first the arcs with flow, which have no reduced cost."""
        solution, hint = self._given
        if solution is not None:
            self._own.offer_solution(solution)
        if hint is not None and hint is not self._followed:
            self._followed, self._guide, used = hint, hint.guide, hint.flow > USED_FLOW
            self._restarts.search.prefer_arcs(hint.tail[used], hint.head[used], -hint.flow[used])

    def _can_beam(self) -> bool:
        if not self._free or self._guide is None:
            return False
        graph = self._guide[0].graph
        return 2 * footprint(graph.links, graph.bucket, graph.ng_sets) < self._own.limits.memory

    def _beam(self) -> None:
        """The multipliers differ at each evaluation, and so does what a narrow beam keeps."""
        assert self._guide is not None
        (relaxation, values), self._guide = self._guide, None
        relaxation.run = self._own
        Search(relaxation, values).run(self._width)

    def _kick(self) -> None:
        for tour in self._restarts.advance(tours.incumbent(self._problem, self._own)):
            tours.offer(self._problem, self._own, tour)
