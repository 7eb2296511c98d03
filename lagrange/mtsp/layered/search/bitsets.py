"""Kernels on sets of customers, each a row of 64-bit words, and sums over a set's members."""

from typing import Any

import numpy as np

from subgradient.jit import fast_kernel, kernel

Index = Any  # an integer of whichever width spares the kernel a conversion
_MIX = np.uint64(0x9E3779B97F4A7C15)
ONE, _HALF = np.uint64(1), np.uint64(32)


@kernel
def hash_of(sets: np.ndarray, state: int) -> Index:
    """63 well-mixed bits."""
    code = _MIX
    for word in range(sets.shape[1]):
        code = (code ^ sets[state, word]) * _MIX
        code = (code ^ code >> _HALF) * _MIX
        code ^= code >> _HALF
    return np.int64(code >> ONE)


@kernel
def same(sets: np.ndarray, one: Index, other: Index) -> bool:
    differ = np.uint64(0)
    for word in range(sets.shape[1]):
        differ |= sets[one, word] ^ sets[other, word]
    return differ == 0


@kernel
def has(sets: np.ndarray, state: int, node: Index) -> Index:
    return np.int64(sets[np.uint64(state), np.uint64(node >> 6)] >> np.uint64(node & 63) & ONE)


@kernel
def unpack(sets: np.ndarray, state: int, others: bool, mask: np.ndarray) -> None:
    """-1 for the depot and the set's members, or the `others`, and 0 for the rest."""
    for word in range(np.uint64(sets.shape[1])):
        bits = ~sets[state, word] if others else sets[state, word]
        for place in range(np.uint64(64)):
            mask[word * np.uint64(64) + place] = -np.int32(bits >> place & ONE)
    mask[0] = -1


@kernel
def sum_ticks(rows: np.ndarray, row: Index, mask: np.ndarray) -> int:
    total: Index = 0
    for k in range(rows.shape[1]):
        total += np.int32(rows[row, k] & mask[k])
    return total


@fast_kernel
def sum_costs(rows: np.ndarray, row: Index, mask: np.ndarray) -> float:
    total = 0.0
    for k in range(rows.shape[1]):
        total += rows[row, k] * (mask[k] & 1)
    return total


@kernel
def careful_sum(rows: np.ndarray, mask: np.ndarray) -> float:
    """The first row's sum, rounded once (Knuth's two-sum), as it is in a tour's cost."""
    total = error = 0.0
    for k in range(rows.shape[1]):
        term = rows[0, k] * (mask[k] & 1)
        grown = total + term
        part = grown - total
        total, error = grown, error + ((total - (grown - part)) + (term - part))
    return total + error
