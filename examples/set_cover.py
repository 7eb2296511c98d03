"""`subgradient` on a problem of your own: set cover. Usage: python set_cover.py [SECONDS]

Minimise c x over binary x with A x >= 1. Dualising the rows by u >= 0 gives the bound
L(u) = sum(u) + sum(min(0, c - u A)), which climbs to the value of the LP.
"""

import sys
import time

import numpy as np
from scipy.optimize import linprog

from subgradient import Volume, maximize

rng = np.random.default_rng(1)
covers = (rng.random((100, 400)) < 0.05).astype(float)
cost = rng.integers(1, 100, 400).astype(float)


def oracle(u):
    reduced = cost - u @ covers
    chosen = reduced < 0
    return u.sum() + reduced[chosen].sum(), 1 - covers @ chosen


cheapest_sets = np.unique(np.where(covers, cost, np.inf).argmin(axis=1))
deadline = time.monotonic() + (float(sys.argv[1]) if len(sys.argv) > 1 else 10)
last = maximize(
    oracle,
    np.zeros(len(covers)),
    Volume(upper_bound=cost[cheapest_sets].sum()),
    nonnegative=True,
    callback=lambda _: time.monotonic() > deadline,
)

lp = linprog(cost, -covers, -np.ones(len(covers)), bounds=(0, 1))
print(f"Lagrangian bound {last.best_value:.3f} after {last.iteration} iterations; LP {lp.fun:.3f}")
