"""Regenerates every table of docs/benchmarks.md, in about twenty minutes."""

import subprocess
import sys

from benchmarks.report import parser

COMMANDS = (
    "main_job --parts gaps few-stops --seconds 0.3 1 --each 4",
    "main_job --parts gaps --seconds 10 --each 2",
    "main_job --parts gaps --seconds 60 --each 1",
    "limits_and_sizes --families plane --picture docs/limits-and-sizes.png",
    "families --families huge-plane --seconds 10",
    "hints",
    "first_run",
)


def main() -> None:
    data = parser(__doc__).parse_args().data
    for command in COMMANDS:
        module, *words = command.split()
        if data is not None:
            words += ["--data", str(data)]
        subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *words], check=True)


if __name__ == "__main__":
    main()
