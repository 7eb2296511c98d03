"""Local search on one tour at a time, in kernel calls short enough to interrupt."""

import math
from collections.abc import Callable, Iterator
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from heuristics import kernels
from heuristics.costs import TourCosts
from heuristics.kernels import DEMAND, TOTAL, WEIGHT, Move, Neighbourhood, Route
from heuristics.moves import Moves, templates

_WORK_PER_CALL = 200_000
_ENTRIES_PER_BLOCK = 2**18
_LONG_DELAY = 100.0
_KICK_SPANS = (8, 25, 60, math.inf)
_KICKS_PER_DRAW = 500
_TEMPERATURE = 0.25  # of a mean leg's cost


class LocalSearch:
    """Tries the moves that link a node to one of its `neighbours` cheapest partners.

    `check` is called between kernel calls, and may raise to end the search. `tour` is then the
    tour reached so far.
    """

    def __init__(
        self,
        costs: TourCosts,
        moves: Moves = Moves.ALL,
        neighbours: int = 10,
        check: Callable[[], object] = lambda: None,
    ) -> None:
        n = costs.n
        self.costs, self.check = costs, check
        self.work = 0
        """Moves estimated and legs repriced so far: a measure of time that is the same anywhere."""
        nearest, dearest = _survey(costs, min(neighbours, n - 1), check)
        self._neighbourhood = Neighbourhood(nearest, *templates(moves))
        self.cheapest = nearest.copy()
        """Each node's cheapest successors, and then its cheapest predecessors, in order."""
        self._penalty = 4.0 * n * (dearest + _LONG_DELAY * costs.congested) or 1.0
        path = np.append(np.arange(n, dtype=np.int64), 0)
        legs, sums = np.zeros((n, 3)), np.zeros((n + 1, 6))
        self._route = Route(
            path,
            path[:n].copy(),
            legs,
            sums[1:].copy(),
            sums,
            np.zeros(n, bool),
            path.copy(),
            legs.copy(),
            np.zeros(3, np.int64),
        )

    def twin(self, check: Callable[[], object]) -> Self:
        """An independent search, which is spared the pass over all arcs for the neighbours."""
        other = copy(self)
        other.check, other.work = check, 0
        other._route = Route(*(array.copy() for array in self._route))
        other._neighbourhood = self._neighbourhood._replace(nearest=self.cheapest.copy())
        return other

    @property
    def tour(self) -> np.ndarray:
        return self._route.path[:-1].copy()

    @property
    def cost(self) -> float:
        """The tour's cost, with a penalty for each forbidden or overloaded arc."""
        return float(self._route.sums[-1, TOTAL])

    @property
    def feasible(self) -> bool:
        return bool(self._route.legs[:, kernels.COST].max() < self._penalty)

    def load(self, tour: ArrayLike) -> None:
        n, route, nodes = self.costs.n, self._route, np.asarray(tour)
        if not np.array_equal(np.sort(nodes), np.arange(n)) or nodes[0] != 0:
            raise ValueError(f"a tour starts at node 0 and names each of {n} nodes once")
        route.path[:n] = nodes
        route.legs[-1, [WEIGHT, DEMAND]] = self.costs.weight[0], self.costs.demand[0]
        if n > 1:
            self.apply((1, n, n, n, 0))

    def apply(self, move: Move) -> None:
        """Make a move of `heuristics.moves`, whatever it costs."""
        if not 0 < move[0] < move[1] <= move[2] <= move[3] <= self.costs.n:
            raise ValueError(f"{move} is not a move on {self.costs.n} nodes")
        kernels.attempt(self.costs, self._penalty, self._route, move, math.inf)

    def improve(self, tour: ArrayLike) -> np.ndarray:
        """Descend from a tour to one that no move improves."""
        self.load(tour)
        before = math.inf
        while self.cost < before:  # a move shifts loads, which can open moves far from it
            before = self.cost
            self._route.awake[:] = True
            self._descend()
        return self.tour

    def iterate(self, kicks: int, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, float]]:
        """Iterated local search from the current tour. Yields new best tours and their costs.

        A slightly worse tour is often accepted, which carries the search across plateaus of ties.
        It ends on the best.
        """
        n, (best, kept), best_cost = self.costs.n, np.tile(self._route.path, (2, 1)), self.cost
        if n < 3 or not kicks:
            return
        for start in range(0, kicks, _KICKS_PER_DRAW):
            moves = _kicks(n, min(_KICKS_PER_DRAW, kicks - start), rng)
            tolerated = rng.exponential(_TEMPERATURE * best_cost / n, len(moves))
            while len(moves):
                self.check()
                made, cost, left = kernels.kick_and_descend(
                    *self._state, moves, tolerated, kept, best, best_cost, _WORK_PER_CALL
                )
                self.work += _WORK_PER_CALL - left
                moves, tolerated = moves[made:], tolerated[made:]
                if cost < best_cost:
                    best_cost = cost
                    yield best[:-1].copy(), cost
        if (self.improve(best[:-1]) != best[:-1]).any():
            yield self.tour, self.cost

    def sweep(self, size: int, insert: bool) -> None:
        """One pass of `kernels.sweep` over the current tour, whatever the neighbours."""
        pair = 0
        while pair < self.costs.n**2:
            self.check()
            pair = kernels.sweep(*self._state[:3], size, insert, pair, _WORK_PER_CALL)

    def prefer(self, merit: np.ndarray) -> None:
        """Take as each node's neighbours the arcs of least `merit`, such as a reduced cost."""
        nearest = self._neighbourhood.nearest
        merit = np.where(np.eye(len(merit), dtype=bool), np.nan, merit)
        for side, rows in enumerate([merit, merit.T.copy()]):
            nearest[side] = _least(rows, nearest.shape[2])

    def prefer_arcs(self, tail: np.ndarray, head: np.ndarray, merit: np.ndarray) -> None:
        """Like `prefer` for a few arcs, with the cheapest others after them. It takes no n^2."""
        n, width = self.cheapest.shape[1:]
        for side, (ends, others) in enumerate([(tail, head), (head, tail)]):
            order = np.argsort(merit, kind="stable")
            ends = np.r_[ends[order], np.arange(n).repeat(width)]
            others = np.r_[others[order], self.cheapest[side].ravel()]
            distinct = np.sort(np.unique(ends * n + others, return_index=True)[1])
            distinct = distinct[np.argsort(ends[distinct], kind="stable")]
            first = np.searchsorted(ends[distinct], np.arange(n))
            self._neighbourhood.nearest[side] = others[distinct][first[:, None] + np.arange(width)]

    @property
    def _state(self) -> tuple[TourCosts, float, Route, Neighbourhood]:
        return self.costs, self._penalty, self._route, self._neighbourhood

    def _descend(self) -> None:
        done = self.costs.n < 3
        while not done:
            self.check()
            left = kernels.descend(*self._state, False, _WORK_PER_CALL)
            done, self.work = left >= 0, self.work + _WORK_PER_CALL - left


