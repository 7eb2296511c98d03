"""The first candidates, sets and multipliers."""

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp import tours
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.geometry import find_clusters
from lagrange.mtsp.layered.schedule import Schedule
from lagrange.mtsp.piecewise.knots import KNOTS, Knots
from lagrange.mtsp.piecewise.structure import Cuts, Multipliers, Point, Structure
from lagrange.mtsp.problem import MTSP
from lagrange.routing.sets import Arcs, Lists
from lagrange.run.run import Run

_SMALL_SET = 20  # members, up to which any isolation will do
_MOST_LEGS = 20  # times the cheapest way into a node


def leg_of(costs: TourCosts, run: Run) -> float:
    """About a good tour's mean leg. The best tour so far may be far too dear to tell."""
    entries = np.nan_to_num(costs.at_half_load().min(axis=0), posinf=0).sum()
    tour = min(run.upper_bound, _MOST_LEGS * max(entries, run.lower_bound) or np.inf)
    return (float(tour) if 0 < tour < np.inf else 1.0) / costs.n


def tour_edges(problem: MTSP, run: Run) -> np.ndarray:
    """Rows of ends. Without a tour among the candidates, the dual on them may have no maximum."""
    tour = tours.incumbent(problem, run)
    tour = np.arange(problem.n) if tour is None else tour
    return np.array([np.r_[tour[1:], tour[-1]], np.r_[tour[2:], tour[1], tour[1]]])


def first_point(problem: MTSP, run: Run, knots: Knots, schedule: Schedule) -> Point:
    """Arcs to near neighbours, and for each cluster a toll of most of its isolation."""
    costs, n, tuning = costs_of(problem), problem.n, schedule.piecewise
    half, count = costs.at_half_load(), min(tuning.neighbours, n - 2)
    half[0] = half[:, 0] = np.inf
    nodes = np.arange(n).repeat(count)
    edges = [tour_edges(problem, run)]
    for view in half, half.T:
        run.check()
        edges.append(np.array([nodes, np.argpartition(view, count)[:, :count].ravel()]))
    arcs = Arcs.between(edges, n)
    fixed, rate = (part[arcs.tail, arcs.head] for part in (costs.fixed, costs.rate))
    allowed = fixed < np.inf
    usual = np.median(np.r_[0, fixed[allowed]]) + np.median(np.r_[0, rate[allowed]]) * knots.weight
    profile = usual / (np.mean(usual) or 1)

    clusters = find_clusters(costs, np.ones(n, int), run.check)
    wide = clusters.isolation > tuning.isolation_per_member * np.mean(usual) * (
        clusters.load - _SMALL_SET
    )
    kept = wide & (clusters.load > 2) & (clusters.load < n - 1)
    by_size = np.argsort(clusters.load / clusters.isolation, kind="stable")
    work = np.cumsum((kept * clusters.load**2)[by_size])
    kept[by_size[work > tuning.set_work * n * n]] = False
    members, toll = clusters.members[kept], tuning.toll * clusters.isolation[kept]
    sets = Lists.of(members.sum(axis=1), np.nonzero(members)[1])
    size, none = sets.sums(knots.size)[:, None], np.zeros(0, np.int64)
    multipliers = Multipliers(
        np.zeros((len(arcs.tail), KNOTS)),
        np.zeros((0, KNOTS)),
        toll[:, None] * (profile - profile[0]) / size.clip(tuning.least_size),
        (np.mean(usual) - usual) * n / (KNOTS - 1),
        toll * profile[0],
        np.zeros(2),
    )
    return Point(Structure.of(arcs, Cuts(sets, none, none)), multipliers)
