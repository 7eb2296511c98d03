"""Every partial tour of a stage whose bound is below a limit, one load after another."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from lagrange.verification.exact import Grid
from lagrange.verification.mtsp.costs import allowed_arcs, carrying_costs, weights
from lagrange.verification.mtsp.layered import Snapshot
from lagrange.verification.mtsp.replay.extension import (
    COST,
    CREDIT,
    NODE,
    RELAXED,
    SET,
    Costs,
    Guide,
    Options,
    Suffixes,
    bloom_of,
    cheapest_rivals,
    extend,
)
from lagrange.verification.mtsp.walks import NONE, Walks

_BATCH = 2**14  # partial tours made in one call of the kernel
_COPIES = 3  # of the waiting partial tours, at most, while rivals are weeded out
_NO_SUFFIXES = Suffixes(np.zeros(0, np.int64), np.zeros(1, np.int64))


class Search:
    """Forwards, with the order `before`, or with none backwards on the mirrored walks."""

    def __init__(
        self, stage: Snapshot, grid: Grid, walks: Walks, before: np.ndarray | None
    ) -> None:
        self._backwards = before is None
        before = np.full(stage.problem.n, stage.problem.depot) if before is None else before
        omega, mu, visit, _, stay, enter = map(grid.nearest, stage.given)
        clusters, self._stage, self._walks = stage.clusters, stage, walks
        self._costs = _costs(stage, grid)
        arrays = (
            *(stage.load, stage.bucket, stage.ng_sets, walks.first, walks.to_go, before),
            *(omega, mu, visit, stay.cumsum(axis=0), enter),
            *(clusters._own, clusters._parent, clusters._load),
            stage.combs.earnings(grid.nearest(stage.comb)),
        )
        self._guide = Guide._make(
            (*(np.ascontiguousarray(array, np.int64) for array in arrays), self._backwards)
        )
        self._credit = walks.constant - (0 if self._backwards else enter.sum())
        self._blooms: dict[int, np.ndarray] = {}
        self._bound = 0
        self.lacked_memory = False

    def run(
        self,
        limit: int,
        memory: int,
        report: Callable[[float], None],
        backward: "Search | None" = None,
    ) -> int:
        """The least bound among the partial tours dropped and, forwards, the tours completed.

        When the memory is used up, all that wait are dropped. `backward` must have been run.
        """
        load, start, least = self._stage.load, self._start(), NONE
        total, made = int(load.sum()), np.empty((_BATCH + len(load), start.shape[1]), np.int64)
        waiting = defaultdict(list, {total: [start]})
        held = start.nbytes + sum(x.nbytes for x in (backward._blooms.values() if backward else ()))
        for left in range(total, -1 if self._backwards else 0, -1):
            if not waiting[left]:
                continue
            report(1 - left / total)
            arrived = sum(part.nbytes for part in waiting[left])
            # Rivals earn differently from the combs, and a suffix must count at its least.
            column = RELAXED if self._backwards else COST
            tours = cheapest_rivals(np.concatenate(waiting.pop(left)), column)
            if self._backwards:
                self._blooms[left] = bloom_of(tours, start)
                held += self._blooms[left].nbytes
            if not left:
                break
            options, suffixes = self._options(left), backward.at(left) if backward else _NO_SUFFIXES
            while len(tours) and not self.lacked_memory:
                used, count, dropped = extend(
                    self._costs, self._guide, options, suffixes, left, limit, tours, made
                )
                tours, least, new = tours[used:], min(least, dropped), made[:count]
                rests, held = left - load[new[:, NODE]], held + new.nbytes
                for rest in np.unique(rests).tolist():
                    waiting[rest].append(new[rests == rest])
                self.lacked_memory = _COPIES * held > memory
            if self.lacked_memory:
                waiting[left] = [tours] if len(tours) else []
                break
            held -= arrived
        self._bound = min(limit, least := min(least, self._least_bound(waiting)))
        return least

    def at(self, left: int) -> Suffixes:
        """For forward arcs with this load, what a backward search has shown.

        A suffix that it did not keep costs at least its bound, less the cheapest walk before it.
        """
        walks, served = self._walks, len(self._walks.to_go) - 1 - left
        walk = walks.to_go[served, walks.opposite]
        unkept = np.where(walk < NONE, self._bound - walks.constant - walk, -NONE)
        return Suffixes(unkept, self._blooms.get(served, _NO_SUFFIXES.bloom))

    def _start(self) -> np.ndarray:
        load = self._stage.load
        bits = np.packbits(np.r_[load > 0, np.zeros(-len(load) % 64, bool)], bitorder="little")
        tour = np.r_[np.zeros(SET, np.int64), bits.view("<i8")]
        tour[NODE], tour[RELAXED] = self._stage.problem.depot, self._walks.constant
        tour[CREDIT] = self._credit
        return tour[None]

    def _options(self, left: int) -> Options:
        walks, load = self._walks, self._stage.load
        tail, head, cost = walks.cells(left)
        ahead = walks.to_go[left - load[head], walks.first[head]]  # no memory makes it less
        order = np.flatnonzero(ahead < NONE)
        order = order[np.lexsort(((cost + ahead)[order], tail[order]))]
        first = np.searchsorted(tail[order], np.arange(len(load) + 1))
        return Options(first, head[order], cost[order], (cost + ahead)[order])

    def _least_bound(self, waiting: dict[int, list[np.ndarray]]) -> int:
        """A whole tour counts at its cost, without the credit that the combs have left."""
        to_go, first = self._walks.to_go, self._walks.first
        least = NONE
        for left, parts in waiting.items():
            for tours in parts:
                credit = 0 if left or self._backwards else tours[:, CREDIT]
                bounds = tours[:, RELAXED] - credit + to_go[left, first[tours[:, NODE]]]
                least = min(least, int(bounds.min()))
        return least


def _costs(stage: Snapshot, grid: Grid) -> Costs:
    problem, n = stage.problem, stage.problem.n
    weight, demand = weights(problem), problem.demand
    by_weight, by_demand = Grid(weight.sum(), 1), Grid(demand.sum(), 1)
    rate, capacity, general = np.zeros((n, n)), np.zeros((0, 0)), np.zeros((0, 0, 0), np.int64)
    if problem.unit_cost is not None:
        general = carrying_costs(problem, grid, *np.ogrid[:n, :n, :n])
    elif problem.arc_rate is not None:
        rate = np.where(allowed_arcs(problem), problem.arc_rate, 0) * (by_weight.unit / grid.unit)
    if problem.capacity is not None:
        capacity = np.array(problem.capacity, float)
    arrays = grid.down(problem.fixed_cost), rate, general, capacity
    return Costs._make(
        (
            *map(np.ascontiguousarray, arrays),
            *(by_weight.down(weight), by_demand.down(demand), by_demand.unit),
            *(grid.unit, int(grid.down(grid.ceiling)), problem.depot),
        )
    )
