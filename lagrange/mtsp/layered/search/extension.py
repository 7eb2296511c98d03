"""The kernel that extends one shard of a layer of partial tours by one customer."""

from typing import NamedTuple

import numpy as np

from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.prices import Carrying
from lagrange.mtsp.layered.relaxation.walks import Lengths
from lagrange.mtsp.layered.search.bitsets import (
    ONE,
    Index,
    careful_sum,
    has,
    hash_of,
    sum_costs,
    sum_ticks,
    unpack,
)
from lagrange.mtsp.layered.search.candidates import (
    BOUND,
    CODE,
    COST,
    HEAD,
    LEFT,
    NODE,
    NUMBER,
    PARENT,
    POTENTIAL,
    RELAXED,
    SOURCE,
    Layer,
    Scratch,
    deliver,
    find_slot,
    first_slot,
    index,
    keep_best,
)
from lagrange.routing.clusters import Clusters
from lagrange.routing.stays import Tolls
from subgradient.jit import bare_kernel, inlined_kernel, kernel
from subgradient.jit.prefetch import prefetch

_LOOKAHEAD = 3  # partial tours between the stages of fetching their options


class Trail(NamedTuple):
    """What is kept of a layer, to trace a tour back."""

    parents: np.ndarray
    nodes: np.ndarray


class CutTerms(NamedTuple):
    """What the stay cuts still owe a partial tour, in ticks."""

    phi: np.ndarray
    enter: np.ndarray
    member_load: np.ndarray
    """By cluster and customer, and 0 for a customer outside."""


class Options(NamedTuple):
    """See `walks.rank_options`."""

    first: np.ndarray
    ranked: np.ndarray
    head: np.ndarray
    """Of each one's link, where most are turned down without a look at the link."""


class Guide(NamedTuple):
    """The true costs, and the relaxation that bounds what is left of a tour."""

    fixed: np.ndarray
    carrying: Carrying
    demand: np.ndarray
    exact_demands: bool
    lengths: Lengths
    options: Options
    tick: float
    entering: np.ndarray
    """omega - mu for each bucket."""
    mu: np.ndarray
    visit: np.ndarray
    by_combs: np.ndarray
    """What each arc earns, in ticks."""
    cut_terms: CutTerms
    predecessor: np.ndarray
    """The customer that each may wait for at no loss, or 0."""
    deflation: float
    margin: float
    """A bound counts `deflation` times the true cost, less `margin`, which covers all rounding."""
    backwards: bool = False
    """Whether tours grow from their end, on a mirrored graph. What is placed is then on board."""
    unkept: np.ndarray = np.zeros((0, 0))
    """The cost to go, where a backward search has kept no suffix on the customers unserved."""


class Advance(NamedTuple):
    """One step of the search, from a layer to the following one. All its shards share this."""

    layer: Layer
    following: Layer
    trail: Trail
    bloom: np.ndarray
    """Holds the kept suffixes that could follow, or is empty."""
    quota: int
    """How many extensions each shard may keep."""
    limit: float
    """Extensions with this bound or more are dropped."""


@bare_kernel
def extend(
    graph: Graph, guide: Guide, advance: Advance, scratch: Scratch, shard: int, number: int
) -> tuple[float, float]:
    """Keep this shard's best extensions in its block of the following layer.

    Partial tours with one unserved set share a shard, so all rivals for a state meet here. Each
    is entered in the trail from `number` on. Returns the least bound kept, and the limit, lowered
    to the least bound dropped for lack of room.
    """
    layer, following, (parents, nodes), bloom, quota, limit = advance
    places, starts, (keys, values, bounds, _, slots, _) = layer.places, layer.starts, scratch
    n, makers, arrivals = len(graph.load), len(starts), 0
    for maker in range(makers):
        arrivals += starts[maker, shard + 1] - starts[maker, shard]
    count, size = 0, index(keys, 0, min(2 * quota, 2 * arrivals) + n, slots)
    soon = later = 0, starts[0, shard]
    for _ in range(_LOOKAHEAD):
        soon = _after(starts, shard, soon)
        later = _after(starts, shard, _after(starts, shard, later))
    for maker in range(makers):
        _fetch_block(layer, min(maker + 2, makers - 1), shard)
        for state in range(np.uint64(starts[maker, shard]), np.uint64(starts[maker, shard + 1])):
            if count > 2 * quota:
                limit, count = keep_best(keys, values, bounds, count, quota), quota
                size = index(keys, count, 2 * quota + n, slots)
            elif 2 * (count + n) > size:
                size = index(keys, count, count + n, slots)
            soon, later = _after(starts, shard, soon), _after(starts, shard, later)
            if later[0] < makers:
                node, left, to_go = (
                    places[later[1], NODE],
                    places[later[1], LEFT],
                    guide.lengths.to_go,
                )
                prefetch(guide.options.first, left * n + node)
                prefetch(to_go, left * to_go.shape[1] + graph.first_column[node])
            if soon[0] < makers:
                best = guide.options.first[places[soon[1], LEFT] * n + places[soon[1], NODE]]
                prefetch(guide.options.ranked, best)
                prefetch(guide.options.head, best)
            parents[number], nodes[number] = places[state, PARENT], np.uint32(places[state, NODE])
            tour, table = (state, number), (count, size)
            count = _add_extensions(graph, guide, layer, bloom, scratch, tour, table, limit)
            number += 1
    if count > quota:
        limit, count = keep_best(keys, values, bounds, count, quota), quota
    return deliver(graph.load, layer, following, shard, scratch, count), limit


