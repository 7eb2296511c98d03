"""Fleets: certified bounds and plans on public instances, villages, and days with windows.

Each table has a name, and all run by default, which takes hours. `--data` is the folder that holds
x/, solomon/ and the others, and `--vans` one with a day's stops.csv and osrm.json.
"""

import csv
import math
import multiprocessing
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import lagrange
from benchmarks import fleet_page, fleet_rivals, report
from lagrange import Fleet


class Case(NamedTuple):
    name: str
    make: Callable[[], Fleet]
    best: float = math.nan
    """The best known cost. Without one, gaps are to our own plan."""


class Table(NamedTuple):
    title: str
    seconds: float
    cases: Callable[[Namespace], list[Case]]
    target: str


def public(arguments: Namespace, *patterns: str, **options: object) -> list[Case]:
    paths = [path for each in patterns if arguments.data for path in arguments.data.glob(each)]
    options = {"vehicles": "any"} | options
    return [
        Case(path.stem, partial(lagrange.read, path, **options), best_known(path))
        for path in sorted(paths, key=lambda path: (path.parent, len(path.stem), path.stem))
    ]


def best_known(path: Path) -> float:
    if (solution := path.with_suffix(".sol")).exists():
        return float(solution.read_text().lower().split("cost")[1].split()[0])
    if (listed := path.with_name("best_known.txt")).exists():
        rows = (line.split() for line in listed.read_text().splitlines())
        return next((float(row[1]) for row in rows if row[:1] == [path.name]), math.nan)
    return math.nan


def x(arguments: Namespace, fewest: int, most: int) -> list[Case]:
    """The X instances with so many customers, by size."""

    def customers(case: Case) -> int:
        return int(case.name.split("-")[1][1:]) - 1

    cases = sorted(public(arguments, "x/*.vrp"), key=customers)
    return [case for case in cases if fewest <= customers(case) <= most]


def augerat(arguments: Namespace) -> list[Case]:
    """Their best known plans are for the number of vehicles that ends each name."""
    return [
        case._replace(make=partial(case.make, vehicles=int(case.name.split("-k")[1])))
        for case in public(arguments, "[abp]/*.vrp")
    ]


def loaded(arguments: Namespace) -> list[Case]:
    def make(case: Case) -> Fleet:
        plain = case.make()
        return Fleet(plain.distance, plain.demand, plain.capacity, load_cost=1 / plain.capacity[0])

    # Route lengths repeat with a period of five, so every tenth would have only short routes.
    return [Case(case.name, partial(make, case)) for case in x(arguments, 100, 1000)[::11]]


def villages(_: Namespace) -> list[Case]:
    sizes = [(100, 12), (100, 25), (130, 16), (150, 30), (170, 12), (200, 20), (230, 15), (250, 30)]
    return [
        Case(
            f"{n} stops, {stops} a vehicle",
            partial(Fleet.random, n + 1, seed, stops_per_vehicle=stops),
        )
        for seed, (n, stops) in enumerate(sizes, 101)
    ]


def day(folder: Path, windows: bool) -> Fleet:
    fleet = {"vehicles": 5, "capacity": 1150, "hours": "08:00-16:00"}
    timed = lagrange.read(folder / "stops.csv", distances=folder / "osrm.json", **fleet)
    return timed if windows else Fleet(timed.distance, timed.demand, timed.capacity, vehicles=5)


def vans(arguments: Namespace, windows: bool) -> list[Case]:
    return [Case("vans", partial(day, arguments.vans, windows))] if arguments.vans else []


def roads(arguments: Namespace) -> list[Case]:
    return vans(arguments, False) + public(arguments, "roads/*-n100-*", "roads/*-n500-*")


def tiny(_: Namespace) -> list[Case]:
    return [
        Case(
            f"15 stops, {stops} a vehicle",
            partial(Fleet.random, 16, stops, stops_per_vehicle=stops),
        )
        for stops in (3, 5, 8, 15)
    ]


def solomon(arguments: Namespace, series: int) -> list[Case]:
    return public(arguments, f"solomon/*[CR]{series}??.txt", rounding="tenths")


