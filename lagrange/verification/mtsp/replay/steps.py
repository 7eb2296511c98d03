"""Replays a proof: a tree of stages, each searched, split or narrowed to the next.

A step bounds the tours of its own graph, by the best of three: its cheapest walk; its search; and
the lesser of its children's bounds and its cheapest walk that they do not cover. The stored bounds
only say how far to search. docs/certificates.md has the argument.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from lagrange.storage.proofs import Proof, Step
from lagrange.verification.exact import Grid
from lagrange.verification.mtsp.costs import Value, costs_are_whole, dearest_arc
from lagrange.verification.mtsp.layered import Graph, Snapshot, checked_loads, least_demands
from lagrange.verification.mtsp.replay.search import Search
from lagrange.verification.mtsp.replay.symmetry import checked_order
from lagrange.verification.mtsp.stays import Clusters
from lagrange.verification.mtsp.walks import NONE

_LARGEST_AIM = 1e100  # above the cost of any tour
_SHORTFALL = 1e-7  # the most, relatively, by which a search may stop short of its aim
_MOST_ROUNDING = 1e-9  # of the bound. A grid coarser than that comes of unfit multipliers
_BACKWARD_SHARE = 0.3  # of a search's progress
_BYTES_PER_ENTRY, _BYTES_PER_STATE, _BYTES_PER_ARC = 48, 24, 640


class Replay:
    def __init__(self, problem: Any, proof: Proof, memory: int) -> None:
        self._problem, self._steps, self._memory = problem, proof.steps, memory
        self._target, self._whole = proof.bound, costs_are_whole(problem)
        self._children = _children(proof.steps, problem.n)
        self._load = checked_loads(problem, proof.shared)
        self._clusters = Clusters(problem, self._load, proof.shared)
        self._before = checked_order(problem, proof.shared)
        self._on_board = least_demands(problem, self._load)
        self.lacked_memory = False
        """Whether some step proved less than it might have."""
        self.rounding = 0.0
        """About the most by which rounding costs to a step's grid has lowered the bound."""

    def bound(self, progress: Callable[[float], object]) -> Value:
        """A bound on every tour, whatever the proof holds."""
        if self._spare_memory(0) < 0:
            return 0
        self._graph(0).require_every_tour()
        needed = [0]
        for number in needed:
            needed += self._useful_children(number)
        proven: dict[int, Value] = {}
        for done, number in enumerate(reversed(needed)):

            def report(share: float, done: int = done) -> None:
                progress((done + share) / len(needed))

            report(0)
            below = min((proven[child] for child in self._useful_children(number)), default=0)
            bound = self._bound_of(number, below, report)
            proven[number] = math.ceil(bound) if self._whole and bound < math.inf else bound
        return max(proven[0], 0)

    def _useful_children(self, number: int) -> list[int]:
        """One for each side, or none if a side is open or the step's own search is enough."""
        step, children = self._steps[number], self._children[number]
        sides = range(2 if step.split else 1)
        if step.searched >= self._target or len(children) < len(sides):
            return []
        return [children[side] for side in sides]

    def _bound_of(self, number: int, below: Value, report: Callable[[float], None]) -> Value:
        problem, step, total = self._problem, self._steps[number], int(self._load.sum())
        if (spare := self._spare_memory(number)) < 0:
            return 0
        stage = Snapshot(problem, self._load, self._clusters, step.arrays)
        states = (total + 1) * int((1 << (stage.ng_sets >= 0).sum(axis=1)).sum())
        spare -= _BYTES_PER_STATE * states
        if spare < 0:
            self.lacked_memory = True
            return 0
        dearest = max(self._target, 0) if self._target < _LARGEST_AIM else dearest_arc(problem)
        grid = Grid(2 * (dearest + problem.n * stage.reach), 16 * (total + problem.n))
        self.rounding = max(self.rounding, min(self._rounding(grid), _MOST_ROUNDING * dearest))
        walks = stage.walks(grid, self._on_board)
        best = walks.cheapest
        if below > 0 and (limit := _ticks(grid, below)) > best:
            best = max(best, walks.cheapest_outside(self._covered(number), limit))
        if step.searched > 0 and (limit := self._limit(grid, step.searched)) > best:
            search, backward, begun = Search(stage, grid, walks, self._before), None, 0.0
            if step.backward > 0:
                backward, begun = Search(stage, grid, walks.mirrored(), None), _BACKWARD_SHARE
                backward_limit = min(limit, self._backward_limit(grid, step.backward))
                backward.run(backward_limit, spare, lambda done: report(begun * done))
                self.lacked_memory |= backward.lacked_memory
            found = search.run(
                limit, spare, lambda done: report(begun + (1 - begun) * done), backward
            )
            best = max(best, found)
            self.lacked_memory |= search.lacked_memory
        return math.inf if best >= NONE else grid.value(best)

    def _limit(self, grid: Grid, searched: float) -> int:
        """A little short of the aim, or our rounding could bring back countless ties."""
        aim = min(searched, self._target)
        if not aim < _LARGEST_AIM:
            return NONE
        short = self._shortfall(grid, aim)
        if self._whole:  # whatever lies above the whole number before it rounds up
            return 1 + _ticks(grid, math.ceil(aim) - max(short, Fraction(1)))
        return 1 + _ticks(grid, Fraction(aim) - short)

    def _backward_limit(self, grid: Grid, aim: float) -> int:
        """Less short than the forward one, whose bounds rest on it."""
        aim = min(aim, _LARGEST_AIM)
        return _ticks(grid, Fraction(aim) - self._shortfall(grid, aim) / 2)

    def _shortfall(self, grid: Grid, aim: float) -> Fraction:
        stated = max(0.0, aim - self._problem._offset)
        return Fraction(min(self._rounding(grid), _SHORTFALL * stated))

    def _rounding(self, grid: Grid) -> float:
        return 2 * self._problem.n**2 * grid.unit

    def _covered(self, number: int) -> Callable[[int], np.ndarray]:
        """By load, the arcs that each side either has in its graph, or rules out by its window."""
        split, load = self._steps[number].split, self._load
        graphs = [self._graph(child) for child in self._useful_children(number)]

        def covered(left: int) -> np.ndarray:
            sides = [graph.holds(left) for graph in graphs]
            if split:
                customer, most = split
                light, heavy = sides
                (light if left > most else heavy)[customer] = True
                (light if left - load[customer] > most else heavy)[:, customer] = True
            return np.all(sides, axis=0)

        return covered

    def _graph(self, number: int) -> Graph:
        return Graph(self._problem, self._load, self._steps[number].arrays)

    def _spare_memory(self, number: int) -> int:
        """What is left beside a step's arrays, judged before they are unpacked."""
        problem, arrays = self._problem, self._steps[number].arrays
        entries = sum(map(np.size, arrays.values()))
        entries += 0 if problem.unit_cost is None else problem.unit_cost.size
        spare = self._memory - _BYTES_PER_ENTRY * entries - _BYTES_PER_ARC * problem.n**2
        self.lacked_memory |= spare < 0
        return spare


def _children(steps: tuple[Step, ...], n: int) -> list[dict[int, int]]:
    """For each step, its children by their sides."""
    if not steps:
        raise ValueError("the proof has no steps")
    children: list[dict[int, int]] = [{} for _ in steps]
    for number, step in enumerate(steps):
        if step.split and not 0 <= step.split[0] < n:
            raise ValueError(f"the proof's step {number} splits on no node of the problem")
        if number:
            sides = range(2 if 0 <= step.parent < number and steps[step.parent].split else 1)
            placed = 0 <= step.parent < number and step.side in sides
            if not placed or children[step.parent].setdefault(step.side, number) != number:
                raise ValueError(f"the proof's step {number} has no place of its own in the tree")
    return children


def _ticks(grid: Grid, value: Value) -> int:
    """Rounded down, and kept where no sum overflows."""
    if value == math.inf:
        return NONE
    return max(0, min(NONE // 4, math.floor(Fraction(value) / Fraction(grid.unit))))
