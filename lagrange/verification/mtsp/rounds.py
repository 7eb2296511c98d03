"""The cost of a round with pickups or without a leg home, driven leg by leg as it is stated."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np


def round_cost(round_: Any, tour: Any) -> Fraction | float:
    n, depot, stops = len(round_.demand), round_.depot, np.asarray(tour).tolist()
    if np.shape(stops) != (n,) or set(stops) != set(range(n)) or stops[0] != depot:
        raise ValueError(f"not a tour of {n} nodes from the depot, node {depot}")
    stops = [*map(int, stops)]
    if round_.end not in (None, "anywhere", stops[-1]):
        return math.inf
    if round_.end is None and n > 1:
        stops.append(depot)

    def weight(amounts: np.ndarray, node: int) -> Fraction:
        return Fraction(amounts[node]) * Fraction(round_.product_rate[node])

    load = sum(weight(round_.demand, node) for node in range(n)) + weight(round_.pickup, depot)
    total = Fraction(0)
    for i, j in pairwise(stops):
        if math.inf in (round_.fixed_cost[i, j], round_.arc_rate[i, j]):
            return math.inf
        total += Fraction(round_.fixed_cost[i, j]) + Fraction(round_.arc_rate[i, j]) * load
        load += weight(round_.pickup, j) - weight(round_.demand, j)
    return total
