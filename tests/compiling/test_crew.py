"""Real processes with an empty cache. No script here has a main guard."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import numba
import psutil
import pytest

import lagrange
from lagrange.cli import progress
from lagrange.compiling import listing
from lagrange.compiling.crew import Crew
from lagrange.mtsp import tours
from subgradient.jit import cache, kernel
from subgradient.jit.dispatch import MISSING
from tests.compiling.toys import ENTRIES, diary, first, second
from tests.modelling.test_relay import ends

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
PRELUDE = "import psutil, lagrange\nfrom tests.compiling.toys import *\n"


@pytest.fixture
def script(tmp_path, pytestconfig):
    @contextmanager
    def start(code):
        if not (path := tmp_path / "script.py").exists():
            path.write_text(PRELUDE + code)
        settings = {"NUMBA_CACHE_DIR": tmp_path / "cache", "DIARY": tmp_path / "diary"}
        settings["PYTHONPATH"] = pytestconfig.rootpath
        with subprocess.Popen(
            [sys.executable, path],
            env=os.environ | {name: str(value) for name, value in settings.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    return start


def test_a_child_compiles_ahead_ends_with_the_run_and_never_starts_for_a_warm_one(script, tmp_path):
    code = """
list_toys(3)
def method():
    print(first(1), flush=True)
    until_started("endless")
    print(second(1), len(psutil.Process().children()))
solve(method)
print(len(psutil.Process().children()))
"""
    with script(code) as cold:
        assert cold.communicate(timeout=120)[0].split() == ["2", "3", "1", "0"]
    compiled = diary(tmp_path / "diary")
    assert sorted((name, process == cold.pid) for name, process in compiled) == [
        ("endless", False),
        ("first", True),
        ("second", False),
    ]
    with script(code) as warm:
        assert warm.communicate(timeout=120)[0].split() == ["2", "3", "0", "0"]
    assert diary(tmp_path / "diary") == compiled


@pytest.mark.parametrize("n", [20, 70])
def test_a_crew_is_given_the_piecewise_kernels_only_if_the_run_will_use_them(n, monkeypatch):
    usual, assigned, first_tour = listing.sections()[0].entries, [], tours.first_tour

    def missing_a_kernel(problem, run):
        with numba.core.event.trigger_event(MISSING, usual[0]):
            return first_tour(problem, run)

    monkeypatch.setattr(tours, "first_tour", missing_a_kernel)
    monkeypatch.setattr(Crew, "assign", lambda _, entries: assigned.append(entries))
    result = lagrange.solve(lagrange.MTSP.random(n), max_iterations=30)
    used = any(record.stage == "piecewise" for record in result.history)
    assert used == (n == 70) == any(".piecewise." in entry.kernel for entry in assigned[0])
    assert {entry for entry in usual if ".layered." in entry.kernel} <= set(assigned[0])


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_ends_a_run_that_waits_for_its_child_and_the_child_too(script, tmp_path, name):
    code = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
list_toys(3)
def method():
    first(1)
    until_started("endless")
    print("waiting", flush=True)
    endless(1)
try:
    solve(method)
except lagrange.Interrupted as interruption:
    print(interruption.result.status)
"""
    with script(code) as process:
        assert process.stdout.readline() == "waiting\n"
        child = psutil.Process(dict(diary(tmp_path / "diary"))["endless"])
        process.send_signal(signal.Signals[name])
        assert process.communicate(timeout=60)[0] == "interrupted\n" * (name == "SIGINT")
    assert ends(child)


def test_first_runs_at_once_compile_no_kernel_twice(script, tmp_path):
    """Each runs on a thread of its own, as in Dask. No compiling ends until one has had to wait."""
    code = """
import threading
from subgradient.jit.dispatch import AWAITED, MISSING
list_toys(2)
met = Path(os.environ["DIARY"] + ".met")
class Meeting(event.Listener):
    def on_start(self, happening):
        if happening.kind == AWAITED:
            met.touch()
        while not met.exists():
            time.sleep(0.01)
    def on_end(self, happening): ...
event.register(AWAITED, Meeting())
event.register("numba:compile", Meeting())
thread = threading.Thread(target=solve, args=(lambda: print(first(1), second(1)), 1))
thread.start()
thread.join()
"""
    with script(code) as one, script(code) as other:
        assert [each.communicate(timeout=120)[0] for each in (one, other)] == ["2 3\n"] * 2
    assert [name for name, _ in diary(tmp_path / "diary")] in (
        ["first", "second"],
        ["second", "first"],
    )


def test_compile_kernels_reports_and_leaves_nothing_to_compile(script, tmp_path):
    code = """
list_toys(2)
heard = []
for _ in range(2):
    lagrange.compile_kernels(threads=1, progress=lambda *counts: heard.append(counts))
    print(heard[0], heard[-1], len(psutil.Process().children()))
    heard.clear()
print(first(1), second(1))
"""
    with script(code) as process:
        lines = process.communicate(timeout=120)[0].splitlines()
    assert lines == ["(0, 2) (2, 2) 0", "(2, 2) (2, 2) 0", "2 3"]
    compiled = diary(tmp_path / "diary")
    assert len(compiled) == 2 and process.pid not in dict(compiled).values()


@pytest.fixture
def toy_listed(tmp_path, monkeypatch):
    monkeypatch.setenv("DIARY", str(tmp_path / "diary"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(listing, "sections", lambda: [listing.Section("mtsp", "auto", ENTRIES[:1])])


def test_the_command_compiles_by_itself_if_no_child_starts(cli, toy_listed, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    done = cli("compile")
    assert (done.status, done.err) == (0, "Compiling kernels: 0 of 1 are ready\n")
    assert str(tmp_path) in done.out and ENTRIES[0].read()
    assert diary(tmp_path / "diary") == [("first", os.getpid())]


def test_compiling_with_nowhere_to_write_is_refused(toy_listed, monkeypatch):
    monkeypatch.setattr(cache, "_can_write", lambda folder: False)
    with pytest.raises(OSError, match="set NUMBA_CACHE_DIR"):
        lagrange.compile_kernels()


def test_a_waiting_command_says_how_far_the_compiling_has_come(
    cli, scripted, toy_listed, monkeypatch
):
    monkeypatch.setattr(listing, "sections", lambda: [listing.Section("mtsp", "auto", ENTRIES)])
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    fresh = [kernel(toy.py_func) for toy in (first, second)]
    scripted(lambda run: run.offer_bound(sum(toy(0) for toy in fresh)))
    said = cli("solve", "--random", 4, "--method", "scripted").err
    assert "Compiling kernels" in said and "compiling: 1 of up to 3 kernels are ready" in said
