"""A clock that stands still while numba compiles a kernel or loads it from its cache."""

import threading
import time
from typing import Any, Self

from numba.core import event


class Clock(event.Listener):
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._lock = threading.RLock()
        self._depth: dict[int, int] = {}  # of each thread that is in the compiler
        self._paused_at = self._paused_for = 0.0

    def __enter__(self) -> Self:
        event.register("numba:compiler_lock", self)
        return self

    def __exit__(self, *error: Any) -> None:
        event.unregister("numba:compiler_lock", self)

    @property
    def compiling(self) -> bool:
        return bool(self._depth)

    @property
    def compile_seconds(self) -> float:
        with self._lock:
            return self._paused_for + (time.perf_counter() - self._paused_at) * self.compiling

    @property
    def seconds(self) -> float:
        with self._lock:
            now = self._paused_at if self.compiling else time.perf_counter()
            return now - self._started - self._paused_for

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.perf_counter()
            thread = threading.get_ident()
            self._depth[thread] = self._depth.get(thread, 0) + 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            thread = threading.get_ident()
            depth = self._depth.pop(thread, 0)  # 0 if it began before this clock did
            if depth > 1:
                self._depth[thread] = depth - 1
            elif depth and not self._depth:
                self._paused_for += time.perf_counter() - self._paused_at
