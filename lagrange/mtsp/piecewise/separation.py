"""Finds violated cuts: sets in which a customer is served at weights at which the tour is not."""

from typing import NamedTuple

import numpy as np

from lagrange.mtsp.piecewise.knots import KNOTS, RAMP
from lagrange.mtsp.piecewise.smoothing import Prices
from lagrange.mtsp.piecewise.structure import Cuts
from lagrange.routing.sets import Arcs, Lists, exits_of
from lagrange.run.run import Run
from subgradient.jit import bare_kernel, kernel
from subgradient.jit.lanes import filled, load, store

_TRACE = 1e-3  # of a customer's flow, below which an arc does not link it to a set
_VIOLATION = 0.005  # the least with which a cut joins
_WINDOW = 2.0  # half the width, in knots, of the range of weights at which sets are grown
# A set may grow to the usual size over a uniform draw to the given power, but not past the largest.
_USUAL_SET, _SET_POWER, _LARGEST_SET = 24.0, 0.7, 600
_OVERLAP = 1.5  # new sets around a customer in one renewal, on average
_PIVOTS = 2  # new cuts on one set in one renewal


class Window(NamedTuple):
    """The flows at some of the weights."""

    links: np.ndarray
    """On each arc and its reverse."""
    served: np.ndarray
    passing: np.ndarray
    """By node, where the window begins."""


def separate(arcs: Arcs, cuts: Cuts, pool: Lists, flows: Prices, run: Run, seeding: float) -> Cuts:
    """`cuts` with more of them at the end: on its own sets, those of `pool`, and new ones."""
    n, known = len(flows.leaving), len(cuts.members.lengths)
    members = cuts.members.followed_by(pool)
    for weights in _windows(run.rng):
        run.check()
        members = members.followed_by(_grown_sets(arcs, flows, weights, run.rng, seeding))
    codes = np.cumsum(
        np.r_[np.uint64(0), run.rng.integers(2**62, size=n, dtype=np.uint64)[members.items]]
    )
    distinct = np.unique(np.diff(codes[members.first]), return_index=True)[1]
    members = members.take(np.union1d(distinct, np.arange(known)))
    run.check()
    excess = np.empty(len(members.items), np.float32)
    _worst_windows(members, exits_of(members, arcs), flows, excess)
    at = np.flatnonzero(excess > _VIOLATION)
    sets, pivots, excess = members.owners[at], members.items[at].astype(np.int64), excess[at]
    new = np.flatnonzero(~np.isin(sets * n + pivots, cuts.set * n + cuts.pivot))
    new = new[np.lexsort((-excess[new], sets[new]))]
    place = np.arange(len(new)) - np.searchsorted(sets[new], sets[new])
    best = new[(place == 0) & (sets[new] >= known)]
    order = sets[best][np.argsort(-excess[best] / members.lengths[sets[best]] ** 0.5)]
    kept = np.arange(len(members.lengths)) < known
    _admit(members, order, _OVERLAP, np.zeros(n), kept)
    new = new[(place < _PIVOTS) & kept[sets[new]]]
    return Cuts(
        members.take(np.flatnonzero(kept)),
        np.r_[cuts.set, (np.cumsum(kept) - 1)[sets[new]]],
        np.r_[cuts.pivot, pivots[new]],
    )


def _windows(rng: np.random.Generator) -> list[np.ndarray]:
    """Weights on the knots: narrow peaks, the light and the heavy side of some knots, and all."""
    width = _WINDOW
    peaks = np.arange((rng.random() - 0.5) * width, KNOTS, width)
    sides = [0.5 + sign * (RAMP - rng.random() * KNOTS) / width for sign in (1, -1, 1, -1)]
    shapes = [*(1 - abs(RAMP - peak) / width for peak in peaks), *sides, np.ones(KNOTS)]
    return [shape.clip(0, 1).astype(np.float32) for shape in shapes]


