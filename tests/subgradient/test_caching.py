"""Each import of the kernel's file stands for a new process: only the disk carries over."""

import errno
import importlib.util
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from subgradient.jit import cache, signatures

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: b"\xff" * len(content),
    "zeroed inside": lambda content: content[:200] + bytes(len(content) - 250) + content[-50:],
}


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_users_root", lambda: tmp_path / "home")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    write(tmp_path / "adding.py", 1)
    return tmp_path / "adding.py"


def write(source, step):
    source.write_text(
        f"from subgradient.jit import kernel\n@kernel\ndef add(x):\n    return x + {step}\n"
    )


def run(source):
    """The kernel's answer for 1, and whether its code came from the disk."""
    spec = importlib.util.spec_from_file_location("adding", source)
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "adding", module)
        spec.loader.exec_module(module)
        return module.add(1), bool(module.add.stats.cache_hits)


def entries(source):
    return sorted(path for path in source.parent.rglob("add-*") if not path.suffix)


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(source, damage):
    assert run(source) == (2, False)
    [path] = entries(source)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [run(source), run(source)] == [(2, False), (2, True)]


@pytest.mark.parametrize("writing", ["write_bytes", "replace"])
def test_a_disk_that_fills_neither_fails_nor_revives_old_code(source, writing):
    run(source)
    write(source, 10)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, writing, no_space)
        assert run(source) == (11, False)
    assert [run(source), run(source)] == [(11, False), (11, True)]
    assert len(entries(source)) == 1


def test_processors_share_a_folder_and_never_their_code(source, monkeypatch):
    run(source)
    [ours] = entries(source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cache, "_processor", lambda: ("another", "processor"))
        assert [run(source), run(source)] == [(2, False), (2, True)]
    assert run(source) == (2, True)
    [theirs] = set(entries(source)) - {ours}
    theirs.replace(ours)
    assert run(source) == (2, False)


def test_an_upgrade_removes_its_own_stale_kernels_and_no_other_installs(source, monkeypatch):
    for install, stamp in ("theirs", "first"), ("ours", "second"), ("ours", "third"):
        monkeypatch.setattr(cache, "_install", lambda install=install: install)
        monkeypatch.setattr(cache, "_stamp", lambda stamp=stamp: stamp)
        assert run(source) == (2, False)
    assert [path.parent.name for path in entries(source)] == ["ours-third", "theirs-first"]


def test_an_install_that_was_moved_finds_its_kernels(source, monkeypatch):
    run(source)
    monkeypatch.setattr(cache, "_install", lambda: "elsewhere")
    assert run(source) == (2, True)


def test_a_read_only_cache_is_read_and_the_users_own_takes_what_it_lacks(source, monkeypatch):
    run(source)
    [built] = entries(source)
    can_write = cache._can_write
    monkeypatch.setattr(cache, "_can_write", lambda x: x.parent.name == "home" and can_write(x))
    assert run(source) == (2, True)
    monkeypatch.setattr(cache, "_processor", lambda: ("another", "processor"))
    assert [run(source), run(source)] == [(2, False), (2, True)]
    assert [path.parents[1].name for path in entries(source) if path != built] == ["home"]


def test_the_compilers_settings_are_in_the_stamp(monkeypatch):
    usual = cache._stamp.__wrapped__()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert cache._stamp.__wrapped__() != usual


class Pair(NamedTuple):
    first: object
    second: object


def test_a_signature_survives_as_text():
    frozen = np.zeros((2, 2), np.uint8)
    frozen.flags.writeable = False
    arrays = np.zeros(3, bool), np.zeros((2, 3), np.float32, "F"), np.zeros(4)[::2], frozen
    values = (*arrays, 1, 2.0, True, None, (1, 2), (1, 2.0), Pair(1, 2), Pair(arrays, Pair(1, 2.0)))
    values += np.random.default_rng(0), "text"
    arguments = (*map(numba.typeof, values), numba.types.Omitted(3))
    assert signatures.from_text(signatures.to_text(arguments)) == arguments
    assert len({signatures.to_text([each]) for each in arguments}) == len(arguments)


def test_a_process_whose_source_was_upgraded_under_it_saves_and_removes_nothing(
    source, monkeypatch
):
    run(source)
    kept = entries(source)
    monkeypatch.setattr(cache, "_stamp", lambda: "older")
    monkeypatch.setattr(cache.source, "DIGEST", "older")
    assert run(source) == (2, False)
    assert entries(source) == kept
