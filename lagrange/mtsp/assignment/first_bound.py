"""A bound and simple proofs of infeasibility, with no compiled code."""

import math

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.costs import costs_of, depot_swap
from lagrange.mtsp.problem import MTSP
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run

_QUICK_ASSIGNMENT = 1000  # nodes; above this one call cannot be interrupted soon enough


class AssignmentRelaxation(Relaxation[None, float]):
    """The assignment on what each arc costs in any tour. It has no multipliers."""

    def __init__(self, problem: MTSP, run: Run) -> None:
        self.arcs, self._run = known_costs(costs_of(problem)), run

    def start(self) -> None:
        return None

    def evaluate(self, multipliers: None) -> float:
        if (n := len(self.arcs)) <= _QUICK_ASSIGNMENT:
            return max(pricing.choose_arcs(self._run, self.arcs, 0.0).bound, 0.0)
        return max(self.arcs.min(axis=side).sum() for side in (0, 1)) * (1 - pricing.rounding(n))

    def offer(self, multipliers: None, bound: float) -> None:
        self._run.offer_dual(bound, "assignment", dict)


def first_bound(problem: MTSP, run: Run) -> None:
    """Offer the assignment's bound, or inf and the reason if there is plainly no tour."""
    if problem.n == 1:
        return
    run.begin_stage("assignment")
    relaxation = AssignmentRelaxation(problem, run)
    bound, arcs = relaxation.evaluate(None), relaxation.arcs
    if reason := _obstacle(problem, (arcs.T if problem._is_reversed else arcs) < np.inf):
        run.note(reason)
    relaxation.offer(None, bound)
    if reason:
        run.offer_bound(math.inf)


def known_costs(costs: TourCosts) -> np.ndarray:
    """What each arc costs with only the products that it must carry, rounded down.

    Those are all of them out of the depot, and elsewhere the depot's and the arc's head's.
    """
    nodes = np.arange(costs.n)
    if costs.separable:
        arcs = costs.rate * (costs.weight[0] + costs.weight * (nodes > 0))
    else:
        arcs = costs.carrying[:, :, 0] + costs.carrying[:, nodes, nodes] * (nodes > 0)
    arcs[:1] = pricing.full_load(costs, slice(1))
    arcs += costs.fixed
    if costs.congested:
        load = np.tile(costs.demand[0] + costs.demand * (nodes > 0), (costs.n, 1))
        load[0] = math.fsum(costs.demand)
        room = costs.capacity - load
        arcs += np.divide(load, room, out=np.full_like(load, np.inf), where=room > 0)
    arcs *= 1 - pricing.rounding(costs.n)
    return arcs


def _obstacle(problem: MTSP, usable: np.ndarray) -> str:
    """Why no tour exists, where a node is cut off. Otherwise empty."""

    def name(node: int) -> str:
        own = int(depot_swap(problem)[node])
        label = own if problem.names is None else repr(problem.names[own])
        return f"node {label}" if node else "the depot"

    fit = "allowed and wide enough for its load" if problem.capacity is not None else "allowed"
    for arcs, way in ((usable, "out of"), (usable.T, "into")):
        if not (linked := arcs.any(axis=1)).all():
            return f"no arc {way} {name(int(linked.argmin()))} is {fit}"
    for arcs, relation in ((usable, "be reached from"), (usable.T, "reach")):
        reached = frontier = np.arange(problem.n) == 0
        while frontier.any() and not reached.all():
            frontier = arcs[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        if not reached.all():
            return f"{name(int(reached.argmin()))} cannot {relation} the depot"
    return ""
