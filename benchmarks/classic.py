"""The classic method beside a plain NumPy version, "auto" at a short limit, and peak memory."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import lagrange
from benchmarks import report
from lagrange.mtsp.classic.relaxation import ClassicRelaxation
from lagrange.run.run import Limits, Run
from tests.mtsp.relaxations.twins import plain_dual

METHODS = {
    "classic": lagrange.Classic(lp_fallback=False),
    "precedence alone": lagrange.Auto(layered=False),
    "auto": lagrange.Auto(),
}


def plain_ascent(problem, upper_bound, seconds):
    """Iterations a second and the best bound. It is given its tour, and runs no heuristic."""
    costs, relaxation = problem._costs, ClassicRelaxation(problem, Run(problem, Limits()))
    carrying = costs.rate[:, :, None] * costs.weight
    point, best, scale, idle, iterations = np.zeros(relaxation.size), -np.inf, 2.0, 0, 0
    began = time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        value, slope = plain_dual(costs.fixed, carrying, **relaxation.split(point))
        best, idle, iterations = max(best, value), 0 if value > best else idle + 1, iterations + 1
        if idle == 200:
            scale, idle = scale / 2, 0
        point += scale * (1.05 * upper_bound - value) / max(1, (slope * slope).sum()) * slope
    return iterations / elapsed, best


def measure(n, method, seconds):
    """A result's figures and the peak memory of this process, which should be a fresh one."""
    result = lagrange.solve(lagrange.MTSP.random(n, 1), METHODS[method], time_limit=seconds)
    megabytes = report.peak_megabytes()
    speed = result.iterations / result.seconds
    return speed, result.lower_bound, result.upper_bound, result.seconds, megabytes


def in_fresh_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def figures(speed, lower, upper):
    return f"{speed:,.1f}", f"{lower:,.2f}", f"{upper:,.2f}", f"{1 - lower / upper:.2%}"


def main():
    parser = report.parser(__doc__)
    parser.add_argument("--nodes", type=int, default=150)
    parser.add_argument("--large", type=int, default=1000, help="nodes of the second problem")
    parser.add_argument("--seconds", type=float, default=10, help="time limit of each run")
    arguments = parser.parse_args()
    report.describe_machine()
    columns = "Iterations/s", "Bound", "Tour", "Gap", "Seconds", "Peak MB"
    report.table("Random family, seed 1", "Nodes", "Method", *columns)
    runs = {}
    for n in (arguments.nodes, arguments.large):
        for method in METHODS:
            *runs[n, method], seconds, peak = in_fresh_process(n, method, arguments.seconds)
            report.row(n, method, *figures(*runs[n, method]), f"{seconds:.2f}", f"{peak:,.0f}")

    # Last, because a child process inherits its parent's peak memory.
    n = arguments.nodes
    our_speed, _, upper = runs[n, "classic"]
    speed, lower = plain_ascent(lagrange.MTSP.random(n, 1), upper, arguments.seconds)
    report.row(n, "classic in NumPy, no heuristic", *figures(speed, lower, upper), "", "")
    print(f'\n"classic" makes {our_speed / speed:.1f} times as many iterations a second as NumPy.')


if __name__ == "__main__":
    main()
