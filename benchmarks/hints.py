"""A hinted run against a cold one, after one demand has doubled or one stop has been added."""

from statistics import mean

import numpy as np

import lagrange
from benchmarks.instances import plane, samples
from benchmarks.report import describe_machine, parser, row, table
from lagrange import MTSP


def first_nodes(problem: MTSP, n: int, doubled: int | None = None) -> MTSP:
    arguments = {
        name: value[(slice(n),) * value.ndim].copy() if isinstance(value, np.ndarray) else value
        for name, value in problem._arguments().items()
    }
    if doubled is not None:
        arguments["demand"][doubled] *= 2
    return MTSP(**arguments)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=301)
    arguments.add_argument("--first-seconds", type=float, default=6, help="of the hint's own run")
    options = arguments.parse_args()
    describe_machine()
    n, seed = 140, options.seed
    families = {
        "random": MTSP.random(n + 1, seed),
        "towns": MTSP.random_map(n + 1, seed),
        "plane": plane(n + 1, seed),
        "latency": MTSP.latency(plane(n + 1, seed + 1).fixed_cost),
    } | dict(samples("pr439", seed)(options.data))
    lagrange.solve(plane(80, 0), time_limit=1)  # loads the kernels
    columns = "Demand doubled: cold, hinted", "Stop added: cold, hinted", "Ratio of the means"
    table(f"Gaps after 2 s, at {n} nodes", "Family", "The hint's gap", *columns)
    for name, whole in families.items():
        hint = lagrange.solve(first_nodes(whole, n), time_limit=options.first_seconds)
        gaps = [
            [lagrange.solve(changed, time_limit=2, hint=given).gap for given in (None, hint)]
            for changed in (first_nodes(whole, n, doubled=7), first_nodes(whole, n + 1))
        ]
        cold, hinted = map(mean, zip(*gaps, strict=True))
        pairs = (f"{a:.2%}, {b:.2%}" for a, b in gaps)
        row(name, f"{hint.gap:.2%}", *pairs, f"{hinted / cold:.2f}" if cold else "")


if __name__ == "__main__":
    main()
