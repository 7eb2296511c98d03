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
