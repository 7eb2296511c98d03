"""Seeded cases of the soak. Each raises AssertionError for a false bound, status or certificate."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import lagrange
from lagrange.run.options import MODEL_NAMES
from tests.mtsp.layered.schedules import (
    BRANCHING,
    EAGER_COMBS,
    NO_ENUMERATION,
    brief,
    from_both_ends,
    solve_briefly_piecewise,
    solve_with,
    steered,
)
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, assert_sound, optimum, small_problem

LAGRANGIAN = "auto", "auto", "auto", "classic", lagrange.Auto(layered=False, lp_fallback=False)
BY_MODEL = [f"{method}:{model}" for method in ("lp", "milp") for model in MODEL_NAMES]
THROUGH_CVXPY = *BY_MODEL, "cut-and-branch", "benders"


def draw_problem(rng: np.random.Generator, least: int = 1, most: int = 10) -> lagrange.MTSP:
    """A small problem with its costs scaled by anything from 1e-9 to 1e12."""
    forms = FORMS + CONGESTED_FORMS + MAP_FORMS
    form, n = forms[rng.integers(len(forms))], int(rng.integers(least, most + 1))
    problem = small_problem(form, n, int(rng.integers(2**31)))
    if form in ("mixed-scales", "big-m", "heavy") or rng.random() < 0.5:
        return problem
    arguments, scale = problem._arguments(), 10.0 ** int(rng.integers(-9, 13))
    for name in ("fixed_cost", "arc_rate", "unit_cost"):
        if arguments[name] is not None:
            arguments[name] = arguments[name] * scale
    return lagrange.MTSP(**arguments)


def draw_limits(rng: np.random.Generator, method: Any) -> dict[str, Any]:
    choice = rng.integers(4)
    if choice == 0:
        return {
            "time_limit": 10 ** rng.uniform(*(-1, 0.5) if method in THROUGH_CVXPY else (-4, -1.5))
        }
    if choice == 1:
        return {"max_iterations": int(10 ** rng.uniform(0, 2.5))}
    if choice == 2 and method not in THROUGH_CVXPY:
        return {"memory_limit": int(10 ** rng.uniform(3, 7)), "max_iterations": 400}
    return {"time_limit": 5} if method in ("auto", *THROUGH_CVXPY) else {"max_iterations": 300}


def check_case(seed: int, solver_share: float) -> lagrange.Result:
    """Up to 10 nodes, by any method and cut off anywhere."""
    rng = np.random.default_rng(seed)
    problem = draw_problem(rng)
    methods: Any = THROUGH_CVXPY if rng.random() < solver_share else LAGRANGIAN
    method = methods[rng.integers(len(methods))]
    if method == "benders" and problem.capacity is None:
        method = "milp"
    if method in BY_MODEL and problem.unit_cost is not None and not method.endswith(":flow"):
        method = method.partition(":")[0]
    solve = partial(solve_with, NO_ENUMERATION) if seed % 3 else lagrange.solve
    result = solve(problem, method, seed=seed, **draw_limits(rng, method))
    best = optimum(problem)
    assert_sound(problem, result, best)
    checked = lagrange.verify(problem, result)
    assert checked.lower_bound <= best * (1 + 1e-13) or best == math.inf
    assert checked.confirmed, checked
    return result


def check_layered_case(seed: int, most_nodes: int = 18) -> lagrange.Result:
    """From 12 nodes, with no local search and narrow searches, so that fixing, buckets, cuts and
    branching all matter. The checker then gets arbitrary multipliers for the cuts.
    """
    rng, forms = np.random.default_rng(seed), (*MAP_FORMS, "separable")
    form, n = forms[rng.integers(len(forms))], int(rng.integers(12, most_nodes + 1))
    problem = small_problem(form, n, int(rng.integers(2**31)))
    iterations, width = int(rng.choice([3, 10, 40])), int(rng.choice([1, 3, 10]))
    phases = tuple(replace(brief(iterations, size, width), core_edges=20_000) for size in (1, 3, 8))
    schedule = replace(BRANCHING, phases=phases, branch=replace(phases[-1], period=8))
    schedule = replace(schedule, combs=EAGER_COMBS) if seed % 2 else schedule
    schedule = from_both_ends(schedule) if seed % 3 else schedule
    schedule = steered(schedule, 2 * width) if seed % 5 < 3 else schedule
    limits = [
        {"time_limit": 10 ** rng.uniform(-2.5, -0.5)},
        {"time_limit": None, "max_iterations": int(rng.integers(1, 12 * iterations))},
    ][rng.integers(2)]
    result, best = solve_with(schedule, problem, seed=seed, **limits), optimum(problem)
    assert_sound(problem, result, best)
    checked = lagrange.verify(problem, result)
    assert checked.confirmed and checked.lower_bound <= best * (1 + 1e-13), checked
    replayed = lagrange.verify(problem, result, replay=True)
    assert replayed.complete and replayed.lower_bound <= best * (1 + 1e-13), replayed
    _check_altered(problem, result, best, rng, ("stay_", "enter_", "comb_0", "comb_1", "comb_2"))
    return result


def check_piecewise_case(seed: int) -> lagrange.Result:
    """The piecewise relaxation and its dives, resumed too, and its checker on other multipliers."""
    rng = np.random.default_rng(seed)
    problem, result = draw_problem(rng, 5, 13), None
    best, method = optimum(problem), lagrange.Auto(lp_fallback=False)
    for most in rng.integers(1, 900, 2).tolist():
        limits = {"time_limit": None, "max_iterations": most, "seed": seed}
        result = solve_briefly_piecewise(problem, method, start=result, **limits)
        assert_sound(problem, result, best)
        checked = lagrange.verify(problem, result)
        assert checked.confirmed and checked.lower_bound <= best * (1 + 1e-13), checked
    if result.certificate is not None and result.certificate.relaxation == "piecewise":
        free = "share", "going", "presence", "stay", "level", "enter", "ends"
        _check_altered(problem, result, best, rng, free, best / 1e8 / problem.n)
    return result


def _check_altered(problem, result, best, rng, prefixes, unit=1.0):
    if result.certificate is None or unit == math.inf:
        return
    arrays, size = dict(result.certificate.multipliers), unit * 10 ** rng.uniform(1, 7)
    for name, array in arrays.items():
        if name.startswith(prefixes):
            arrays[name] = array + size * rng.random(array.shape) * (rng.random(array.shape) < 0.3)
    altered = replace(result.certificate, multipliers=arrays)
    assert lagrange.verify(problem, altered).lower_bound <= best * (1 + 1e-13)
