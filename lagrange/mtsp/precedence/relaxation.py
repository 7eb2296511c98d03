"""The precedence relaxation: product k flows through node i exactly when i comes before k.

For customers i ≠ k it dualises out_ik - in_ik = 0 by omega_ik, and
out_ik + in_ik + out_ki + in_ki = 2 by the symmetric mu_ik. Flows that every tour has are fixed.
"""

import math
from functools import partial
from itertools import count

import numpy as np

from heuristics.grasp import grasp
from lagrange.mtsp import tours
from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.assignment.first_bound import first_bound, known_costs
from lagrange.mtsp.costs import costs_of, renumbered
from lagrange.mtsp.problem import MTSP
from lagrange.run.pace import pace
from lagrange.run.relaxation import Relaxation
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers
from subgradient import Evaluation, Momentum, ascend

_BYTES_PER_ARC = 200
_LAST_STEP = 0.01  # of the first
_REVIEW_PERIOD = 50
_FIRST_ROUND, _ROUND_GROWTH = 300, 3
_ASCENT_SHARE = 0.75  # of the time left
_KICKS = 3  # for each iteration of the ascent
_RESTARTS = 5
_STALLED = 0.01  # of the gap, closed by a whole round


class PrecedenceRelaxation(Relaxation[np.ndarray, Evaluation]):
    """Multipliers are omega and mu stacked, with the depot at node 0."""

    def __init__(self, problem: MTSP, run: Run) -> None:
        self.problem, self._run, self._base = problem, run, known_costs(costs_of(problem))

    def start(self) -> np.ndarray:
        shape = self.problem.n, self.problem.n
        saved = saved_multipliers(self._run, {"omega": shape, "mu": shape}, "precedence")
        if saved is None:
            return np.zeros((2, *shape))
        return admissible(*map(partial(renumbered, self.problem), saved.values()))

    def evaluate(self, multipliers: np.ndarray) -> Evaluation:
        """The bound of `admissible` multipliers, a subgradient and each node's successor."""
        costs, n, run = costs_of(self.problem), self.problem.n, self._run
        omega, mu = multipliers
        leaving, entering = omega + mu, omega - mu
        base = self._base + leaving
        base[0] -= entering.sum(axis=1)
        size = abs(multipliers).sum()
        constant = -mu.sum(axis=1).sum() - 6 * pricing.rounding(n) * size
        # No product is free on the depot's arcs, nor products 0, i and j on arc (i, j).
        leaving[0] = leaving[:, 0] = leaving[np.diag_indices(n)] = np.inf
        entering[0] = entering[np.diag_indices(n)] = -np.inf
        prices = pricing.price_arcs(costs, run, base, leaving, entering)
        bound, successor = pricing.choose_arcs(run, prices, constant)
        if successor is None:
            return Evaluation(bound, np.zeros_like(multipliers))
        out = pricing.flows(costs, successor, leaving, entering)
        return Evaluation(bound, _violations(out, successor), successor)

    def offer(self, multipliers: np.ndarray, evaluation: Evaluation) -> None:
        named = {"omega": multipliers[0], "mu": multipliers[1]}.items()
        self._run.offer_dual(
            evaluation.value,
            "precedence",
            lambda: {name: renumbered(self.problem, part) for name, part in named},
        )


