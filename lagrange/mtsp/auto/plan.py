"""The default method: the strongest relaxation that the problem's size and the limits allow."""

import math

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp import tours
from lagrange.mtsp.assignment.first_bound import first_bound
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.geometry import is_map
from lagrange.mtsp.layered.driver import solve_layered
from lagrange.mtsp.layered.schedule import SCHEDULE, Schedule
from lagrange.mtsp.models import fallback
from lagrange.mtsp.piecewise import driver as piecewise
from lagrange.mtsp.precedence.relaxation import solve_precedence
from lagrange.mtsp.problem import MTSP
from lagrange.run.options import Auto
from lagrange.run.result import Status
from lagrange.run.run import Run

_BYTES_PER_ARC = 1_000


def solve_auto(
    problem: MTSP, options: Auto, run: Run, schedule: Schedule = SCHEDULE
) -> Status | None:
    schedule = schedule.for_mixed_round() if problem._offset else schedule
    layered = options.layered and _layered_pays(problem.n, run, schedule)
    size = _felt_size(costs_of(problem), schedule)
    large = options.layered and size >= schedule.least_piecewise_nodes
    large = large and piecewise.fits(costs_of(problem), run, schedule)
    if layered or large:
        _begin(problem, run, schedule)
        if large and not (layered and _layered_overtakes(size, run, schedule)):
            piecewise.solve_piecewise(problem, run, schedule)
            return None
        rival = -math.inf
        if large and not _resumes_layered(run):
            piecewise.open_with_piecewise(problem, run, schedule)
            if run.seconds_left < math.inf:  # or the user wants a proof, which it cannot give
                rival = run.lower_bound
        if not solve_layered(problem, run, options.executor, schedule, rival):
            piecewise.solve_piecewise(problem, run, schedule)
            return None
        if options.lp_fallback:
            fallback(problem, run)
        return Status.memory_limit
    ended = solve_precedence(problem, run)
    if ended is None and options.lp_fallback:
        fallback(problem, run)
    return ended


def _begin(problem: MTSP, run: Run, schedule: Schedule) -> None:
    """A bound and a tour within milliseconds."""
    first_bound(problem, run)
    run.begin_stage("heuristic")
    if schedule.tours.local_search:
        tours.first_tour(problem, run)
    run.check()


def _layered_pays(n: int, run: Run, schedule: Schedule) -> bool:
    return (
        1 < n <= schedule.most_layered_nodes
        and _BYTES_PER_ARC * n**2 <= run.limits.memory
        and schedule.seconds_per_cubed_node * n**3 <= run.seconds_left
    )


def _felt_size(costs: TourCosts, schedule: Schedule) -> float:
    """The number of nodes, or more where rounding the weights to loads slows the layered ascent."""
    larger = costs.n * schedule.rounded_size
    matters = larger >= schedule.least_piecewise_nodes and costs.n <= schedule.most_layered_nodes
    if costs.n < 3 or not matters:
        return costs.n
    return larger if np.ptp(costs.weight[1:]) and is_map(costs) else costs.n


def _layered_overtakes(size: float, run: Run, schedule: Schedule) -> bool:
    """Whether it should pass the piecewise relaxation in the time left, or has in a resumed run."""
    needed = schedule.seconds_to_overtake * (size / 200) ** schedule.overtaking_power
    return _resumes_layered(run) or needed <= run.seconds_left


def _resumes_layered(run: Run) -> bool:
    return run.certificate is not None and run.certificate.relaxation == "layered"
