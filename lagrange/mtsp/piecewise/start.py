"""The first candidates, sets and multipliers."""

import numpy as np

from lagrange.mtsp import tours
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.geometry import find_clusters
from lagrange.mtsp.piecewise.knots import KNOTS, Knots
from lagrange.mtsp.piecewise.structure import Cuts, Multipliers, Point, Structure
from lagrange.mtsp.problem import MTSP
from lagrange.routing.sets import Arcs, Lists
from lagrange.run.run import Run

LIGHTEST_SET = 0.1  # in steps of weight: where a set's weight divides, it counts as no less
_NEIGHBOURS = 6  # each node's first candidates, in and out
_FIRST_TOLL = 0.25  # of a cluster's isolation
# A cluster is worth its work if its isolation, in short arcs, is this for each member past a few.
_ISOLATION_PER_MEMBER, _FEW_MEMBERS = 2e-4, 20
_SET_WORK = 30.0  # times n^2: caps the clusters' squared sizes, which pricing takes
_MOST_LEGS = 20  # a leg costs at most so many times the cheapest way into a node


def leg_of(problem: MTSP, run: Run) -> float:
    """About a good tour's mean leg. The best tour so far may be far too dear to tell."""
    costs, nodes = costs_of(problem), np.arange(problem.n)
    arcs = tours.local_search(problem, run).cheapest[1, :, 0], nodes
    entries = np.nan_to_num(costs.at_half_load(arcs), posinf=0).sum()
    tour = min(run.upper_bound, _MOST_LEGS * max(entries, run.lower_bound) or np.inf)
    return (float(tour) if 0 < tour < np.inf else 1.0) / costs.n


def tour_edges(problem: MTSP, run: Run) -> np.ndarray:
    """Rows of ends. Without a tour among the candidates, the dual on them may have no maximum."""
    tour = tours.incumbent(problem, run)
    tour = np.arange(problem.n) if tour is None else tour
    return np.array([np.r_[tour[1:], tour[-1]], np.r_[tour[2:], tour[1], tour[1]]])


def first_point(problem: MTSP, run: Run, knots: Knots) -> Point:
    """Arcs to near neighbours, and for each cluster a toll of most of its isolation."""
    costs, n = costs_of(problem), problem.n
    nearest = tours.local_search(problem, run).cheapest[:, :, :_NEIGHBOURS]
    nodes = np.arange(n).repeat(nearest.shape[2])
    arcs = Arcs.between([tour_edges(problem, run), *((nodes, x.ravel()) for x in nearest)], n)
    fixed, rate = (part[arcs.tail, arcs.head] for part in (costs.fixed, costs.rate))
    allowed = fixed < np.inf
    usual = np.median(np.r_[0, fixed[allowed]]) + np.median(np.r_[0, rate[allowed]]) * knots.weight
    profile = usual / (np.mean(usual) or 1)

    clusters = find_clusters(costs, np.ones(n, int), run.check, penalised=False)
    apart = clusters.isolation > _ISOLATION_PER_MEMBER * np.mean(usual) * (
        clusters.load - _FEW_MEMBERS
    )
    kept = apart & (clusters.load > 2) & (clusters.load < n - 1)
    by_size = np.argsort(clusters.load / clusters.isolation, kind="stable")
    work = np.cumsum((kept * clusters.load**2)[by_size])
    kept[by_size[work > _SET_WORK * n * n]] = False
    members, toll = clusters.members[kept], _FIRST_TOLL * clusters.isolation[kept]
    sets = Lists.of(members.sum(axis=1), np.nonzero(members)[1])
    size, none = sets.sums(knots.size)[:, None], np.zeros(0, np.int64)
    multipliers = Multipliers(
        np.zeros((len(arcs.tail), KNOTS)),
        np.zeros((0, KNOTS)),
        toll[:, None] * (profile - profile[0]) / size.clip(LIGHTEST_SET),
        (np.mean(usual) - usual) * n / (KNOTS - 1),
        toll * profile[0],
        np.zeros(2),
    )
    return Point(Structure.of(arcs, Cuts(sets, none, none)), multipliers)
