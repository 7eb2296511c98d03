"""Kernels for the cheapest walks through the layered graph, in float64 without fast-math.

Each kernel takes a range of layers, so that the caller can keep its calls short.
"""

from typing import NamedTuple

import numpy as np

from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.routing.stays import Tolls
from subgradient.jit import bare_kernel, inlined_kernel, kernel

_DEFLATION = 1 - 1e-11  # covers the rounding of a delay and of every sum that it enters
_SAFETY = 1e-13  # of its terms, by which a screening sum is lowered
_FADING = 0.5
_SOURCE_REGRET = 0.7  # of the slack: there are many sources, and each has little flow
_BY_HEAD, _BY_CLUSTER = 0, 1
END, START = 0, 1  # the first two states of a core
_COST, _THROUGH = 0, 1  # an open link's cost, and that plus the cost to go with an empty memory


class Edges(NamedTuple):
    """Of a core, in walking order, with those of one source together."""

    source: np.ndarray
    target: np.ndarray
    link: np.ndarray
    left: np.ndarray


class States(NamedTuple):
    left: np.ndarray
    column: np.ndarray


class Lengths(NamedTuple):
    """A link entered with load r costs `price + slope * r`, plus its tolls and any delay."""

    price: np.ndarray
    slope: np.ndarray
    tolls: Tolls
    to_go: np.ndarray
    """The least cost from each state to the depot."""


@kernel
def _delay(demand: float, capacity: float) -> float:
    return _DEFLATION * demand / (capacity - demand) if demand < capacity else np.inf


@bare_kernel
def _fill_screen(graph: Graph, lengths: Lengths, left: int, screen: np.ndarray) -> None:
    """Rows: a little less than what an arc at this load owes to its head, and to its cluster.

    They fit the cache, and rule out most links at a fraction of the cost of pricing them.
    """
    (paid, earned), to_go, own = lengths.tolls, lengths.to_go, graph.clusters.own
    for j in range(len(own)):
        rest, toll = left - graph.load[j], paid[left, own[j]]
        ahead = to_go[rest, graph.first_column[j]] if j and rest >= 0 else np.inf
        screen[_BY_HEAD, j] = (
            ahead + toll - _SAFETY * (abs(ahead) + abs(toll)) if ahead < np.inf else ahead
        )
    for cluster in range(paid.shape[1]):
        refund, toll = earned[left, cluster], paid[left, cluster]
        screen[_BY_CLUSTER, cluster] = refund - toll - _SAFETY * (abs(refund) + abs(toll))


@inlined_kernel
def _open_links(
    graph: Graph,
    lengths: Lengths,
    screen: np.ndarray,
    left: int,
    node: int,
    spare: float,
    wanted: np.ndarray,
    links: np.ndarray,
    costs: np.ndarray,
) -> int:
    """List the links that leave a node with this load, and count them.

    A link is left out if it loses more than `spare` with every memory, unless it is `wanted`. With
    a negative `spare` the fullest memory's cost to go is found on the way, and stored.
    """
    (_, head, low, high), (price, slope, (paid, earned), to_go) = graph.links, lengths
    own, common, load, capacity = (
        graph.clusters.own,
        graph.clusters.common,
        graph.load,
        graph.capacity,
    )
    layer, i, fullest = np.uint64(left), np.uint64(node), graph.first_column[node + 1] - 1
    bucket, count, refund = graph.bucket[layer, i], np.uint64(0), earned[layer, own[i]]
    demand = graph.least_demand[layer] if len(capacity) else 0.0
    limit = np.inf if spare < 0 else to_go[layer, fullest] + spare
    bar = limit + refund + _SAFETY * (abs(limit) + abs(refund))
    listed, first = graph.listed, graph.first_listed
    for at in range(np.uint64(first[bucket]), np.uint64(first[bucket + 1])):
        link = listed[at]
        if not low[link] <= left <= high[link]:
            continue
        j, cost = np.uint32(head[link]), price[link] + slope[link] * left
        around = common[i, j]
        if cost + screen[_BY_HEAD, j] + screen[_BY_CLUSTER, around] > bar and not (
            len(wanted) and wanted[link]
        ):
            continue
        cost += (paid[layer, own[j]] - paid[layer, around]) - (refund - earned[layer, around])
        if len(capacity):
            cost += _delay(demand, capacity[link])
        rest = np.uint64(left - load[j])
        via = cost + to_go[rest, graph.after_empty[link]]
        links[count], costs[count, _COST], costs[count, _THROUGH] = link, cost, via
        count += np.uint64((via < np.inf) & (via <= limit or (len(wanted) > 0 and wanted[link])))
        if spare < 0:
            limit = min(limit, cost + to_go[rest, graph.after_full[link]])
            bar = limit + refund + _SAFETY * (abs(limit) + abs(refund))
    if spare < 0:
        to_go[layer, fullest] = limit
    return np.int64(count)  # type: ignore[return-value]


