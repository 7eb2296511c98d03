"""What every benchmark shares: its arguments, the machine's description and Markdown tables."""

import argparse
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from lagrange.run.machine import usable_cores


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument(
        "--data", type=Path, help="folder of public instances (see docs/benchmarks.md)"
    )
    return arguments


def describe_machine() -> None:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).partition(": ")[2]
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "highspy"))
    memory = psutil.virtual_memory().total / 2**30
    print(
        f"{processor}, {usable_cores()} cores, {memory:.0f} GiB;"
        f" Python {platform.python_version()}, {packages}"
    )


def table(title: str, *columns: str) -> None:
    """Start a table. Its rows are printed as they are measured."""
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def peak_megabytes() -> float:
    """This process's peak resident memory, on Linux. `ru_maxrss` would include its parent's."""
    with suppress(OSError):
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return float("nan")
