"""How the gap of a short run changes when each tuning constant is moved threefold.

The runs are limited by iterations, so they repeat exactly and need no idle machine. They do not
show what a constant does to the time of an iteration, nor constants that only share out time.
"""

import re
from collections.abc import Iterator
from importlib import import_module
from statistics import mean
from typing import Any
from unittest.mock import patch

import lagrange
from benchmarks.instances import plane
from benchmarks.report import parser, row, table
from lagrange import MTSP
from lagrange.mtsp.auto import plan
from subgradient.annealing import Stepping
from tests.mtsp.layered.schedules import solve_piecewise

PIECEWISE = "geometry piecewise.engine piecewise.ascent piecewise.separation piecewise.start"
LAYERED = (
    "geometry layered.engine layered.ascent.annealing layered.ascent.passes layered.ascent.core"
    " layered.ascent.growth layered.ascent.steering layered.relaxation.start"
    " layered.relaxation.prizes layered.relaxation.loads"
)


def solve_layered(problem: MTSP, **limits: Any) -> lagrange.Result:
    with patch.object(plan, "_LEAST_OPENED_NODES", 10**9):
        return lagrange.solve(problem, **limits)


def variations(module: Any) -> Iterator[tuple[str, str, list[Any]]]:
    """A label, the constant's name, and its values at a third and at three times."""
    for name, value in vars(module).items():
        if isinstance(value, Stepping):
            for field, old in list(value._asdict().items())[:3]:
                yield field, name, [value._replace(**{field: old * by}) for by in (1 / 3, 3)]
        elif re.fullmatch("_[A-Z_]+", name) and type(value) in (int, float):
            yield name, name, [type(value)(value * by) or 1 for by in (1 / 3, 3)]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("relaxation", choices=["piecewise", "layered"])
    arguments.add_argument("--nodes", type=int, default=100)
    arguments.add_argument("--iterations", type=int, default=900)
    arguments.add_argument("--skip", default="BYTES|MOST|MEMORY|TIME|WORK", help="a pattern")
    arguments.add_argument("--modules", nargs="+", help="such as layered.ascent.core")
    options = arguments.parse_args()
    n, quick = options.nodes, options.relaxation == "piecewise"
    solve, modules = (solve_piecewise, PIECEWISE) if quick else (solve_layered, LAYERED)
    problems = [MTSP.random(n, 2), MTSP.random_map(n, 2), plane(n, 2)]
    problems.append(MTSP.latency(plane(n, 3).fixed_cost))
    limits = {"time_limit": None, "max_iterations": options.iterations, "threads": 1}
    usual = [solve(problem, **limits) for problem in problems]

    def gap() -> str:
        """The bound's mean gap to the usual run's tour. A proof ends a run, and counts as 0."""
        try:
            bounds = [solve(problem, **limits).lower_bound for problem in problems]
        except (ValueError, ZeroDivisionError, IndexError):
            return "no valid setting"
        return f"{mean(1 - x / y.upper_bound for x, y in zip(bounds, usual, strict=True)):.2%}"

    table(f"As set: {gap()}", "Module", "Constant", "A third", "Three times")
    for path in options.modules or modules.split():
        module = import_module(f"lagrange.mtsp.{path}")
        for label, name, values in list(variations(module)):
            gaps = []
            for value in () if re.search(options.skip, name) else values:
                with patch.object(module, name, value):
                    gaps.append(gap())
            if gaps:
                row(path, label, *gaps)


if __name__ == "__main__":
    main()
