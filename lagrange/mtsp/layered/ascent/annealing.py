"""A phase's ascent: smoothed gradients on a core, and now and then a pass over the graph."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lagrange.mtsp import tours
from lagrange.mtsp.background import ArcFlow, BackgroundSearch
from lagrange.mtsp.geometry import is_map
from lagrange.mtsp.layered.ascent.comb_pool import CombPool
from lagrange.mtsp.layered.ascent.core import Mixture
from lagrange.mtsp.layered.ascent.dual import SmoothedDual
from lagrange.mtsp.layered.ascent.packing import SIGNED, Packing
from lagrange.mtsp.layered.ascent.passes import Pass, Passes
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values, footprint
from lagrange.mtsp.layered.schedule import Phase
from lagrange.mtsp.layered.search.beam import Search
from lagrange.run.pace import pace
from lagrange.run.run import Run
from subgradient.annealing import AnnealedAscent, Step, Stepping

# The range of first temperatures, in cost units. Smoothing costs the bound about n temperatures.
_COLDEST, _HOTTEST = 0.01, 9.0
_STEPPING = Stepping(step=0.05, blend=0.1, noise=0.02, guarded=True)
_DAMPED_ABOVE = 4.0  # at higher temperatures the products' steps stop growing, or they overfit
_ORDER_STEP = 0.04  # of mu, over omega's: short, as all of mu tends to move as one
_MIXED_ORDER_STEP = 0.25  # with pickups the load says nothing of the weight, so mu does the work
_LOAD_STEP = 3.0  # of theta, times the square root of n over the number of layers
_VISIT_STEP = 0.06  # times n: a visit is worth a whole leg, and a product an n-th of one
_CATCHING_UP = 10.0  # added to the factor on the visit's step of a node that a hint did not know
_BY_LOAD = 0.7  # a visit's step grows as this power of its load
# Over a visit's step, and times the square root of the cluster's isolation in legs plus a little.
_STAY_STEP, _ENTER_STEP, _EXTRA_ISOLATION = 5.0, 0.7, 0.1

# Passes come sooner once the core overstates the graph's value by this share of the gap.
_OVERFITTED, _LEAST_PERIOD = 0.3, 4
_LEAST_OVERLAPPED = 1e6  # moves in the graph, below which a pass is too short for another thread
_BEAM_WIDTH = 3_000  # many narrow beams on changing multipliers find more than a wide one


def anneal(
    relaxation: LayeredRelaxation,
    phase: Phase,
    bound: float,
    background: BackgroundSearch | None = None,
) -> tuple[Values, Mixture]:
    """Improve the multipliers, at a falling temperature that starts from the gap above `bound`.

    Returns the best values found, or the last of a steered ascent, and the last mixture of walks.
    """
    run = relaxation.run
    run.begin_stage("layered")
    hot = min(_HOTTEST, max(_COLDEST, phase.heat * relaxation.scaled_gap(bound)))
    start = relaxation.evaluate_and_offer(relaxation.multipliers)
    run.check()  # ends the run if no walk is left
    iterations = min(phase.iterations, run.limits.iterations - run.iterations)
    paced = pace(run, iterations, phase.time_share)
    ascent = _LayeredAscent(relaxation, phase, start, hot, background)
    del start
    for step in ascent.multipliers.anneal(
        lambda *at: ascent.dual(*at),  # each pass brings another
        hot,
        hot / phase.cooling,
        lambda steps: 1.0 if ascent.passes.steering.scout.closed else paced(steps),
    ):
        ascent.keep_up(step)
        run.iterated()
    relaxation.multipliers, relaxation.untrained[:] = ascent.best.multipliers, False
    return ascent.best, ascent.flow


class _LayeredAscent:
    """A pass may run on a spare processor, while the ascent goes on with the core that it has.

    The next core then comes late. So an ascent that is overfitting its core waits for the pass.
    """

    flow: Mixture

    def __init__(
        self,
        relaxation: LayeredRelaxation,
        phase: Phase,
        start: Values,
        hot: float,
        background: BackgroundSearch | None,
    ) -> None:
        self._relaxation, self._phase, self._background = relaxation, phase, background
        self.best, packing, combs = start, Packing(relaxation), _comb_pool(relaxation, start)
        comb = start.multipliers.comb * (start.multipliers.tick / packing.unit)
        parts = *packing.layout.parts(packing.vector(start.multipliers)), comb
        self.multipliers = AnnealedAscent(parts, _STEPPING, SIGNED, packing.dtype)
        scales = packing.joined(_relative_steps(relaxation, hot, phase.products))
        comb_step = np.array(relaxation.schedule.combs.step * relaxation.costs.n)
        self._scales = [*packing.layout.parts(scales), comb_step]
        self.multipliers.set_scales(self._scales)
        # What a partial tour has earned by combs depends on its path, which no sample keeps.
        self.passes = Passes(packing, phase if combs is None else phase.unsteered())
        self._combs, self._period, self._began = combs, phase.period // 4 + 1, 0
        self._adopt(self.passes.dual_for(start, None, 0.0))
        self._steered = self.passes.steering.sample is not None
        large = relaxation.graph.moves > _LEAST_OVERLAPPED
        spare = background is not None and background.has_spare_core
        self._overlapped, self._overfitted = phase.overlapped and large and spare, False
        self._pending: Callable[[], Pass] | None = None
        self._ready = False

    def keep_up(self, step: Step) -> None:
        """Take the outcome of a pass that has ended, and begin the next if it is due."""
        over = step.progress >= 1
        due = over or step.number - self._began >= self._period
        flow = self.dual.flow() if due else None
        if self._pending is not None and (self._ready or due):
            pending, self._pending = self._pending, None
            self._take(pending(), step)
        if flow is None:
            return
        labels = None if self._combs is None else self._combs.labels
        make = partial(self.passes.make, self.multipliers.point.copy(), labels, flow, step)
        self._began, self._ready = step.number, False
        if self._overlapped and not (over or self._overfitted):
            self._pending = self._relaxation.run.start(partial(self._on_spare_core, make))
        else:
            self._take(self._on_spare_core(make), step)

    def _on_spare_core(self, make: Callable[[], Pass]) -> Pass:
        if not self._overlapped or self._background is None:
            return make()
        with self._background.lending_core():
            made = make()
        self._ready = True
        return made

    def _take(self, made: Pass, step: Step) -> None:
        relaxation, run, values = self._relaxation, self._relaxation.run, made.values
        self.flow = made.flow
        if values.graph is relaxation.graph:
            relaxation.offer(values.multipliers, values)
            self.best = values if self._steered or values.bound > self.best.bound else self.best
            self._share_with_background(made)
        self._overfitted = made.excess > _OVERFITTED * (run.upper_bound - self.best.bound)
        period = self._period * (0.6 if self._overfitted else 1.5)
        self._period = int(min(self._phase.period, max(_LEAST_PERIOD, period)))
        if not self._steered and self.passes.steering.sample is not None:
            self._steered, self._period = True, self._phase.period // 4 + 1
        if made.dual is None:
            return
        tuning = relaxation.schedule.combs
        if self._combs is not None and step.progress < tuning.settling:
            origin = self._combs.renew(self.multipliers.parts[-1] > 0, tuning.violation, run.rng)
            self.multipliers.renew([None] * (len(self._scales) - 1) + [origin])
            self.multipliers.set_scales(self._scales)
        self._adopt(made.dual)

    def _adopt(self, dual: SmoothedDual) -> None:
        self.dual = dual
        if self._combs is not None:
            dual.include(self._combs)

    def _share_with_background(self, made: Pass) -> None:
        if self._background is None:
            return
        relaxation, graph, mixture = self._relaxation, self._relaxation.graph, made.flow
        flow = np.zeros_like(relaxation.costs.fixed)
        np.add.at(flow, graph.links.take(mixture.core.links)[:2], mixture.on_links)
        tail, head = np.nonzero(flow)
        width, beam = min(self._phase.width, _BEAM_WIDTH), None
        if 8 * footprint(graph.links, graph.bucket, graph.ng_sets) < relaxation.run.limits.memory:
            beam = partial(_beam, relaxation, made.values, width)
        self._background.follow(ArcFlow(tail, head, flow[tail, head]), beam)


def _beam(relaxation: LayeredRelaxation, values: Values, width: int, run: Run) -> None:
    Search(relaxation, values, run).run(width)


def _comb_pool(relaxation: LayeredRelaxation, values: Values) -> CombPool | None:
    if not len(values.multipliers.comb) and not _combs_pay(relaxation, values.bound):
        return None
    return CombPool(relaxation.costs.n, values.multipliers.comb_labels)


def _combs_pay(relaxation: LayeredRelaxation, bound: float) -> bool:
    """They cut into the last percent of what is nearly a plain TSP on a map."""
    costs, tuning, run = relaxation.costs, relaxation.schedule.combs, relaxation.run
    if costs.n < tuning.least_nodes or relaxation.scaled_gap(bound) >= tuning.gap:
        return False
    tour = tours.incumbent(relaxation.problem, run)
    fixed = 0.0 if tour is None else costs.fixed[tour, np.roll(tour, -1)].sum()
    return fixed >= tuning.fixed_share * run.upper_bound and is_map(costs)


def _relative_steps(relaxation: LayeredRelaxation, hot: float, products: bool) -> list[Any]:
    """For each kind of multiplier but the combs, in the order of `Multipliers`."""
    (layers, n), clusters = relaxation.graph.bucket.shape, relaxation.graph.clusters
    mixed, visit = bool(relaxation.problem._offset), _VISIT_STEP * n
    omega = products * (1.0 if mixed else min(1.0, _DAMPED_ABOVE / hot))
    isolation_in_legs = clusters.isolation / (n * relaxation.scale.unit)
    cut = visit * np.minimum(isolation_in_legs + _EXTRA_ISOLATION, n) ** 0.5
    return [
        omega,
        omega * (_MIXED_ORDER_STEP if mixed else _ORDER_STEP),
        visit
        * (relaxation.graph.load * n / layers) ** _BY_LOAD
        * (1 + _CATCHING_UP * relaxation.untrained),
        _LOAD_STEP * omega * n**0.5 / layers,
        _STAY_STEP * cut / clusters.load,
        _ENTER_STEP * cut,
    ]
