"""A copy of the library stands for an install, and each call of it is a new process."""

import os
import shutil
import tempfile
from pathlib import Path

import numba
import pytest

from subgradient.jit import source
from tests.test_environments import python, unprivileged

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
RECORD = "from typing import NamedTuple\nclass Pair(NamedTuple):\n    {}: int\n    {}: int\n"
KERNEL = "from subgradient.jit import kernel\n@kernel\ndef wanted(pair):\n    return pair.wanted\n"
CALL = """
from heuristics.reading import wanted
from heuristics.record import Pair
print(wanted(Pair(wanted=1, other=2)), "loaded" if wanted.stats.cache_hits else "compiled")
"""


@pytest.fixture
def install():
    """Not in pytest's own folder, which other users cannot enter."""
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        shutil.copytree(
            source.ROOT / "subgradient", root / "subgradient", ignore=lambda *_: ["__pycache__"]
        )
        (root / "heuristics").mkdir()
        (root / "heuristics/__init__.py").touch()
        (root / "heuristics/record.py").write_text(RECORD.format("wanted", "other"))
        (root / "heuristics/reading.py").write_text(KERNEL)
        yield root


def call(install, user=None, **settings):
    settings |= {"HOME": str(install / "home"), "PYTHONDONTWRITEBYTECODE": "1"}
    done = python(CALL, cwd=install, env=settings, **user or {})
    assert done.stderr == ""
    return done.stdout.strip()


def test_an_upgrade_of_another_file_compiles_a_kernel_again_and_removes_the_old_code(install):
    """With its old code, the kernel would read the field that has taken the wanted one's place."""
    assert call(install) == "1 compiled"
    (install / "heuristics/record.py").write_text(RECORD.format("other", "wanted"))
    (
        earlier := install / "heuristics/__pycache__/reading.wanted-2.py311.sealed.1.nbc"
    ).parent.mkdir()
    earlier.touch()
    assert [call(install), call(install)] == ["1 compiled", "1 loaded"]
    assert len([path for path in install.rglob("wanted-*") if not path.suffix]) == 1
    assert not earlier.exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_read_only_image_serves_another_user_and_survives_another_processor(install):
    assert call(install) == "1 compiled"
    files = sorted([install, *install.rglob("*")])
    for path in files:
        path.chmod(path.stat().st_mode & 0o555 | 0o555 * (path == install))
    user = unprivileged()
    assert call(install, user) == "1 loaded"
    assert call(install, user, NUMBA_CPU_NAME="generic") == "1 compiled"
    assert sorted([install, *install.rglob("*")]) == files
