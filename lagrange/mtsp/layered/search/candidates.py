"""A layer of partial tours, and the hash table in which candidates for the next one compete."""

from typing import NamedTuple

import numpy as np

from lagrange.mtsp.layered.search.bitsets import ONE, Index, hash_of, same
from subgradient.jit import bare_kernel, inlined_kernel, kernel

# A partial tour's bound, true cost, relaxed cost and parent's potential in ticks.
BOUND, COST, RELAXED, POTENTIAL = range(4)
NODE, LEFT, PARENT = range(3)  # its last node, its load, and its parent's number in the trail
# A candidate's keys: the partial tour that it extends, by what node, that tour's number and hash.
SOURCE, HEAD, NUMBER, CODE = range(4)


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


@kernel
def index(keys: np.ndarray, count: int, room: int, slots: np.ndarray) -> int:
    """Hash the first `count` candidates in a table with room for more. Returns its size."""
    size = 2
    while size < 2 * room:
        size *= 2
    for slot in range(size):
        slots[slot] = -1
    for at in range(count):
        slot = first_slot(keys[at, CODE], keys[at, HEAD], size)
        while slots[slot] >= 0:
            slot = (slot + 1) & (size - 1)
        slots[slot] = at
    return size


@kernel
def first_slot(code: Index, node: Index, size: int) -> int:
    return (code + node * 0x632BE5AB) & (size - 1)


@inlined_kernel
def find_slot(
    scratch: Scratch, size: int, unserved: np.ndarray, state: Index, code: Index, head: Index
) -> int:
    """That of the candidate with this partial tour's unserved set and this head, or a free one."""
    keys, slots = scratch.keys, scratch.slots
    slot = first_slot(code, np.int64(head), size)
    while slots[slot] >= 0:
        rival = slots[slot]
        alike = keys[rival, HEAD] == head and keys[rival, CODE] == code
        if alike and same(unserved, state, np.uint64(keys[rival, SOURCE])):
            break
        slot = (slot + 1) & (size - 1)
    return slot


@bare_kernel
def keep_best(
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


@bare_kernel
def deliver(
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
            sets[at, word] = old_unserved[keys[at, SOURCE], word]
        sets[at, keys[at, HEAD] >> 6] ^= ONE << np.uint64(keys[at, HEAD] & 63)
        keys[at, CODE] = (hash_of(sets, at) >> 31) * shards >> 32
        starts[shard, keys[at, CODE]] += 1
        least = min(least, values[at, BOUND])
    starts[shard, 0] += shard * (len(places) // len(starts))
    for goal in range(shards):
        starts[shard, goal + 1] += starts[shard, goal]
    for at in range(count):
        starts[shard, keys[at, CODE]] -= 1
        state, node = starts[shard, keys[at, CODE]], keys[at, HEAD]
        for word in range(words):
            unserved[state, word] = sets[at, word]
        for column in range(4):
            costs[state, column] = values[at, column]
        places[state, NODE], places[state, PARENT] = node, keys[at, NUMBER]
        places[state, LEFT] = old_places[keys[at, SOURCE], LEFT] - load[node]
    return least
