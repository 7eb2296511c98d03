"""Problems of every form, rounds included, and all their tours."""

from itertools import pairwise, permutations

import numpy as np

from lagrange import MTSP
from tests.support import small_problem

ROUNDS = "pickups", "mixed", "anywhere", "end", "mixed anywhere"


def any_problem(form, n, seed):
    if form not in ROUNDS:
        return small_problem(form, n, seed)
    rng = np.random.default_rng(seed)
    depot, (demand, pickup) = int(rng.integers(n)), rng.integers(0, 9, (2, n))
    return MTSP.round_trip(
        rng.integers(1, 50, (n, n)),
        None if form == "pickups" else demand,
        pickup=None if form in ("anywhere", "end") else pickup,
        load_cost=1 if seed % 2 else None,
        end="anywhere" if "anywhere" in form else (depot + 1) % n if form == "end" else None,
        depot=depot,
    )


def all_tours(problem):
    customers = [node for node in range(problem.n) if node != problem.depot]
    return [[problem.depot, *order] for order in permutations(customers)]


def arcs_of(tour):
    return list(pairwise([*tour, tour[0]]))
