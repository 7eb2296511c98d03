"""The precedence relaxation as an engine: ever longer ascents, with the heuristics between."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from heuristics.costs import TourCosts
from heuristics.grasp import grasp
from lagrange.mtsp import tours
from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.engine import Engine
from lagrange.mtsp.precedence.relaxation import PrecedenceRelaxation
from lagrange.mtsp.problem import MTSP
from lagrange.run.pace import pace
from lagrange.run.run import Run
from subgradient import Evaluation, Momentum, ascend

_BYTES_PER_ARC = 200
_TERMS_PER_WORK, _ARCS_PER_WORK = 4_000, 25  # in the unit of `Engine`
_FIRST_ITERATIONS, _GROWTH = 100, 3
_ASCENT_SHARE = 0.75  # of the time left, at most
_LATER_STEP, _LAST_STEP = 0.3, 0.01  # a later ascent's first step, and any last step over the first
_REVIEW_PERIOD = 50  # iterations between two tours from the mean of the multipliers
_KICKS = 3  # for each iteration of the ascent
_RESTARTS = 5
_PERSISTENCE = 0.5
_STALLED = 0.01  # it ends once a slice closes less than this share of the gap


def memory_needed(costs: TourCosts) -> int:
    return _BYTES_PER_ARC * costs.n**2


def engine(problem: MTSP, run: Run, opening: float) -> Engine:
    """Its first slice takes at most `opening` iterations."""
    work = problem.n**3 / _TERMS_PER_WORK + problem.n**2 / _ARCS_PER_WORK
    return Engine(_slices(problem, run, opening), 1, _FIRST_ITERATIONS * work, _PERSISTENCE, work)


def _slices(problem: MTSP, run: Run, opening: float) -> Iterator[float]:
    relaxation = PrecedenceRelaxation(problem, run)
    iterations = min(opening, _FIRST_ITERATIONS)
    bound, multipliers = ascend_from(relaxation, relaxation.start(), iterations)
    for number in count(1):
        yield bound
        lower, upper = bound, run.upper_bound
        _improve_tour(problem, run, _KICKS * int(iterations))
        iterations, step = _FIRST_ITERATIONS * _GROWTH**number, _LATER_STEP if number > 1 else 1.0
        reached, multipliers = ascend_from(relaxation, multipliers, iterations, step)
        bound = max(bound, reached)
        gain = bound - lower + (upper - run.upper_bound if upper < math.inf else 0)
        if gain <= _STALLED * (min(upper, 2 * lower) - lower) or (number > 1 and not run.solution):
            return


def ascend_from(
    relaxation: PrecedenceRelaxation, start: np.ndarray, iterations: float, first_step: float = 1.0
) -> tuple[float, np.ndarray]:
    """Offer bounds and tours, and return the best bound with its multipliers.

    `first_step` is in units of a tour's cost over n². The step falls as the iterations or the
    ascent's share of the time run out.
    """
    problem, run = relaxation.problem, relaxation.run
    run.begin_stage("precedence")
    run.check()
    done = pace(run, min(iterations, run.limits.iterations - run.iterations), _ASCENT_SHARE)
    dearest = pricing.dearest_tour(costs_of(problem))
    # Delays have no upper limit, so with them no finite bound shows that there is no tour.
    ceiling = dearest if problem.capacity is None else math.inf
    # In this unit float32 holds the ascent's state, whatever the magnitude of the costs.
    unit = np.float64((min(run.upper_bound, dearest) or 1.0) / problem.n**2)
    average = first = np.clip(start / unit, -1e9, 1e9).astype(np.float32)

    def evaluate(point: np.ndarray) -> Evaluation:
        return relaxation.evaluate_and_offer(point * unit)

    rule = Momentum(1.0, done, first_step=first_step, last_step=first_step * _LAST_STEP)
    best_bound, best = -math.inf, first
    for current in ascend(evaluate, first, rule):
        pricing.count_iteration(run, current.value, ceiling)
        average = average + 0.05 * (current.point - average)
        if current.value > best_bound:
            best_bound, best = current.value, current.point
        if current.iteration % _REVIEW_PERIOD == 0:
            bound, _, successor = evaluate(average)  # the iterates circle around a better point
            if bound > best_bound:
                best_bound, best = bound, average
            tours.follow(problem, run, successor)
    return best_bound, best * unit


def _improve_tour(problem: MTSP, run: Run, kicks: int) -> None:
    run.begin_stage("heuristic")
    search, best = tours.local_search(problem, run), tours.incumbent(problem, run)
    tours.polish(problem, run, search.tour if best is None else best, kicks)
    for tour in grasp(search, _RESTARTS, run.rng):
        tours.offer(problem, run, tour)
    run.check()
