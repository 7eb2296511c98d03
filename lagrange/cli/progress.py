"""Progress on standard error: one live line on a terminal, plain lines elsewhere."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from lagrange.cli.terminal import bound_text, cost_text, gap_text, note, printable
from lagrange.compiling import listing
from lagrange.run.clock import Clock
from lagrange.run.result import Record
from subgradient.jit.cache import Entry
from subgradient.jit.dispatch import MISSING

_QUIET_SECONDS = 2.0  # between plain lines on compiling


@contextmanager
def progress(time_limit: float | None) -> Iterator[Callable[[Record], None]]:
    """Yield a callback for `solve` that shows its records."""
    with ExitStack() as stack:
        compiling = _Compiling(in_lines=not _on_terminal())
        stack.enter_context(event.install_listener(MISSING, compiling))
        if _on_terminal():
            yield stack.enter_context(_live_line(time_limit, compiling))
        else:
            yield _PlainLines()


@contextmanager
def compiling_progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a `progress` for `compile_kernels`: a bar on a terminal, or a line for each tenth."""
    if _on_terminal():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress

        columns = "Compiling kernels", BarColumn(), MofNCompleteColumn()
        options: dict[str, Any] = {"transient": True, "redirect_stdout": False}
        with Progress(*columns, console=Console(stderr=True), **options) as bar:
            task = bar.add_task("", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    due = 0.0

    def report(done: int, total: int) -> None:
        nonlocal due
        if due <= done < total:
            due = done + total / 10
            note(f"Compiling kernels: {done} of {total} are ready")

    yield report


def _on_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb")


def _bounds(record: Record) -> str:
    return (
        f"bound {bound_text(record.lower_bound)}  cost {cost_text(record.upper_bound)}"
        f"  gap {gap_text(record.gap)}  {record.stage}"
    )


class _Compiling(event.Listener):
    """Hears of kernels that the cache lacks. numba's lock lets in one thread at a time."""

    def __init__(self, *, in_lines: bool) -> None:
        self.doing = ""
        self._expected: set[Entry] = set()
        self._in_lines, self._said_at = in_lines, -math.inf

    def on_start(self, missed: event.Event) -> None:
        if (section := listing.section_of(missed.data)) is not None:
            self._expected.update(section.entries)
        self._expected.add(missed.data)
        ready = sum(entry.exists() for entry in self._expected)
        self.doing = f"compiling {ready}/{len(self._expected)}"
        if self._said_at == -math.inf:
            note(
                "Compiling kernels for this machine. The time limit does not count this, and later"
                " runs reuse them."
            )
            self._said_at = time.monotonic()
        elif self._in_lines and time.monotonic() - self._said_at > _QUIET_SECONDS:
            note(f"{'':11}compiling: {ready} of up to {len(self._expected)} kernels are ready")
            self._said_at = time.monotonic()

    def on_end(self, _: event.Event) -> None:
        self.doing = ""


class _PlainLines:
    """A line for each new stage, and otherwise ever fewer, so that a day's output stays short."""

    def __init__(self) -> None:
        self._due = 0.0
        self._stages: set[str] = set()

    def __call__(self, record: Record) -> None:
        if record.seconds >= self._due or record.stage not in self._stages:
            self._due = record.seconds + max(1, record.seconds / 10)
            self._stages.add(record.stage)
            note(f"{record.seconds:7.1f} s  {_bounds(record)}")


@contextmanager
def _live_line(
    time_limit: float | None, compiling: _Compiling
) -> Iterator[Callable[[Record], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    clock, spinner = Clock(), Spinner("line")
    latest, offset = Record(0.0, 0, "start", 0.0, math.inf), 0.0
    limit = "" if time_limit is None else f"/{time_limit:g}"

    def hear(record: Record) -> None:
        nonlocal latest, offset
        latest, offset = record, record.seconds - clock.seconds

    def render() -> Any:
        record = latest._replace(stage=compiling.doing or "loading") if clock.compiling else latest
        line = f"{clock.seconds + offset:.1f}{limit} s  {_bounds(record)}"
        spinner.update(text=Text(printable(line)))
        return spinner

    console = Console(stderr=True)
    live = Live(get_renderable=render, console=console, transient=True, redirect_stdout=False)
    with clock:
        try:
            live.start(refresh=True)
            yield hear
        finally:
            with suppress(OSError):  # the terminal has gone
                live.stop()
