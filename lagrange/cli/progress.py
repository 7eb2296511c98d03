"""Progress on standard error: one live line on a terminal, plain lines elsewhere."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from lagrange.cli.terminal import bound_text, cost_text, gap_text, note, printable
from lagrange.run.clock import Clock
from lagrange.run.result import Record


@contextmanager
def progress(time_limit: float | None) -> Iterator[Callable[[Record], None]]:
    """Yield a callback for `solve` that shows its records."""
    on_terminal = sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    with ExitStack() as stack:
        stack.enter_context(event.install_listener("numba:compile", _CompileNotice()))
        yield stack.enter_context(_live_line(time_limit)) if on_terminal else _PlainLines()


def _bounds(record: Record) -> str:
    return (
        f"bound {bound_text(record.lower_bound)}  cost {cost_text(record.upper_bound)}"
        f"  gap {gap_text(record.gap)}  {record.stage}"
    )


class _CompileNotice(event.Listener):
    """Loading a kernel from the cache does not fire this event, so only a first run says it."""

    def __init__(self) -> None:
        self._once = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        if self._once.acquire(blocking=False):
            note("Compiling kernels for this machine. The time limit does not count this.")

    def on_end(self, _: event.Event) -> None:
        pass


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
def _live_line(time_limit: float | None) -> Iterator[Callable[[Record], None]]:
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
        record = latest._replace(stage="compiling") if clock.compiling else latest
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
