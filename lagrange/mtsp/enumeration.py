"""Tiny problems, solved exactly by Held and Karp's recursion over the sets of unserved customers.

It needs no compiled code, so a first run of a few stops has nothing to wait for.
"""

import math
from functools import cache

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp import tours
from lagrange.mtsp.costs import costs_of, rounding_share
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run

_BYTES_PER_STATE = 100


def fits(costs: TourCosts, memory: int) -> bool:
    return costs.n > 1 and _BYTES_PER_STATE * costs.n * 2 ** (costs.n - 1) <= memory


def solve(problem: MTSP, run: Run) -> None:
    """Offer the best tour, and its cost as the bound. The certificate needs no multipliers."""
    run.begin_stage("enumeration")
    costs, n = costs_of(problem), problem.n
    arcs = _Arcs(costs)
    # By the set of unserved customers, with bit k - 1 for customer k, and the node reached.
    to_go = np.empty((2 ** (n - 1), n))
    to_go[0] = arcs.into(np.zeros(1, int), np.zeros((1, 1), int))[0, 0]
    for sets, heads, rests in _layers(n):
        via = arcs.into(sets, heads)
        via += to_go[rests, heads][:, :, None]
        to_go[sets] = via.min(axis=1)
    least, tour, unserved = float(to_go[-1, 0]), [0], len(to_go) - 1
    while unserved and least < math.inf:
        heads = np.flatnonzero(_members(n)[unserved])[1:]
        rests = unserved ^ (1 << (heads - 1))
        via = arcs.into(np.array([unserved]), heads[None])[0, :, tour[-1]] + to_go[rests, heads]
        tour.append(heads[via.argmin()])
        unserved = rests[via.argmin()]
    if least < math.inf:
        tours.offer(problem, run, np.array(tour))
    else:
        run.note(run.message or "the usable arcs hold no circuit through every node")
    exact = run.integral and least < 2**53
    run.offer_dual(least if exact else least * (1 - rounding_share(n)), "enumeration", dict)
    run.check()


class _Arcs:
    def __init__(self, costs: TourCosts) -> None:
        self._costs, self._on_board = costs, _members(costs.n)
        self._weight = np.einsum("sk,k->s", self._on_board, costs.weight)
        if costs.congested:  # correctly rounded, as in a tour's cost
            rows = (self._on_board * costs.demand).tolist()
            self._demand = np.array([math.fsum(row) for row in rows])

    def into(self, sets: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """By set, head and tail: an arc's cost with the set's products and the depot's on board."""
        costs = self._costs
        if costs.separable:
            arcs = costs.rate.T[heads] * self._weight[sets, None, None]
        else:
            carried = np.einsum("sk,ijk->sji", self._on_board[sets], costs.carrying)
            arcs = np.take_along_axis(carried, heads[:, :, None], axis=1)
        arcs += costs.fixed.T[heads]
        if costs.congested:
            demand = self._demand[sets, None, None]
            room = costs.capacity.T[heads] - demand
            arcs += np.divide(demand, room, out=np.full_like(room, np.inf), where=room > 0)
        return arcs


@cache
def _members(n: int) -> np.ndarray:
    """For each set of customers, a flag for each node. The depot is in all."""
    return ((2 * np.arange(2 ** (n - 1))[:, None] + 1) >> np.arange(n) & 1).astype(bool)


@cache
def _layers(n: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each size from 1 on: the sets, their members, and each set without each member."""
    customers, layers = _members(n)[:, 1:], []
    for size in range(1, n):
        sets = np.flatnonzero(customers.sum(axis=1) == size)
        bits = np.nonzero(customers[sets])[1].reshape(-1, size)
        layers.append((sets, bits + 1, sets[:, None] ^ (1 << bits)))
    return layers
