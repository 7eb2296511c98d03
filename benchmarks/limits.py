"""How closely limits and signals are obeyed, and how long a first run waits for the compiler."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import lagrange
from benchmarks import report
from lagrange.run.log import read_log

COMMAND = [sys.executable, "-m", "lagrange"]
METHODS = ["auto", "classic", "lp", "milp", "cut-and-branch", "benders"]
FRESH_RUN = """
import sys, time, lagrange
solve, problem = lagrange.solve, lagrange.MTSP.random(int(sys.argv[1]))
began = time.perf_counter()
result = solve(problem, sys.argv[2], time_limit=float(sys.argv[3]))
print(time.perf_counter() - began - result.compile_seconds)
"""


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[150, 1000])
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--limits", type=float, nargs="+", default=[0.1, 2], help="in seconds")
    parser.add_argument("--cold-seconds", type=float, default=10, help="0 skips the first run")
    arguments = parser.parse_args()
    report.describe_machine()
    for n in arguments.sizes:  # fills the cache
        for method in {"auto", "classic"} & set(arguments.methods):
            lagrange.solve(lagrange.MTSP.random(n), method, time_limit=max(arguments.limits))
    overruns(arguments.sizes, arguments.methods, arguments.limits)
    signals(arguments.sizes, max(arguments.limits))
    start_up(arguments.sizes[0], arguments.cold_seconds)


def overruns(sizes: list[int], methods: list[str], limits: list[float]) -> None:
    title = "Seconds past the time limit, compilation aside (warm process / fresh process)"
    report.table(title, "Nodes", "Method", *(f"Limit {limit:g} s" for limit in limits))
    for n in sizes:
        problem = lagrange.MTSP.random(n)
        for method in methods:
            try:
                cells = [overrun(problem, method, limit) for limit in limits]
            except (ValueError, MemoryError):
                cells = ["refused"] * len(limits)
            report.row(n, method, *cells)


def overrun(problem: lagrange.MTSP, method: str, limit: float) -> str:
    began = time.perf_counter()
    result = lagrange.solve(problem, method, time_limit=limit)
    warm = time.perf_counter() - began - result.compile_seconds
    if result.status != "time_limit":
        return f"ended sooner: {result.status}"
    words = [sys.executable, "-c", FRESH_RUN, str(problem.n), method, str(limit)]
    return f"{warm - limit:.3f} / {float(subprocess.check_output(words)) - limit:.3f}"


def signals(sizes: list[int], seconds: float) -> None:
    title = (
        f"Seconds from a signal, {seconds:g} s after the first bound, to exit with a saved result"
    )
    report.table(title, "Nodes", "--out", "SIGINT", "SIGTERM")
    for n in sizes:
        for out in "result.json", "result.npz":
            cells = []
            for number in signal.SIGINT, signal.SIGTERM:
                with running(n, 600, out) as (child, folder):
                    await_bound(child, folder)
                    time.sleep(seconds)
                    cells.append(seconds_to_exit(child, number, folder / out))
            report.row(n, out, *cells)


def start_up(n: int, seconds: float) -> None:
    report.table("Start-up", "Wait", "Seconds")
    waits = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([*COMMAND, "--help"], stdout=subprocess.DEVNULL, check=True)
        waits.append(time.perf_counter() - began)
    report.row("`lagrange --help`, median of 5", f"{sorted(waits)[2]:.3f}")
    if not seconds:
        return
    began = time.perf_counter()
    with running(n, seconds, "result.json", cold=True) as (child, folder):
        await_bound(child, folder)
        report.row(f"First bound at {n} nodes, empty cache", f"{time.perf_counter() - began:.1f}")
        compiling = json.loads(child.communicate()[0])["compile_seconds"]
        report.row(f"All compilation in that run of {seconds:g} s", f"{compiling:.1f}")
    for delay in 1, 2, 4:
        with running(n, 600, "result.json", cold=True) as (child, folder):
            while child.poll() is None and not (folder / "log.csv").exists():
                time.sleep(0.01)
            time.sleep(delay)
            wait = seconds_to_exit(child, signal.SIGINT, folder / "result.json")
            report.row(f"From SIGINT, {delay} s into a run with an empty cache, to exit", wait)


@contextmanager
def running(
    n: int, seconds: float, out: str, cold: bool = False
) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    flags = f"solve --random {n} --time-limit {seconds} --out {out} --log log.csv --json"
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [*COMMAND, *flags.split()],
            cwd=folder,
            env=os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # ignored under `&`
        ) as child,
    ):
        try:
            yield child, Path(folder)
        finally:
            child.kill()


def await_bound(child: subprocess.Popen[bytes], folder: Path) -> None:
    log = folder / "log.csv"
    while child.poll() is None and not (log.exists() and any(r.lower_bound for r in read_log(log))):
        time.sleep(0.02)


def seconds_to_exit(child: subprocess.Popen[bytes], number: int, out: Path) -> str:
    began = time.perf_counter()
    child.send_signal(number)
    child.communicate()
    wait = time.perf_counter() - began
    status = lagrange.load_result(out).status
    if (child.returncode, status) != (128 + number, "interrupted"):
        return f"exit status {child.returncode}, {status}"
    return f"{wait:.2f}"


if __name__ == "__main__":
    main()
