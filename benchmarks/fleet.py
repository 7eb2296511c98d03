"""Fleets: certified bounds and plans on public instances, villages, and days with windows.

Each table has a name, and all run by default, which takes hours. `--data` is the folder that holds
x/, solomon/ and the others, and `--vans` one with a day's stops.csv and osrm.json.
"""

import csv
import math
import multiprocessing
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lagrange
from benchmarks import fleet_rivals, report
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


def loaded(arguments: Namespace) -> list[Case]:
    def make(case: Case) -> Fleet:
        plain = case.make()
        return Fleet(plain.distance, plain.demand, plain.capacity, load_cost=1 / plain.capacity[0])

    return [Case(case.name, partial(make, case)) for case in x(arguments, 100, 1000)[::10]]


def villages(_: Namespace) -> list[Case]:
    sizes = [(100, 12), (100, 25), (130, 16), (150, 30), (170, 12), (200, 20), (230, 15), (250, 30)]
    return [
        Case(
            f"{n} stops, {stops} a vehicle",
            partial(Fleet.random, n + 1, seed, stops_per_vehicle=stops),
        )
        for seed, (n, stops) in enumerate(sizes, 101)
    ]


def vans(arguments: Namespace, windows: bool) -> list[Case]:
    def make() -> Fleet:
        stops, roads = arguments.vans / "stops.csv", arguments.vans / "osrm.json"
        day = lagrange.read(stops, distances=roads, vehicles=5, capacity=1150, hours="08:00-16:00")
        return day if windows else Fleet(day.distance, day.demand, day.capacity, vehicles=5)

    return [Case("vans", make)] if arguments.vans else []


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
    "abp": Table("A, B and P", 60, lambda a: public(a, "[abp]/*.vrp"), "half proven"),
    "solomon1": Table("C1, R1 and RC1", 30, lambda a: solomon(a, 1), "bound 2%, plan 0.3%"),
    "solomon2": Table("C2, R2 and RC2", 30, lambda a: solomon(a, 2), "bound 5%, plan 0.3%"),
    "tsptw": Table(
        "One vehicle with windows",
        30,
        lambda a: public(a, "tsptw/rc_*.txt", vehicles=1),
        "half proven, the best known tour on nine in ten",
    ),
    "vans": Table("Five vans with windows", 60, lambda a: vans(a, True), "bound 6%, plan 292.1 km"),
    "scaling": Table("Time and memory, evenly spread stops", 60, scaling, "none"),
}


def measure(table: str, number: int, arguments: Namespace) -> dict[str, object]:
    """One row. It runs in a process of its own, so that the peak memory is this problem's."""
    case, seconds = (
        TABLES[table].cases(arguments)[number],
        arguments.seconds or TABLES[table].seconds,
    )
    problem, began = case.make(), time.process_time()
    result = lagrange.solve(problem, time_limit=seconds, threads=2, memory_limit=4 * 10**9)
    processor = time.process_time() - began - result.compile_seconds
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
        "Peak MB": report.peak_megabytes(),
        "Certificate": result.certificate.lower_bound if result.certificate else math.nan,
    }
    if arguments.verify:
        row["Confirmed"] = float(lagrange.verify(problem, result).confirmed)
    if arguments.pyvrp and fleet_rivals.applies(problem, "pyvrp"):
        cost = fleet_rivals.pyvrp_cost(problem, max(processor, 0.1))
        row["PyVRP, % above"] = 100 * (cost / best - 1)
    return row


def rows(table: str, arguments: Namespace) -> Iterator[dict[str, object]]:
    cases = TABLES[table].cases(arguments)
    chosen = np.linspace(0, len(cases) - 1, min(len(cases), arguments.short or len(cases)))
    for number in chosen.round().astype(int).tolist():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row = pool.submit(measure, table, number, arguments).result()
        if arguments.vrpsolver and table.startswith(("x-", "abp")):
            problem, seconds = cases[number].make(), arguments.seconds or TABLES[table].seconds
            if fleet_rivals.applies(problem, "VRPSolverEasy"):
                bound = fleet_rivals.vrpsolver_bound(problem, seconds)
                row["VRPSolverEasy, % below"] = 100 * (1 - bound / cases[number].best)
        yield row


def show(table: str, arguments: Namespace) -> None:
    title, seconds, _, target = TABLES[table]
    done = []
    for row in rows(table, arguments):
        if not done:
            report.table(f"{title}, {arguments.seconds or seconds:g} s. Target: {target}", *row)
        done.append(row)
        report.row(*map(cell, row.values()))
        if arguments.csv:
            with arguments.csv.open("a", newline="") as file:
                csv.writer(file).writerow([table, *row.values()])
    if not done:
        print(f"\n{table}: no instances were found; see --data and --vans")
    for name, summary in (("Mean", np.mean), ("Largest", np.max)) if done else ():
        figures = [summary([row[column] for row in done]) for column in list(done[0])[1:]]
        costs = [column in ("Best known", "Bound", "Plan", "Certificate") for column in done[0]]
        report.row(name, *("" if c else cell(f) for c, f in zip(costs[1:], figures, strict=True)))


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
    parser.add_argument("--pyvrp", action="store_true", help="its plan in our processor time")
    parser.add_argument("--vrpsolver", action="store_true", help="its bound on X, A, B and P")
    parser.add_argument("--csv", type=Path, help="append the rows here too")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table named {min(unknown)}")
    report.describe_machine()
    for table in arguments.tables or TABLES:
        show(table, arguments)


if __name__ == "__main__":
    main()
