"""The bridge between the heuristics and a run. Tours here are int64 arrays with the depot at 0."""

from weakref import proxy

import numpy as np

from heuristics.construction import completed, nearest_neighbour
from heuristics.grasp import relink
from heuristics.search import LocalSearch
from lagrange.mtsp.costs import costs_of, depot_swap
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run, Stop

_REPAIR_KICKS = 20
_REPAIR_ROUNDS = 10


def incumbent(problem: MTSP, run: Run) -> np.ndarray | None:
    """The run's best tour."""
    return None if run.solution is None else depot_swap(problem)[run.solution].astype(np.int64)


def offer(problem: MTSP, run: Run, tour: np.ndarray) -> bool:
    """Offer a tour, and say whether it is the best so far."""
    return run.offer_solution(depot_swap(problem)[tour])


def first_tour(problem: MTSP, run: Run) -> np.ndarray:
    """Offer a greedy tour at once, then improve it. The tour returned may still be infeasible."""
    if run.hint is not None:
        customers = depot_swap(problem)[[node for route in run.hint.routes for node in route]]
        if 2 * len(customers) > problem.n:
            polish(problem, run, completed(costs_of(problem), customers.tolist()))
    tour = polish(problem, run, nearest_neighbour(costs_of(problem), check=run.check))
    for _ in range(_REPAIR_ROUNDS):
        if run.solution is None:
            tour = polish(problem, run, tour, _REPAIR_KICKS)
    return tour


def polish(problem: MTSP, run: Run, tour: np.ndarray, kicks: int = 0) -> np.ndarray:
    """Offer a tour and what local search, iterated `kicks` times, makes of it. Returns the best."""
    offer(problem, run, tour)
    search = local_search(problem, run)
    descend(problem, run, search, tour)
    for better, _ in search.iterate(kicks, run.rng):
        offer(problem, run, better)
    return search.tour


def descend(problem: MTSP, run: Run, search: LocalSearch, tour: np.ndarray) -> np.ndarray:
    """Improve a tour and offer it, as far as it got if the run ends meanwhile."""
    try:
        search.improve(tour)
    except Stop:
        offer(problem, run, search.tour)
        raise
    if search.cost < run.upper_bound * (1 + 1e-9):
        offer(problem, run, search.tour)
    return search.tour


def follow(problem: MTSP, run: Run, successor: np.ndarray) -> None:
    """Make a tour of a relaxation's assignment, improve it, and relink it with the incumbent."""
    search = local_search(problem, run)
    tour = nearest_neighbour(costs_of(problem), successor=successor, check=run.check)
    tour = descend(problem, run, search, tour)
    if (guide := incumbent(problem, run)) is not None:
        offer(problem, run, relink(search, tour, guide))


def local_search(problem: MTSP, run: Run) -> LocalSearch:
    """One search a run, because its neighbour lists take a pass over all arcs."""
    weak = proxy(run)  # a cycle would keep the run's arrays until the next collection
    return run.kept(LocalSearch, lambda: LocalSearch(costs_of(problem), check=lambda: weak.check()))
