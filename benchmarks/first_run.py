"""What a first run costs, from an empty cache of kernels, beside an older checkout if one is given.

Every figure comes from a new process, and its wall time includes starting Python. Allow about two
minutes for each checkout, on an idle machine.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import report

ROOT = Path(__file__).resolve().parents[1]
README = "--random", "120", "--time-limit", "10"
PROOFS = {"10 stops": ("--random", "10"), "examples/round.csv": (ROOT / "examples/round.csv",)}
FAMILIES = "mtsp", "towns", "congested", "fleet", "flow", "tree"
NEAR = 0.05


class Solved(NamedTuple):
    result: dict
    wall: float
    processor: float
    """Of the command and its children."""
    near: float
    """When the gap was first within NEAR, by the wall clock."""


class Checkout(NamedTuple):
    root: Path
    folder: Path
    """Holds the cache, and the files of the runs."""

    def start(self, *words: object) -> subprocess.Popen[str]:
        settings = {"PYTHONPATH": str(self.root), "NUMBA_CACHE_DIR": str(self.folder / "cache")}
        return subprocess.Popen(
            [sys.executable, "-m", "lagrange", *map(str, words)],
            cwd=self.folder,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )

    def run(self, *words: object) -> bool:
        with self.start(*words) as process:
            process.communicate()
        return process.returncode == 0

    def solve(self, *words: object) -> Solved:
        log, answer, near = self.folder / "log.csv", None, float("inf")
        log.unlink(missing_ok=True)
        began, used = time.perf_counter(), _processor_seconds()
        with self.start("solve", *words, "--json", "--log", log) as process:
            while answer is None:
                try:
                    answer = process.communicate(timeout=0.05)[0]
                except subprocess.TimeoutExpired:
                    if _gap(log) <= NEAR:
                        near = min(near, time.perf_counter() - began)
        wall = time.perf_counter() - began
        return Solved(json.loads(answer), wall, _processor_seconds() - used, near)


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _gap(log: Path) -> float:
    """By the last whole line of the log."""
    lines = log.read_text().split("\n")[1:-1] if log.exists() else []
    lower, upper = map(float, lines[-1].split(",")[-2:]) if lines else (0, 1)
    return 1 - lower / upper


def measure(root: Path, short: bool) -> dict[str, float]:
    figures = {}
    with tempfile.TemporaryDirectory() as name:

        def empty() -> Checkout:
            return Checkout(root, Path(tempfile.mkdtemp(dir=name)))

        empty().run("solve", "--random", "3", "--time-limit", "0")  # Python's own bytecode
        for title, words in PROOFS.items():
            solved = empty().solve(*words)
            proven = solved.result["status"] == "optimal"
            figures[f"{title}, proven, s"] = solved.wall if proven else float("inf")
        if short:
            return figures
        cold = (checkout := empty()).solve(*README)
        warm = checkout.solve(*README)
        figures["The README's command, wall time, s"] = cold.wall
        figures["Its first bound within 5%, s"] = cold.near
        figures["Its gap, %"] = 100 * cold.result["gap"]
        figures["The gap of a warm run, %"] = 100 * warm.result["gap"]
        figures["Its kernels, processor time, s"] = cold.processor - warm.processor
        figures["Loading in the warm run, s"] = warm.result["compile_seconds"]
        began, checkout = time.perf_counter(), empty()
        if checkout.run("compile"):
            figures["`lagrange compile`, wall time, s"] = time.perf_counter() - began
            figures["The most loading after it, s"] = max(_loading(checkout, x) for x in FAMILIES)
    return figures


def _loading(checkout: Checkout, family: str) -> float:
    checkout.run("generate", 60, "--family", family, "--out", "problem.npz")
    return checkout.solve("problem.npz", "--time-limit", 3).result["compile_seconds"]


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--older", type=Path, help="a checkout of an earlier commit")
    parser.add_argument("--short", action="store_true", help="only the two small proofs")
    arguments = parser.parse_args()
    report.describe_machine()
    older = measure(arguments.older.resolve(), arguments.short) if arguments.older else {}
    figures = measure(ROOT, arguments.short)
    report.table("From an empty cache", "Work", "Older", "This checkout", "Ratio")
    for work, now in figures.items():
        then = older.get(work)
        before, ratio = (f"{then:.2f}", f"{now / then:.2f}") if then else ("", "")
        report.row(work, before, f"{now:.2f}", ratio)


if __name__ == "__main__":
    main()