def admissible(omega: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """The two stacked, with mu symmetric and zeros wherever there is no row."""
    return _without_missing_rows(np.stack([omega, (mu + mu.T) / 2]).astype(float))


def ascend_precedence(
    problem: MTSP,
    run: Run,
    iterations: int,
    *,
    start: tuple[np.ndarray, np.ndarray] | None = None,
    first_step: float = 1.0,
    share: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Offer bounds and tours, and return the best omega and mu with the depot at node 0.

    The step falls over `iterations` or `share` of the time left, whichever runs out first.
    `first_step` is in units of a tour's cost over n². The ascent begins at `start`, or else at the
    run's certificate if that is ours, or at 0. Where memory is short it tells the run so, and
    returns `start` or zeros.
    """
    n = problem.n
    run.begin_stage("precedence")
    if n < 3 or not pricing.fits_in_memory(run, _BYTES_PER_ARC * n**2):
        return start or (np.zeros((n, n)), np.zeros((n, n)))
    run.check()
    done = pace(run, iterations, share)
    relaxation, dearest = (
        PrecedenceRelaxation(problem, run),
        pricing.dearest_tour(costs_of(problem)),
    )
    # In this unit float32 holds the ascent's state, whatever the magnitude of the costs.
    unit = np.float64((min(run.upper_bound, dearest) or 1.0) / n**2)
    first = np.clip((admissible(*start) if start else relaxation.start()) / unit, -1e9, 1e9)
    average = first = first.astype(np.float32)
    run.check()

    def evaluate(point: np.ndarray) -> Evaluation:
        return relaxation.evaluate_and_offer(point * unit)

    rule = Momentum(1.0, done, first_step=first_step, last_step=first_step * _LAST_STEP)
    best_bound, best = -math.inf, first
    for current in ascend(evaluate, first, rule):
        pricing.count_iteration(run, current.value, _ceiling(problem, dearest))
        average = average + 0.05 * (current.point - average)
        if current.value > best_bound:
            best_bound, best = current.value, current.point
        if current.iteration % _REVIEW_PERIOD == 0:
            bound, _, successor = evaluate(average)  # the iterates circle around a better point
            if bound > best_bound:
                best_bound, best = bound, average
            tours.follow(problem, run, successor)
    omega, mu = best * unit
    return omega, mu


def solve_precedence(problem: MTSP, run: Run) -> Status | None:
    """Ascents of growing length, with the heuristics between them, until one gains too little."""
    first_bound(problem, run)
    run.begin_stage("heuristic")
    tour = tours.first_tour(problem, run)
    run.check()
    if not pricing.fits_in_memory(run, _BYTES_PER_ARC * problem.n**2):
        return Status.memory_limit
    if problem.capacity is not None:
        run.note("the precedence bound prices congestion only at each arc's least load")
    start = None
    for round_ in count():
        iterations = _FIRST_ROUND * _ROUND_GROWTH**round_
        lower, upper = run.lower_bound, run.upper_bound
        start = ascend_precedence(
            problem,
            run,
            int(min(iterations, run.limits.iterations - run.iterations)),
            start=start,
            first_step=0.3 if round_ else 1.0,
            share=_ASCENT_SHARE,
        )
        run.begin_stage("heuristic")
        best = tours.incumbent(problem, run)
        tours.polish(problem, run, tour if best is None else best, kicks=_KICKS * iterations)
        for tour in grasp(tours.local_search(problem, run), _RESTARTS, run.rng):
            tours.offer(problem, run, tour)
        run.check()
        gain = run.lower_bound - lower + (upper - run.upper_bound if upper < math.inf else 0)
        if gain <= _STALLED * (min(upper, 2 * lower) - lower) or (round_ and best is None):
            break
    return None


def _ceiling(problem: MTSP, dearest: float) -> float:
    """Delays have no upper limit, so with them no finite bound shows that there is no tour."""
    return dearest if problem.capacity is None else math.inf


def _violations(out: np.ndarray, successor: np.ndarray) -> np.ndarray:
    out[0] = out[np.arange(len(out)), successor] = True
    leaves = out.astype(np.float32)
    enters = leaves[np.argsort(successor)]
    through = leaves + enters
    shared = (through + through.T) / 2 - 1  # mu_ik and mu_ki share one row
    return _without_missing_rows(np.stack([leaves - enters, shared]))


def _without_missing_rows(stacked: np.ndarray) -> np.ndarray:
    nodes = np.arange(stacked.shape[1])
    stacked[:, 0] = stacked[:, :, 0] = stacked[:, nodes, nodes] = 0
    return stacked
