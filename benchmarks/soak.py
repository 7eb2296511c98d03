"""Small problems in every form against enumeration, by every method, cut off at random points."""

import math
import time
from collections import Counter
from typing import Any

import numpy as np

import lagrange
from benchmarks.report import describe_machine, parser, row, table
from tests.support import CONGESTED_FORMS, FORMS, assert_sound, optimum, small_problem

LAGRANGIAN = "auto", "auto", "auto", "classic", lagrange.Auto(layered=False, lp_fallback=False)
THROUGH_CVXPY = "lp", lagrange.LP(ordering=False), "milp", "cut-and-branch", "benders"


def draw_problem(rng: np.random.Generator) -> lagrange.MTSP:
    """A small problem with its costs scaled by anything from 1e-9 to 1e12."""
    forms = FORMS + CONGESTED_FORMS
    form, n = forms[rng.integers(len(forms))], int(rng.integers(1, 11))
    problem = small_problem(form, n, int(rng.integers(2**31)))
    if form == "mixed-scales" or rng.random() < 0.5:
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
    """Raises AssertionError for a false bound, a false status or a certificate that fails."""
    rng = np.random.default_rng(seed)
    problem = draw_problem(rng)
    methods: Any = THROUGH_CVXPY if rng.random() < solver_share else LAGRANGIAN
    method = methods[rng.integers(len(methods))]
    if method == "benders" and problem.capacity is None:
        method = "milp"
    result = lagrange.solve(problem, method, seed=seed, **draw_limits(rng, method))
    best = optimum(problem)
    assert_sound(problem, result, best)
    checked = lagrange.verify(problem, result)
    assert checked.lower_bound <= best * (1 + 1e-13) or best == math.inf
    assert checked.confirmed, checked
    return result


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--first", type=int, default=0, help="the first seed")
    arguments.add_argument("--count", type=int, default=20_000)
    arguments.add_argument(
        "--solver-share", type=float, default=0.005, help="of runs that start a CVXPY process"
    )
    options = arguments.parse_args()
    describe_machine()
    began, faults = time.perf_counter(), 0
    endings: Counter[tuple[str, str]] = Counter()
    for seed in range(options.first, options.first + options.count):
        try:
            result = check_case(seed, options.solver_share)
            endings[result.method, result.status] += 1
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {error!r}", flush=True)
    seconds = time.perf_counter() - began
    table(f"{options.count} problems, {faults} faults, {seconds:.0f} s", "Method", "Status", "Runs")
    for ending, runs in sorted(endings.items()):
        row(*ending, runs)
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
