"""A tour from the relaxation: arcs are rewarded for their flow until it is whole.

Off a map this finds far better tours than local search, which has few good moves there.
"""

from copy import copy

import numpy as np

from heuristics.patching import patched_tour
from lagrange.mtsp import tours
from lagrange.mtsp.piecewise.ascent import PiecewiseAscent
from lagrange.run.pace import pace

_ITERATIONS, _TIME_SHARE = 4_000, 0.6  # at most; the share is of the time left
_PERIOD = 40  # iterations between two rewards
_TEMPERATURE = 0.004  # in legs
_SEEDING = 1.0  # as in the ascent, which seeks more cuts
# The rewards of an arc with a flow of 1 add up to first * (growth^progress - 1) legs.
_FIRST_REWARD, _REWARD_GROWTH = 0.06, 130.0
_WHOLE = 0.995  # the dive ends once the arcs' squared flows add up to this share of n


def dive(root: PiecewiseAscent, bias: float) -> np.ndarray:
    """The best tour's arcs start with a reward of `bias` legs. `root` stays as it is."""
    relaxation = copy(root.relaxation)  # whose costs will be false, so it offers no bound
    problem, run, ascent = relaxation.problem, relaxation.run, root.fork(relaxation, _SEEDING)
    run.begin_stage("dive")
    iterations = min(_ITERATIONS, run.limits.iterations - run.iterations - 1)  # or no tour comes
    progress, reward = pace(run, iterations, _TIME_SHARE), 0.0
    if bias and (best := tours.incumbent(problem, run)) is not None:
        arcs = ascent.dual.structure.arcs
        in_best = np.isin(np.arange(len(arcs.tail)), arcs.find(best[1:-1], best[2:]))
        relaxation.reward(arcs, bias * relaxation.leg * in_best, np.zeros(1))
    for step in ascent.anneal(_TEMPERATURE, _TEMPERATURE, progress):
        run.iterated()
        if step.number % _PERIOD and step.progress < 1:
            continue
        arcs, flows = ascent.dual.structure.arcs, ascent.dual.mean_flows()
        flow = flows.arcs.sum(axis=1)
        if step.progress >= 1 or (flow**2).sum() + (flows.ends**2).sum() > _WHOLE * problem.n:
            break
        due = relaxation.leg * _FIRST_REWARD * (_REWARD_GROWTH**step.progress - 1) - reward
        priced, reward = relaxation.evaluate(ascent.point), reward + due
        relaxation.reward(arcs, due * flow**2, due * flows.ends**2)
        ascent.renew(priced, flows, _TEMPERATURE, settling=False)
    nodes, depot = np.arange(problem.n), np.zeros(problem.n, int)
    ranked = np.argsort(-np.r_[flow, *flows.ends], kind="stable")
    tail, head = np.r_[arcs.tail, depot, nodes][ranked], np.r_[arcs.head, nodes, depot][ranked]
    return patched_tour(relaxation.costs, tail, head)
