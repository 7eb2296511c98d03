"""How the piecewise relaxation's time and memory grow, each size in a process of its own."""

import multiprocessing
import resource
import time

import lagrange
from benchmarks.instances import plane
from benchmarks.report import describe_machine, parser, row, table
from tests.mtsp.layered.schedules import solve_piecewise


def measure(n: int, iterations: int) -> tuple[str, ...]:
    solve_piecewise(plane(40, 1), max_iterations=100)  # loads the kernels
    problem = plane(n, 1)
    result = solve_piecewise(problem, time_limit=3600, max_iterations=iterations)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    opened = next(record for record in result.history if record.stage == "piecewise")
    each = (result.seconds - opened.seconds) / (result.iterations - opened.iteration)
    began = time.perf_counter()
    assert lagrange.verify(problem, result).confirmed
    seconds = f"{result.seconds:.1f}", f"{time.perf_counter() - began:.1f}"
    return f"{1e3 * each:.2f}", seconds[0], f"{result.gap:.2%}", f"{peak:.2f}", seconds[1]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "--nodes", type=int, nargs="+", default=[150, 300, 500, 1000, 1500, 5000]
    )
    arguments.add_argument("--iterations", type=int, default=1000)
    options = arguments.parse_args()
    describe_machine()
    columns = "Nodes", "ms an iteration", "Seconds", "Gap", "Peak, GiB", "Verify, s"
    table(f"{options.iterations} iterations on `plane`, pricing and cuts included", *columns)
    for n in options.nodes:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            row(n, *pool.apply(measure, (n, options.iterations)))


if __name__ == "__main__":
    main()
