"""How much sooner two local workers finish 40 small problems than one."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lagrange
from benchmarks import report

TARGET = 1.7


def run_batch(files: list[Path], workers: int, flags: list[str]) -> tuple[float, list[dict]]:
    """The wall time of the whole command, start-up included, and its rows."""
    command = [sys.executable, "-m", "lagrange", "batch", *files, "--json", "--workers", workers]
    began = time.perf_counter()
    done = subprocess.run([*map(str, command), *flags], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began, json.loads(done.stdout)


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--count", type=int, default=40, help="problems in the batch")
    parser.add_argument("--nodes", type=int, default=40)
    parser.add_argument("--methods", nargs="+", default=["auto", "classic"])
    parser.add_argument("--max-iterations", type=int, default=1200, help="of each run")
    arguments = parser.parse_args()
    report.describe_machine()
    report.table(
        f"lagrange batch: {arguments.count} problems of {arguments.nodes} nodes,"
        f" at most {arguments.max_iterations} iterations each",
        *("Method", "One worker, s", "Of which solving, s", "Two workers, s"),
        *("Speed-up", "Target", "Same bounds"),
    )
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{seed}.json") for seed in range(1, arguments.count + 1)]
        for seed, file in enumerate(files, 1):
            lagrange.write(lagrange.MTSP.random(arguments.nodes, seed), file)
        for method in arguments.methods:
            # No time limit, so both batches do the same work. Threads are shared as by default.
            flags = ["--method", method, "--time-limit", "none", "--memory-limit", "1G"]
            flags += ["--max-iterations", str(arguments.max_iterations)]
            run_batch(files[:2], 1, flags)  # compiles
            (one, rows), (two, again) = (run_batch(files, workers, flags) for workers in (1, 2))
            same = [row["lower_bound"] for row in rows] == [row["lower_bound"] for row in again]
            solving = sum(row["seconds"] for row in rows)
            times = (f"{seconds:.1f}" for seconds in (one, solving, two))
            report.row(method, *times, f"{one / two:.2f}", TARGET, "yes" if same else "NO")


if __name__ == "__main__":
    main()
