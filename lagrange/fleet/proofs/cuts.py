"""The rows of set partitioning. Each counts the routes that have enough stops in some set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from subgradient.jit import bare_kernel

_LEAST_VIOLATION = 0.02
_NEW_CAPACITY_CUTS, _NEW_TRIPLES, _TRIPLES_PER_STOP = 40, 60, 8
U = np.uint64


class SetRows(NamedTuple):
    """Between `lower` and `upper` routes have a stop of the set, or two if it `needs_two`."""

    members: np.ndarray
    needs_two: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def only(self, chosen: np.ndarray) -> "SetRows":
        return SetRows(*(part[chosen] for part in self))

    def joined(self, *others: "SetRows") -> "SetRows":
        return SetRows(*map(np.concatenate, zip(self, *others, strict=True)))

    def matrix(self, routes: np.ndarray) -> np.ndarray:
        """Marks the routes that count in each row."""
        shared = np.zeros((len(self.members), len(routes)), np.uint8)
        for word in range(routes.shape[1]):
            shared += np.bitwise_count(self.members[:, word, None] & routes[:, word])
        return shared > self.needs_two[:, None]


def set_rows(sets: np.ndarray, needs_two: bool, lower: object, upper: float) -> SetRows:
    count = len(sets)
    sides = (np.full(count, side, float) for side in (lower, upper))
    return SetRows(as_bits(sets), np.full(count, needs_two), *sides)


def as_bits(sets: np.ndarray) -> np.ndarray:
    padded = np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)


def as_sets(bits: np.ndarray, n: int) -> np.ndarray:
    return np.unpackbits(bits.astype("<u8").view(np.uint8), axis=1, count=n, bitorder="little") > 0


@bare_kernel
def subtract_duals(
    words: np.ndarray,
    members: np.ndarray,
    needs_two: np.ndarray,
    dual: np.ndarray,
    cost: np.ndarray,
) -> None:
    """Take each row's dual off the routes that count in it. `words` has a column for each route.

    Its last two rows are scratch space.
    """
    some, several = words[-2], words[-1]
    for row in range(len(dual)):
        for route in range(len(cost)):
            some[route] = several[route] = 0
        for word in range(members.shape[1]):
            mask, bits = members[row, word], words[word]
            if mask:
                for route in range(len(cost)):
                    shared = bits[route] & mask
                    several[route] |= shared & (shared - U(1)) | (shared if some[route] else U(0))
                    some[route] |= shared
        counted, price = several if needs_two[row] else some, dual[row]
        for route in range(len(cost)):
            cost[route] -= price if counted[route] else 0.0


def capacity_cuts(
    visits: np.ndarray, share: np.ndarray, size: np.ndarray, check: Callable[[], None]
) -> SetRows:
    """Sets that fewer routes touch than their demand needs, grown greedily from every stop.

    `visits` marks the stops of each route, `share` is its value in the LP, and `size` holds the
    demands as parts of the largest capacity, rounded down.
    """
    n, seeds = len(size), np.arange(len(size) - 1)
    weights, found = visits * share[:, None], {}
    for greed in 0.01, 1.0:
        inside = np.eye(n, dtype=bool)[1:]
        touched = visits.T[1:].copy()
        for _ in range(n - 2):
            check()
            gain = np.einsum("sr,rj->sj", (~touched).astype(float), weights) - greed * size
            gain[inside], gain[:, 0] = np.inf, np.inf
            added = gain.argmin(axis=1)
            inside[seeds, added] = True
            touched |= visits.T[added]
            lacking = np.ceil((inside * size).sum(axis=1)) - (touched * share).sum(axis=1)
            for seed in np.flatnonzero(lacking > _LEAST_VIOLATION):
                found[inside[seed].tobytes()] = lacking[seed] / np.sqrt(inside[seed].sum())
    worst = sorted(found, key=lambda key: -found[key])[:_NEW_CAPACITY_CUTS]
    sets = np.frombuffer(b"".join(worst), bool).reshape(-1, n)
    return set_rows(sets, False, np.ceil((sets * size).sum(axis=1)), np.inf)


def triple_cuts(visits: np.ndarray, share: np.ndarray, check: Callable[[], None]) -> SetRows:
    """At most one route has two of any three stops (Jepsen and others, 2008)."""
    n, weights = visits.shape[1], visits * share[:, None]
    pairs, found = np.einsum("ri,rj->ij", weights, visits.astype(float)), []
    for i in range(1, n):
        check()
        own = visits[:, i]
        all_three = np.einsum("rj,rk->jk", weights[own], visits[own].astype(float))
        over = np.triu(pairs[i] + pairs[i, :, None] + pairs - 2 * all_three - 1, 1)
        over[: i + 1] = 0
        worst = np.argsort(-over, axis=None, kind="stable")[:_NEW_TRIPLES]
        found += [(-over.flat[at], i, *divmod(at, n)) for at in worst.tolist()]
    sets: list[np.ndarray] = []
    uses = np.zeros(n, int)
    for slack, *triple in sorted(found):
        if slack > -_LEAST_VIOLATION or len(sets) == _NEW_TRIPLES:
            break
        if uses[triple].max() < _TRIPLES_PER_STOP:
            uses[triple] += 1
            sets.append(np.isin(np.arange(n), triple))
    return set_rows(np.array(sets, bool).reshape(-1, n), True, -np.inf, 1)
