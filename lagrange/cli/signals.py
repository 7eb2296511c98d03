"""Ctrl-C, `kill` and a closed terminal end a command once, and never cut its outputs short."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_INSISTING_SECONDS = 2.0  # a Ctrl-C this long after the first signal gives up on the outputs
_USUAL = signal.SIG_DFL, signal.default_int_handler


class _Stops:
    """The first signal raises KeyboardInterrupt. Supervisors often send a second one at once."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self.held = False
        self._first_at = 0.0

    def __call__(self, number: int, _: object) -> None:
        self.received.append(number)
        if len(self.received) == 1:
            self._first_at = time.monotonic()
            if not self.held:
                raise KeyboardInterrupt
        elif number == signal.SIGINT and time.monotonic() - self._first_at > _INSISTING_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def stopping_cleanly() -> Iterator[list[int]]:
    """Handle the stop signals that have their usual handlers. Yields the signals received."""
    stops = _Stops()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _stop_signals():
                if signal.getsignal(number) in _USUAL:
                    stack.callback(signal.signal, number, signal.signal(number, stops))
        yield stops.received


def hold_signals() -> None:
    """Call this when only the outputs are left to write: the command then runs to its end."""
    for number in _stop_signals():
        if isinstance(stops := signal.getsignal(number), _Stops):
            stops.held = True


def _stop_signals() -> list[signal.Signals]:
    return [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
