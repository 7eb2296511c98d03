"""Prices and applies the moves of `heuristics.moves`.

`estimate` prices a move in constant time from running sums, exactly where costs are separable.
`attempt` reprices only the legs that a move changes, with general costs and congestion, and has the
last word. A forbidden or overloaded arc costs a penalty, which leads the search away from it.
"""

from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts
from heuristics.moves import FLIP_FIRST, FLIP_SECOND
from subgradient.jit import bare_kernel, inlined_kernel

# What is on board on a leg, and what the leg costs.
WEIGHT, DEMAND, COST = range(3)
# Sums over the legs before a position: the cost, the separable model's cost and rate in each
# direction, and how far that model is from the cost.
TOTAL, MODEL, RATE, BACK_MODEL, BACK_RATE, MISFIT = range(6)

_TOLERANCE = 1e-11  # of the tour's cost: a smaller gain could be rounding, and search must end
_THIRD_ARCS = 5
U = np.uint64  # an unsigned index spares the check for a negative one
_ONE = U(1)


class Route(NamedTuple):
    """A tour under search. Leg p goes from `path[p]` to `path[p + 1]`, and `path[n]` is 0."""

    path: np.ndarray
    position: np.ndarray
    legs: np.ndarray
    terms: np.ndarray
    """What each leg adds to `sums`."""
    sums: np.ndarray
    awake: np.ndarray
    trial_path: np.ndarray
    trial_legs: np.ndarray
    anchors: np.ndarray


class Neighbourhood(NamedTuple):
    nearest: np.ndarray
    """`nearest[0, v]` lists good successors of node v, and `nearest[1, v]` good predecessors."""
    templates: np.ndarray
    groups: np.ndarray
    """See `heuristics.moves.templates`."""


Move = tuple[int, int, int, int, int]


@inlined_kernel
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
    a, b, c, d, flip = U(move[0]), U(move[1]), U(move[2]), U(move[3]), move[4]
    at, weight = U(path[a - _ONE]), legs[a - _ONE, WEIGHT]
    change = sums[a - _ONE, MODEL] - sums[d, MODEL]
    for start, stop, backwards in (c, d, flip & FLIP_SECOND), (b, c, 0), (a, b, flip & FLIP_FIRST):
        if start == stop:
            continue
        last, before = stop - _ONE, legs[start - _ONE, WEIGHT]
        if backwards:
            head, tail, shift = U(path[last]), U(path[start]), weight + legs[last, WEIGHT]
            change += sums[last, BACK_MODEL] - sums[start, BACK_MODEL]
            change += shift * (sums[last, BACK_RATE] - sums[start, BACK_RATE])
        else:
            head, tail, shift = U(path[start]), U(path[last]), weight - before
            change += sums[last, MODEL] - sums[start, MODEL]
            change += shift * (sums[last, RATE] - sums[start, RATE])
        change += min(fixed[at, head], penalty) + rate[at, head] * weight
        at, weight = tail, weight - (before - legs[last, WEIGHT])
    return change + min(fixed[at, U(path[d])], penalty) + rate[at, U(path[d])] * weight


@bare_kernel
def attempt(costs: TourCosts, penalty: float, route: Route, move: Move, limit: float) -> bool:
    """Make the move if it changes the cost by at most `limit`, and wake the nodes at its ends."""
    fixed, rate, weights, carrying, demands, capacity = costs
    path, position, legs, terms, sums, awake, trial, trial_legs, _ = route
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
    for p in range(a - 1, d):
        i, j, weight, cost = path[p], path[p + 1], legs[p, WEIGHT], legs[p, COST]
        model = min(fixed[i, j], penalty) + rate[i, j] * weight
        back = min(fixed[j, i], penalty) - rate[j, i] * weight
        terms[p, TOTAL], terms[p, MODEL], terms[p, RATE] = cost, model, rate[i, j]
        terms[p, BACK_MODEL], terms[p, BACK_RATE] = back, rate[j, i]
        terms[p, MISFIT] = abs(cost - model)
    _add_up(terms, sums, a - 1)
    return True


@bare_kernel
def _add_up(terms: np.ndarray, sums: np.ndarray, start: int) -> None:
    s0, s1, s2 = sums[start, 0], sums[start, 1], sums[start, 2]
    s3, s4, s5 = sums[start, 3], sums[start, 4], sums[start, 5]
    for p in range(np.uint64(start), np.uint64(len(terms))):
        s0, s1, s2 = s0 + terms[p, 0], s1 + terms[p, 1], s2 + terms[p, 2]
        s3, s4, s5 = s3 + terms[p, 3], s4 + terms[p, 4], s5 + terms[p, 5]
        q = p + np.uint64(1)
        sums[q, 0], sums[q, 1], sums[q, 2], sums[q, 3], sums[q, 4], sums[q, 5] = (
            s0,
            s1,
            s2,
            s3,
            s4,
            s5,
        )


