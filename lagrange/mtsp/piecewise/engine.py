"""The piecewise relaxation as an engine: ever longer and colder ascents, with dives between."""

import math
from collections.abc import Iterator
from itertools import count

from heuristics.costs import TourCosts
from lagrange.mtsp import tours
from lagrange.mtsp.background import ArcFlow, BackgroundSearch
from lagrange.mtsp.engine import Engine
from lagrange.mtsp.geometry import is_map
from lagrange.mtsp.piecewise.ascent import PiecewiseAscent
from lagrange.mtsp.piecewise.certificate import NAME
from lagrange.mtsp.piecewise.dive import dive
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation
from lagrange.mtsp.problem import MTSP
from lagrange.run.pace import pace
from lagrange.run.run import Run

_BYTES_PER_ARC, _BYTES_PER_NODE = 60, 100_000
_LEAST_NODES = 5

_FIRST_ITERATIONS, _MOST_ITERATIONS = 600, 200_000
_GROWTH = 3.0  # in iterations, from each ascent to the next
_PERSISTENCE = 0.25
_STALLED = 0.1  # with no time limit, ascents go on while each closes this share of the gap

# Off a map, the most of the time left that the first ascent takes, and one between paying dives.
_SHARE_BEFORE_DIVE, _SHARE_BESIDE_DIVES = 0.6, 0.2
_STRETCH = 2.5  # an ascent that could be at most so many times as long takes all the time left
_PRICING_MARGIN = 2.0  # an ascent ends once the time left is this multiple of a pricing's

# Temperatures in legs: where the first ascent starts, where later ones do, where the first ends.
_HOT, _WARM, _COLD = 0.12, 0.015, 0.002
_HEAT = 1.0  # times the gap: a later ascent starts hotter if the multipliers still have far to go
_COOLING, _COLDEST = 2.0, 2e-4  # each ascent ends at the last one's end over the first of these

# Iterations between two pricings of all arcs: the least, plus a share of those done; the most.
_LEAST_PERIOD, _PERIOD_SHARE, _LONGEST_PERIOD = 10, 0.2, 150
_SETTLING = 0.9  # from this share of an ascent on, no cut comes in and no arc leaves
_ITERATIONS_AT_PAR = 4  # so many of ours earn as much local search as one layered iteration

_OPENING_SLICES = 2  # have no dive, as another engine may follow that finds tours of its own
_DIVE_GAIN = 0.1  # dives pay once one has closed this share of the gap
_DIVE_EFFORT = 3.0  # they then get so many times the iterations of the next ascent
_DIVE_BIAS = 0.3  # in legs: the most that a dive favours the best tour's arcs
_TIME_FOR_MAP_DIVES = 4.0  # in ascents. On a map local search does as well, so dives can wait


def fits(costs: TourCosts, memory: int) -> bool:
    n = costs.n
    needed = _BYTES_PER_ARC * n * n + _BYTES_PER_NODE * n
    return costs.separable and not costs.congested and n >= _LEAST_NODES and needed <= memory


def engine(problem: MTSP, run: Run, background: BackgroundSearch, opening: float) -> Engine:
    """Its first slice takes at most `opening` iterations."""
    slices = _slices(problem, run, background, min(opening, _FIRST_ITERATIONS))
    work = (1 + _GROWTH) * _FIRST_ITERATIONS * problem.n
    hinted = run.hint is not None and NAME in run.hint.multipliers
    return Engine(slices, 1 if hinted else _OPENING_SLICES, work, _PERSISTENCE, problem.n)


