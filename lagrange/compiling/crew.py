"""Child processes that compile kernels into the cache. numba's compiler allows no threads."""

import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, Self

from lagrange.run.worker import Worker
from subgradient.jit.cache import NUMBA_CONFIG, Entry, writable_folder
from subgradient.jit.dispatch import compile_entry

_CHILD_BYTES = 2**28
_MOST_CHILDREN = 8  # with more, the longest kernel sets the time


class Crew:
    """It keeps `cores` busy, counting the caller as one unless the caller waits for a kernel.

    Children start only when there is work for them, and take at most half of `memory`. They are
    killed on leaving the `with` block, and end by themselves if this process is killed.
    `on_busy` hears how many children are compiling, whenever that changes.
    """

    def __init__(
        self, cores: int, memory: int, on_busy: Callable[[int], object] = lambda _: None
    ) -> None:
        self._cores, self._on_busy = cores, on_busy
        self._most = min(_MOST_CHILDREN, memory // 2 // _CHILD_BYTES)
        self._changed = threading.Condition()
        self._queue: list[Entry] = []
        self._threads: list[threading.Thread] = []
        self._children: list[Worker] = []
        self._hired = self._busy = self._waiting = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._dismiss()
        for thread in self._threads:
            thread.join()

    @property
    def at_work(self) -> bool:
        return self._hired > 0

    def assign(self, entries: Iterable[Entry]) -> None:
        """Compile these, in order, in place of any that have not been started."""
        missing = [entry for entry in entries if not entry.exists()]
        # In a bundled program, sys.executable would start that program again.
        if writable_folder() is not None and not getattr(sys, "frozen", False):
            with self._changed:
                self._queue = missing
                self._hire()

    def count_waiting(self, change: int) -> None:
        """The caller begins (1) or ends (-1) a wait, during which its core is free."""
        with self._changed:
            self._waiting += change
            self._hire()

    @property
    def _allowed(self) -> int:
        return min(self._most, self._cores - (not self._waiting))

    def _hire(self) -> None:
        while self._hired < min(self._allowed, self._busy + len(self._queue)):
            thread = threading.Thread(target=self._drive, name="lagrange-compiling", daemon=True)
            try:
                thread.start()
            except RuntimeError:  # no memory for its stack
                break
            self._threads.append(thread)
            self._hired += 1
        self._changed.notify_all()

    def _dismiss(self) -> None:
        with self._changed:
            self._most, self._queue = 0, []
            for child in self._children:
                child.kill()
            self._changed.notify_all()

    def _drive(self) -> None:
        """Start a child and feed it. Linux ties the child's life to this thread's."""
        child = None
        try:
            while (entry := self._take()) is not None:
                try:
                    child = child or self._start_child()
                    child.call(partial(_compile, entry, NUMBA_CONFIG.CACHE_DIR))
                finally:
                    with self._changed:
                        self._busy -= 1
                        self._on_busy(self._busy)
                        self._changed.notify_all()
        except Exception:  # the caller compiles what it needs by itself, as if it had no crew
            self._dismiss()
        finally:
            if child is not None:
                child.kill()
                with suppress(OSError):
                    child.close()
            with self._changed:
                self._hired -= 1

    def _take(self) -> Entry | None:
        with self._changed:
            self._changed.wait_for(lambda: not self._queue or self._busy < self._allowed)
            if not self._queue:
                return None
            self._busy += 1
            self._on_busy(self._busy)
            return self._queue.pop(0)

    def _start_child(self) -> Worker:
        child = Worker(threads=1, disposable=True)
        with self._changed:
            self._children.append(child)
            if not self._most:
                child.kill()
        return child


def _compile(entry: Entry, cache_folder: str) -> None:
    """Runs in a child. An error comes back as the answer, and the caller will meet it again."""
    NUMBA_CONFIG.CACHE_DIR = cache_folder
    compile_entry(entry, wait=False)
