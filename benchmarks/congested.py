"""The congested MTSP: "auto" beside "benders" on Sarubbi's (2008) table 5.1, then larger sizes."""

import lagrange
from benchmarks import report

# Nodes, greatest fixed cost, greatest demand, greatest rate in thousandths; and table 5.2's
# seconds for Benders decomposition, which stopped at 7,200 with the gap open.
TABLE_5_1 = {
    "P5A": (5, 100, 100, 6, 0.04),
    "P8A": (8, 500, 500, 20, 29.22),
    "P10A": (10, 500, 10, 5, 286.64),
    "P10B": (10, 500, 10, 10, 520.94),
    "P10C": (10, 1000, 10, 5, 23.84),
    "P10D": (10, 1000, 10, 10, "open"),
    "P10E": (10, 500, 15, 6, 894.01),
    "P10F": (10, 1000, 15, 15, 366.81),
    "P12A": (12, 10000, 10, 5, 1.97),
    "P12B": (12, 5000, 10, 5, 94.07),
    "P12C": (12, 1000, 10, 5, 113.91),
    "P12D": (12, 1000, 10, 8, "open"),
    "P12E": (12, 1000, 8, 8, "open"),
    "P12F": (12, 1000, 15, 5, "open"),
    "P14A": (14, 10000, 10, 5, 101.10),
    "P14B": (14, 10000, 7, 7, 5.29),
    "P14C": (14, 10000, 7, 12, 1131.70),
    "P14D": (14, 10000, 7, 10, 1843.32),
    "P14E": (14, 10000, 10, 7, 787.54),
    "P16A": (16, 10000, 5, 5, "open"),
    "P16B": (16, 10000, 8, 5, 1955.14),
    "P20A": (20, 10000, 3, 5, 65.14),
}


def verdict(result):
    proven = result.status in ("optimal", "infeasible")
    return result.status if proven else f"gap {result.gap:.2%}"


def beside_benders(arguments):
    cap, rows = arguments.benders_seconds, list(TABLE_5_1.items())[: arguments.rows]
    columns = '"auto"', "Seconds", '"benders"', "Seconds", "Cycles", "Published seconds"
    report.table(f'Table 5.1, with "benders" capped at {cap:g} s', "Problem", "Cost", *columns)
    ours = theirs = 0.0
    for seed, (name, (n, cost, demand, rate, published)) in enumerate(rows, start=1):
        problem = lagrange.MTSP.random_congested(
            n, seed, max_demand=demand, max_cost=cost, max_rate=rate / 1000
        )
        auto = lagrange.solve(problem, time_limit=arguments.seconds)
        benders = lagrange.solve(problem, "benders", time_limit=cap)
        lower = max(auto.lower_bound, benders.lower_bound)
        if lower > min(auto.upper_bound, benders.upper_bound) * (1 + 1e-9):
            raise AssertionError(f"the two methods contradict each other on {name}")
        spent = cap if benders.status == "time_limit" else benders.seconds
        ours, theirs = ours + auto.seconds, theirs + spent
        cells = verdict(auto), f"{auto.seconds:.3f}", verdict(benders), f"{spent:.2f}"
        report.row(name, f"{auto.upper_bound:.2f}", *cells, benders.iterations, published)
    report.row("Total", "", "", f"{ours:.3f}", "", f"{theirs:.2f}", "", "")
    print(f'\n"auto" ends {theirs / ours:.0f} times sooner, a capped run counting as its cap.')


def larger(arguments):
    title = f'"auto" on larger problems, in at most {arguments.seconds:g} s'
    report.table(title, "Nodes", "Seed", "Bound", "Tour", "Result", "Seconds")
    for n, seeds in zip(arguments.sizes, arguments.seeds, strict=True):
        for seed in range(1, seeds + 1):
            problem = lagrange.MTSP.random_congested(n, seed)
            result = lagrange.solve(problem, time_limit=arguments.seconds)
            bounds = f"{result.lower_bound:.2f}", f"{result.upper_bound:.2f}"
            report.row(n, seed, *bounds, verdict(result), f"{result.seconds:.1f}")


def main():
    parser = report.parser(__doc__)
    add = parser.add_argument
    add("--rows", type=int, default=len(TABLE_5_1), help="how many rows of table 5.1")
    add("--benders-seconds", type=float, default=10)
    add("--seconds", type=float, default=60, help='the time limit of "auto"')
    add("--sizes", type=int, nargs="*", default=[50, 100])
    add("--seeds", type=int, nargs="*", default=[5, 1], help="how many seeds for each size")
    arguments = parser.parse_args()
    if len(arguments.sizes) != len(arguments.seeds):
        parser.error("--seeds needs one count for each of --sizes")
    report.describe_machine()
    beside_benders(arguments)
    larger(arguments)


if __name__ == "__main__":
    main()