def day_with_some_windows(stops: int, clustered: bool) -> Fleet:
    """A day of 480 minutes. Every fourth stop is open for 90 minutes, from a full hour."""
    plain = Fleet.random(stops + 1, stops, clustered=clustered, stops_per_vehicle=20)
    windows = np.tile([0, 480], (stops + 1, 1))
    opens = 60 * np.random.default_rng(stops).integers(2, 6, len(windows[1::4]))
    windows[1::4] = np.c_[opens, opens + 90]
    return Fleet(plain.distance, plain.demand, plain.capacity, windows=windows, service=6)


def some_windows(_: Namespace) -> list[Case]:
    return [
        Case(f"{stops} stops, {layout}", partial(day_with_some_windows, stops, clustered))
        for stops in (150, 400)
        for layout, clustered in (("villages", True), ("evenly spread", False))
    ]


def scaling(_: Namespace) -> list[Case]:
    make = partial(Fleet.random, clustered=False)
    return [Case(f"{n:,} stops", partial(make, n + 1, 1)) for n in (300, 600, 1000, 2000, 3000)]


TABLES = {
    "x-quick": Table("X, 100 to 199 customers", 10, lambda a: x(a, 100, 199), "bound 1.5%"),
    "x-small": Table(
        "X, 100 to 199 customers", 60, lambda a: x(a, 100, 199), "bound 0.9%, plan 0.15%"
    ),
    "x-large": Table(
        "X, every fourth of 200 to 1,000 customers",
        60,
        lambda a: x(a, 200, 1000)[::4],
        "bound 1.2% and at worst 2.5%, plan 0.4%",
    ),
    "belgium": Table(
        "Leuven1 and Antwerp1",
        300,
        lambda a: public(a, "belgium/*1.vrp"),
        "bound 2%, plan 1.2%, 4 GB",
    ),
    "load": Table("X, with a load rate of 1", 60, loaded, "bound 1.6%"),
    "villages": Table("Villages", 60, villages, "bound 1.2% and at worst 3%"),
    "roads": Table("Roads", 60, roads, "bound at worst 2.5%"),
    "tiny": Table("15 stops", 1, tiny, "all proven"),
    "abp": Table("A, B and P", 60, augerat, "half proven"),
    "solomon1": Table("C1, R1 and RC1", 30, lambda a: solomon(a, 1), "bound 2%, plan 0.3%"),
    "solomon2": Table("C2, R2 and RC2", 30, lambda a: solomon(a, 2), "bound 5%, plan 0.3%"),
    "tsptw": Table(
        "One vehicle with windows",
        30,
        lambda a: public(a, "tsptw/rc_*.txt", vehicles=1),
        "half proven, the best known tour on nine in ten",
    ),
    "vans": Table("Five vans with windows", 60, lambda a: vans(a, True), "bound 6%, plan 292.1 km"),
    "some-windows": Table("A window at every fourth stop", 60, some_windows, "none"),
    "scaling": Table("Time and memory, evenly spread stops", 60, scaling, "none"),
}


def processor_seconds() -> float:
    """With those of child processes, in which HiGHS runs."""
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:4]) for each in [own, *own.children(recursive=True)])


def measure(table: str, number: int, arguments: Namespace) -> dict[str, object]:
    """One row. It runs in a process of its own, so that the peak memory is this problem's."""
    case, seconds = (
        TABLES[table].cases(arguments)[number],
        arguments.seconds or TABLES[table].seconds,
    )
    problem, began = case.make(), processor_seconds()
    result = lagrange.solve(problem, time_limit=seconds, threads=2, memory_limit=4 * 10**9)
    processor = processor_seconds() - began - result.compile_seconds
    best = result.upper_bound if math.isnan(case.best) else case.best
    close = (record.seconds for record in result.history if record.lower_bound >= 0.97 * best)
    row: dict[str, object] = {
        "Problem": case.name,
        "Best known": case.best,
        "Bound": result.lower_bound,
        "Plan": result.upper_bound,
        "Bound, % below": 100 * (1 - result.lower_bound / best),
        "Plan, % above": 100 * (result.upper_bound / case.best - 1),
        "Proven": float(result.status == "optimal"),
        "Seconds": result.seconds,
        "To 3%, s": next(close, math.nan),
        "Processor s": processor,
        "Peak MB": report.peak_megabytes(),
        "Certificate": result.certificate.lower_bound if result.certificate else math.nan,
    }
    if arguments.verify:
        row["Confirmed"] = float(lagrange.verify(problem, result).confirmed)
    return row


