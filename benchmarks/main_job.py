"""The default method on every family of 90 to 150 nodes, from its first second; and few stops."""

import tempfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import mean, median

import lagrange
from benchmarks.families import Ending, solver_in
from benchmarks.instances import MAIN_FAMILIES
from benchmarks.report import describe_machine, parser, row, table

HERE = Path(__file__).parents[1]
EARLY = 1.5  # seconds into a run, at which its log is read


def summary(endings: list[Ending]) -> str:
    gaps = [ending.gap for ending in endings]
    return f"{mean(gaps):.2%}, {max(gaps):.2%}, {sum(gap <= 1e-6 for gap in gaps)}"


def gaps(solvers: dict, problems: list[tuple[str, Path]], seconds: float) -> None:
    title = f"{seconds:g} s: mean gap, worst gap, problems proven"
    table(title, "Family", "Problems", *solvers)
    found: dict[str, list[list[Ending]]] = defaultdict(list)
    for family, path in problems:
        found[family].append([solve(path, seconds) for solve in solvers.values()])
    found["All"] = [endings for own in found.values() for endings in own]
    for family, own in found.items():
        row(family, len(own), *(summary(list(column)) for column in zip(*own, strict=True)))
    if seconds > EARLY:
        worst = (max(each.gap_at(EARLY) for each in part) for part in zip(*own, strict=True))
        row(f"The worst gap in the logs at {EARLY} s", "", *(f"{gap:.2%}" for gap in worst))


def threads(solve, problems: list[tuple[str, Path]], seconds: float) -> None:
    """A run's bound comes in steps that are paced to its limit, so limits are what is compared."""
    shorter = 0.65 * seconds
    table("Two threads against one", "Family", f"One, {seconds:g} s", f"Two, {shorter:g} s")
    pairs = []
    for family, path in problems:
        if (one := solve(path, seconds, 1)).gap > 1e-6:
            pairs.append((one.gap, solve(path, shorter, 2).gap))
            row(family, *(f"{gap:.2%}" for gap in pairs[-1]))
    row("Mean", *(f"{mean(column):.2%}" for column in zip(*pairs, strict=True)))


def few_stops(solvers: dict, path: Path) -> None:
    table("Proofs of clustered stops on one thread: the median of 21, in ms", "Nodes", *solvers)
    for n in 10, 14, 15, 20, 30, 50:
        times = []
        for seed in range(301, 322):
            lagrange.write(lagrange.MTSP.random_map(n, seed), path)
            times.append([solve(path, 60, 1).seconds for solve in solvers.values()])
        row(n, *(f"{1e3 * median(column):.1f}" for column in zip(*times, strict=True)))


def main() -> None:
    arguments = parser(__doc__)
    parts = ["gaps", "threads", "few-stops"]
    arguments.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments.add_argument("--seconds", type=float, nargs="+", default=[0.3, 1, 10, 60])
    arguments.add_argument("--each", type=int, default=3, help="problems of each family, up to 4")
    arguments.add_argument("--beside", type=Path, help="another checkout, such as a release")
    options = arguments.parse_args()
    describe_machine()
    with ExitStack() as stack:
        folder, problems = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
        for family, draw in MAIN_FAMILIES.items():
            for _, problem in list(draw(options.data))[: options.each]:
                problems.append((family, folder / f"{len(problems)}.npz"))
                lagrange.write(problem, problems[-1][1])
        checkouts = {"Here": HERE} | ({"Beside": options.beside} if options.beside else {})
        solvers = {name: stack.enter_context(solver_in(at)) for name, at in checkouts.items()}
        for seconds in options.seconds if "gaps" in options.parts else ():
            gaps(solvers, problems, seconds)
        if "threads" in options.parts:
            threads(solvers["Here"], problems, 10)
        if "few-stops" in options.parts:
            few_stops(solvers, folder / "few.npz")


if __name__ == "__main__":
    main()
