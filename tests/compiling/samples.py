"""Runs that between them call every kernel, with every set of types that any run gives it.

`python -m tests.compiling.samples` records them in the library's list of kernels. No run has a time
limit, so the record is the same on any machine.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numba.core import event

import lagrange
from lagrange import MTSP
from lagrange.compiling import listing
from lagrange.kinds import KINDS
from subgradient.jit.dispatch import NEEDED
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
    solve(MTSP.random_map(150, 1), 150)
    solve(MTSP.random_map(40, 1), 3000)
    solve(MTSP.random(40, 1), 3000)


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
    solve(MTSP.random_map(400, 1), 40)


def families(kind):
    for family in kind.families:
        for n in 30, 14:
            solve(generated(kind, family, n), 1000)


def other_method(kind, options):
    problem = generated(kind, next(iter(kind.families)), 14 if kind.name == "flow" else 6)
    solve(problem, 30, options())


def samples():
    """The kind of problem, the method's name, and a function that makes the runs."""
    yield "mtsp", "auto", usual_mtsp
    yield "mtsp", "auto", unusual_mtsps
    for kind in KINDS.values():
        yield kind.name, "auto", partial(families, kind)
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
