"""Compiling kernels ahead of their use: all of them on request, or those that a run will need."""

import time
import warnings
from collections.abc import Callable

from lagrange.compiling import listing
from lagrange.compiling.crew import Crew
from lagrange.problem.validation import whole
from lagrange.run.machine import free_memory, usable_cores
from subgradient.jit.cache import NUMBA_CONFIG, Entry, writable_folder
from subgradient.jit.dispatch import compile_entry

_POLL_SECONDS = 0.1


def compile_kernels(
    *, threads: int | None = None, progress: Callable[[int, int], object] | None = None
) -> None:
    """Fill the cache with the kernels of every method and kind of problem.

    It uses `threads` cores, by default all. `progress(done, total)` hears how many kernels are
    ready, at the start and whenever that changes. Raises OSError if the cache cannot be written.
    """
    cores = usable_cores() if threads is None else whole("threads", threads, 1)
    entries = [] if NUMBA_CONFIG.DISABLE_JIT else listing.entries()
    missing, reported = entries, None

    def take_stock() -> None:
        nonlocal missing, reported
        missing = [entry for entry in missing if entry.read() is None]
        if progress is not None and reported != (reported := len(missing)):
            progress(len(entries) - len(missing), len(entries))

    take_stock()
    if missing and writable_folder() is None:
        raise OSError("no folder for compiled kernels is writable: set NUMBA_CACHE_DIR to one")
    with Crew(cores, free_memory()) as crew:
        crew.count_waiting(1)
        crew.assign(missing)
        while crew.at_work:
            time.sleep(_POLL_SECONDS)
            take_stock()
    for entry in missing:  # another process is at it, or no child could be started
        _compile_here(entry)
        take_stock()


def _compile_here(entry: Entry) -> None:
    try:
        compile_entry(entry, wait=True)
    except Exception as error:  # only the list is wrong, and a run compiles what it needs
        message = f"{listing.FILE.name} is out of date at {entry.kernel}: {error!s:.80}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    else:
        if entry.read() is None:
            raise OSError(f"a compiled kernel could not be saved in {writable_folder()}")
