"""Seeded cases of cutoffs and hints. Each raises AssertionError for a false bound or status."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

import lagrange
from tests.mtsp.layered.schedules import (
    BRANCHING,
    BRIEF_PHASES,
    solve_briefly_piecewise,
    solve_with,
)
from tests.mtsp.soak import draw_problem
from tests.support import assert_sound, optimum

ALONE = lagrange.Auto(lp_fallback=False)
SOLVERS = (
    lagrange.solve,
    partial(solve_with, BRIEF_PHASES),
    partial(solve_with, BRANCHING),
    solve_briefly_piecewise,
)


def check_cutoff_case(seed):
    """A run with a cutoff near the optimum, and one that resumes it with no cutoff."""
    rng = np.random.default_rng(seed)
    problem, solve = draw_problem(rng, 5, 11), SOLVERS[seed % 4]
    best, most = optimum(problem), int(rng.integers(1, 120))
    cutoff = (best if best < math.inf else 100) * rng.choice([0.5, 0.9, 0.98, 1, 1.02, 2])
    result = solve(problem, ALONE, time_limit=None, max_iterations=most, cutoff=cutoff)
    assert_sound(problem, result, best)
    assert result.status != "cut_off" or result.lower_bound >= cutoff
    assert result.lower_bound < cutoff or result.status in ("cut_off", "optimal", "infeasible")
    checked = lagrange.verify(problem, result, replay=True)
    assert checked.confirmed and (checked.complete or best == math.inf), checked
    resumed = solve(problem, ALONE, time_limit=None, max_iterations=60, start=result)
    assert_sound(problem, resumed, best)
    return result


def part_of(problem, nodes, rng):
    """Some of a problem's nodes in a new order, named by their old numbers, with other demands."""
    nodes = rng.permutation(np.union1d(nodes, [problem.depot]))
    arguments = {
        name: value[np.ix_(*[nodes] * value.ndim)] if isinstance(value, np.ndarray) else value
        for name, value in problem._arguments().items()
    }
    arguments["demand"] = arguments["demand"] * rng.choice([1, 1, 1, 0, 2], len(nodes))
    depot = nodes.tolist().index(problem.depot)
    return lagrange.MTSP(**arguments | {"depot": depot, "names": map(str, nodes)})


def check_hint_case(seed):
    """The hint lacks some stops and has others, and every third has its arrays scrambled."""
    rng = np.random.default_rng(seed)
    whole, solve = draw_problem(rng, 9, 12), SOLVERS[1 + seed % 3]
    old, new = (part_of(whole, rng.permutation(whole.n)[1:], rng) for _ in range(2))
    hint = solve(old, ALONE, time_limit=None, max_iterations=int(rng.integers(1, 60)))
    if hint.certificate is not None and rng.random() < 1 / 3:
        arrays = dict(hint.certificate.multipliers)
        for name in rng.permutation(list(arrays))[:2]:
            noise = rng.integers(-2, 3, np.shape(arrays[name])) * rng.choice([1, 10**9])
            arrays[name] = arrays[name] + noise
        hint = replace(hint, certificate=replace(hint.certificate, multipliers=arrays))
    result = solve(new, ALONE, time_limit=None, max_iterations=int(rng.integers(1, 60)), hint=hint)
    assert_sound(new, result, optimum(new))
    assert lagrange.verify(new, result).confirmed
    return result
