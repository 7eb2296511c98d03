"""Peak memory against `memory_limit`, for flows, trees and the methods that call a solver.

Each case runs in a new process, at the least limit that its method accepts and at twice that. The
peak is the growth of that process's resident memory, plus all that a solver's process holds.
"""

import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import lagrange
from benchmarks import report
from lagrange import MTSP, TreeDesign, UnsplittableFlow
from lagrange.modelling import ModelTooLarge
from lagrange.modelling.relay import end_idle_solvers

ALLOWED = 1.2
MIB = 2**20


def steiner(nodes: int, terminals: int) -> TreeDesign:
    """A sparse network with fixed costs alone."""
    rng = np.random.default_rng(1)
    one = np.tile(np.arange(nodes), 3)
    other = np.r_[
        np.roll(np.arange(nodes), 1), (one[nodes:] + rng.integers(2, 40, 2 * nodes)) % nodes
    ]
    cost = np.tile(rng.integers(1, 100, len(one)), 2)
    served = rng.choice(np.arange(1, nodes), terminals, replace=False)
    return TreeDesign(
        np.r_[one, other], np.r_[other, one], cost, 0.0 * cost, 0, served, np.ones(terminals)
    )


PROBLEMS = {
    "flow, many arcs": lambda: UnsplittableFlow.random(100, 2000, 300),
    "flow, many nodes": lambda: UnsplittableFlow.random(1000, 2000, 200),
    "flow, many commodities": lambda: UnsplittableFlow.random(20, 60, 6000),
    "flow, small": lambda: UnsplittableFlow.random(50, 400, 200),
    "tree, many arcs": lambda: TreeDesign.random(400, 5),
    "tree, many terminals": lambda: TreeDesign.random(120, 60),
    "tree, small": lambda: TreeDesign.random(50, 20),
    "Steiner tree": lambda: steiner(10_000, 300),
    "MTSP, 40 nodes": lambda: MTSP.random(40),
    "MTSP, 250 nodes": lambda: MTSP.random(250),
}
CASES = [
    *((name, "auto") for name in PROBLEMS if not name.startswith("MTSP") and "small" not in name),
    ("flow, many arcs", "genetic"),
    *(("flow, small", method) for method in ("lp", "milp", "relax-and-fix")),
    *(("tree, small", method) for method in ("lp", "outer-approximation", "benders", "hybrid")),
    *(("MTSP, 40 nodes", method) for method in ("lp", "milp", "cut-and-branch", "benders")),
    ("MTSP, 250 nodes", "lp:single-commodity"),
]


def least_limit(problem: lagrange.Problem, method: str) -> int:
    """To a tenth, the least with which a short run is not refused."""
    low, high = MIB, 2**13 * MIB
    while high > 1.1 * low:
        limit, refused = int((low * high) ** 0.5), True
        with suppress(ModelTooLarge):
            result = lagrange.solve(problem, method, time_limit=0.25, memory_limit=limit)
            refused = result.status == "memory_limit" and not result.iterations
        low, high = (limit, high) if refused else (low, limit)
    return high


def peak_of(problem: lagrange.Problem, method: str, limit: int, seconds: float) -> tuple[int, str]:
    """Kernels and imports are loaded first, as they are no part of a run's memory."""
    small = {
        "mtsp": MTSP.random(6),
        "flow": UnsplittableFlow.random(),
        "tree": TreeDesign.random(9),
    }
    for each in small[problem.kind], steiner(60, 20):
        lagrange.solve(each, lagrange.Auto(lp_fallback=False), max_iterations=1000)
    end_idle_solvers()
    own, over, sizes = psutil.Process(), threading.Event(), [0]
    before = own.memory_info().rss

    def watch() -> None:
        while not over.wait(0.01):
            with suppress(psutil.Error):
                sizes.append(sum(x.memory_info().rss for x in (own, *own.children())) - before)

    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux then forgets the peak so far
    threading.Thread(target=watch, daemon=True).start()
    status = "refused"
    with suppress(ModelTooLarge):
        status = lagrange.solve(problem, method, time_limit=seconds, memory_limit=limit).status
    over.set()
    return max(*sizes, int(report.peak_megabytes() * MIB) - before), status


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each run")
    parser.add_argument("--only", default="", help="cases whose problem or method has this text")
    parser.add_argument("--factors", type=float, nargs="+", default=[1, 2])
    parser.add_argument("--case", nargs=3, help="one run, as each new process is told")
    arguments = parser.parse_args()
    if arguments.case:
        name, method, limit = arguments.case
        return print(json.dumps(peak_of(PROBLEMS[name](), method, int(limit), arguments.seconds)))
    report.describe_machine()
    report.table("Peak memory", "Problem", "Method", "Limit, MiB", "Peak / limit", "Status")
    ratios = []
    for name, method in CASES:
        if arguments.only in f"{name} {method}":
            least = least_limit(PROBLEMS[name](), method)
            for limit in (int(least * factor) for factor in arguments.factors):
                words = "--seconds", str(arguments.seconds), "--case", name, method, str(limit)
                command = [sys.executable, "-m", "benchmarks.memory", *words]
                peak, status = json.loads(subprocess.check_output(command))
                ratios.append(peak / limit)
                report.row(name, method, f"{limit / MIB:.0f}", f"{ratios[-1]:.2f}", status)
    return sys.exit(max(ratios) > ALLOWED)


if __name__ == "__main__":
    main()
