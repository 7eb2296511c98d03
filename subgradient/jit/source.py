"""A digest of all the library's source. It tells apart installs with one version number."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = "lagrange", "assignment", "subgradient", "heuristics"


def digest_on_disk() -> str:
    digest = hashlib.sha256()
    for name in sorted(modules()):
        with suppress(OSError):  # an upgrade is under way, so the digest will match nothing
            content = (ROOT / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()


def is_unchanged() -> bool:
    """False after an upgrade under a running process, which may then hold parts of both sources."""
    return digest_on_disk() == DIGEST


def modules() -> Iterator[str]:
    """Only what Python could import, so that an editor's backups and checkpoints do not count."""
    for package in PACKAGES:
        for folder, inner, files in os.walk(ROOT / package):
            inner[:] = [name for name in inner if name.isidentifier() and name != "__pycache__"]
            prefix = Path(folder).relative_to(ROOT).as_posix()
            for file in files:
                if file.endswith(".py") and file[:-3].isidentifier():
                    yield f"{prefix}/{file}"


DIGEST = digest_on_disk()
"""Of the source as this process imported it."""