def _slices(
    problem: MTSP, run: Run, background: BackgroundSearch, iterations: float
) -> Iterator[float]:
    with background.alongside():
        run.begin_stage("piecewise")
        solver = _Solver(PiecewiseRelaxation(problem, run), background)
        hot, cold = _WARM if solver.resumed else _HOT, _COLD
        seconds = solver.anneal(iterations, 1.0 if solver.on_map else _SHARE_BEFORE_DIVE, hot, cold)
    for number in count(2):
        yield solver.bound
        gap, needed = run.upper_bound - solver.bound, _GROWTH * seconds
        iterations = min(max(iterations, _FIRST_ITERATIONS) * _GROWTH, _MOST_ITERATIONS)
        cold = max(_COLDEST, cold / _COOLING)
        with background.alongside():
            if solver.on_map:
                dives = number > _OPENING_SLICES and run.seconds_left > _TIME_FOR_MAP_DIVES * needed
            else:
                dives = number > _OPENING_SLICES or run.seconds_left < 2 * needed
            if dives:
                solver.dive(iterations)
            share = _SHARE_BESIDE_DIVES if solver.dives_pay else 1.0
            seconds = solver.anneal(iterations, share, min(_HOT, max(_WARM, _HEAT * run.gap)), cold)
        closing = run.upper_bound - solver.bound < (1 - _STALLED) * gap
        if run.seconds_left == math.inf and not closing:
            return


class _Solver:
    """The ascent and its dives, which share tours and flows with the background search."""

    def __init__(self, relaxation: PiecewiseRelaxation, background: BackgroundSearch) -> None:
        self._run, self._background, start = relaxation.run, background, relaxation.start()
        self.resumed, self.on_map = relaxation.saved is not None, is_map(relaxation.costs)
        self.bound = relaxation.evaluate_and_offer(start).bound
        self._ascent, self.dives_pay = PiecewiseAscent(relaxation, start), False
        self._pricing_seconds = 0.0

    def anneal(self, iterations: float, share: float, hot: float, cold: float) -> float:
        """For so many iterations, or this share of the time left. Returns the seconds taken."""
        run, ascent, began, priced_at = self._run, self._ascent, self._run.seconds, 0
        run.begin_stage("piecewise")
        allowed = run.limits.iterations - run.iterations
        planned, whole = pace(run, min(iterations, allowed), share), pace(run, allowed, share)

        def progress(steps: int) -> float:
            if run.seconds_left < _PRICING_MARGIN * self._pricing_seconds:
                return 1.0
            stretched = share == 1 and _STRETCH * whole(steps) > planned(steps)
            return whole(steps) if stretched else planned(steps)

        for step in ascent.anneal(hot, cold, progress):
            period = min(_LONGEST_PERIOD, _LEAST_PERIOD + _PERIOD_SHARE * ascent.steps)
            if step.progress >= 1 or step.number - priced_at >= period:
                self._price(step.temperature, settling=step.progress > _SETTLING)
                self._background.take_turn((step.number - priced_at) // _ITERATIONS_AT_PAR)
                priced_at = step.number
            run.iterated()
        return run.seconds - began

    def _price(self, temperature: float, settling: bool) -> None:
        """Get a bound from all arcs, and with it new candidates and cuts."""
        ascent, began = self._ascent, self._run.seconds
        flows, arcs = ascent.dual.mean_flows(), ascent.dual.structure.arcs
        priced = ascent.relaxation.evaluate_and_offer(ascent.point)
        self.bound, self._pricing_seconds = max(self.bound, priced.bound), self._run.seconds - began
        self._flow = ArcFlow(arcs.tail, arcs.head, flows.arcs.sum(axis=1))
        self._background.follow(self._flow)
        ascent.renew(priced, flows, temperature, settling)

    def dive(self, iterations: float) -> None:
        """Once, and on for a multiple of so many iterations if dives pay."""
        problem, run = self._ascent.relaxation.problem, self._run
        last = run.iterations + _DIVE_EFFORT * iterations
        while self._background.enabled:
            trusted = self.on_map or self.dives_pay  # or the best tour is too poor to favour
            tour = dive(self._ascent, trusted * _DIVE_BIAS * run.rng.random())
            self._background.follow(self._flow)
            gap = run.upper_bound - self.bound
            tours.local_search(problem, run).prefer_arcs(*self._flow.as_preferences())
            tours.polish(problem, run, tour, kicks=problem.n)
            self._background.follow(self._flow)
            self.dives_pay |= run.upper_bound - self.bound < (1 - _DIVE_GAIN) * gap
            if not self.dives_pay or run.iterations >= last:
                return
