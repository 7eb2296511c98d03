"""Prints the manual's figures, and rewrites its pictures and fleet bounds, in about two hours."""

import subprocess
import sys
from pathlib import Path

from benchmarks import report

COMMANDS = {
    "fleet": (
        "fleet tiny",
        "fleet x-quick --verify --vrpsolver 4",
        "fleet villages roads vans some-windows --verify",
        "fleet solomon1 solomon2 --verify --pyvrp 4",
        "fleet tsptw --verify",
        "fleet x-large --verify --pyvrp 4",
        "fleet x-small --short 7 --verify",
        "fleet abp --short 12 --verify",
        "fleet belgium",
        "fleet load --seconds 20 --verify",
        "fleet scaling --seconds 20",
    ),
    "mtsp": (
        "main_job --parts gaps few-stops --seconds 0.3 1 --each 4",
        "main_job --parts gaps --seconds 10 --each 2",
        "main_job --parts gaps --seconds 60 --each 1",
        "limits_and_sizes --families plane --picture docs/limits-and-sizes.png",
        "families --families huge-plane --seconds 10",
        "hints",
        "picture --seconds 10",
        "first_run",
    ),
}


def main() -> None:
    parser = report.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=COMMANDS, default=list(COMMANDS))
    parser.add_argument("--vans", type=Path, help="a day's stops.csv and osrm.json")
    arguments = parser.parse_args()
    subprocess.run([sys.executable, "-m", "lagrange", "compile"], check=True)
    for command in (command for part in arguments.parts for command in COMMANDS[part]):
        module, *words = command.split()
        if arguments.data is not None and module == "fleet":
            words += ["--data", str(arguments.data / "fleet"), "--page", "docs/fleet-bounds.md"]
        elif arguments.data is not None:
            words += ["--data", str(arguments.data)]
        if arguments.vans is not None and module == "fleet":
            words += ["--vans", str(arguments.vans)]
        subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *words], check=True)


if __name__ == "__main__":
    main()
