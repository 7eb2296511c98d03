"""The kernel that extends one shard of a layer of partial tours by one customer."""

from typing import Any, NamedTuple

import numpy as np

from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.prices import Carrying
from lagrange.mtsp.layered.relaxation.walks import Lengths
from lagrange.routing.clusters import Clusters
from subgradient.jit import bare_kernel, fast_kernel, inlined_kernel, kernel
from subgradient.jit.prefetch import prefetch

Index = Any  # an integer of whichever width spares the kernel a conversion
_MIX = np.uint64(0x9E3779B97F4A7C15)
_ONE, _HALF = np.uint64(1), np.uint64(32)
_LOOKAHEAD = 3  # partial tours between the stages of fetching their options

# A partial tour's bound, true cost, relaxed cost and parent's potential in ticks.
BOUND, COST, RELAXED, POTENTIAL = range(4)
NODE, LEFT, PARENT = range(3)  # its last node, its load, and its parent's number in the trail
# A candidate's keys: the partial tour that it extends, by what node, that tour's number and hash.
_SOURCE, _HEAD, _NUMBER, _CODE = range(4)


class Trail(NamedTuple):
    """What is kept of a layer, to trace a tour back."""

    parents: np.ndarray
    nodes: np.ndarray


class Dues(NamedTuple):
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
    dues: Dues
    predecessor: np.ndarray
    """The customer that each may wait for at no loss, or 0."""
    deflation: float
    margin: float
    """A bound counts `deflation` times the true cost, less `margin`, which covers all rounding."""
    backwards: bool = False
    """Whether tours grow from their end, on a mirrored graph. What is placed is then on board."""
    unkept: np.ndarray = np.zeros((0, 0))
    """The cost to go, where a backward search has kept no suffix on the customers unserved."""


class Layer(NamedTuple):
    """Partial tours in one block for each shard that made them, sorted by the shard they go to."""

    unserved: np.ndarray
    """A bit for each customer."""
    costs: np.ndarray
    places: np.ndarray
    starts: np.ndarray
    """`starts[maker, shard]` is where the partial tours for that shard begin."""

    def states(self) -> np.ndarray:
        return np.concatenate([np.arange(block[0], block[-1]) for block in self.starts])


