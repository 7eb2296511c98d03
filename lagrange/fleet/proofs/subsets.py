"""Solves a small fleet exactly, by dynamic programming over the subsets of its stops."""

import numpy as np

from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.proofs.listing import (
    BYTES_PER_LABEL,
    WIDENED,
    Pool,
    below_rounding,
    list_routes,
    network_of,
)
from lagrange.fleet.proofs.prices import no_prices
from lagrange.run.run import Run
from subgradient.jit import bare_kernel

_MOST_STOPS = 15
_MOST_LABELS = 8_000_000  # without windows, 15 stops take 280,000
# Tight windows leave one vehicle few subsets, however many stops it has.
_MOST_NODES_OF_ONE_ROUTE, _LABELS_OF_ONE_ROUTE = 128, 300_000
_SHARE = 0.8  # of the time; an unfinished list gives nothing, so the rest is kept for a plan


def solve_by_subsets(costs: FleetCosts, run: Run) -> None:
    """Offer an optimal plan and its cost as a bound, if the subsets that can occur are few."""
    is_small, is_lone = costs.n - 1 <= _MOST_STOPS, costs.vehicles.sum() == 1
    if not (is_small or (is_lone and costs.timed and costs.n <= _MOST_NODES_OF_ONE_ROUTE)):
        return
    stage = run.stage
    run.begin_stage("subsets")
    network, prices = network_of(costs, costs.collect), no_prices(costs.n, len(costs.capacity))
    most_labels = _MOST_LABELS if is_small else _LABELS_OF_ONE_ROUTE
    most_labels = min(most_labels, run.limits.memory // BYTES_PER_LABEL)
    deadline = run.seconds + _SHARE * run.seconds_left
    pool, _ = list_routes(network, prices, np.inf, most_labels, run, deadline)
    if pool is None:
        run.begin_stage(stage)
    elif not is_small:
        run.offer_bound(offer_lone_route(costs, pool, np.inf, run))
    else:
        bound = offer_lone_route(costs, pool, np.inf, run) if is_lone else _divide(costs, pool, run)
        run.offer_dual(bound, "subsets", dict)


def offer_lone_route(costs: FleetCosts, pool: Pool, ceiling: float, run: Run) -> float:
    """Offer one vehicle's best route, and return the bound that this proves.

    Its pool has just the best whole route, or none if none is below the ceiling.
    """
    if len(pool.cost):
        run.offer_solution(costs.stated([pool.route(0)]))
        ceiling = min(ceiling, pool.cost[0] + costs.vehicle_cost[0])
    return below_rounding(float(ceiling), run)


def _divide(costs: FleetCosts, pool: Pool, run: Run) -> float:
    """Offer the best division of the stops among the vehicles, and return its cost as a bound.

    It adds one vehicle, or one unlimited type, at a time.
    """
    subsets = (pool.members[:, 0] >> np.uint64(1)).astype(np.int64)
    everyone = (1 << costs.n - 1) - 1
    best = np.where(np.arange(everyone + 1), np.inf, 0.0)
    passes = []
    for vehicle, count in enumerate(costs.vehicles.tolist()):
        alone, fit = np.full(everyone + 1, np.inf), pool.load <= costs.capacity[vehicle] * WIDENED
        alone[subsets[fit]] = pool.cost[fit] + costs.vehicle_cost[vehicle]
        unlimited = count == costs.n - 1
        for _ in range(1 if unlimited else count):
            if costs.n > 12:  # a smaller problem is solved however short its time
                run.check()
            taken = np.zeros(everyone + 1, np.int64)
            add_vehicle(alone, best if unlimited else best.copy(), best, taken)
            if not taken.any():
                break
            passes.append((taken, unlimited))

    if best[everyone] < np.inf:
        routes, left = [], everyone
        for taken, unlimited in reversed(passes):
            while subset := int(taken[left]):
                routes.append(pool.route(int((subsets == subset).argmax())))
                left ^= subset
                if not unlimited:
                    break
        run.offer_solution(costs.stated(routes))
    return below_rounding(float(best[everyone]), run)


@bare_kernel
def add_vehicle(alone: np.ndarray, before: np.ndarray, best: np.ndarray, taken: np.ndarray) -> None:
    """Lower the `best` cost of serving each subset, by one more route beside those of `before`.

    `taken` gets that route's subset. If `before` is `best` itself, any number of routes are added.
    """
    for served in range(len(best)):
        paid = before[served]
        if paid < np.inf:
            subset = others = (len(best) - 1) ^ served
            while subset:
                if paid + alone[subset] < best[served | subset]:
                    best[served | subset], taken[served | subset] = paid + alone[subset], subset
                subset = (subset - 1) & others