def spread(items: list[int], count: int | None) -> list[int]:
    """So many of the items, evenly spaced, or all of them."""
    places = np.linspace(0, len(items) - 1, min(len(items), count or len(items)))
    return [items[place] for place in places.round().astype(int)]


def in_new_processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def rival_figure(package: str, make: Callable[[], Fleet], seconds: float) -> float:
    problem = make()
    if not fleet_rivals.applies(problem, package):
        return math.nan
    measure = fleet_rivals.pyvrp_cost if package == "pyvrp" else fleet_rivals.vrpsolver_bound
    return measure(problem, max(seconds, 0.1))


def show_rival(package: str, cases: list[Case], done: list[dict], seconds: list[float]) -> None:
    """A rival has one thread. Two of its runs go at once, so that the machine is as busy."""
    ours = "Plan" if package == "pyvrp" else "Bound"
    report.table(f"{ours}s beside {package}, % off", "Problem", "Its seconds", "Ours", "Its")
    figures = []
    with in_new_processes(2) as pool:
        theirs = pool.map(partial(rival_figure, package), [case.make for case in cases], seconds)
        for case, row, allowed, figure in zip(cases, done, seconds, theirs, strict=True):
            best = row["Plan"] if math.isnan(case.best) else case.best
            figures.append([100 * (value / best - 1) for value in (row[ours], figure)])
            report.row(case.name, *map(cell, [allowed, *figures[-1]]))
    report.row("Mean", "", *map(cell, np.mean(figures, axis=0)))


def show(table: str, arguments: Namespace) -> None:
    title, seconds, listed, target = TABLES[table]
    cases, seconds, rows = listed(arguments), arguments.seconds or seconds, {}
    for number in spread(list(range(len(cases))), arguments.short):
        with in_new_processes(1) as pool:
            rows[number] = row = pool.submit(measure, table, number, arguments).result()
        if len(rows) == 1:
            report.table(f"{title}, {seconds:g} s. Target: {target}", *row)
        report.row(*map(cell, row.values()))
        if arguments.csv:
            with arguments.csv.open("a", newline="") as file:
                csv.writer(file).writerow([table, *row.values()])
    if not (done := list(rows.values())):
        print(f"\n{table}: no instances were found; see --data and --vans")
        return
    for name, summary in ("Mean", np.mean), ("Largest", np.max):
        figures = [summary([row[column] for row in done]) for column in list(done[0])[1:]]
        costs = [column in ("Best known", "Bound", "Plan", "Certificate") for column in done[0]]
        report.row(name, *("" if c else cell(f) for c, f in zip(costs[1:], figures, strict=True)))
    if arguments.page and table in fleet_page.HEADINGS:
        fleet_page.replace_table(arguments.page, table, seconds, done)
    for package, count in ("pyvrp", arguments.pyvrp), ("VRPSolverEasy", arguments.vrpsolver):
        if count:
            chosen = spread(list(rows), count)
            allowed = [rows[k]["Processor s"] if package == "pyvrp" else seconds for k in chosen]
            show_rival(package, [cases[k] for k in chosen], [rows[k] for k in chosen], allowed)


def cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if math.isnan(value) else f"{value:,.2f}".removesuffix(".00")


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--vans", type=Path)
    parser.add_argument("--short", type=int, nargs="?", const=3, help="so many rows of each table")
    parser.add_argument("--seconds", type=float, help="in place of each table's time limit")
    parser.add_argument("--verify", action="store_true", help="check each certificate exactly")
    on_rows = {"type": int, "nargs": "?", "const": 1000, "metavar": "ROWS"}
    parser.add_argument("--pyvrp", help="its plans, in our processor time", **on_rows)
    parser.add_argument("--vrpsolver", help="its bounds on X, A, B and P", **on_rows)
    parser.add_argument("--csv", type=Path, help="append the rows here too")
    parser.add_argument("--page", type=Path, help="docs/fleet-bounds.md, to rewrite its tables")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table named {min(unknown)}")
    report.describe_machine()
    for table in arguments.tables or TABLES:
        show(table, arguments)


if __name__ == "__main__":
    main()
