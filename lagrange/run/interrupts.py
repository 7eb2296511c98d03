"""Turns Ctrl-C into a request to stop, and into an exception only where the request is not heard.

A method that stops at its next check ends cleanly. One that is compiling or importing makes no
checks, so after a short grace the signal is repeated until it can safely be raised.
"""

import _thread
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_GRACE_SECONDS = 0.25
_REPEAT_SECONDS = 0.05
# Python cannot raise out of these, and LLVM does not survive a callback that is cut short.
_FRAGILE = "__del__", "_raw_object_cache"


class Interrupts:
    """While open, wraps the Python handlers of stop signals and holds their KeyboardInterrupt."""

    def __init__(self, request_stop: Callable[[], None]) -> None:
        self.received = False
        self._request_stop = request_stop
        self._previous: dict[int, Any] = {}
        self._raising = False
        self._open = True
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    self._previous[number] = handler
                    signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: Any) -> None:
        with self._lock:
            self._open = False
        for number, handler in self._previous.items():
            if signal.getsignal(number) == self._handle:
                signal.signal(number, handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """A stretch that may be cut short by KeyboardInterrupt."""
        self._raising = True
        try:
            yield
        finally:
            self._raising = False

    def receive(self) -> None:
        self.received = True
        self._request_stop()

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if not self.received:
            try:
                self._previous[number](number, frame)
            except KeyboardInterrupt:
                self.receive()
                # Not threading.Thread, whose locks the interrupted code may hold.
                _thread.start_new_thread(self._repeat, (number,))
        elif self._raising and not _is_fragile(frame):
            self._raising = False  # once, so that the method's own clean-up runs
            raise KeyboardInterrupt

    def _repeat(self, number: int) -> None:
        time.sleep(_GRACE_SECONDS)
        while True:
            with self._lock:
                if not self._open:
                    return
                _thread.interrupt_main(signal.Signals(number))
            time.sleep(_REPEAT_SECONDS)


def _is_fragile(frame: FrameType | None) -> bool:
    while frame is not None and not frame.f_code.co_name.startswith(_FRAGILE):
        frame = frame.f_back
    return frame is not None
