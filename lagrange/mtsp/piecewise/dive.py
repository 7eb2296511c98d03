"""A tour from the relaxation: arcs are rewarded for their flow until it is whole.

Off a map this finds far better tours than local search, which has few good moves there.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from heuristics.patching import patched_tour
from lagrange.mtsp import tours
from lagrange.mtsp.piecewise.ascent import Ascent
from lagrange.run.pace import pace


def dive(root: Ascent, lean: float) -> np.ndarray:
    """The best tour's arcs start with a reward of `lean` legs. `root` stays as it is."""
    relaxation = copy(root.relaxation)  # whose costs will be false, so it offers no bound
    problem, run, tuning = relaxation.problem, relaxation.run, relaxation.schedule.dive
    ascent = root.fork(relaxation, replace(root.tuning, seeding=tuning.seeding))
    run.begin_stage("dive")
    progress, count, reward = pace(run, tuning.iterations, tuning.share), 0, 0.0
    if lean and (best := tours.incumbent(problem, run)) is not None:
        arcs = ascent.dual.structure.arcs
        in_best = np.isin(np.arange(len(arcs.tail)), arcs.find(best[1:-1], best[2:]))
        relaxation.reward(arcs, lean * relaxation.leg * in_best, np.zeros(1))
    while True:
        for _ in range(tuning.period):
            ascent.step(tuning.temperature)
            run.iterated()
        count += tuning.period
        arcs, flows, done = ascent.dual.structure.arcs, ascent.dual.mean_flows(), progress(count)
        flow = flows.arcs.sum(axis=1)
        if done >= 1 or (flow**2).sum() + (flows.ends**2).sum() > tuning.whole * problem.n:
            break
        due = relaxation.leg * tuning.first_reward * (tuning.growth**done - 1) - reward
        values, reward = relaxation.evaluate(ascent.point), reward + due
        relaxation.reward(arcs, due * flow**2, due * flows.ends**2)
        ascent.renew(values, flows, tuning.temperature, settling=False)
    nodes, depot = np.arange(problem.n), np.zeros(problem.n, int)
    ranked = np.argsort(-np.r_[flow, *flows.ends], kind="stable")
    tail, head = np.r_[arcs.tail, depot, nodes][ranked], np.r_[arcs.head, nodes, depot][ranked]
    return patched_tour(relaxation.costs, tail, head)
