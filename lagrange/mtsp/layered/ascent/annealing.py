"""A phase of ascent: smoothed gradients on a core, and now and then the whole graph."""

from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np

from lagrange.mtsp import tours
from lagrange.mtsp.geometry import is_map
from lagrange.mtsp.layered.ascent.comb_pool import CombPool
from lagrange.mtsp.layered.ascent.core import CorePicker, Mixture
from lagrange.mtsp.layered.ascent.dual import SmoothedDual
from lagrange.mtsp.layered.ascent.steering import Steering
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.schedule import Phase
from lagrange.run.pace import pace
from subgradient import Momentum, ascend

_BYTES_PER_CORE_EDGE = 600

Watcher = Callable[[LayeredRelaxation, Values, Mixture], None]


def anneal(
    relaxation: LayeredRelaxation, phase: Phase, bound: float, watcher: Watcher = lambda *_: None
) -> tuple[Values, Mixture]:
    """Improve the multipliers, at a falling temperature that starts from the gap above `bound`.

    Returns the best values found, or the last of a steered ascent, and the last mixture of walks.
    """
    run, n, tuning = relaxation.run, relaxation.costs.n, relaxation.schedule.ascent
    run.begin_stage("layered")
    hot = min(tuning.hottest, max(tuning.coldest, phase.heat * relaxation.scaled_gap(bound)))
    cold = hot / phase.cooling
    edges = min(phase.core_edges * (n / 100) ** 1.5, run.limits.memory / 4 / _BYTES_PER_CORE_EDGE)
    best = relaxation.evaluate_and_offer(relaxation.multipliers)
    run.check()  # ends the run if no walk is left
    iterations = min(phase.iterations, run.limits.iterations - run.iterations)
    progress = pace(run, iterations, phase.time_share)
    dual = SmoothedDual(relaxation, hot)
    dual.combs = _comb_pool(relaxation, best)
    picker = CorePicker(relaxation, int(edges) + n, tuning.slack * n * relaxation.scale.unit)
    # What a partial tour has earned by combs depends on its path, which no sample keeps.
    steering = Steering(relaxation, phase if dual.combs is None else phase.unsteered(), edges)
    sources = steering.sources(best, 0.0)
    dual.focus(picker.pick(best, None, sources))
    done, evaluated = 0.0, 0
    period = first_period = phase.period // 4 + 1
    near, turns = _near_arcs(relaxation), cycle([True] * tuning.shortlisted + [False])
    rule = Momentum(
        dual.joined(_relative_steps(relaxation, hot, phase.products)),
        lambda _: done,
        first_step=tuning.step * hot,
        last_step=tuning.step * cold,
        blend=tuning.blend,
        noise=tuning.noise,
        smooth=True,
    )
    for current in ascend(dual, dual.vector(best.multipliers), rule):
        done = 1.0 if steering.scout.closed else progress(current.iteration)
        dual.temperature = hot * (cold / hot) ** done
        renewing = False
        if done >= 1 or current.iteration - evaluated >= period:
            multipliers, flow = dual.multipliers(current.point), dual.flow()
            shortlist = relaxation.graph.shortlist(near | relaxation.cored)
            if next(turns) and done < 1 and 2 * len(shortlist.listed) < len(multipliers.theta):
                values = relaxation.evaluate_on(shortlist, multipliers)
            else:
                values = relaxation.evaluate_and_offer(multipliers)
                best = values if steering.sample or values.bound > best.bound else best
                watcher(relaxation, values, flow)
            excess = current.value - sources.mean_bound(values)
            overfitted = excess > tuning.overfitted * (run.upper_bound - best.bound)
            period = int(min(phase.period, max(4, period * (0.6 if overfitted else 1.5))))
            evaluated = current.iteration
            renewing = done < 1
        if dual.combs is not None:
            dual.combs.step(tuning.step * dual.temperature * n)
        if renewing:
            if dual.combs is not None and done < relaxation.schedule.combs.settling:
                dual.combs.renew(run.rng)
            if steering.sample is None and steering.is_due(done):
                period = first_period
            sources = steering.sources(values, done)
            dual.focus(picker.pick(values, flow, sources))
        run.iterated()
    relaxation.multipliers = best.multipliers
    return best, flow


def _comb_pool(relaxation: LayeredRelaxation, values: Values) -> CombPool | None:
    multipliers, n = values.multipliers, relaxation.costs.n
    if not len(multipliers.comb) and not _combs_pay(relaxation, values.bound):
        return None
    costs = multipliers.comb * (multipliers.tick / relaxation.scale.unit)
    return CombPool(n, multipliers.comb_labels, costs, relaxation.schedule.combs)


def _combs_pay(relaxation: LayeredRelaxation, bound: float) -> bool:
    """They cut into the last percent of what is nearly a plain TSP on a map."""
    costs, tuning, run = relaxation.costs, relaxation.schedule.combs, relaxation.run
    if costs.n < tuning.least_nodes or relaxation.scaled_gap(bound) >= tuning.gap:
        return False
    tour = tours.incumbent(relaxation.problem, run)
    fixed = 0.0 if tour is None else costs.fixed[tour, np.roll(tour, -1)].sum()
    return fixed >= tuning.fixed_share * run.upper_bound and is_map(costs)


def _near_arcs(relaxation: LayeredRelaxation) -> np.ndarray:
    """Each node's cheapest arcs in and out, and the depot's."""
    arcs = relaxation.costs.at_half_load()
    rank = min(relaxation.schedule.ascent.neighbours, len(arcs) - 1)
    near = np.zeros(arcs.shape, bool)
    for view, costs in (near, arcs), (near.T, arcs.T):
        np.put_along_axis(view, np.argpartition(costs, rank)[:, :rank], True, axis=1)
    near[0] = True
    return near


def _relative_steps(relaxation: LayeredRelaxation, hot: float, products: bool) -> list[Any]:
    """For each kind of multiplier, in the order of `Multipliers`."""
    (layers, n), clusters = relaxation.graph.bucket.shape, relaxation.graph.clusters
    tuning = relaxation.schedule.ascent
    omega, visit = products * min(1.0, tuning.damped_above / hot), tuning.visit_step * n
    isolation_in_legs = clusters.isolation / (n * relaxation.scale.unit)
    cut = visit * np.minimum(isolation_in_legs + tuning.extra_isolation, n) ** 0.5
    mu, theta = tuning.order_step * omega, tuning.load_step * omega * n**0.5 / layers
    return [
        omega,
        mu,
        visit * (relaxation.graph.load * n / layers) ** tuning.by_load,
        theta,
        tuning.stay_step * cut / clusters.load,
        tuning.enter_step * cut,
    ]
