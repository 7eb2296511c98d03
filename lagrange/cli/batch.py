"""`lagrange batch`: many files, in local processes or on Dask."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lagrange.cli import table
from lagrange.cli.arguments import add_limits, add_reading, limits, reading
from lagrange.cli.scheduler import connect
from lagrange.cli.terminal import note


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="problems, or folders of them")
    add("--out", metavar="FOLDER", help="save each result here; a rerun skips the finished ones")
    add("--method", default="auto", metavar="NAME", help="default: auto")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask scheduler at this address")
    table.add_formats(parser)
    add_limits(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> int:
    from lagrange.batch import Batch
    from lagrange.batch.rows import row

    files = [file for name in arguments.files for file in _expand(name, arguments.out)]
    options = {"method": arguments.method} | limits(arguments) | reading(arguments)
    batch = Batch(files, arguments.out, options, note)
    rows: dict[int, table.Row] = {}
    skipped = 0

    def report(index: int, entry: Any) -> None:
        nonlocal skipped
        skipped += entry.skipped
        saved = entry.path and str(entry.path)
        rows[index] = row(files[index], arguments.method, entry.outcome, saved=saved)
        earlier = " (skipped: saved earlier)" * entry.skipped
        note(f"[{len(rows)}/{len(files)}] {table.summary(rows[index])}{earlier}")
        advance()

    try:
        with _client(arguments.scheduler) as client, _progress_bar(len(files)) as advance:
            batch.run(client, arguments.workers, report)
    finally:
        if rows:
            table.show_rows([rows[index] for index in sorted(rows)], arguments)
            note(table.totals(list(rows.values()), len(files), skipped))
    return table.exit_status(list(rows.values()))


def _expand(name: str, out: str | None) -> list[str]:
    from lagrange.batch.instances import files_of

    if out is not None and Path(name).is_dir() and Path(name).resolve() == Path(out).resolve():
        raise ValueError(f"{name} holds the problems: give --out another folder")
    return files_of(name, note)


def _client(address: str | None) -> Any:
    client = connect(address)
    if address is not None and not client.nthreads():
        note(f"Waiting for a worker to join {address}.")
    return client


@contextmanager
def _progress_bar(total: int) -> Iterator[Callable[[], None]]:
    """A bar below the lines of progress, on a terminal only."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
