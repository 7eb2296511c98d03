"""Unsplittable flow: "auto" beside HiGHS, the LP and the published heuristics."""

import math
import warnings
from itertools import product
from statistics import fmean

import lagrange
from benchmarks import report

HEURISTICS = ("relax-and-fix", "genetic")


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--seconds", type=float, default=60, help='for "auto" and for HiGHS')
    parser.add_argument("--heuristic-seconds", type=float, default=20, help="0 leaves them out")
    parser.add_argument("--file-seconds", type=float, default=10, help="for each public instance")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--commodities", type=int, nargs="+", default=[48, 192, 320])
    arguments = parser.parse_args()
    problems = {
        f"{arcs} arcs, {count} commodities, {room}, seed {seed}": lagrange.UnsplittableFlow.random(
            32, arcs, count, seed, tight=room == "tight"
        )
        for count, arcs, room, seed in product(
            sorted(arguments.commodities), (96, 320), ("tight", "loose"), arguments.seeds
        )
    }
    report.describe_machine()
    for method in ("auto", "genetic"):  # load the kernels
        lagrange.solve(next(iter(problems.values())), method, time_limit=0.5)
    results = against_highs(problems, arguments.seconds)
    against_lp(
        dict(list(problems.items())[-2 * len(arguments.seeds) :]), results, arguments.seconds
    )
    if arguments.heuristic_seconds:
        against_heuristics(problems, results, arguments.heuristic_seconds)
    if arguments.data:
        public_instances(arguments.data / "mcf", arguments.file_seconds)
    else:
        print("\nThe public instances are skipped without --data.")


def against_highs(problems, seconds):
    columns = "First routing, s", "Cost", "Gap", "Seconds", "HiGHS cost", "Gap", "Seconds"
    report.table(f'"auto" and HiGHS on the whole model, {seconds:g} s each', "Class", *columns)
    results, gaps = {}, []
    for name, problem in problems.items():
        ours, theirs = (lagrange.solve(problem, m, time_limit=seconds) for m in ("auto", "milp"))
        first = next((r.seconds for r in ours.history if r.upper_bound < math.inf), math.inf)
        report.row(name, f"{first:.3f}", *outcome(ours), *outcome(theirs))
        results[name] = ours
        gaps.append((min(ours.gap, 1), min(theirs.gap, 1)))
    ours, theirs = (f"{fmean(column):.3%}" for column in zip(*gaps, strict=True))
    report.row("Mean, with no routing as 100%", "", "", ours, "", "", theirs, "")
    return results


def against_lp(problems, results, seconds):
    columns = "LP bound", "LP, s", '"auto" within 0.5%, s', "Times sooner", '"auto" dual bound'
    report.table("The LP's bound on the largest classes", "Class", *columns)
    for name, problem in problems.items():
        lp, ours = lagrange.solve(problem, "lp", time_limit=seconds), results[name]
        if lp.status == "time_limit":
            report.row(name, "unfinished", f"{lp.seconds:.2f}", "", "", "")
            continue
        near = (r.seconds for r in ours.history if r.lower_bound >= 0.995 * lp.lower_bound)
        reached = next(near, math.inf)
        times = f"{lp.seconds:.2f}", f"{reached:.3f}", f"{lp.seconds / reached:.1f}"
        report.row(name, f"{lp.lower_bound:.0f}", *times, f"{ours.certificate.lower_bound:.0f}")


def against_heuristics(problems, results, seconds):
    columns = [column for method in HEURISTICS for column in (f'"{method}"', "Seconds")]
    report.table(f'Cost above that of "auto", at most {seconds:g} s each', "Class", *columns)
    for name, problem in problems.items():
        cells = []
        for method in HEURISTICS:
            result = lagrange.solve(problem, method, time_limit=seconds)
            excess = result.upper_bound / results[name].upper_bound - 1
            cells += [f"{excess:.2%}" if result.paths else "no routing", f"{result.seconds:.1f}"]
        report.row(name, *cells)


def public_instances(folder, seconds):
    columns = "Status", "Cost", "Gap", "Seconds"
    report.table(f'"auto" on public instances, at most {seconds:g} s each', "File", *columns)
    for path in sorted(path for path in folder.iterdir() if path.suffix != ".md"):
        with warnings.catch_warnings(action="ignore"):  # of the fixed charges
            result = lagrange.solve(lagrange.read(path), time_limit=seconds)
        report.row(path.name, result.status, *outcome(result))


def outcome(result):
    found = (f"{result.upper_bound:.0f}", f"{result.gap:.3%}") if result.paths else ("none", "")
    return *found, f"{result.seconds:.1f}"


if __name__ == "__main__":
    main()
