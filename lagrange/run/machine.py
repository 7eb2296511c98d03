"""The cores and memory that this process may use, in a container too."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Any

import psutil

from lagrange.errors import InvalidProblem

_CGROUP = Path("/sys/fs/cgroup")
# For cgroups 2 and 1: the file of a limit, that of the use, and the prefix in memory.stat of the
# figures that include subgroups. Past memory.high, the kernel slows a process almost to a halt.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.high", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    groups = _read_groups("cpu.max") | _read_groups("cpu.cfs_quota_us", "cpu.cfs_period_us")
    quotas = groups.values()
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas if quota > 0)])


def free_memory() -> int:
    return max(
        0, min(psutil.virtual_memory().available, *_room_in_groups(), *_room_in_ulimits(), 2**62)
    )


def memory_limit_of(given: Any) -> int:
    """The caller's limit in bytes, checked, or by default half of what is free."""
    if given is None:
        return max(1, free_memory() // 2)
    if isinstance(given, bool) or not isinstance(given, Real) or not float(given) >= 1:
        raise InvalidProblem(f"memory_limit must be a number of at least 1, not {given!r:.60}")
    return int(min(float(given), 2**62))


def _room_in_groups() -> Iterator[int]:
    for *files, prefix in _MEMORY_FILES:
        for folder, (limit, used) in _read_groups(*files).items():
            yield limit - used + _page_cache(folder, prefix)


def _page_cache(group: Path, prefix: str) -> int:
    """The part of a group's use that the kernel gives back on demand. Files in tmpfs are not."""
    with suppress(OSError, ValueError):
        figures = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        return sum(int(figures.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return 0


def _room_in_ulimits() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave, on Linux, which alone enforces them."""
    if psutil.LINUX:
        process = psutil.Process()
        used = process.memory_info()
        for kind, size in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - size


def _read_groups(*files: str) -> dict[Path, list[int]]:
    """The numbers in these files, for each control group above this process that sets them."""
    controller = files[0].partition(".")[0]
    folders = {_CGROUP, _CGROUP / controller}
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(controllers, path.lstrip("/"))
                folders |= {_CGROUP / part for part in (group, *group.parents)}
    found = {}
    for folder in folders:
        with suppress(OSError, ValueError):  # absent, or "max"
            found[folder] = [int(x) for file in files for x in (folder / file).read_text().split()]
    return found


@cache
def release() -> str | None:
    """The installed version of this library, or None where it runs from bare source."""
    from importlib.metadata import PackageNotFoundError, version  # slow to import

    try:
        return version("lagrange-bounds")
    except PackageNotFoundError:
        return None
