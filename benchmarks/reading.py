"""Time and memory of reading each format, at a usual size and at ten times as many cells.

    python -m benchmarks.reading [--short]

Both ratios should be near 10 or below. A table of stops is the exception: ten times its rows make
a hundred times the distances.
"""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

from lagrange.formats import load
from tests.formats.all_readers.sized_files import WRITERS


def measure(path: Path) -> tuple[float, int]:
    start = time.process_time()
    load(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--short", action="store_true", help="start from 50 stops, not 200")
    usual = 50 if parser.parse_args().short else 200
    print("| Format | Stops | Seconds | MiB | Ratio of time | Ratio of memory |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        for name, (write, is_square) in WRITERS.items():
            sizes, results = (5, usual, round(usual * (10**0.5 if is_square else 10))), []
            for n in sizes:  # the first pays for the imports
                path.write_bytes(write(n))
                results.append(measure(path))
            _, (seconds, peak), (more_seconds, more_peak) = results
            print(
                f"| {name} | {sizes[1]}, {sizes[2]} | {seconds:.2f}, {more_seconds:.2f} "
                f"| {peak / 2**20:.1f}, {more_peak / 2**20:.1f} "
                f"| {more_seconds / seconds:.1f} | {more_peak / peak:.1f} |"
            )


if __name__ == "__main__":
    main()
