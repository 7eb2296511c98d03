import subprocess
import sys

import pytest

from lagrange.run import machine

# Of 3,000 bytes in use, 1,500 are files, but 700 of those lie in tmpfs and cannot be dropped.
STAT = "anon 1500\nfile 1500\nshmem 700\nactive_file 300\ninactive_file 500\n"
OLD_STAT = "cache 9\ninactive_file 9\ntotal_active_file 300\ntotal_inactive_file 500\n"
USE = {"memory.current": "3000", "memory.stat": STAT}
OLD_USE = {"memory/memory.usage_in_bytes": "3000", "memory/memory.stat": OLD_STAT}


@pytest.fixture
def container(tmp_path, monkeypatch):
    def fill(files):
        (tmp_path / "memory").mkdir()
        for name, text in files.items():
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    return fill


@pytest.mark.parametrize(
    ("files", "free"),
    [
        (USE | {"memory.max": "4000", "memory.high": "max"}, 1800),
        (USE | {"memory.max": "max", "memory.high": "3500"}, 1300),
        (USE | {"memory.max": "4000", "memory.high": "3500"}, 1300),
        (USE | {"memory.high": "1000"}, 0),
        ({"memory.max": "4000", "memory.current": "3900"}, 100),
        (OLD_USE | {"memory/memory.limit_in_bytes": "4000"}, 1800),
    ],
)
def test_free_memory_is_the_least_limit_less_what_cannot_be_given_back(container, files, free):
    container(files)
    assert machine.free_memory() == free
    assert machine.memory_limit_of(None) == max(1, free // 2)


def test_a_container_may_limit_cores_alone(container):
    container(USE | {"cpu.max": "50000 100000", "memory.max": "max", "memory.high": "max"})
    assert machine.usable_cores() == 1
    assert machine.free_memory() > 4000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_a_limit_on_the_address_space_counts():
    code = """
import psutil, resource
from lagrange.run.machine import free_memory
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))
print(free_memory())
"""
    assert 9e7 < int(subprocess.check_output([sys.executable, "-c", code])) <= 1e8
