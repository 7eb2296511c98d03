"""Local search on one tour at a time, in kernel calls short enough to interrupt."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from heuristics import kernels
from heuristics.costs import TourCosts
from heuristics.kernels import DEMAND, TOTAL, WEIGHT, Move, Route
from heuristics.moves import Moves, templates

_WORK_PER_CALL = 200_000  # moves estimated and legs repriced
_ENTRIES_PER_BLOCK = 2**18
_LONG_DELAY = 100.0
_KICK_SPANS = (8, 25, 60, math.inf)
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
        self._templates = templates(moves)
        self._nearest, dearest = _survey(costs, min(neighbours, n - 1), check)
        self._penalty = 4.0 * n * (dearest + _LONG_DELAY * costs.congested) or 1.0
        path = np.append(np.arange(n, dtype=np.int64), 0)
        legs, sums = np.zeros((n, 3)), np.zeros((n + 1, 6))
        self._route = Route(
            path, path[:n].copy(), legs, sums, np.zeros(n, bool), path.copy(), legs.copy()
        )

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
            self._descend(hasty=False)
        return self.tour

    def iterate(self, kicks: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Iterated local search from the current tour. Yields each new best, and ends on the best.

        A slightly worse tour is often accepted, which carries the search across plateaus of ties.
        """
        if self.costs.n < 3:
            return
        best, best_cost = self.tour, self.cost
        for _ in range(kicks):
            saved, cost = [array.copy() for array in self._route[:4]], self.cost
            self.apply(_kick(self.costs.n, rng))
            self._descend(hasty=True)
            if self.cost < best_cost * (1 - 1e-12):
                best, best_cost = self.tour, self.cost
                yield best
            elif self.cost > cost + rng.exponential(_TEMPERATURE * best_cost / self.costs.n):
                for array, copy in zip(self._route, saved, strict=False):
                    array[:] = copy
        if kicks and (self.improve(best) != best).any():
            yield self.tour

    def _descend(self, hasty: bool) -> None:
        done = self.costs.n < 3
        while not done:
            self.check()
            done = kernels.descend(
                self.costs,
                self._penalty,
                self._route,
                self._nearest,
                *self._templates,
                hasty,
                _WORK_PER_CALL,
            )


def _kick(n: int, rng: np.random.Generator) -> Move:
    """Exchange two random blocks: a double bridge, which no single move undoes."""
    size, place, *cuts = rng.random(4).tolist()
    span = int(min(n - 1, _KICK_SPANS[int(size * len(_KICK_SPANS))]))
    span = int(rng.integers(max(2, span // 3), span + 1))
    a = 1 + int(place * (n - span))
    b, c = sorted(a + 1 + int(cut * (span - 1)) for cut in cuts)
    return a, b, c, a + span, 0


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
            chosen = np.argpartition(arcs, width - 1)[:, :width]
            order = np.argsort(np.take_along_axis(arcs, chosen, 1), kind="stable")
            nearest[side, rows] = np.take_along_axis(chosen, order, 1)
    return nearest, dearest
