"""Small problems in every form against enumeration, by every method, cut off at random points."""

import time
from collections import Counter

from benchmarks.report import describe_machine, parser, row, table
from tests.mtsp.soak import check_case, check_layered_case, check_piecewise_case

SPECIAL = {
    "layered": check_layered_case,
    "piecewise": check_piecewise_case,
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--first", type=int, default=0, help="the first seed")
    arguments.add_argument("--count", type=int, default=20_000)
    arguments.add_argument(
        "--solver-share", type=float, default=0.005, help="of runs that start a CVXPY process"
    )
    arguments.add_argument("--only", choices=SPECIAL, help="one relaxation, on a weak schedule")
    options = arguments.parse_args()
    describe_machine()
    began, faults = time.perf_counter(), 0
    endings: Counter[tuple[str, str]] = Counter()
    for seed in range(options.first, options.first + options.count):
        try:
            if options.only:
                result = SPECIAL[options.only](seed)
                endings[result.history[-1].stage, result.status] += 1
            else:
                result = check_case(seed, options.solver_share)
                endings[result.method, result.status] += 1
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {error!r}", flush=True)
    seconds = time.perf_counter() - began
    table(
        f"{options.count} problems, {faults} faults, {seconds:.0f} s",
        "Last stage" if options.only else "Method",
        "Status",
        "Runs",
    )
    for ending, runs in sorted(endings.items()):
        row(*ending, runs)
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
