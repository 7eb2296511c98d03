"""The default method for a fleet."""

import numpy as np

from lagrange.fleet.costs import FleetCosts
from lagrange.fleet.planner import Planner
from lagrange.run.options import Auto
from lagrange.run.result import Status
from lagrange.run.run import Run


def solve_auto(costs: FleetCosts, options: Auto, run: Run) -> Status | None:
    with Planner(costs, run) as planner:
        entering = np.min(costs.distance[:, 1:], axis=0)  # each stop is entered once
        run.offer_bound(costs.empty_cost * entering.sum() * (1 - 1e-9))
        planner.finish()
    return None