@inlined_kernel
def _add_extensions(
    graph: Graph,
    guide: Guide,
    layer: Layer,
    bloom: np.ndarray,
    scratch: Scratch,
    tour: tuple[Index, int],
    table: tuple[int, int],
    limit: float,
) -> int:
    """Enter one partial tour's extensions among the candidates, and return their new count.

    `tour` is its place in the layer and its number in the trail. `table` is the count of candidates
    and the size of their hash table. Each extension meets ever dearer tests of its bound.
    """
    (state, number), (count, size), (unserved, costs, places, _) = tour, table, layer
    (first_option, options, heads), (price, slope, tolls, to_go) = guide.options, guide.lengths
    (factor, rates, stride), clusters, capacity = guide.carrying, graph.clusters, graph.capacity
    keys, values, slots, mask = scratch.keys, scratch.values, scratch.slots, scratch.mask
    n, tick, backwards, visit = len(graph.load), guide.tick, guide.backwards, guide.visit
    judged = RELAXED if backwards else COST  # the combs' earnings differ between rivals
    i, left, relaxed = (
        np.uint32(places[state, NODE]),
        np.uint32(places[state, LEFT]),
        costs[state, RELAXED],
    )
    code, priced, potential, weight, on_board = -1, False, 0.0, 0.0, 0.0
    base, ranked = relaxed + to_go[left, graph.first_column[i]], np.int64(left) * n + np.int64(i)
    for option in range(np.uint64(first_option[ranked]), np.uint64(first_option[ranked + 1])):
        if base + tick * (options[option] >> 32) >= limit:
            break
        link, j = np.uint32(options[option]), np.uint32(heads[option])
        if has(unserved, state, j) <= has(unserved, state, guide.predecessor[j]):
            continue

        at_least, crossing = (
            relaxed + price[link] + slope[link] * left,
            clusters.own[i] != clusters.own[j],
        )
        if crossing:
            at_least += _toll(tolls, left, clusters.own[i], clusters.common[i, j], clusters.own[j])
        rest = np.uint64(np.int64(left) - graph.load[j])
        column = graph.first_column[j] + _memory(graph.ng_sets, j, unserved, state)
        ahead = to_go[rest, column]
        if at_least + ahead >= limit:
            continue
        if code < 0:
            code = hash_of(unserved, state)
        if len(bloom) and guide.unkept[rest, column] > ahead:
            word, bits = _bloom_bits(code, np.int64(j), len(bloom))
            ahead = ahead if bloom[word] & bits == bits else guide.unkept[rest, column]
            if at_least + ahead >= limit:
                continue

        if not priced:  # the first extension worth pricing pays for what all of them share
            priced = True
            unpack(unserved, state, backwards, mask)
            potential = costs[state, POTENTIAL] - visit[i] + 2 * sum_ticks(guide.mu, i, mask)
            weight = 0.0 if stride else sum_costs(rates, 0, mask)
            if len(capacity):
                exact, demand = guide.exact_demands, guide.demand
                on_board = sum_costs(demand, 0, mask) if exact else careful_sum(demand, mask)
        tail, to = (np.uint32(j), np.uint32(i)) if backwards else (np.uint32(i), j)
        carried = sum_costs(rates, tail * n + to, mask) if stride else weight
        cost = costs[state, COST] + (guide.fixed[tail, to] + factor[tail, to] * carried)
        if len(capacity):
            if on_board >= capacity[link]:
                continue
            cost += on_board / (capacity[link] - on_board)
        settled = potential - guide.by_combs[tail, to]
        if crossing:
            aboard = len(to_go) - 1 - np.int64(left) if backwards else np.int64(left)
            settled += _change_of_cut_terms(clusters, guide.cut_terms, tail, to, aboard, mask)
        ticks = settled - visit[j] - sum_ticks(guide.entering, graph.head_bucket[link], mask)
        adjusted = guide.deflation * cost + tick * ticks - guide.margin
        if adjusted + ahead >= limit:
            continue

        slot = find_slot(scratch, size, unserved, state, code, j)
        if slots[slot] < 0:
            slots[slot], count = count, count + 1
        elif values[slots[slot], judged] <= (adjusted if backwards else cost):
            continue
        at = slots[slot]
        keys[at, SOURCE], keys[at, HEAD], keys[at, NUMBER], keys[at, CODE] = state, j, number, code
        values[at, BOUND], values[at, COST] = adjusted + ahead, cost
        values[at, RELAXED], values[at, POTENTIAL] = adjusted, settled
    return count