@bare_kernel
def descend(
    costs: TourCosts,
    penalty: float,
    route: Route,
    neighbourhood: Neighbourhood,
    pruned: bool,
    work: int,
) -> int:
    """Improve around waking nodes. Returns the work left, which is negative unless all sleep.

    A `pruned` search tries no new arc that is dearer than the node's arc that it would replace.
    """
    fixed, rate, (nearest, templates, groups) = costs.fixed, costs.rate, neighbourhood
    path, position, legs, _, sums, awake = route[:6]
    n, width = len(position), nearest.shape[2]
    leg_work = 1 + len(costs.carrying) // 16
    thirds = min(width, _THIRD_ARCS) if groups[3] > groups[2] else 0
    anchors, limit = route.anchors, 0.0
    node = asleep = 0
    while asleep < n:
        node, asleep = node + 1 if node + 1 < n else 0, asleep + 1
        if not awake[node]:
            continue
        if work < 0:
            return work
        awake[node], asleep = False, 0
        for arc in range(2 * width):
            other = nearest[arc & 1, node, arc >> 1]
            i, j = position[node], position[other]
            if arc & 1:
                i, j = j, i
            j = j if j else n
            old = j - 1 if arc & 1 else i
            new_cost = fixed[path[i], path[j]] + rate[path[i], path[j]] * legs[old, WEIGHT]
            if j == i + 1 or (pruned and new_cost > legs[old, COST]):
                continue
            moved = False
            for third in range(-1, 0 if arc & 1 else thirds):
                k, group = 0, 0 if i < j else 1
                if third >= 0:
                    k, group = position[nearest[1, path[i + 1], third]], 2
                anchors[0], anchors[1], anchors[2] = i, j, k
                for row in range(U(groups[group]), U(groups[group + 1])):
                    a = anchors[U(templates[row, 0])] + templates[row, 1]
                    b = anchors[U(templates[row, 2])] + templates[row, 3]
                    c = anchors[U(templates[row, 4])] + templates[row, 5]
                    d = anchors[U(templates[row, 6])] + templates[row, 7]
                    if not 0 < a < b <= c <= d <= n:
                        continue
                    move, limit = (a, b, c, d, templates[row, 8]), -_TOLERANCE * sums[n, TOTAL]
                    doubt = sums[U(d), MISFIT] - sums[U(a - 1), MISFIT]
                    work -= 1
                    if estimate(fixed, rate, penalty, path, legs, sums, move) - doubt < limit < 0:
                        moved = attempt(costs, penalty, route, move, limit)
                        work -= (d - a) * leg_work + (n - a) // 8 * moved
                        if moved:
                            break
                if moved:
                    awake[node] = True
                    break
    return max(work, 0)


@bare_kernel
def kick_and_descend(
    costs: TourCosts,
    penalty: float,
    route: Route,
    neighbourhood: Neighbourhood,
    kicks: np.ndarray,
    tolerated: np.ndarray,
    kept: np.ndarray,
    best: np.ndarray,
    best_cost: float,
    work: int,
) -> tuple[int, float, int]:
    """Iterated local search: keep what a kick leads to, if it loses at most what is `tolerated`.

    Stops early once `work` is spent. Returns the kicks made, the least cost, with its path in
    `best`, and the work left. `kept` is room for one more path.
    """
    path, sums, n = route.path, route.sums, len(route.position)
    allowance = work
    for kick in range(len(kicks)):
        if work < 0:
            return kick, best_cost, work
        before = sums[n, TOTAL]
        for p in range(n + 1):
            kept[p] = path[p]
        move = kicks[kick, 0], kicks[kick, 1], kicks[kick, 2], kicks[kick, 3], kicks[kick, 4]
        attempt(costs, penalty, route, move, np.inf)
        work -= allowance - descend(costs, penalty, route, neighbourhood, True, allowance)
        work -= n // 4 + (move[3] - move[0]) * (1 + len(costs.carrying) // 8)
        if sums[n, TOTAL] < best_cost * (1 - _TOLERANCE):
            best_cost = sums[n, TOTAL]
            for p in range(n + 1):
                best[p] = path[p]
        elif sums[n, TOTAL] > before + tolerated[kick]:
            _restore(costs, penalty, route, kept)
    return len(kicks), best_cost, work


@bare_kernel
def _restore(costs: TourCosts, penalty: float, route: Route, kept: np.ndarray) -> None:
    """Go back to an earlier path, repricing only the part that differs."""
    path, start, stop = route.path, 0, len(kept)
    while start < stop and path[start] == kept[start]:
        start += 1
    while start < stop and path[stop - 1] == kept[stop - 1]:
        stop -= 1
    if start < stop:
        for p in range(start, stop):
            path[p] = kept[p]
        attempt(costs, penalty, route, (start, stop, stop, stop, 0), np.inf)
    for node in range(len(route.awake)):
        route.awake[node] = False


@bare_kernel
def sweep(
    costs: TourCosts, penalty: float, route: Route, size: int, insert: bool, pair: int, work: int
) -> int:
    """Try a move at each pair of positions a < c, numbered `a * n + c`, and make those that gain.

    It swaps the `size` nodes at a with those at c, or with `insert` puts those at c before a.
    Starts at `pair`, and returns the pair at which `work` was spent, or n * n.
    """
    path, legs, sums, n = route.path, route.legs, route.sums, len(route.position)
    leg_work = 1 + len(costs.carrying) // 16
    for a in range(max(pair // n, 1), n):
        for c in range(max(a + size, pair - a * n), n - size + 1):
            if work < 0:
                return a * n + c
            move = a, c if insert else a + size, c, c + size, 0
            limit = -_TOLERANCE * sums[n, TOTAL]
            doubt = sums[c + size, MISFIT] - sums[a - 1, MISFIT]
            doubt = np.inf if len(costs.carrying) else doubt  # a mere fit could hide a gain
            work -= 1
            change = estimate(costs.fixed, costs.rate, penalty, path, legs, sums, move)
            if change - doubt < limit < 0:
                attempt(costs, penalty, route, move, limit)
                work -= (c + size - a) * leg_work
    return n * n
