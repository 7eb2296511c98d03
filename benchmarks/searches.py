"""Cutoffs and hints on small problems against enumeration."""

from collections import Counter

from benchmarks.report import parser, row, table
from tests.mtsp.searches import check_cutoff_case, check_hint_case


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--first", type=int, default=0, help="the first seed")
    arguments.add_argument("--count", type=int, default=1000, help="of each kind of case")
    options = arguments.parse_args()
    faults, endings = 0, Counter[tuple[str, str]]()
    for seed in range(options.first, options.first + options.count):
        for kind, check in ("cutoff", check_cutoff_case), ("hint", check_hint_case):
            try:
                endings[kind, check(seed).status] += 1
            except Exception as error:
                faults += 1
                print(f"{kind}, seed {seed}: {error!r:.300}", flush=True)
    table(f"{2 * options.count} problems, {faults} faults", "Case", "Status", "Runs")
    for ending, runs in sorted(endings.items()):
        row(*ending, runs)
    raise SystemExit(faults > 0)


if __name__ == "__main__":
    main()
