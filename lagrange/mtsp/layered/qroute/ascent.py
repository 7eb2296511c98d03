"""Ascent on candidate arcs at every load, with all arcs priced now and then."""

import numpy as np

from lagrange.mtsp import tours
from lagrange.mtsp.layered.background import BackgroundSearch
from lagrange.mtsp.layered.qroute.dual import CandidateDual
from lagrange.mtsp.layered.qroute.relaxation import QRouteRelaxation, Values
from lagrange.mtsp.layered.relaxation.prizes import Prizes
from lagrange.mtsp.layered.schedule import QRoute
from lagrange.run.pace import pace
from subgradient import Momentum, ascend

_MARGIN = 1.5  # times the last pricing's seconds
_NODES_AT_PAR = 300  # where an iteration earns as much local search as a layered one


def ascend_qroute(
    relaxation: QRouteRelaxation, tuning: QRoute, background: BackgroundSearch
) -> Values:
    """Anneal, and return the best values. The last pricing is timed to end within the share."""
    run, costs, n = relaxation.run, relaxation.costs, relaxation.costs.n
    run.begin_stage("q-route")
    size, start = max(1.0, n / tuning.usual_nodes), relaxation.start()
    iterations = min(tuning.iterations * size, run.limits.iterations - run.iterations)
    progress, done = pace(run, iterations, tuning.opening_share), 0.0
    hot = tuning.hot * size**tuning.hot_growth
    dual, tails = CandidateDual(relaxation, min(tuning.candidates, n - 1), hot), np.arange(n)
    flow, best = np.zeros((n, n), np.float32), None
    heads = _choose(relaxation, tuning, flow, costs.at_half_load())
    dual.focus(heads)
    rule = Momentum(
        dual.joined(_relative_steps(relaxation, tuning, size)),
        lambda _: done,
        first_step=tuning.first_step / size**tuning.step_decay,
        last_step=tuning.last_step / size**tuning.step_decay,
        blend=tuning.blend,
        noise=tuning.noise,
    )
    priced, priced_at, pricing_seconds, overfitted = 0, 0.0, 0.0, True
    with background.beside_arcs():
        for current in ascend(dual, dual.joined([part / dual.leg for part in start]), rule):
            late = run.seconds_left < _MARGIN * pricing_seconds
            done = 1.0 if late else progress(current.iteration)
            dual.temperature = hot * (tuning.cold / hot) ** done
            since = current.iteration - priced
            due = done**tuning.haste - priced_at**tuning.haste >= 1 / tuning.pricings
            if done >= 1 or (since >= tuning.least_period * size and (due or overfitted)):
                began, prizes = run.seconds, dual.parts(current.point * np.float64(dual.leg))
                values = relaxation.evaluate_and_offer(prizes)
                pricing_seconds = run.seconds - began
                run.check()  # ends the run if no walk is left
                overfitted = (
                    current.value - values.bound > tuning.overfitted * relaxation.scale.tour
                )
                best = values if best is None or values.bound > best.bound else best
                flow *= tuning.memory
                flow[tails, heads] += dual.use / since
                tail, head = np.nonzero(flow)
                background.follow_arcs(tail, head, flow[tail, head], since * n // _NODES_AT_PAR)
                if done < 1:
                    losses = relaxation.losses(
                        values, min(n, int(tuning.priced_states / size**0.5))
                    )
                    heads = _choose(relaxation, tuning, flow * (flow > tuning.idle), losses)
                    dual.focus(heads)
                priced, priced_at = current.iteration, progress(current.iteration)
            run.iterated()
    assert best is not None
    return best


def _relative_steps(relaxation: QRouteRelaxation, tuning: QRoute, size: float) -> Prizes:
    costs, (load, clusters) = relaxation.costs, relaxation.layers
    in_legs = clusters.isolation * costs.n / relaxation.scale.tour
    cut = np.minimum(in_legs + tuning.extra_isolation, costs.n) ** 0.5
    visit = (load / load.mean()) ** tuning.by_load
    return Prizes(visit, tuning.stay_step * cut / clusters.load, tuning.enter_step * cut / size)


def _choose(
    relaxation: QRouteRelaxation, tuning: QRoute, flow: np.ndarray, losses: np.ndarray
) -> np.ndarray:
    """Each node's candidates, by slot: the best tour's arcs, the busiest, then the most promising.

    Without a tour among them, the dual on the candidates may have no maximum.
    """
    slots = min(tuning.candidates, len(flow) - 1)
    arcs, busiest = relaxation.costs.at_half_load(), max(1, slots - tuning.new_candidates)
    arcs[:, 0] = np.inf
    dearest = losses.max(initial=0, where=losses < np.inf)
    rank = np.where(losses < np.inf, losses.clip(0), dearest + arcs)
    rank[:, 0] = np.inf
    busy = (flow > 0) & (flow >= -np.partition(-flow, busiest - 1)[:, busiest - 1, None])
    rank[busy] = -1
    if (tour := tours.incumbent(relaxation.problem, relaxation.run)) is not None:
        rank[tour[1:-1], tour[2:]] = -2
    return np.argpartition(rank, slots - 1)[:, :slots].T