@inlined_kernel
def _toll(tolls: Tolls, left: Index, leaving: Index, around: Index, entering: Index) -> float:
    """For an arc from one cluster to another, where `around` is the least that holds both."""
    paid, earned = tolls
    return (paid[left, entering] - paid[left, around]) - (
        earned[left, leaving] - earned[left, around]
    )


@inlined_kernel
def _memory(ng_sets: np.ndarray, node: Index, unserved: np.ndarray, state: Index) -> int:
    """A bit for each member of the node's ng-set that the partial tour has served."""
    memory = 0
    for place in range(ng_sets.shape[1]):
        if ng_sets[node, place] < 0:
            break
        memory += (1 - has(unserved, state, ng_sets[node, place])) << place
    return memory


@inlined_kernel
def _after(starts: np.ndarray, shard: int, place: tuple[int, int]) -> tuple[int, int]:
    """A shard's next partial tour, with its maker. Past the last one, there is no such maker."""
    maker, state = place[0], place[1] + 1
    while maker < len(starts) and state >= starts[maker, shard + 1]:
        maker += 1
        state = starts[min(maker, len(starts) - 1), shard]
    return maker, state


@inlined_kernel
def _fetch_block(layer: Layer, maker: int, shard: int) -> None:
    """A maker's partial tours for one shard are too few for the processor to read ahead."""
    unserved, costs, places, starts = layer
    for state in range(
        starts[maker, shard], min(starts[maker, shard + 1], starts[maker, shard] + 16), 2
    ):
        prefetch(unserved, state * unserved.shape[1])
        prefetch(costs, state * costs.shape[1])
        prefetch(places, state * places.shape[1])


@kernel
def note_suffixes(layer: Layer, everyone: np.ndarray, least: np.ndarray, bloom: np.ndarray) -> None:
    """Enter a backward layer in a Bloom filter, and its bounds in `least`, by load and node."""
    (unplaced, costs, places, starts), placed = layer, np.empty((1, len(everyone)), np.uint64)
    for maker in range(len(starts)):
        for state in range(starts[maker, 0], starts[maker, -1]):
            node, left = places[state, NODE], places[state, LEFT]
            least[left, node] = min(least[left, node], costs[state, BOUND])
            for at in range(len(everyone)):
                placed[0, at] = everyone[at] ^ unplaced[state, at]
            word, bits = _bloom_bits(hash_of(placed, 0), np.int64(node), len(bloom))
            bloom[word] |= bits


@kernel
def _bloom_bits(code: Index, node: Index, words: int) -> tuple[int, np.uint64]:
    """Where a Bloom filter marks a set's hash with a node: a word, and two bits of it."""
    first, second = np.uint64(code >> 50 & 63), np.uint64(code >> 56 & 63)
    return first_slot(code, node, words), ONE << first | ONE << second


@bare_kernel
def _change_of_cut_terms(
    clusters: Clusters, cut_terms: CutTerms, i: Index, j: Index, left: Index, mask: np.ndarray
) -> int:
    """A cluster owes its least refund while the tour is inside, and else `enter` until served."""
    change, total = 0, len(cut_terms.phi) - 1
    for node, sign in ((np.int64(i), -1), (np.int64(j), 1)):
        cluster = clusters.own[node]
        while cluster != clusters.common[i, j]:
            unserved = sum_ticks(cut_terms.member_load, np.int64(cluster), mask)
            refund = cut_terms.phi[min(total, left + clusters.load[cluster] - unserved), cluster]
            change += sign * (refund - (cut_terms.enter[cluster] if unserved else 0))
            cluster = clusters.parent[cluster]
    return change
