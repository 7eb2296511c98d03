"""The gaps of "auto" on each family of MTSP, beside those of another checkout in the same run."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import lagrange
from benchmarks.instances import FAMILIES, best_known
from benchmarks.report import describe_machine, parser, row, table

# It runs in a checkout's own folder, and so uses only what every release has.
_SERVER = """
import json, sys, lagrange
for warming in lagrange.MTSP.random_map(190, 0), lagrange.MTSP.random_map(80, 0, clustered=False):
    lagrange.solve(warming, time_limit=2)
print(flush=True)
for line in sys.stdin:
    path, seconds, threads = json.loads(line)
    found = lagrange.solve(lagrange.read(path), time_limit=seconds, threads=threads)
    log = [(record.seconds, record.gap) for record in found.history]
    answer = found.lower_bound, found.upper_bound, found.gap, found.seconds, log
    print(json.dumps(answer), flush=True)
"""


class Ending(NamedTuple):
    bound: float
    cost: float
    gap: float
    seconds: float
    log: list[tuple[float, float]]

    def gap_at(self, seconds: float) -> float:
        return min(gap for when, gap in self.log if when <= seconds)

    def __str__(self) -> str:
        return f"proven, {self.seconds:.1f} s" if self.gap <= 1e-6 else f"{self.gap:.2%}"


@contextmanager
def solver_in(checkout: Path) -> Iterator[Any]:
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _SERVER], cwd=checkout, **pipes) as server:
        server.stdout.readline()  # so that none is still compiling while another is timed

        def solve(path: Path, seconds: float, threads: int | None = None) -> Ending:
            print(json.dumps([str(path), seconds, threads]), file=server.stdin, flush=True)
            return Ending(*json.loads(server.stdout.readline()))

        yield solve


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES)[:13])
    arguments.add_argument("--only", nargs="+", metavar="NAME", help="these of their problems")
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--beside", type=Path, help="another checkout, such as a release")
    options = arguments.parse_args()
    describe_machine()
    published = best_known(options.data)
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "problem.npz"
        checkouts = [Path(__file__).parents[1], *filter(None, [options.beside])]
        solvers = [stack.enter_context(solver_in(checkout)) for checkout in checkouts]
        for family in options.families:
            columns = "Problem", "Bound", "Tour", "Above the best known", "Gap"
            table(f"{family}, {options.seconds:g} s", *columns, *["Beside"] * (len(solvers) - 1))
            gaps = []
            for name, problem in FAMILIES[family](options.data):
                if options.only and name not in options.only:
                    continue
                lagrange.write(problem, path)
                ours, *_ = endings = [solve(path, options.seconds) for solve in solvers]
                above = f"{ours.cost / published[name] - 1:.3%}" if name in published else ""
                row(name, f"{ours.bound:.10g}", f"{ours.cost:.10g}", above, *endings)
                gaps.append([ending.gap for ending in endings])
            for name, summary in (("Mean", mean), ("Worst", max)) if gaps else ():
                row(name, "", "", "", *(f"{summary(part):.2%}" for part in zip(*gaps, strict=True)))


if __name__ == "__main__":
    main()
