"""Draws the README's picture: two methods' bounds over time, and the best tour on its map."""

from pathlib import Path

import numpy as np

import lagrange
from benchmarks import report
from lagrange.cli.plot import save_picture


def deliveries(n: int, seed: int) -> lagrange.MTSP:
    """Stops scattered round a central depot. A full vehicle costs twice an empty one."""
    rng = np.random.default_rng(seed)
    points, demand = rng.uniform(0, 100, (n, 2)), rng.integers(1, 11, n)
    points[0], demand[0] = (50, 50), 0
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    return lagrange.MTSP(distance, demand, arc_rate=distance / demand.sum(), coordinates=points)


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--nodes", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=20, help="for each method")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs/picture.png")
    arguments = parser.parse_args()
    problem = deliveries(arguments.nodes, seed=1)
    report.describe_machine()
    report.table(f"The picture: {problem.n} stops", "Method", "Status", "Gap", "Seconds")
    results = []
    for method in "auto", "classic":
        lagrange.solve(problem, method, time_limit=1)  # so that neither pays for the imports
        results.append(result := lagrange.solve(problem, method, time_limit=arguments.seconds))
        report.row(method, result.status, f"{result.gap:.2%}", f"{result.seconds:.1f}")
    save_picture(arguments.out, results, problem)


if __name__ == "__main__":
    main()
