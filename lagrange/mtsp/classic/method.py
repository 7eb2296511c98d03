"""The published Lagrangian method (Sarubbi 2008, section 4.6.3)."""

from heuristics.construction import largest_demands_first
from heuristics.moves import Moves
from heuristics.search import LocalSearch
from lagrange.mtsp import tours
from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.classic.relaxation import ClassicRelaxation
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.options import Classic
from lagrange.mtsp.problem import MTSP
from lagrange.run.result import Status
from lagrange.run.run import Run
from subgradient import Polyak, ascend

_HEURISTIC_PERIOD = 40
_NEIGHBOURS = 30  # all pairs would cost more time and give no better tours
_BYTES_PER_ARC = 120


def solve_classic(problem: MTSP, options: Classic, run: Run) -> Status | None:
    costs = costs_of(problem)
    run.begin_stage("classic")
    if costs.congested:
        run.note("the classic bound ignores congestion")
    tours.offer(problem, run, first := largest_demands_first(costs, run.rng))
    search = LocalSearch(costs, Moves.SWAP | Moves.INSERTION, _NEIGHBOURS, run.check)
    tours.descend(problem, run, search, first)
    if not pricing.fits_in_memory(run, _BYTES_PER_ARC * problem.n**2):
        return Status.memory_limit
    relaxation, dearest = ClassicRelaxation(problem, run), pricing.dearest_tour(costs)
    rule = Polyak(
        lambda: min(run.upper_bound, dearest),
        target_factor=options.target_factor,
        patience=options.patience,
    )
    for current in ascend(relaxation.evaluate_and_offer, relaxation.start(), rule):
        pricing.count_iteration(run, current.value, dearest)
        if current.improved or current.iteration % _HEURISTIC_PERIOD == 0:
            tour = largest_demands_first(costs, run.rng, successor=current.solution)
            tours.descend(problem, run, search, tour)
    run.check()
    return None