def _grown_sets(
    arcs: Arcs, flows: Prices, weights: np.ndarray, rng: np.random.Generator, seeding: float
) -> Lists:
    """From each seed the most violated set on the way. Few may grow large, which takes long."""
    links, served, passing = (
        np.einsum("ij,j", rows, by)
        for rows, by in (
            (flows.arcs, weights),
            (flows.leaving, weights),
            (flows.passing, np.diff(weights, prepend=weights[:1]).clip(0)),
        )
    )
    seeds = np.flatnonzero(rng.random(len(served)) < seeding * served)
    most = (_USUAL_SET / rng.uniform(1e-6, 1, len(seeds)) ** _SET_POWER).astype(int)
    found = Lists.of(most.clip(max=min(len(served), _LARGEST_SET)), np.zeros(0))
    found = found._replace(items=np.zeros(found.first[-1], np.uint32))
    _grow(arcs, Window(links + links[arcs.reverse], served, passing), seeds, _VIOLATION, found)
    lengths = np.bincount(found.owners[found.items > 0])
    return Lists.of(lengths[lengths > 0], found.items[found.items > 0])


@kernel
def _grow(arcs: Arcs, window: Window, seeds: np.ndarray, least: float, found: Lists) -> None:
    """Add the neighbour that is most tied to the set. Unused places in `found` stay 0."""
    (_, head, first, _), (links, served, passing), (start, members) = arcs, window, found
    n = len(served)
    tie, met, fringe = np.zeros(n), np.full(n, -1), np.empty(n, np.int64)
    for number in range(len(seeds)):
        node, count, waiting = seeds[number], 0, 0
        excess, best, best_count = served[node] + passing[node], least, 0
        tie[node], met[node] = 0, number
        while start[number] + count < start[number + 1]:
            members[start[number] + count], count = node, count + 1
            excess += tie[node] - served[node] - passing[node]
            if count > 2 and excess > 1.1 * best:
                best, best_count = excess, count
            for arc in range(first[node], first[node + 1]):
                other = head[arc]
                if met[other] == number:
                    tie[other] += links[arc]
                elif links[arc] > _TRACE * served[node]:
                    tie[other], met[other] = links[arc], number
                    fringe[waiting], waiting = other, waiting + 1
            if not waiting:
                break
            chosen, closest = 0, -1.0
            for at in range(waiting):
                closeness = tie[fringe[at]] / (served[fringe[at]] + 1e-9)
                if closeness > closest:
                    chosen, closest = at, closeness
            node, waiting = fringe[chosen], waiting - 1
            fringe[chosen] = fringe[waiting]
        for at in range(start[number] + best_count, start[number] + count):
            members[at] = 0


@kernel
def _worst_windows(members: Lists, exits: Lists, flows: Prices, excess: np.ndarray) -> None:
    """For each member as the pivot, the greatest violation over any run of knots."""
    (start, nodes), (first, arcs), (on_arcs, leaving, passing, ends) = members, exits, flows
    left, inside = np.empty(KNOTS, np.float32), np.empty(KNOTS, np.float32)
    for number in range(len(start) - 1):
        exiting, staying = filled(0), filled(0)
        for at in range(first[number], first[number + 1]):
            exiting = exiting + load(on_arcs, arcs[at] * KNOTS)
        store(left, 0, exiting)
        for at in range(start[number], start[number + 1]):
            staying = staying + load(passing, nodes[at] * KNOTS)
            left[0] += ends[1, nodes[at]]
        store(inside, 0, staying)
        for at in range(start[number], start[number + 1]):
            pivot, ending, worst = nodes[at], -np.inf, -np.inf
            for knot in range(KNOTS):
                ending = max(ending, passing[pivot, knot] - inside[knot])
                ending += leaving[pivot, knot] - left[knot]
                worst = max(worst, ending)
            excess[at] = worst


@bare_kernel
def _admit(
    members: Lists, order: np.ndarray, overlap: float, cover: np.ndarray, kept: np.ndarray
) -> None:
    """Keep sets in this order, unless their members are on average in `overlap` new ones."""
    start, nodes = members
    for number in order:
        covered = 0.0
        for at in range(start[number], start[number + 1]):
            covered += cover[nodes[at]]
        if covered < overlap * (start[number + 1] - start[number]):
            kept[number] = True
            for at in range(start[number], start[number + 1]):
                cover[nodes[at]] += 1
