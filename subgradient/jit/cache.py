"""The kernels' machine code on disk. Any fault of the disk costs only a compilation.

One folder holds all that was compiled from one source by one compiler, and its name ends in a
stamp of both. In it each kernel has a file for each signature and processor. numba's own cache
would not do: it stamps a kernel with the kernel's own file alone, and reads no folder that it
cannot write.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from subgradient.jit import source

NUMBA_CONFIG: Any = numba.config  # whose attributes a type checker cannot see
_SEAL_BYTES = 32
# numba's settings that change the code that it makes, but for the processor's.
_SETTINGS = (
    *("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT"),
    *("DEBUG_NRT", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS", "DISABLE_INTEL_SVML"),
)


class Entry(NamedTuple):
    """A kernel, as `module:function`, with the text of a signature."""

    kernel: str
    signature: str

    @property
    def file_name(self) -> str:
        function = re.sub(r"\W", "", self.kernel.partition(":")[2])
        return f"{function}-{_short_digest(*self, _processor())}"

    def exists(self) -> bool:
        """Quicker than `read`, but blind to damage."""
        return bool(folders_holding([self]))

    def read(self) -> bytes | None:
        """The content, if some folder has all of it."""
        for folder in _readable_folders():
            with suppress(OSError):
                sealed = (folder / self.file_name).read_bytes()
                if sealed[:_SEAL_BYTES] == self._seal(content := sealed[_SEAL_BYTES:]):
                    return content
        return None

    def write(self, content: bytes) -> None:
        if (folder := writable_folder()) is not None and source.is_unchanged():
            draft = folder / f"{self.file_name}.draft"
            with suppress(OSError):
                draft.write_bytes(self._seal(content) + content)
                draft.replace(folder / self.file_name)

    def _seal(self, content: bytes) -> bytes:
        """It also covers the names, so that a file which was copied or renamed is not believed."""
        return hashlib.sha256(f"{_stamp()}/{self.file_name}".encode() + content).digest()


def folders_holding(entries: Sequence[Entry]) -> list[Path]:
    """Those that hold any of the entries."""
    return [
        folder
        for folder in _readable_folders()
        if any(os.path.isfile(folder / entry.file_name) for entry in entries)
    ]


def writable_folder() -> Path | None:
    """Where new kernels go, if anywhere."""
    return _writable_in(_first_root()) or _writable_in(_users_root())


def _readable_folders() -> Iterator[Path]:
    yield from _stamped_folders(_first_root())
    # A writable folder that the user chose is the whole cache, so that an empty one is empty.
    if not (NUMBA_CONFIG.CACHE_DIR and _writable_in(_first_root())):
        yield from _stamped_folders(_users_root())


def _first_root() -> Path:
    chosen = NUMBA_CONFIG.CACHE_DIR
    return Path(chosen, "lagrange") if chosen else Path(__file__).parent / "__pycache__/kernels"


def _users_root() -> Path:
    return Path(AppDirs("lagrange", appauthor=False).user_cache_dir, "kernels")


def _writable_in(root: Path) -> Path | None:
    for folder in _stamped_folders(root):
        if _can_write(folder):
            return folder
    if not _can_write(folder := root / f"{_install()}-{_stamp()}"):
        return None
    _remove_stale(folder)
    return folder


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def _stamped_folders(root: Path) -> list[Path]:
    """Whichever install made them, as one tree may be mounted at several paths."""
    with suppress(OSError):
        return sorted(root.glob(f"*-{_stamp()}"))
    return []


def _remove_stale(fresh: Path) -> None:
    """What this install compiled before an upgrade. Other installs may share the root."""
    if not source.is_unchanged():  # then this process is the stale one
        return
    for folder in fresh.parent.glob(f"{_install()}-*"):
        if folder != fresh:
            shutil.rmtree(folder, ignore_errors=True)
    for package in source.PACKAGES:  # earlier releases kept kernels beside each module
        for file in (source.ROOT / package).rglob("__pycache__/*.nb[ic]"):
            with suppress(OSError):
                file.unlink()


@cache
def _install() -> str:
    return _short_digest(source.ROOT, sys.implementation.cache_tag)


@cache
def _stamp() -> str:
    """All the source counts: a kernel holds its callees, constants and records from other files."""
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), sys.flags.optimize
    versions = numba.__version__, llvmlite.__version__, np.__version__
    settings = (getattr(NUMBA_CONFIG, name, None) for name in _SETTINGS)
    return _short_digest(source.DIGEST, *python, *versions, *settings)


@cache
def _processor() -> tuple[str, ...]:
    """Its system, model and features."""
    return cpu_target.target_context.codegen().magic_tuple()


def _short_digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:16]
