"""Small fleets against enumeration: the exact method, the bounds, the plans and the proofs."""

import argparse
import math
import time
from collections import Counter

from benchmarks.report import describe_machine, row, table
from tests.fleet.soak import check_case


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--first", type=int, default=0, help="the first seed")
    arguments.add_argument("--count", type=int, default=5_000)
    arguments.add_argument("--seconds", type=float, default=math.inf, help="stop after this long")
    arguments.add_argument(
        "--prices-every", type=int, default=5, help="treat every Nth as a large problem too"
    )
    arguments.add_argument(
        "--solver-every", type=int, default=25, help="also give every Nth problem to HiGHS"
    )
    options = arguments.parse_args()
    describe_machine()
    began, faults, count = time.perf_counter(), 0, 0
    traits: Counter[str] = Counter()
    while count < options.count and time.perf_counter() - began < options.seconds:
        seed, count = options.first + count, count + 1
        try:
            traits += check_case(
                seed, seed % options.prices_every == 0, seed % options.solver_every == 0
            )
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {error!r}", flush=True)
    table(
        f"{count} problems, {faults} faults, {time.perf_counter() - began:.0f} s",
        "With",
        "Problems",
    )
    for trait, problems in sorted(traits.items()):
        row(trait, problems)
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
