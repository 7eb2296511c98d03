"""Seeded cases for `arc_bounds`. Each raises AssertionError for an entry above the best tour."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

import lagrange
from lagrange.reduced_costs import arc_bounds
from tests.mtsp.layered import schedules
from tests.mtsp.soak import draw_problem
from tests.mtsp.tiny import ROUNDS, all_tours, any_problem

_NO_LP = lagrange.Auto(lp_fallback=False)
_FIXING = replace(schedules.BRANCHING, phases=schedules.BRIEF_PHASES.phases)
SOLVERS = {
    "enumeration": lagrange.solve,
    "assignment": partial(lagrange.solve, method="grasp"),
    "classic": partial(lagrange.solve, method=lagrange.Classic(lp_fallback=False)),
    "precedence": partial(lagrange.solve, method=lagrange.Auto(layered=False, lp_fallback=False)),
    "piecewise": lambda problem, **limits: schedules.solve_briefly_piecewise(
        problem, _NO_LP, **limits
    ),
    "layered": lambda problem, **limits: schedules.solve_with(_FIXING, problem, _NO_LP, **limits),
}


def best_through(problem):
    best = np.full((problem.n, problem.n), np.inf)
    for tour in all_tours(problem):
        arcs = tour, np.roll(tour, -1)
        best[arcs] = np.minimum(best[arcs], problem.cost(tour))
    return best


def check_arcs(seed, solver, most_nodes=7):
    """Returns the result. Its certificate is then altered, and must still give true bounds."""
    rng = np.random.default_rng(seed)
    if seed % 3:
        problem = draw_problem(rng, 5, most_nodes)
    else:
        problem = any_problem(ROUNDS[rng.integers(len(ROUNDS))], most_nodes, seed)
    iterations = int(10 ** rng.uniform(0.5, 2.3))
    result = SOLVERS[solver](problem, time_limit=None, max_iterations=iterations, seed=seed)
    best = best_through(problem)
    with warnings.catch_warnings(action="error"):
        bounds = arc_bounds(problem, result)
    assert (bounds <= best).all() and bounds.min() >= result.lower_bound
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        alone = arc_bounds(problem, replace(result, lower_bound=np.inf, _checksum=""))
        if result.certificate and result.certificate.relaxation in SOLVERS.keys() - {"classic"}:
            assert alone.min() >= lagrange.verify(problem, result).lower_bound * (1 - 1e-6)
        assert (alone <= best).all()
        if result.certificate:
            assert (arc_bounds(problem, _altered(result, rng)) <= best).all()
    return result


def _altered(result, rng):
    arrays = dict(result.certificate.multipliers)
    for name in rng.permutation(sorted(arrays))[:2]:
        array = np.asarray(arrays[name])
        arrays[name] = np.where(rng.random(array.shape) < 0.3, 2 * array + (array > 0), array)
    return replace(result, certificate=replace(result.certificate, multipliers=arrays))
