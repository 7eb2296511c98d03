"""`arc_bounds`: a soak against enumeration, or with --strength the share of arcs ruled out."""

import time
from collections import Counter

import numpy as np

import lagrange
from benchmarks.report import describe_machine, parser, row, table
from tests.mtsp.soak_arcs import SOLVERS, check_arcs


def soak(first: int, count: int) -> int:
    faults, endings = 0, Counter[str]()
    for seed in range(first, first + count):
        try:
            certificate = check_arcs(seed, list(SOLVERS)[seed // 3 % len(SOLVERS)]).certificate
            endings[certificate.relaxation if certificate else "none"] += 1
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {error!r}", flush=True)
    table(f"{count} problems, {faults} faults", "Certificate", "Runs")
    for relaxation, runs in sorted(endings.items()):
        row(relaxation, runs)
    return faults


def strength(n: int, seconds: float) -> None:
    """Counts only entries above the tour, as all reach it once a run ends in a proof."""
    columns = "Family", "Certificate", "Gap", "Arcs dearer than the tour", "Seconds"
    table(f"{n} nodes, {seconds:g} s", *columns)
    problems = {
        "standard": lagrange.MTSP.random(n, 1),
        "clustered": lagrange.MTSP.random_map(n, 1),
        "spread": lagrange.MTSP.random_map(n, 1, clustered=False),
        "congested": lagrange.MTSP.random_congested(n, 1),
    }
    for family, problem in problems.items():
        result = lagrange.solve(problem, time_limit=seconds)
        began = time.perf_counter()
        bounds = lagrange.arc_bounds(problem, result)[~np.eye(n, dtype=bool)]
        spent, share = time.perf_counter() - began, np.mean(bounds > result.upper_bound)
        relaxation = result.certificate.relaxation if result.certificate else "none"
        row(family, relaxation, f"{result.gap:.3%}", f"{share:.1%}", f"{spent:.1f}")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--first", type=int, default=0, help="the soak's first seed")
    arguments.add_argument("--count", type=int, default=2000)
    arguments.add_argument("--strength", action="store_true")
    arguments.add_argument("--nodes", type=int, default=100)
    arguments.add_argument("--seconds", type=float, default=5)
    options = arguments.parse_args()
    describe_machine()
    if options.strength:
        strength(options.nodes, options.seconds)
    else:
        raise SystemExit(soak(options.first, options.count) > 0)


if __name__ == "__main__":
    main()
