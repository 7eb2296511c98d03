"""Prices and applies the moves of `heuristics.moves`.

`estimate` prices a move in constant time from running sums, exactly where costs are separable.
`attempt` reprices only the legs that a move changes, with general costs and congestion, and has the
last word. A forbidden or overloaded arc costs a penalty, which leads the search away from it.
"""

from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts
from heuristics.jit import bare_kernel
from heuristics.moves import FLIP_FIRST, FLIP_SECOND

# What is on board on a leg, and what the leg costs.
WEIGHT, DEMAND, COST = range(3)
# Sums over the legs before a position: the cost, the separable model's cost and rate in each
# direction, and how far that model is from the cost.
TOTAL, MODEL, RATE, BACK_MODEL, BACK_RATE, MISFIT = range(6)

_TOLERANCE = 1e-11  # of the tour's cost: a smaller gain could be rounding, and search must end
_THIRD_ARCS = 5


class Route(NamedTuple):
    """A tour under search. Leg p goes from `path[p]` to `path[p + 1]`, and `path[n]` is 0."""

    path: np.ndarray
    position: np.ndarray
    legs: np.ndarray
    sums: np.ndarray
    awake: np.ndarray
    trial_path: np.ndarray
    trial_legs: np.ndarray


Move = tuple[int, int, int, int, int]


@bare_kernel
def estimate(
    fixed: np.ndarray,
    rate: np.ndarray,
    penalty: float,
    path: np.ndarray,
    legs: np.ndarray,
    sums: np.ndarray,
    move: Move,
) -> float:
    """The change in the separable model's cost."""
    a, b, c, d, flip = move
    at, weight = path[a - 1], legs[a - 1, WEIGHT]
    change = sums[a - 1, MODEL] - sums[d, MODEL]
    for block in range(3):
        start, last, backwards = a, b - 1, flip & FLIP_FIRST
        if block == 0:
            start, last, backwards = c, d - 1, flip & FLIP_SECOND
        elif block == 1:
            start, last, backwards = b, c - 1, 0
        if start > last:
            continue
        if backwards:
            head, tail, model, slope = path[last], path[start], BACK_MODEL, BACK_RATE
            shift = weight + legs[last, WEIGHT]
        else:
            head, tail, model, slope = path[start], path[last], MODEL, RATE
            shift = weight - legs[start - 1, WEIGHT]
        change += min(fixed[at, head], penalty) + rate[at, head] * weight
        change += sums[last, model] - sums[start, model]
        change += shift * (sums[last, slope] - sums[start, slope])
        at, weight = tail, weight - (legs[start - 1, WEIGHT] - legs[last, WEIGHT])
    return change + min(fixed[at, path[d]], penalty) + rate[at, path[d]] * weight


