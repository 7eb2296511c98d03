"""Kernels of the bound over all arcs, in float64 without fast-math."""

from typing import NamedTuple

import numpy as np

from lagrange.routing.sets import Arcs, Lists
from subgradient.jit import bare_kernel, kernel


class Least(NamedTuple):
    """By node and kink: the knots as weights on arriving, then as weights on leaving."""

    coming: np.ndarray
    going: np.ndarray
    pair: np.ndarray
    """Of an arc in and an arc out with different neighbours."""


class Tolls(NamedTuple):
    members: Lists
    sets: Lists
    """Those around each node."""
    earned: np.ndarray
    """By set and knot, at each exit."""


class Outsiders(NamedTuple):
    """The arcs that are no candidates. Their tail pays `going`, and their head the rest."""

    going: np.ndarray
    fair: np.ndarray
    """What each head may pay at no loss to the bound."""
    coming: np.ndarray
    """The least that it does pay."""
    loss: np.ndarray
    other_end: np.ndarray
    """By node, for its most promising arc out and in: the most that it falls short of `fair`."""


@bare_kernel
def lower_by_candidates(
    arcs: Arcs, size: np.ndarray, tails: np.ndarray, heads: np.ndarray, least: Least
) -> None:
    """`tails` and `heads` have what each end of an arc pays at each knot."""
    (_, _, first, reverse), (comings, goings, pairs), knots = arcs, least, tails.shape[1]
    for node in range(len(size)):
        whole = int(size[node])
        part, steps = size[node] - whole, whole + (size[node] > whole)
        for out in range(first[node], first[node + 1]):
            back = reverse[out]
            for low in range(knots - steps):
                high = low + steps
                for kink in high, knots + low:
                    coming, going = heads[back, high], tails[out, low]
                    if kink == high:
                        going = part * going + (1 - part) * tails[out, high - whole]
                    else:
                        coming = part * coming + (1 - part) * heads[back, low + whole]
                    best_in, best_out = comings[node, kink], goings[node, kink]
                    pairs[node, kink] = min(pairs[node, kink], coming + best_out, going + best_in)
                    comings[node, kink], goings[node, kink] = (
                        min(best_in, coming),
                        min(best_out, going),
                    )


@kernel
def price_outsiders(
    fixed: np.ndarray,
    rate: np.ndarray,
    weight: np.ndarray,
    arcs: Arcs,
    tolls: Tolls,
    outsiders: Outsiders,
    start: int,
    stop: int,
) -> None:
    """Lower `coming` and `loss` by the arcs out of some customers."""
    ((first_member, members), (first_set, sets), earned), (_, head, first, _) = tolls, arcs
    (going, fair, coming, loss, other_end), (n, knots) = outsiders, outsiders.going.shape
    spared, own = np.empty(knots), np.empty(knots)
    inside, last_tail = np.zeros((n, knots)), np.zeros(n, np.int64)
    for i in range(start, stop):
        for knot in range(knots):
            spared[knot] = going[i, knot]
        for number in sets[first_set[i] : first_set[i + 1]]:
            for knot in range(knots):
                spared[knot] += earned[number, knot]
            for j in members[first_member[number] : first_member[number + 1]]:
                for knot in range(knots):
                    inside[j, knot] += earned[number, knot]
        last_tail[i] = i
        for arc in range(first[i], first[i + 1]):
            last_tail[head[arc]] = i
        for j in range(np.uint64(1), np.uint64(n)):
            base, slope, short = np.inf if last_tail[j] == i else fixed[i, j], rate[i, j], 0
            bar = max(loss[0, i], loss[1, j])
            for knot in range(knots):
                cost, known = base + slope * weight[knot] - spared[knot], coming[j, knot]
                cost, inside[j, knot] = cost + inside[j, knot], 0
                coming[j, knot] = cost if cost < known else known
                short += cost - fair[j, knot] < bar
                own[knot] = cost - fair[j, knot]
            if short:
                least = np.inf
                for knot in range(knots):
                    least = min(least, own[knot])
                if least < loss[0, i]:
                    loss[0, i], other_end[0, i] = least, j
                if least < loss[1, j]:
                    loss[1, j], other_end[1, j] = least, i
