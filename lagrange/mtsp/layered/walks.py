"""Kernels for the cheapest walks through the layered graph, in float64 without fast-math.

A link entered with load r costs `price + slope * r`, plus any delay. Each kernel takes a range of
layers, so that the caller can keep its calls short.
"""

import numpy as np

from heuristics.jit import kernel
from lagrange.mtsp.layered.graph import Graph

_SHADE = 1 - 1e-11  # covers the rounding of a delay and of every sum that it enters
_FADING = 0.5


@kernel
def delay(demand: float, capacity: float) -> float:
    return _SHADE * demand / (capacity - demand) if demand < capacity else np.inf


@kernel
def fill_to_go(
    graph: Graph, price: np.ndarray, slope: np.ndarray, to_go: np.ndarray, start: int, stop: int
) -> None:
    """The least cost from each state to the depot, given that of the lighter layers."""
    _, head, low, high = graph.links
    load, band, first_link, first_column = graph.load, graph.band, graph.first_link, graph.first_column
    after, first_after, capacity = graph.after, graph.first_after, graph.capacity
    least_demand, congested = graph.least_demand, len(graph.least_demand) > 0
    for left in range(start, stop):
        to_go[left, -1] = np.inf
        for node in range(len(load)):
            column, memories = first_column[node], first_column[node + 1] - first_column[node]
            begin, end = first_link[band[left, node]], first_link[band[left, node] + 1]
            worst = np.inf  # the cost with every watched node served, which no memory exceeds
            for link in range(np.uint64(begin), np.uint64(end)):
                if low[link] <= left <= high[link]:
                    cost = price[link] + slope[link] * left
                    if congested:
                        cost += delay(least_demand[left], capacity[link])
                    rest = np.uint64(left - load[np.uint32(head[link])])
                    cost += to_go[rest, after[np.uint64(first_after[link] + memories - 1)]]
                    worst = cost if cost < worst else worst
            for memory in range(memories):
                to_go[left, column + memory] = worst
            for link in range(begin, end if memories > 1 else begin):
                if low[link] <= left <= high[link]:
                    cost = price[link] + slope[link] * left
                    if congested:
                        cost += delay(least_demand[left], capacity[link])
                    rest, table = np.uint64(left - load[head[link]]), np.uint64(first_after[link])
                    if cost + to_go[rest, after[table]] < worst:
                        for bits in range(np.uint64(memories)):
                            at = np.uint64(column) + bits
                            via, best = cost + to_go[rest, after[table + bits]], to_go[left, at]
                            to_go[left, at] = via if via < best else best


@kernel
def mark_useful(
    graph: Graph,
    price: np.ndarray,
    slope: np.ndarray,
    to_go: np.ndarray,
    so_far: np.ndarray,
    cutoff: float,
    lightest: np.ndarray,
    heaviest: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Walk forwards, and note the loads at which each link is on a walk below the cutoff."""
    _, head, low, high = graph.links
    load, band, first_link, first_column = graph.load, graph.band, graph.first_link, graph.first_column
    after, first_after, capacity = graph.after, graph.first_after, graph.capacity
    least_demand, congested = graph.least_demand, len(graph.least_demand) > 0
    for left in range(stop - 1, start - 1, -1):
        for node in range(len(load)):
            for column in range(first_column[node], first_column[node + 1]):
                spent, memory = so_far[left, column], column - first_column[node]
                if spent == np.inf:
                    continue
                for link in range(first_link[band[left, node]], first_link[band[left, node] + 1]):
                    if low[link] <= left <= high[link]:
                        cost = spent + price[link] + slope[link] * left
                        if congested:
                            cost += delay(least_demand[left], capacity[link])
                        rest, target = left - load[head[link]], after[first_after[link] + memory]
                        if cost + to_go[rest, target] < cutoff:
                            so_far[rest, target] = min(so_far[rest, target], cost)
                            lightest[link], heaviest[link] = left, max(left, heaviest[link])


@kernel
def collect_edges(
    graph: Graph,
    price: np.ndarray,
    slope: np.ndarray,
    to_go: np.ndarray,
    slack: float,
    busy_links: np.ndarray,
    number: np.ndarray,
    states: np.ndarray,
    edges: np.ndarray,
    extra: np.ndarray,
) -> tuple[int, int]:
    """List, in walking order, the edges that lose less than `slack` against the cheapest walk.

    Earlier losses count half as much at each step: one spurious bargain would otherwise draw the
    whole core to itself. Every state keeps its best edge, and its busy links into busy states: those with `number` -1,
    the others having 0. State 0 is the end and state 1 the start. Fills `states` (load, column),
    `edges` (source, target, link, load) and `extra` (delay and return), and gives their counts,
    which are 0 if there is no room.
    """
    _, head, low, high = graph.links
    load, band, first_link, first_column = graph.load, graph.band, graph.first_link, graph.first_column
    after, first_after, capacity = graph.after, graph.first_after, graph.capacity
    least_demand, congested = graph.least_demand, len(graph.least_demand) > 0
    room, total = len(extra), len(band) - 1
    regret, node_of = np.empty(room + 2), np.empty(room + 2, np.int64)
    next_in_layer, first_in_layer = np.empty(room + 2, np.int64), np.empty(total + 1, np.int64)
    for left in range(total):
        first_in_layer[left] = 0
    first_in_layer[total], next_in_layer[1], regret[1], node_of[1] = 1, 0, 0.0, 0
    states[0, 0], states[1, 0], states[0, 1], states[1, 1] = 0, 0, total, 0
    state_count, edge_count = 2, 0
    for left in range(total, 0, -1):
        state = first_in_layer[left]
        while state:
            node, column, has_best = node_of[state], states[1, state], False
            memory = column - first_column[node]
            for link in range(first_link[band[left, node]], first_link[band[left, node] + 1]):
                if not low[link] <= left <= high[link]:
                    continue
                waiting = delay(least_demand[left], capacity[link]) if congested else 0.0
                rest, following = left - load[head[link]], after[first_after[link] + memory]
                via = price[link] + slope[link] * left + waiting + to_go[rest, following]
                loss = via - to_go[left, column]
                best = loss <= 0 and not has_best
                if not (best or regret[state] + loss < slack):
                    if not (busy_links[link] and via < np.inf):
                        continue
                    if rest and number[rest, following] >= 0:
                        continue
                if edge_count == room:
                    return 0, 0
                has_best, target = has_best or best, 0
                if rest:
                    mark = number[rest, following]  # its sign says whether the state is busy
                    target = abs(mark)
                    if target <= 1:
                        target, state_count = state_count, state_count + 1
                        number[rest, following] = -target if mark else target
                        states[0, target], states[1, target] = rest, following
                        node_of[target], regret[target] = head[link], np.inf
                        next_in_layer[target], first_in_layer[rest] = first_in_layer[rest], target
                    regret[target] = min(regret[target], _FADING * (regret[state] + loss))
                edges[0, edge_count], edges[1, edge_count] = state, target
                edges[2, edge_count], edges[3, edge_count] = link, left
                extra[edge_count] = waiting if rest else waiting + to_go[0, following]
                edge_count += 1
            state = next_in_layer[state]
    return state_count, edge_count
