"""A clock that stands still while code is imported, compiled, or loaded from the kernel cache."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from numba.core import event


class Clock:
    """Only the threads that work for it can pause it, so runs side by side keep their limits."""

    def __init__(self) -> None:
        self._changed_at = time.perf_counter()
        self._lock = threading.RLock()
        self._depth, self._share = 0, 1.0
        self._counted = self._uncounted = 0.0  # up to the last change

    def __enter__(self) -> Self:
        self.adopt_thread()
        return self

    def __exit__(self, *error: Any) -> None:
        _thread.clocks = _thread.clocks[:-1]

    def adopt_thread(self) -> None:
        _thread.clocks += (self,)

    @property
    def compiling(self) -> bool:
        return self._depth > 0

    @property
    def compile_seconds(self) -> float:
        with self._lock:
            return self._uncounted + (1 - self._rate) * (time.perf_counter() - self._changed_at)

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._counted + self._rate * (time.perf_counter() - self._changed_at)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """A stretch that imports modules, which only the first run of a process waits for."""
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def pause(self) -> None:
        with self._changing():
            self._depth += 1

    def resume(self) -> None:
        with self._changing():
            self._depth = max(0, self._depth - 1)

    def slow_to(self, share: float) -> None:
        """From now on count only this share of the time, as the rest goes to compiling."""
        with self._changing():
            self._share = share

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            now = time.perf_counter()
            self._counted += self._rate * (now - self._changed_at)
            self._uncounted += (1 - self._rate) * (now - self._changed_at)
            self._changed_at = now
            yield

    @property
    def _rate(self) -> float:
        return 0.0 if self.compiling else self._share


def clocks_of_thread() -> tuple[Clock, ...]:
    """Those of the runs that the calling thread works for."""
    return _thread.clocks


class _Thread(threading.local):
    clocks: tuple[Clock, ...] = ()


class _Compiler(event.Listener):
    def on_start(self, _: event.Event) -> None:
        for clock in _thread.clocks:
            clock.pause()

    def on_end(self, _: event.Event) -> None:
        for clock in _thread.clocks:
            clock.resume()


_thread = _Thread()
# One listener for good: numba may skip a listener while another thread removes its own.
event.register("numba:compiler_lock", _Compiler())