class Scratch(NamedTuple):
    """One thread's room for the candidates of a shard."""

    keys: np.ndarray
    values: np.ndarray
    bounds: np.ndarray
    sets: np.ndarray
    slots: np.ndarray
    """A hash table of the candidates, in as much of it as they need."""
    mask: np.ndarray

    @classmethod
    def for_quota(cls, n: int, quota: int) -> "Scratch":
        room, words = 2 * quota + n, -(-n // 64)
        return cls(
            np.empty((room, 4), np.int64),
            np.empty((room, 4)),
            np.empty(room),
            np.empty((room, words), np.uint64),
            np.empty(2 << room.bit_length(), np.int32),
            np.empty(64 * words, np.int32),
        )


@bare_kernel
def extend(
    graph: Graph,
    guide: Guide,
    sieve: np.ndarray,
    layer: Layer,
    following: Layer,
    quota: int,
    limit: float,
    trail: Trail,
    scratch: Scratch,
    shard: int,
    number: int,
) -> tuple[float, float]:
    """Keep in this shard's block the `quota` best extensions with a bound below `limit`.

    Partial tours with one unserved set share a shard, so all rivals for a state meet here. Each
    is entered in the trail from `number` on. `sieve` holds the kept suffixes that could follow, or
    is empty. Returns the least bound kept, and the limit, lowered to the least bound dropped for
    lack of room.
    """
    load, first_column = graph.load, graph.first_column
    ng_sets, head_bucket, capacity = graph.ng_sets, graph.head_bucket, graph.capacity
    fixed, (factor, table, stride), demand = guide.fixed, guide.carrying, guide.demand
    (price, slope, (paid, earned), to_go), exact_demands = guide.lengths, guide.exact_demands
    (first_option, options, heads), tick, unkept = guide.options, guide.tick, guide.unkept
    entering, mu, visit, predecessor = guide.entering, guide.mu, guide.visit, guide.predecessor
    deflation, margin, own, common = (
        guide.deflation,
        guide.margin,
        graph.clusters.own,
        graph.clusters.common,
    )
    by_combs, backwards, total = guide.by_combs, guide.backwards, len(to_go) - 1
    (unserved, costs, places, starts), (parents, nodes) = layer, trail
    n, makers, (keys, values, bounds, _, slots, mask) = len(load), len(starts), scratch
    judged = RELAXED if backwards else COST  # the combs' earnings differ between rivals
    arrivals = 0
    for maker in range(makers):
        arrivals += starts[maker, shard + 1] - starts[maker, shard]
    count, size = 0, _index(keys, 0, min(2 * quota, 2 * arrivals) + n, slots)
    soon = later = 0, starts[0, shard]
    for _ in range(_LOOKAHEAD):
        soon = _after(starts, shard, soon)
        later = _after(starts, shard, _after(starts, shard, later))
    for maker in range(makers):
        _fetch_block(layer, min(maker + 2, makers - 1), shard)
        for state in range(np.uint64(starts[maker, shard]), np.uint64(starts[maker, shard + 1])):
            if count > 2 * quota:
                limit, count = _keep_best(keys, values, bounds, count, quota), quota
                size = _index(keys, count, 2 * quota + n, slots)
            elif 2 * (count + n) > size:
                size = _index(keys, count, count + n, slots)
            soon, later = _after(starts, shard, soon), _after(starts, shard, later)
            if later[0] < makers:
                node, layer_left = places[later[1], NODE], places[later[1], LEFT]
                prefetch(first_option, layer_left * n + node)
                prefetch(to_go, layer_left * to_go.shape[1] + first_column[node])
            if soon[0] < makers:
                best = first_option[places[soon[1], LEFT] * n + places[soon[1], NODE]]
                prefetch(options, best)
                prefetch(heads, best)
            i, left = np.uint32(places[state, NODE]), np.uint32(places[state, LEFT])
            relaxed = costs[state, RELAXED]
            parents[number], nodes[number], number = places[state, PARENT], i, number + 1
            code, priced, potential, weight, on_board = -1, False, 0.0, 0.0, 0.0
            base, ranked = relaxed + to_go[left, first_column[i]], np.int64(left) * n + np.int64(i)
            for option in range(
                np.uint64(first_option[ranked]), np.uint64(first_option[ranked + 1])
            ):
                if base + tick * (options[option] >> 32) >= limit:
                    break
                link, j = np.uint32(options[option]), np.uint32(heads[option])
                if _has(unserved, state, j) <= _has(unserved, state, predecessor[j]):
                    continue
                rest, at_least = (
                    np.uint64(np.int64(left) - load[j]),
                    relaxed + price[link] + slope[link] * left,
                )
                crossing = own[i] != own[j]
                if crossing:
                    around = common[i, j]
                    at_least += (paid[left, own[j]] - paid[left, around]) - (
                        earned[left, own[i]] - earned[left, around]
                    )
                column = first_column[j]
                for place in range(ng_sets.shape[1]):
                    if ng_sets[j, place] < 0:
                        break
                    column += (1 - _has(unserved, state, ng_sets[j, place])) << place
                ahead = to_go[rest, column]
                if at_least + ahead >= limit:
                    continue
                if code < 0:
                    code = _hash(unserved, state)
                if len(sieve) and unkept[rest, column] > ahead:
                    word, bits = _sifted(code, np.int64(j), len(sieve))
                    ahead = ahead if sieve[word] & bits == bits else unkept[rest, column]
                    if at_least + ahead >= limit:
                        continue
                if not priced:  # the first extension worth pricing pays for what all of them share
                    priced = True
                    _unpack(unserved, state, backwards, mask)
                    potential = costs[state, POTENTIAL] - visit[i] + 2 * _sum_ticks(mu, i, mask)
                    weight = 0.0 if stride else _sum_costs(table, 0, mask)
                    if len(capacity):
                        on_board = (
                            _sum_costs(demand, 0, mask)
                            if exact_demands
                            else _careful_sum(demand, mask)
                        )
                tail, to = (np.uint32(j), np.uint32(i)) if backwards else (np.uint32(i), j)
                carried = _sum_costs(table, tail * n + to, mask) if stride else weight
                cost = costs[state, COST] + (fixed[tail, to] + factor[tail, to] * carried)
                if len(capacity):
                    if on_board >= capacity[link]:
                        continue
                    cost += on_board / (capacity[link] - on_board)
                settled = potential - by_combs[tail, to]
                if crossing:
                    aboard = total - np.int64(left) if backwards else np.int64(left)
                    settled += _change_of_dues(graph.clusters, guide.dues, tail, to, aboard, mask)
                ticks = settled - visit[j] - _sum_ticks(entering, head_bucket[link], mask)
                adjusted = deflation * cost + tick * ticks - margin
                if adjusted + ahead >= limit:
                    continue
                slot = _slot(code, np.int64(j), size)
                while slots[slot] >= 0:
                    rival = slots[slot]
                    if (
                        keys[rival, _HEAD] == j
                        and keys[rival, _CODE] == code
                        and _same(unserved, state, np.uint64(keys[rival, _SOURCE]))
                    ):
                        break
                    slot = (slot + 1) & (size - 1)
                if slots[slot] < 0:
                    slots[slot], count = count, count + 1
                elif values[slots[slot], judged] <= (adjusted if backwards else cost):
                    continue
                at = slots[slot]
                keys[at, _SOURCE], keys[at, _HEAD], keys[at, _NUMBER], keys[at, _CODE] = (
                    state,
                    j,
                    number - 1,
                    code,
                )
                values[at, BOUND], values[at, COST] = adjusted + ahead, cost
                values[at, RELAXED], values[at, POTENTIAL] = adjusted, settled
    if count > quota:
        limit, count = _keep_best(keys, values, bounds, count, quota), quota
    return _deliver(load, layer, following, shard, scratch, count), limit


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
def note_suffixes(layer: Layer, everyone: np.ndarray, least: np.ndarray, sieve: np.ndarray) -> None:
    """Enter a backward layer in a sieve, and its bounds in `least`, by load and node."""
    (unplaced, costs, places, starts), placed = layer, np.empty((1, len(everyone)), np.uint64)
    for maker in range(len(starts)):
        for state in range(starts[maker, 0], starts[maker, -1]):
            node, left = places[state, NODE], places[state, LEFT]
            least[left, node] = min(least[left, node], costs[state, BOUND])
            for at in range(len(everyone)):
                placed[0, at] = everyone[at] ^ unplaced[state, at]
            word, bits = _sifted(_hash(placed, 0), np.int64(node), len(sieve))
            sieve[word] |= bits


@kernel
def _sifted(code: Index, node: Index, words: int) -> tuple[int, np.uint64]:
    """Where a sieve marks a set's hash with a node: a word, and two bits of it."""
    first, second = np.uint64(code >> 50 & 63), np.uint64(code >> 56 & 63)
    return _slot(code, node, words), _ONE << first | _ONE << second


@bare_kernel
def _change_of_dues(
    clusters: Clusters, dues: Dues, i: Index, j: Index, left: Index, mask: np.ndarray
) -> int:
    """A cluster owes its least refund while the tour is inside, and else `enter` until served."""
    change, total = 0, len(dues.phi) - 1
    for node, sign in ((np.int64(i), -1), (np.int64(j), 1)):
        cluster = clusters.own[node]
        while cluster != clusters.common[i, j]:
            unserved = _sum_ticks(dues.member_load, np.int64(cluster), mask)
            refund = dues.phi[min(total, left + clusters.load[cluster] - unserved), cluster]
            change += sign * (refund - (dues.enter[cluster] if unserved else 0))
            cluster = clusters.parent[cluster]
    return change


@bare_kernel
def _deliver(
    load: np.ndarray,
    layer: Layer,
    following: Layer,
    shard: int,
    scratch: Scratch,
    count: int,
) -> float:
    """Write the candidates to this shard's block, by a counting sort. Returns their least bound."""
    unserved, costs, places, starts = following
    old_unserved, old_places = layer.unserved, layer.places
    shards, words = starts.shape[1] - 1, unserved.shape[1]
    keys, values, sets, least = scratch.keys, scratch.values, scratch.sets, np.inf
    for goal in range(shards + 1):
        starts[shard, goal] = 0
    for at in range(count):
        for word in range(words):
            sets[at, word] = old_unserved[keys[at, _SOURCE], word]
        sets[at, keys[at, _HEAD] >> 6] ^= _ONE << np.uint64(keys[at, _HEAD] & 63)
        keys[at, _CODE] = (_hash(sets, at) >> 31) * shards >> 32
        starts[shard, keys[at, _CODE]] += 1
        least = min(least, values[at, BOUND])
    starts[shard, 0] += shard * (len(places) // len(starts))
    for goal in range(shards):
        starts[shard, goal + 1] += starts[shard, goal]
    for at in range(count):
        starts[shard, keys[at, _CODE]] -= 1
        state, node = starts[shard, keys[at, _CODE]], keys[at, _HEAD]
        for word in range(words):
            unserved[state, word] = sets[at, word]
        for column in range(4):
            costs[state, column] = values[at, column]
        places[state, NODE], places[state, PARENT] = node, keys[at, _NUMBER]
        places[state, LEFT] = old_places[keys[at, _SOURCE], LEFT] - load[node]
    return least


@bare_kernel
def _keep_best(
    keys: np.ndarray, values: np.ndarray, bounds: np.ndarray, count: int, quota: int
) -> float:
    """Move the `quota` candidates of least bound to the front. Returns the next bound."""
    for at in range(count):
        bounds[at] = values[at, BOUND]
    start, stop = 0, count - 1
    while start < stop:  # Hoare's selection
        pivot, below, above = bounds[(start + stop) // 2], start, stop
        while below <= above:
            while bounds[below] < pivot:
                below += 1
            while bounds[above] > pivot:
                above -= 1
            if below <= above:
                bounds[below], bounds[above] = bounds[above], bounds[below]
                below, above = below + 1, above - 1
        start, stop = (below if above < quota else start), (above if quota < below else stop)
    threshold, ties, kept = bounds[quota], 0, 0
    for at in range(quota):
        ties += bounds[at] == threshold
    for at in range(count):
        tied = values[at, BOUND] == threshold and ties > 0
        if values[at, BOUND] < threshold or tied:
            for column in range(4):
                keys[kept, column], values[kept, column] = keys[at, column], values[at, column]
            kept, ties = kept + 1, ties - tied
    return threshold


@kernel
def _index(keys: np.ndarray, count: int, room: int, slots: np.ndarray) -> int:
    """Hash the first `count` candidates in a table with room for more. Returns its size."""
    size = 2
    while size < 2 * room:
        size *= 2
    for slot in range(size):
        slots[slot] = -1
    for at in range(count):
        slot = _slot(keys[at, _CODE], keys[at, _HEAD], size)
        while slots[slot] >= 0:
            slot = (slot + 1) & (size - 1)
        slots[slot] = at
    return size


@kernel
def _slot(code: Index, node: Index, size: int) -> int:
    return (code + node * 0x632BE5AB) & (size - 1)


@kernel
def _hash(sets: np.ndarray, state: int) -> Index:
    """63 well-mixed bits."""
    code = _MIX
    for word in range(sets.shape[1]):
        code = (code ^ sets[state, word]) * _MIX
        code = (code ^ code >> _HALF) * _MIX
        code ^= code >> _HALF
    return np.int64(code >> _ONE)


@kernel
def _same(sets: np.ndarray, one: Index, other: Index) -> bool:
    differ = np.uint64(0)
    for word in range(sets.shape[1]):
        differ |= sets[one, word] ^ sets[other, word]
    return differ == 0


@kernel
def _has(sets: np.ndarray, state: int, node: Index) -> Index:
    return np.int64(sets[np.uint64(state), np.uint64(node >> 6)] >> np.uint64(node & 63) & _ONE)


@kernel
def _unpack(sets: np.ndarray, state: int, others: bool, mask: np.ndarray) -> None:
    """-1 for the depot and the set's members, or the `others`, and 0 for the rest."""
    for word in range(np.uint64(sets.shape[1])):
        bits = ~sets[state, word] if others else sets[state, word]
        for place in range(np.uint64(64)):
            mask[word * np.uint64(64) + place] = -np.int32(bits >> place & _ONE)
    mask[0] = -1


@kernel
def _sum_ticks(rows: np.ndarray, row: Index, mask: np.ndarray) -> int:
    total: Index = 0
    for k in range(rows.shape[1]):
        total += np.int32(rows[row, k] & mask[k])
    return total


@fast_kernel
def _sum_costs(rows: np.ndarray, row: Index, mask: np.ndarray) -> float:
    total = 0.0
    for k in range(rows.shape[1]):
        total += rows[row, k] * (mask[k] & 1)
    return total


@kernel
def _careful_sum(rows: np.ndarray, mask: np.ndarray) -> float:
    """The first row's sum, rounded once (Knuth's two-sum), as it is in a tour's cost."""
    total = error = 0.0
    for k in range(rows.shape[1]):
        term = rows[0, k] * (mask[k] & 1)
        grown = total + term
        part = grown - total
        total, error = grown, error + ((total - (grown - part)) + (term - part))
    return total + error
