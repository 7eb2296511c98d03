"""A lock for each entry of the cache, so that of several processes only one compiles it.

The system frees the lock when its process ends, however it ends.
"""

import errno
import os
import sys
from contextlib import suppress
from typing import Any, Self

from subgradient.jit.cache import Entry, writable_folder

if sys.platform == "win32":
    import msvcrt

    def _set(file: int, locked: bool) -> None:
        msvcrt.locking(file, msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set(file: int, locked: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)


class Lock:
    """Where files cannot be made or locked, everyone gets the lock, and compiles for itself."""

    def __init__(self, entry: Entry, *, create: bool = True) -> None:
        """Without `create`, a lock that nobody has ever asked for is free."""
        self._entry, self._flags = entry, os.O_RDWR | os.O_CREAT * create
        self._file: int | None = None

    def __enter__(self) -> Self:
        if (folder := writable_folder()) is not None:
            with suppress(OSError):
                path = folder / f"{self._entry.file_name}.lock"
                self._file = os.open(path, self._flags, 0o666)
        return self

    def __exit__(self, *error: Any) -> None:
        if self._file is not None:
            with suppress(OSError):  # closing would not do, if a forked child shares the file
                _set(self._file, False)
            os.close(self._file)

    def take(self) -> bool:
        """False, at once, if another process has it."""
        try:
            if self._file is not None:
                _set(self._file, True)
        except OSError as error:
            return error.errno not in (errno.EAGAIN, errno.EACCES)
        return True