@kernel
def fill_to_go(graph: Graph, lengths: Lengths, start: int, stop: int) -> None:
    """The least cost from each state to the depot, given that of the lighter layers."""
    head, load, first_column = graph.links.head, graph.load, graph.first_column
    to_go = lengths.to_go
    after, first_after = graph.after, graph.first_after
    links, costs = np.empty(len(load) + 1, np.uint32), np.empty((len(load) + 1, 2))
    screen = np.empty((2, len(load) + 1))
    unwanted = np.zeros(0, np.bool_)
    for left in range(start, stop):
        to_go[left, -1] = np.inf
        _fill_screen(graph, lengths, left, screen)
        for node in range(len(load)):
            column, ng_states = first_column[node], first_column[node + 1] - first_column[node]
            count = _open_links(graph, lengths, screen, left, node, -1.0, unwanted, links, costs)
            worst = to_go[left, column + ng_states - 1]  # no other memory's cost exceeds it
            for memory in range(ng_states):
                to_go[left, column + memory] = worst
            for at in range(count):
                if costs[at, _THROUGH] < worst:
                    link, cost = links[at], costs[at, _COST]
                    rest, table = np.uint64(left - load[head[link]]), np.uint64(first_after[link])
                    for bits in range(np.uint64(ng_states)):
                        own = np.uint64(column) + bits
                        via, best = cost + to_go[rest, after[table + bits]], to_go[left, own]
                        to_go[left, own] = via if via < best else best


