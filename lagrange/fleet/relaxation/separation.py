"""Finds sets of customers that a flow leaves less often than their demand needs vehicles."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lagrange.fleet.relaxation.network import Network
from lagrange.routing.sets import Lists
from subgradient.jit import bare_kernel

_SEEDS_PER_NODE, _MOST_SEEDS = 4, 2_000
_LARGEST = 1000
_LEAST_VIOLATION = 0.01
_WEAKEST_LINK = 1e-3
_OVERLAP = 8.0  # a new set's customers are on average in fewer new sets than this
_SIZE_POWER = 0.3  # sets are taken in the order of their violation over this power of their size
_ITEMS_PER_CALL = 100_000


def violated_sets(
    network: Network,
    head: np.ndarray,
    flow: np.ndarray,
    rng: np.random.Generator,
    check: Callable[[], None],
    known: Lists,
) -> Lists:
    """Grow sets from random seeds along the flow on the candidates, and take the best new ones."""
    from scipy.sparse import csr_array  # slow to import

    n = network.n
    tail, lane = np.nonzero((flow > _WEAKEST_LINK) & (head > 0))
    links = csr_array((flow[tail, lane].astype(float), (tail, head[tail, lane])), (n, n))
    links = (links + links.T).tocsr()
    graph = links.indptr.astype(np.int64), links.indices.astype(np.int64), links.data
    seeds = rng.integers(1, n, min(_SEEDS_PER_NODE * n, _MOST_SEEDS))
    sizes = (2 * network.stops + 10) / rng.uniform(1e-6, 1, len(seeds)) ** 0.9
    first = np.r_[0, np.cumsum(sizes.clip(max=min(n - 1, _LARGEST)).astype(np.int64))]
    items, exits = np.zeros(first[-1], np.int64), np.full(first[-1], np.inf)
    items[first[:-1]] = seeds
    bias, scratch = rng.random(len(seeds)), (np.zeros(n), np.full(n, -1), np.empty(n, np.int64))
    for part in np.array_split(np.arange(len(seeds)), 1 + first[-1] // _ITEMS_PER_CALL):
        check()
        grow_sets(graph, network.part, bias, first, items, exits, scratch, part[0], part[-1] + 1)

    # Each place in `items` ends a set. Of those from one seed with one need, the worst is kept.
    begin = np.repeat(first[:-1], np.diff(first))
    need = network.vehicles_for(_running(network.demand[items], begin))
    end = np.flatnonzero((need - exits > _LEAST_VIOLATION) & (np.arange(len(items)) > begin))
    end = end[np.argsort((exits - need)[end], kind="stable")]
    end = end[np.unique(begin[end] * n + need[end], return_index=True)[1]]
    code = rng.integers(2**40, size=n)
    codes, once = np.unique(_running(code[items], begin)[end], return_index=True)
    end = end[once[~np.isin(codes, known.sums(code))]]
    merit = (need - exits)[end] / (end + 1 - begin[end]) ** _SIZE_POWER
    end = end[np.argsort(-merit, kind="stable")]
    begin, taken = begin[end], np.zeros(len(end), bool)
    take_apart(items, begin, end + 1, _OVERLAP, np.zeros(n), taken)
    pieces = [np.sort(items[a : b + 1]) for a, b in zip(begin[taken], end[taken], strict=True)]
    return Lists.of((end + 1 - begin)[taken], np.concatenate([items[:0], *pieces]))


def _running(values: np.ndarray, begin: np.ndarray) -> np.ndarray:
    sums = np.cumsum(values)
    return np.asarray(sums - (sums - values)[begin])


@bare_kernel
def grow_sets(
    graph: Any,
    part: np.ndarray,
    bias: np.ndarray,
    first: np.ndarray,
    items: np.ndarray,
    exits: np.ndarray,
    scratch: Any,
    start: int,
    stop: int,
) -> None:
    """Add to each seed the neighbour with most flow to the set so far, and note the set's exits.

    A list's `bias` favours customers that take a large part of a vehicle.
    """
    (begin, neighbour, link), (tie, met, fringe) = graph, scratch
    for number in range(start, stop):
        node, waiting, leaving = items[first[number]], 0, 0.0
        tie[node], met[node] = 0.0, number
        for at in range(first[number], first[number + 1]):
            leaving += 1 - tie[node]
            items[at], exits[at] = node, leaving
            for arc in range(begin[node], begin[node + 1]):
                other = neighbour[arc]
                if met[other] != number:
                    tie[other], met[other] = bias[number] * part[other], number
                    fringe[waiting], waiting = other, waiting + 1
                tie[other] += link[arc]
            if not waiting:
                break
            chosen, closest = 0, -1.0
            for place in range(waiting):
                closeness = tie[np.uint64(fringe[np.uint64(place)])]
                if closeness > closest:
                    chosen, closest = place, closeness
            node, waiting = fringe[chosen], waiting - 1
            fringe[chosen] = fringe[waiting]
            tie[node] -= bias[number] * part[node]


@bare_kernel
def take_apart(
    items: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    overlap: float,
    cover: np.ndarray,
    taken: np.ndarray,
) -> None:
    """Take each set in turn, unless its customers are on average in `overlap` taken ones."""
    for number in range(len(begin)):
        covered = 0.0
        for at in range(begin[number], end[number]):
            covered += cover[items[at]]
        taken[number] = covered < overlap * (end[number] - begin[number])
        for at in range(begin[number], end[number] if taken[number] else 0):
            cover[items[at]] += 1