@bare_kernel
def attempt(costs: TourCosts, penalty: float, route: Route, move: Move, limit: float) -> bool:
    """Make the move if it changes the cost by at most `limit`, and wake the nodes at its ends."""
    fixed, rate, weights, carrying, demands, capacity = costs
    path, position, legs, sums, awake, trial, trial_legs = route
    a, b, c, d, flip = move
    n = len(position)
    for p in range(c, d):
        trial[a + p - c] = path[c + d - 1 - p if flip & FLIP_SECOND else p]
    for p in range(b, c):
        trial[a + d - c + p - b] = path[p]
    for p in range(a, b):
        trial[d - b + p] = path[a + b - 1 - p if flip & FLIP_FIRST else p]
    trial[a - 1], trial[d] = path[a - 1], path[d]

    weight, demand, change = legs[d - 1, WEIGHT], legs[d - 1, DEMAND], 0.0
    for p in range(a - 1, d):
        change -= legs[p, COST]
    for p in range(d - 1, a - 2, -1):
        i, j = trial[p], trial[p + 1]
        cost = min(fixed[i, j], penalty)
        if len(carrying):
            for q in range(p + 1, n + 1):
                cost += carrying[i, j, trial[q] if q < d else path[q]]
        else:
            cost += rate[i, j] * weight
        if len(capacity):
            room = capacity[i, j] - demand
            if room > 0:
                cost += min(demand / room, penalty / 2)
            else:  # a smaller overload is a step towards none
                cost += penalty * (1 - room / demand if demand > 0 else 1.0)
        change += cost
        if change > limit:
            return False
        trial_legs[p, WEIGHT], trial_legs[p, DEMAND], trial_legs[p, COST] = weight, demand, cost
        weight, demand = weight + weights[i], demand + demands[i]

    for p in (a, b, c, d):
        awake[path[p - 1]] = awake[path[p]] = True
    for p in range(a - 1, d):
        path[p], position[trial[p]] = trial[p], p
        for column in range(3):
            legs[p, column] = trial_legs[p, column]
    for p in range(a - 1, n):
        i, j, weight, cost = path[p], path[p + 1], legs[p, WEIGHT], legs[p, COST]
        model = min(fixed[i, j], penalty) + rate[i, j] * weight
        back = min(fixed[j, i], penalty) - rate[j, i] * weight
        terms = cost, model, rate[i, j], back, rate[j, i], abs(cost - model)
        for column in range(6):
            sums[p + 1, column] = sums[p, column] + terms[column]
    return True


@bare_kernel
def descend(
    costs: TourCosts,
    penalty: float,
    route: Route,
    nearest: np.ndarray,
    templates: np.ndarray,
    groups: np.ndarray,
    hasty: bool,
    work: int,
) -> bool:
    """Improve around waking nodes. True once all sleep, False when `work` is spent.

    `nearest[0, v]` lists good successors of node v, and `nearest[1, v]` good predecessors.
    A `hasty` search tries no new arc that is dearer than the node's arc that it would replace.
    """
    fixed, rate = costs.fixed, costs.rate
    path, position, legs, sums, awake, _, _ = route
    n, width = len(position), nearest.shape[2]
    leg_work = 1 + len(costs.carrying) // 16
    thirds = min(width, _THIRD_ARCS) if groups[3] > groups[2] else 0
    node = asleep = 0
    while asleep < n:
        node, asleep = node + 1 if node + 1 < n else 0, asleep + 1
        if not awake[node]:
            continue
        if work < 0:
            return False
        awake[node], asleep = False, 0
        for arc in range(2 * width):
            other = nearest[arc & 1, node, arc >> 1]
            i, j = position[node], position[other]
            if arc & 1:
                i, j = j, i
            j = j if j else n
            old = j - 1 if arc & 1 else i
            new_cost = fixed[path[i], path[j]] + rate[path[i], path[j]] * legs[old, WEIGHT]
            if j == i + 1 or (hasty and new_cost > legs[old, COST]):
                continue
            moved = False
            for third in range(-1, 0 if arc & 1 else thirds):
                k, group = 0, 0 if i < j else 1
                if third >= 0:
                    k, group = position[nearest[1, path[i + 1], third]], 2
                anchors = i, j, k
                for row in range(groups[group], groups[group + 1]):
                    a = anchors[templates[row, 0]] + templates[row, 1]
                    b = anchors[templates[row, 2]] + templates[row, 3]
                    c = anchors[templates[row, 4]] + templates[row, 5]
                    d = anchors[templates[row, 6]] + templates[row, 7]
                    if not 0 < a < b <= c <= d <= n:
                        continue
                    move, limit = (a, b, c, d, templates[row, 8]), -_TOLERANCE * sums[n, TOTAL]
                    doubt = sums[d, MISFIT] - sums[a - 1, MISFIT]
                    work -= 1
                    if estimate(fixed, rate, penalty, path, legs, sums, move) - doubt < limit < 0:
                        moved = attempt(costs, penalty, route, move, limit)
                        work -= (d - a) * leg_work + (n - a) * moved
                        if moved:
                            break
                if moved:
                    awake[node] = True
                    break
    return True
