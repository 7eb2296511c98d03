"""Wong's dual ascent (1984) on the cuts that part a terminal from the source.

Every tree enters each set of nodes that holds a terminal and not the source. So weights on such
sets add up to a bound, as long as the sets that an arc enters weigh no more than it costs. What is
left of the cost is the arc's slack. The ascent takes the nodes that reach a terminal by arcs with
no slack, and raises their set's weight until one more arc has none.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lagrange.run.run import Run
from lagrange.tree.steiner.graph import Graph
from subgradient.jit import kernel

_WORK_PER_CALL = 2_000_000
_LOG_ENTRIES = 2**16
_BYTES_PER_ENTRY = 120  # a potential or an arc, until the first bound has been offered
_LEEWAY = 1.1  # a set may have this many times the fewest arcs, to save finding it again


class State(NamedTuple):
    """`active` terminals have a set to raise, which `width` arcs entered when it was last seen."""

    slack: np.ndarray
    active: np.ndarray
    width: np.ndarray


class Log(NamedTuple):
    """Sets of `terminal` that hold `node` gained `weight`. A pair may come more than once."""

    node: np.ndarray
    terminal: np.ndarray
    weight: np.ndarray


def dual_ascent(graph: Graph, run: Run) -> csr_array:
    """Potentials: for each node and terminal, the weight of the terminal's sets that hold the node.

    Every terminal must be reachable. If memory runs short it stops early, with a weaker bound.
    """
    n = len(graph.required)
    state = State(graph.cost.copy(), graph.required.copy(), np.zeros(n))
    size = 2 * n + _LOG_ENTRIES
    log = Log(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))
    potential = csr_array((n, n))
    while state.active.any():
        run.check()
        entries = raise_sets(graph, state, log, _WORK_PER_CALL)
        node, terminal, weight = (column[:entries] for column in log)
        potential += csr_array((weight, (node, terminal)), shape=(n, n))
        if _BYTES_PER_ENTRY * (potential.nnz + len(graph.cost)) > run.spare_memory:
            break
    return potential


@kernel
def raise_sets(graph: Graph, state: State, log: Log, budget: int) -> int:
    """Carry the ascent on, narrowest set first, and return the number of entries in `log`."""
    slack, active, width = state
    tail, first, n = graph.tail, graph.first_in, len(active)
    inside, members, joined_at = np.zeros(n, np.bool_), np.empty(n, np.int64), np.empty(n)
    cut = np.empty(len(slack), np.int64)
    queue = [(width[node], node) for node in range(n) if active[node]]
    heapq.heapify(queue)
    entries = 0
    while queue and budget > 0 and entries + n <= len(log.node):
        terminal = heapq.heappop(queue)[1]
        widest = queue[0][0] * _LEEWAY if queue else np.inf
        members[0], joined_at[0], inside[terminal] = terminal, 0.0, True
        size, scanned, crossing, level = 1, 0, 0, 0.0
        while True:
            while scanned < size and active[terminal]:
                node = members[scanned]
                scanned += 1
                if node == graph.source or (active[node] and node != terminal):
                    active[terminal] = False  # whatever reaches that node reaches this one
                budget -= 1 + first[node + 1] - first[node]
                for arc in range(first[node], first[node + 1]):
                    if inside[tail[arc]]:
                        continue
                    if slack[arc] > 0:
                        cut[crossing] = arc
                        crossing += 1
                    else:
                        members[size], joined_at[size], inside[tail[arc]] = tail[arc], level, True
                        size += 1
            if not active[terminal]:
                break
            kept, step = 0, np.inf
            for at in range(crossing):
                arc = cut[at]
                if not inside[tail[arc]]:
                    cut[kept], step = arc, min(step, slack[arc])
                    kept += 1
            crossing, width[terminal], budget = kept, kept, budget - crossing
            if width[terminal] > widest or (level > 0 and budget <= 0):
                heapq.heappush(queue, (width[terminal], terminal))
                break
            level += step
            for at in range(crossing):
                arc = cut[at]
                slack[arc] -= step
                if slack[arc] == 0 and not inside[tail[arc]]:
                    members[size], joined_at[size], inside[tail[arc]] = tail[arc], level, True
                    size += 1
        for at in range(size):
            inside[members[at]] = False
            if joined_at[at] < level:
                log.terminal[entries], log.node[entries] = terminal, members[at]
                log.weight[entries] = level - joined_at[at]
                entries += 1
    return entries
