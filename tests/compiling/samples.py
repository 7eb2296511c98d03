"""Runs that between them call every kernel, with every set of types that any run gives it.

`python -m tests.compiling.samples` records them in the library's list of kernels. No run has a time
limit, so the record is the same on any machine.
"""

import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numba.core import event

import lagrange
from lagrange import MTSP, Fleet, TreeDesign
from lagrange.compiling import listing
from lagrange.kinds import KINDS
from lagrange.run.run import Limits, Run, Stop
from lagrange.tree.problem import costs_of
from lagrange.tree.search import recursion
from subgradient.jit.dispatch import NEEDED
from tests.mtsp.layered.schedules import (
    BRANCHING,
    BRIEF_PHASES,
    EAGER_COMBS,
    from_both_ends,
    solve_with,
    steered,
)
from tests.support import CONGESTED_FORMS, small_problem

ALONE = lagrange.Auto(lp_fallback=False)


def solve(problem, iterations, method=ALONE, **options):
    limits = {"time_limit": None, "memory_limit": 2**31, "threads": 1} | options
    return lagrange.solve(problem, method, max_iterations=iterations, **limits)


def generated(kind, family, n):
    family = kind.families[family]
    return getattr(kind.problem_class, family.generator)(n, seed=1, **family.fixed)


def usual_mtsp():
    """A run's crew follows this order, so it is that of the most common runs."""
    solve(MTSP.random_map(70, 1), 600)
    solve(MTSP.random(40, 1), 3000)


def tiny_mtsp():
    solve(MTSP.random(8), 100)


def long_mtsp_runs():
    """Weak schedules bring a small problem to what only long runs reach otherwise."""
    limits = {"time_limit": None, "memory_limit": 2**31, "threads": 1, "max_iterations": 60}
    for schedule in from_both_ends(BRANCHING), replace(steered(BRIEF_PHASES, 4), combs=EAGER_COMBS):
        problem = small_problem("separable", 16, 2)
        lagrange.verify(problem, solve_with(schedule, problem, ALONE, **limits), replay=True)


def unusual_mtsps():
    for form in "general", "tsp", "path-latency", "sparse", "towns-general", *CONGESTED_FORMS[::3]:
        for n in 6, 16:
            problem = small_problem(form, n, 1)
            result = solve(problem, 300)
            solve(problem, 5, start=solve(problem, 5))
            lagrange.verify(problem, result, replay=True)
    rng = np.random.default_rng(0)
    for n in 8, 20:
        distance, (demand, pickup) = rng.uniform(1, 9, (n, n)), rng.integers(1, 9, (2, n))
        for more in {"pickup": pickup}, {"pickup": demand + pickup}, {"end": "anywhere"}:
            solve(MTSP.round_trip(distance, demand, **more), 100)
    solve(MTSP.random(20, 1), 20, lagrange.Auto(layered=False, lp_fallback=False))
    for n, iterations in (30, 30), (70, 5):  # hints of the layered and the piecewise relaxation
        solve(MTSP.random_map(n, 1), 30, hint=solve(MTSP.random_map(n - 1, 1), iterations))


def usual_fleet():
    solve(Fleet.random(45, 1), 200)


def unusual_fleets():
    solve(Fleet.random(10), 100)
    solve(Fleet.random(31, 1, clustered=False, stops_per_vehicle=5), None, lagrange.Auto())


def unusual_trees():
    """Fixed costs alone, on a hypercube, where the first bound leaves a gap."""
    tail = np.repeat(np.arange(32), 5)
    head, terminals = (
        tail ^ np.tile(2 ** np.arange(5), 32),
        [x for x in range(1, 32) if x.bit_count() % 2 == 0],
    )
    free, demand = np.zeros(len(tail)), np.ones(len(terminals))
    solve(TreeDesign(tail, head, free + 1, free, 0, terminals, demand), 1000)
    problem = TreeDesign.random(8, 3)  # the ascent would prove it before the recursion's turn
    with suppress(Stop):
        recursion.branch(costs_of(problem), Run(problem, Limits()), 1e9)


def families(kind):
    for family in kind.families:
        for n in 30, 14:
            solve(generated(kind, family, n), 500)


def other_method(kind, options):
    problem = generated(kind, next(iter(kind.families)), 14 if kind.name == "flow" else 6)
    solve(problem, 30, options())


def samples():
    """The kind of problem, the method's name, and a function that makes the runs."""
    yield "mtsp", "auto", usual_mtsp
    yield "mtsp", "auto", tiny_mtsp
    yield "mtsp", "auto", unusual_mtsps
    yield "mtsp", "auto", long_mtsp_runs
    yield "fleet", "auto", usual_fleet
    yield "fleet", "auto", unusual_fleets
    for kind in KINDS.values():
        yield kind.name, "auto", partial(families, kind)
    yield "tree", "auto", unusual_trees
    for kind in KINDS.values():
        for options in kind.methods:
            yield kind.name, options.name, partial(other_method, kind, options)


def record():
    """Only a fresh process hears of every kernel, as each is loaded once."""
    seen, sections = set(), []
    for kind, method, run in samples():
        with event.install_recorder(NEEDED) as heard, warnings.catch_warnings(action="ignore"):
            run()
        entries = [each.data for _, each in heard.buffer if each.data not in seen]
        sections.append(listing.Section(kind, method, list(dict.fromkeys(entries))))
        seen.update(entries)
    return sections


if __name__ == "__main__":
    Path(sys.argv[1] if sys.argv[1:] else listing.FILE).write_text(
        listing.as_text(record()), "utf-8"
    )