def _kicks(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Moves that exchange two random blocks: double bridges, which no single move undoes."""
    longest = np.minimum(n - 1, rng.choice(_KICK_SPANS, count)).astype(np.int64)
    span = rng.integers(np.maximum(2, longest // 3), longest + 1)
    a = rng.integers(1, n - span + 1)
    b, c = np.sort(a + rng.integers(1, span, (2, count)), axis=0)
    return np.stack([a, b, c, a + span, np.zeros_like(a)], axis=1)


def _survey(costs: TourCosts, width: int, check: Callable[[], object]) -> tuple[np.ndarray, float]:
    """Each node's cheapest successors and predecessors at half load, and the dearest such arc."""
    n, load = costs.n, costs.weight.sum() / 2
    nearest, dearest = np.zeros((2, n, width), np.int64), 0.0
    step = max(1, _ENTRIES_PER_BLOCK // n)
    for side, (fixed, rate) in enumerate([costs[:2], (costs.fixed.T, costs.rate.T)]):
        for start in range(0, n if width else 0, step):
            check()
            rows = slice(start, start + step)
            arcs = np.ascontiguousarray(fixed[rows] + load * rate[rows])
            dearest = max(dearest, float(arcs.max(initial=0, where=arcs < np.inf)))
            np.fill_diagonal(arcs[:, start:], np.nan)  # sorts after a forbidden arc
            nearest[side, rows] = _least(arcs, width)
    return nearest, dearest


def _least(rows: np.ndarray, count: int) -> np.ndarray:
    """The places of each row's least entries, in order."""
    chosen = np.argpartition(rows, count - 1)[:, :count]
    order = np.argsort(np.take_along_axis(rows, chosen, 1), kind="stable")
    return np.take_along_axis(chosen, order, 1)
