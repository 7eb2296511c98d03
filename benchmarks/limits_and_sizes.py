"""Gaps over a sweep of sizes and time limits, with a picture, and any cliff in them."""

from itertools import pairwise
from pathlib import Path

import lagrange
from benchmarks.instances import plane
from benchmarks.report import describe_machine, parser, row, table

FAMILIES = {"plane": plane, "towns": lagrange.MTSP.random_map, "random": lagrange.MTSP.random}
NOISE = 0.002  # of a gap: two equal runs differ by up to about so much, or a tenth


def cliffs(gaps: dict[int, list[float]], limits: list[float]) -> list[str]:
    """Where a longer limit is worse, or a size twice as bad as both of its neighbours."""
    found, sizes = [], list(gaps)
    for n, own in gaps.items():
        for (_, short), (seconds, long) in pairwise(zip(limits, own, strict=True)):
            if long > 1.1 * short + NOISE:
                found.append(f"{n} nodes are worse in {seconds:g} s than in less")
    for smaller, n, larger in zip(sizes, sizes[1:], sizes[2:], strict=False):
        for at, seconds in enumerate(limits):
            if gaps[n][at] > 2 * max(gaps[smaller][at], gaps[larger][at]) + NOISE:
                found.append(f"{n} nodes are twice as bad as their neighbours in {seconds:g} s")
    return found


def draw(gaps: dict[str, dict[int, list[float]]], limits: list[float], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((4.5 * len(gaps), 3.5), layout="constrained")
    [panels] = figure.subplots(1, len(gaps), squeeze=False)
    for axes, (family, by_size) in zip(panels, gaps.items(), strict=True):
        for seconds, line in zip(limits, zip(*by_size.values(), strict=True), strict=True):
            axes.plot(list(by_size), [100 * gap for gap in line], "o-", label=f"{seconds:g} s")
        axes.set(xscale="log", xlabel="Nodes", ylabel="Gap, %", title=family)
        axes.set_yscale("symlog", linthresh=4, linscale=3)
        axes.set_xticks(list(by_size), map(str, by_size))
        axes.set_yticks([0, 1, 2, 3, 4, 10, 30], ["0", "1", "2", "3", "4", "10", "30"])
        axes.minorticks_off()
        axes.set_ylim(0, 50)
    panels[0].legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    arguments.add_argument("--nodes", type=int, nargs="+", default=[50, 100, 200, 400, 1000])
    arguments.add_argument("--seconds", type=float, nargs="+", default=[0.3, 1, 3, 10, 30])
    arguments.add_argument("--seed", type=int, default=301)
    arguments.add_argument("--picture", type=Path, default=Path("limits-and-sizes.png"))
    options = arguments.parse_args()
    describe_machine()
    lagrange.solve(plane(100, 0), time_limit=5)  # loads the kernels
    gaps: dict[str, dict[int, list[float]]] = {family: {} for family in options.families}
    for family, by_size in gaps.items():
        table(family, "Nodes", *(f"{seconds:g} s" for seconds in options.seconds))
        for n in options.nodes:
            problem = FAMILIES[family](n, options.seed)
            by_size[n] = [lagrange.solve(problem, time_limit=x).gap for x in options.seconds]
            row(n, *(f"{gap:.2%}" for gap in by_size[n]))
        print("\nCliffs:", "; ".join(cliffs(by_size, options.seconds)) or "none")
    draw(gaps, options.seconds, options.picture)


if __name__ == "__main__":
    main()
