"""`lagrange compile`."""

import argparse
import time

import lagrange
from lagrange.cli.terminal import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="N", help="cores to use; all by default")


def run(arguments: argparse.Namespace) -> int:
    from lagrange.cli.progress import compiling_progress
    from lagrange.compiling import listing
    from subgradient.jit.cache import folders_holding

    began = time.monotonic()
    with compiling_progress() as progress:
        lagrange.compile_kernels(threads=arguments.threads, progress=progress)
    seconds, entries = time.monotonic() - began, listing.entries()
    folders = " and ".join(map(str, folders_holding(entries))) or "no folder"
    show(f"The kernels are ready after {seconds:.1f} s, in {folders}")
    return 0