@kernel
def mark_useful(
    graph: Graph,
    lengths: Lengths,
    so_far: np.ndarray,
    cutoff: float,
    lightest: np.ndarray,
    heaviest: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Walk forwards, and note the loads at which each link is on a walk below the cutoff."""
    head, load, first_column = graph.links.head, graph.load, graph.first_column
    to_go = lengths.to_go
    after, first_after, unwanted = graph.after, graph.first_after, np.zeros(0, np.bool_)
    links, costs = np.empty(len(load) + 1, np.uint32), np.empty((len(load) + 1, 2))
    screen = np.empty((2, len(load) + 1))
    reached = np.empty(1 << graph.ng_sets.shape[1], np.uint64)
    for left in range(stop - 1, start - 1, -1):
        _fill_screen(graph, lengths, left, screen)
        for node in range(len(load)):
            least = np.inf
            for column in range(first_column[node], first_column[node + 1]):
                least = min(least, so_far[left, column])
            if least == np.inf:
                continue
            fullest = to_go[left, first_column[node + 1] - 1]
            spare = max(0.0, cutoff - least - fullest) if fullest < np.inf else np.inf
            spare += _SAFETY * (abs(cutoff) + abs(least))
            count = _open_links(graph, lengths, screen, left, node, spare, unwanted, links, costs)
            first, states = np.uint64(first_column[node]), 0
            for memory in range(np.uint64(first_column[node + 1]) - first):
                reached[states] = memory
                states += so_far[left, first + memory] < np.inf
            for at in range(count):
                link, length, useful = links[at], costs[at, _COST], False
                rest, table = np.uint64(left - load[head[link]]), np.uint64(first_after[link])
                for state in range(states if least + costs[at, _THROUGH] < cutoff else 0):
                    cost, target = (
                        so_far[left, first + reached[state]] + length,
                        after[table + reached[state]],
                    )
                    cheap, known = cost + to_go[rest, target] < cutoff, so_far[rest, target]
                    so_far[rest, target] = cost if cheap & (cost < known) else known
                    useful |= cheap
                if useful:
                    lightest[link], heaviest[link] = left, max(left, heaviest[link])


@kernel
def collect_edges(
    graph: Graph,
    lengths: Lengths,
    slack: float,
    busy_links: np.ndarray,
    number: np.ndarray,
    sources: int,
    states: States,
    edges: Edges,
) -> tuple[int, int]:
    """List, in walking order, the edges that lose less than `slack` against the cheapest walk.

    Earlier losses count half as much at each step: one spurious bargain would otherwise draw the
    whole core to itself. Every state keeps its best edge, and its busy links into busy states:
    those with `number` -1, the others having 0. Walks begin at so many `sources`, which `states`
    holds from START on. Fills the rest of it and `edges`, and gives their counts. That of the
    edges is 0 if there is no room.
    """
    head, load, first_column = graph.links.head, graph.load, graph.first_column
    to_go = lengths.to_go
    after, first_after, n, room = graph.after, graph.first_after, len(load), len(edges.link)
    links, costs = np.empty(n + 1, np.uint32), np.empty((n + 1, 2))
    screen = np.empty((2, n + 1))
    # The states of each (load, node) form a linked list.
    first, following = np.zeros(graph.bucket.shape, np.int32), np.empty(len(states.left), np.int32)
    regret, state_count, edge_count = np.empty(len(states.left)), START + sources, 0
    for state in range(START, state_count):
        left, column, node = states.left[state], states.column[state], 0
        while first_column[node + 1] <= column:
            node += 1
        number[left, column] = -state if number[left, column] else state
        following[state], first[left, node] = first[left, node], state
        regret[state] = 0.0 if state == START else _SOURCE_REGRET * slack
    states.left[END], states.column[END] = 0, 0
    for place in range(first.size - 1, n - 1, -1):
        left, node = place // n, place % n
        if node == n - 1:
            _fill_screen(graph, lengths, left, screen)
        state = first[left, node]
        if state:
            count = _open_links(graph, lengths, screen, left, node, slack, busy_links, links, costs)
        while state:
            column, has_best = states.column[state], False
            for at in range(count):
                link, least = links[at], to_go[left, column]
                if costs[at, _THROUGH] > least + slack and not busy_links[link]:
                    continue
                rest = left - load[head[link]]
                reached = after[first_after[link] + column - first_column[node]]
                loss = costs[at, _COST] + to_go[rest, reached] - least
                best = loss <= 0 and not has_best
                busy = busy_links[link] and (rest == 0 or number[rest, reached] < 0)
                if not (best or regret[state] + loss < slack or (busy and loss < np.inf)):
                    continue
                if edge_count == room:
                    return state_count, 0
                has_best, target = has_best or best, 0
                if rest:
                    mark = number[rest, reached]  # its sign says whether the state is busy
                    target = abs(mark)
                    if target <= 1:
                        target, state_count = state_count, state_count + 1
                        number[rest, reached] = -target if mark else target
                        states.left[target], states.column[target], regret[target] = (
                            rest,
                            reached,
                            np.inf,
                        )
                        following[target], first[rest, head[link]] = first[rest, head[link]], target
                    regret[target] = min(regret[target], _FADING * (regret[state] + loss))
                edges.source[edge_count], edges.target[edge_count] = state, target
                edges.link[edge_count], edges.left[edge_count] = link, left
                edge_count += 1
            state = following[state]
    return state_count, edge_count


@kernel
def rank_options(
    graph: Graph,
    lengths: Lengths,
    tick: float,
    reach: float,
    ends: np.ndarray,
    options: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """List the links out of each load and node, the best first, and in `ends` where each list ends.

    An option is its link plus 2^32 times the ticks, rounded down, that it loses at least against
    the empty memory's cost to go. Links that lose `reach` with every memory are left out.
    """
    n, unwanted, to_go = len(graph.load), np.zeros(0, np.bool_), lengths.to_go
    links, costs = np.empty(n + 1, np.uint32), np.empty((n + 1, 2))
    screen, end = np.empty((2, n + 1)), 0
    unsorted, places = np.empty(n + 1, np.int64), np.empty(n + 3, np.int64)
    for left in range(start, stop):
        _fill_screen(graph, lengths, left, screen)
        for node in range(n):
            count = _open_links(graph, lengths, screen, left, node, reach, unwanted, links, costs)
            least, greatest = to_go[left, graph.first_column[node]], 0
            for at in range(count):
                loss = int(min(max((costs[at, _THROUGH] - least) / tick, 0.0), 2.0**30))
                unsorted[at], greatest = (loss << 32) + links[at], max(greatest, loss)
            _sort(unsorted, count, count / (greatest + 1), places, options[end:])
            ends[left, node] = end = end + count


@inlined_kernel
def _sort(
    options: np.ndarray, count: int, density: float, places: np.ndarray, ordered: np.ndarray
) -> None:
    """Spread the options over as many bins by their loss, which leaves insertion little to do."""
    for at in range(count + 2):
        places[at] = 0
    for at in range(count):
        places[np.uint64((options[at] >> 32) * density + 1)] += 1
    for at in range(count):
        places[at + 1] += places[at]
    for at in range(count):
        bin_ = np.uint64((options[at] >> 32) * density + 1) - np.uint64(1)
        ordered[np.uint64(places[bin_])] = options[at]
        places[bin_] += 1
    for at in range(1, count):
        option, place = ordered[at], at
        while place and ordered[place - 1] > option:
            ordered[place], place = ordered[place - 1], place - 1
        ordered[place] = option
