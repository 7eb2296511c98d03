"""When the piecewise relaxation runs, and for how long."""

import math

from heuristics.costs import TourCosts
from lagrange.mtsp import tours
from lagrange.mtsp.geometry import is_map
from lagrange.mtsp.layered.background import USED_FLOW, BackgroundSearch
from lagrange.mtsp.layered.schedule import Schedule
from lagrange.mtsp.piecewise.ascent import Ascent
from lagrange.mtsp.piecewise.dive import dive
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation
from lagrange.mtsp.problem import MTSP
from lagrange.run.pace import pace
from lagrange.run.run import Run

_BYTES_PER_ARC, _BYTES_PER_NODE = 60, 100_000
_LEAST_NODES = 5
_NEARLY_ALL = 0.99  # of the time left
_MARGIN = 1.5  # times the last pricing's seconds
_ITERATIONS_AT_PAR = 4  # that earn as much local search as one layered iteration


def fits(costs: TourCosts, run: Run, schedule: Schedule) -> bool:
    """Whether it can price the problem, and the limits allow a useful ascent."""
    n = costs.n
    return (
        costs.separable
        and not costs.congested
        and n >= _LEAST_NODES
        and _BYTES_PER_ARC * n * n + _BYTES_PER_NODE * n <= run.limits.memory
        and schedule.piecewise.seconds_per_arc * n * n <= run.seconds_left
    )


def open_with_piecewise(problem: MTSP, run: Run, schedule: Schedule) -> None:
    """An ascent or two, for a fair bound long before the next relaxation has one."""
    tuning, background = schedule.piecewise, BackgroundSearch(problem, run, schedule)
    with background.beside_arcs():
        method = _Method(PiecewiseRelaxation(problem, run, schedule), background)
        began = run.seconds
        method.anneal(tuning.iterations, tuning.opening_share, tuning.hot, tuning.cold)
        if (
            tuning.growth * (run.seconds - began)
            < tuning.second_share * run.seconds_left
            < math.inf
        ):
            cold = tuning.cold / tuning.cooling
            method.anneal(tuning.second_iterations, tuning.second_share, tuning.warm, cold)
        if not method.on_map:
            method.dive(0)


def solve_piecewise(problem: MTSP, run: Run, schedule: Schedule) -> None:
    """Ever longer ascents with dives between them. With no time limit they end at a stall."""
    tuning, background = schedule.piecewise, BackgroundSearch(problem, run, schedule)
    with background.beside_arcs():
        relaxation = PiecewiseRelaxation(problem, run, schedule)
        method = _Method(relaxation, background)
        hot, cold = tuning.warm if relaxation.saved else tuning.hot, tuning.cold
        iterations, share = float(tuning.iterations), tuning.first_share
        while True:
            began, gap = run.seconds, run.upper_bound - method.bound
            method.anneal(iterations, share, hot, cold)
            needed = tuning.growth * (run.seconds - began)
            iterations = min(iterations * tuning.growth, tuning.most_iterations)
            if not method.on_map or run.seconds_left > schedule.dive.leisure * needed:
                method.dive(iterations)
            closing = run.upper_bound - method.bound < (1 - tuning.stalled) * gap
            if run.seconds_left == math.inf and not closing:
                return
            hot, cold = tuning.warm, max(tuning.coldest, cold / tuning.cooling)
            share = tuning.share_beside_dives if method.dives_pay else _NEARLY_ALL
            if run.seconds_left < 2 * needed and not method.dives_pay:
                iterations = math.inf


class _Method:
    """An ascent and its dives, which share tours and flows with the background search."""

    def __init__(self, relaxation: PiecewiseRelaxation, background: BackgroundSearch) -> None:
        self._run, self._schedule = relaxation.run, relaxation.schedule
        self._background, start = background, relaxation.start()
        self.bound = relaxation.evaluate_and_offer(start).bound
        self._ascent, self.dives_pay = Ascent(relaxation, start), False
        self.on_map = is_map(relaxation.costs)
        self._pricing_seconds = 0.0

    def anneal(self, iterations: float, share: float, hot: float, cold: float) -> None:
        """For so many iterations, or this share of the time left if that ends sooner."""
        run, tuning, ascent = self._run, self._schedule.piecewise, self._ascent
        run.begin_stage("piecewise")
        progress = pace(run, min(iterations, run.limits.iterations - run.iterations), share)
        done, count, priced = 0.0, 0, 0
        while done < 1:
            temperature = hot * (cold / hot) ** done
            ascent.step(temperature)
            count += 1
            done = 1.0 if run.seconds_left < _MARGIN * self._pricing_seconds else progress(count)
            period = min(tuning.longest_period, tuning.period + tuning.patience * ascent.steps)
            if done >= 1 or count - priced >= period:
                began, flows, arcs = run.seconds, ascent.dual.mean_flows(), ascent.dual.structure[0]
                values = ascent.relaxation.evaluate_and_offer(ascent.point)
                self.bound = max(self.bound, values.bound)
                self._pricing_seconds = run.seconds - began
                self._flow = arcs.tail, arcs.head, flows.arcs.sum(axis=1)
                self._background.follow_arcs(*self._flow, (count - priced) // _ITERATIONS_AT_PAR)
                ascent.renew(values, flows, temperature, settling=done > tuning.settling)
                priced = count
            run.iterated()

    def dive(self, iterations: float) -> None:
        """Once, and for so many iterations more if a dive has gained a good part of the gap."""
        problem, run, tuning = self._ascent.relaxation.problem, self._run, self._schedule.dive
        last = run.iterations + tuning.effort * iterations
        while self._schedule.tours.local_search:
            trusted = self.on_map or self.dives_pay  # or the best tour is too poor to lean on
            tour = dive(self._ascent, trusted * tuning.lean * run.rng.random())
            self._background.follow_arcs(*self._flow, 0)
            gap, (tail, head, flow) = run.upper_bound - self.bound, self._flow
            used = flow > USED_FLOW
            tours.local_search(problem, run).prefer_arcs(tail[used], head[used], -flow[used])
            tours.polish(problem, run, tour, tuning.kicks * problem.n)
            self._background.follow_arcs(*self._flow, 0)
            self.dives_pay |= run.upper_bound - self.bound < (1 - tuning.gain) * gap
            if not self.dives_pay or run.iterations >= last:
                return
