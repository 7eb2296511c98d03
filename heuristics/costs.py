"""The arrays that price a tour."""

from typing import Any, NamedTuple

import numpy as np


class TourCosts(NamedTuple):
    """Writable C-ordered float64 arrays, with the depot at node 0.

    Arc (i, j) costs `fixed[i, j]`, which is infinite where it is forbidden and on the diagonal.
    Each product k on board adds `rate[i, j] * weight[k]`, or `carrying[i, j, k]` where that array
    is not empty; the two are then only a separable fit to it. Both are 0 on forbidden arcs.
    Where `capacity` is not empty, a demand g on board needs `g < capacity[i, j]` and adds
    `g / (capacity[i, j] - g)`. Product k leaves at node k, and product 0 rides the whole circuit.
    """

    fixed: np.ndarray
    rate: np.ndarray
    weight: np.ndarray
    carrying: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray

    @property
    def n(self) -> int:
        return len(self.fixed)

    @property
    def separable(self) -> bool:
        return self.carrying.size == 0

    @property
    def congested(self) -> bool:
        return self.capacity.size > 0

    def at_half_load(self, arcs: Any = ...) -> np.ndarray:
        """What all arcs, or some, cost with half of `usual_weight` on board, delays aside."""
        costs = self.rate[arcs] * (self.usual_weight / 2)
        costs += self.fixed[arcs]
        return costs

    @property
    def usual_weight(self) -> float:
        """The total, without a customer that outweighs all others: tours are soon rid of it."""
        return float(self.weight[0] + self.weight[1:].sum(where=~outweighing(self.weight[1:])))


def outweighing(sizes: np.ndarray) -> np.ndarray:
    """Marks a size that exceeds the sum of at least two others."""
    return (2.0 * sizes > sizes.sum()) & (np.count_nonzero(sizes) > 2)
