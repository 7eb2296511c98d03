"""Dreyfus and Wagner's recursion over subsets of terminals, with branching until it gives a tree.

    F(S, i) = min( F(A, i) + F(S - A, i),  cost(a, S) + F(S, j) for each arc a = (i, j) )

It lets a node be entered twice, with different subsets. A tree has one subset at each node, so a
terminal that only one of the two holds is either in that subset or not: those are the branches.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from lagrange.run.run import Run
from lagrange.tree.costs import TreeCosts
from subgradient.jit import kernel

_WORK_PER_CALL = 10_000_000
_WORK_PER_BRANCH = 200_000  # what Python adds
_MOST_TERMINALS = 20
_BYTES_PER_BRANCH = 500

Rule = tuple[int, int, bool]  # a node, a terminal's bit, and whether the node's subset holds it


class Masks(NamedTuple):
    """For each node, the bits of the terminals that its subset must and must not hold."""

    required: np.ndarray
    banned: np.ndarray


class Table(NamedTuple):
    """F(S, i) and the choice that attains it, by subset and node."""

    value: np.ndarray
    choice: np.ndarray


def _work(costs: TreeCosts, run: Run) -> float:
    """About how many steps one recursion takes; inf if it does not fit."""
    k = len(costs.terminals)
    if k > _MOST_TERMINALS or 16 * costs.n * 2**k > run.spare_memory / 2:
        return np.inf
    return 3**k * costs.n / 2 + 2**k * (len(costs.tail) * 4 + costs.n * 50) + _WORK_PER_BRANCH


def branch(costs: TreeCosts, run: Run, budget: float) -> None:
    """Search best first for `budget` steps. `costs` must allow all that beats the incumbent."""
    recursions = int(min(budget / _work(costs, run), run.spare_memory / 4 / _BYTES_PER_BRANCH))
    if not recursions:
        return
    run.begin_stage("recursion")
    shape = 2 ** len(costs.terminals), costs.n
    table = Table(np.empty(shape), np.empty(shape, np.int64))
    order = count()
    branches: list[tuple[float, int, tuple[Rule, ...]]] = [(run.lower_bound, 0, ())]
    for _ in range(recursions):
        inherited, _, rules = heapq.heappop(branches)
        bound = max(inherited, _recurse(costs, run, rules, table))
        if bound < run.cutoff:
            arcs, clash = _trace(costs, table.choice)
            if clash is None:
                run.offer_solution(arcs)
            else:
                for holds in (False, True):
                    heapq.heappush(branches, (bound, -next(order), (*rules, (*clash, holds))))
        run.offer_bound(min(run.cutoff, branches[0][0] if branches else np.inf))
        run.check()
        if not branches:
            return


def _recurse(costs: TreeCosts, run: Run, rules: tuple[Rule, ...], table: Table) -> float:
    """A bound on the trees that keep the rules."""
    required, banned = np.zeros((2, costs.n), np.int64)
    np.bitwise_or.at(required, costs.terminals, 1 << np.arange(len(costs.terminals)))
    for node, bit, holds in rules:
        (required if holds else banned)[node] |= bit
    done = 1
    while done < len(table.value):
        run.check()
        done = fill(costs, Masks(required, banned), table, done, _WORK_PER_CALL)
    total = float(table.value[-1, costs.source])
    return total if run.integral and total < 2.0**53 else total * (1 - costs.rounding)


def _trace(costs: TreeCosts, choice: np.ndarray) -> tuple[list[int], tuple[int, int] | None]:
    """The answer's arcs, or the first node that it enters twice and a bit that differs there."""
    arcs: list[int] = []
    subsets: dict[int, int] = {}
    waiting = [(len(choice) - 1, costs.source)]
    for subset, node in waiting:
        step = int(choice[subset, node])
        if step < -1:
            waiting += [(~step, node), (subset ^ ~step, node)]
        elif step >= 0:
            head = int(costs.head[step])
            if differing := subsets.setdefault(head, subset) ^ subset:
                return arcs, (head, differing & -differing)
            arcs.append(step)
            waiting.append((subset, head))
    return arcs, None


@kernel
def fill(costs: TreeCosts, masks: Masks, table: Table, subset: int, budget: int) -> int:
    """Fill rows from `subset` on, and return the next one.

    A choice is an arc, the complement of the part split off, or -1 at a terminal.
    """
    (required, banned), (value, choice) = masks, table
    n, members = value.shape[1], np.empty(len(costs.terminals), np.int64)
    while subset < len(value) and budget > 0:
        row, chosen = value[subset], choice[subset]
        size, load = 0, 0.0
        for k in range(len(members)):
            if subset >> k & 1:
                members[size] = k
                size, load = size + 1, load + costs.demand[k]
        row[:], chosen[:] = np.inf, -1
        if size == 1:
            row[costs.terminals[members[0]]] = 0.0
        part = others = subset & (subset - 1)
        while part:
            left, right = value[part], value[subset ^ part]
            for node in range(n):
                if left[node] + right[node] < row[node]:
                    row[node], chosen[node] = left[node] + right[node], ~part
            part = (part - 1) & others
        delay = load**costs.power
        queue = [(row[node], node) for node in range(n) if row[node] < np.inf]
        heapq.heapify(queue)
        while queue:
            length, node = heapq.heappop(queue)
            if length > row[node] or required[node] & ~subset or banned[node] & subset:
                continue
            for arc in costs.entering[costs.first[node] : costs.first[node + 1]]:
                tail = costs.tail[arc]
                total = length + costs.fixed[arc] + costs.congestion[arc] * delay
                if total < row[tail]:
                    for at in range(size):
                        total += costs.carrying[arc, members[at]]
                    if total < row[tail]:
                        row[tail], chosen[tail] = total, arc
                        heapq.heappush(queue, (total, tail))
        budget -= (n << size) // 2 + len(costs.tail) * size + 50 * n
        subset += 1
    return subset
