"""The solver's process: reused, silent, startable from anywhere, and never left behind."""

import math
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import lagrange
from lagrange.modelling import LinearModel, relay, solve_model, solving
from lagrange.modelling.request import Request
from lagrange.run.run import Limits, Run

EASY = LinearModel([3, 2], [[1, 1]], 1, 1)
PRELUDE = """
import multiprocessing, sys
import lagrange
from lagrange.modelling import LinearModel, solve_model
from lagrange.run.run import Limits, Run

def solve(model=LinearModel([3, 2], [[1, 1]], 1, 1)):
    print(round(solve_model(model, Run(lagrange.MTSP.random(4), Limits())).bound), flush=True)
"""
ENDLESS = "\nfrom tests.modelling.test_relay import market_split\nsolve()\nsolve(market_split())"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


def market_split():
    """Cornuéjols and Dawande's family: easy to satisfy roughly, and hours to prove."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    half, slack = weights.sum(axis=1) // 2, np.arange(62) >= 50
    matrix = np.hstack([weights, np.eye(6), -np.eye(6)])
    return LinearModel(1 + 9 * slack, matrix, half, half, upper=1 + 4999 * slack, integer=~slack)


def solve(model, **options):
    return solve_model(model, Run(lagrange.MTSP.random(4), Limits()), **options)


def solvers():
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            found += [child] * any(part.endswith("child.py") for part in child.cmdline())
    return found


def ends(process):
    with suppress(psutil.NoSuchProcess):
        for _ in range(1000):
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            time.sleep(0.01)
        return False
    return True


@contextmanager
def busy_script(root):
    command = [sys.executable, "-c", PRELUDE + ENDLESS]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=root, text=True, **pipes) as script:
        try:
            assert script.stdout.readline() == "2\n"
            time.sleep(0.5)
            yield script, psutil.Process(script.pid).children()[0]
        finally:
            script.kill()


def test_one_process_serves_a_loop_and_then_leaves(monkeypatch):
    relay.end_idle_solvers()
    solve(EASY)
    [first] = solvers()
    monkeypatch.setattr(relay, "_IDLE_SECONDS", 0.2)
    solve(EASY)
    assert set(solvers()) <= {first}
    assert ends(first)


def test_start_up_is_not_charged_to_a_models_seconds(monkeypatch):
    """By the clock that sets the deadline, the process takes an hour to start."""
    relay.end_idle_solvers()
    start, now = relay.Worker, [time.monotonic()]
    monkeypatch.setattr(solving, "time", SimpleNamespace(monotonic=lambda: now[-1]))
    monkeypatch.setattr(relay, "Worker", lambda **how: now.append(now[-1] + 3600) or start(**how))
    assert solve(EASY, seconds=1800).status == "optimal"


def test_threads_get_their_own_answers():
    with ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(lambda cost: solve(EASY.replace(cost=cost)), range(1, 9))
        assert [outcome.bound for outcome in outcomes] == pytest.approx(list(range(1, 9)))


def test_an_unfinished_milp_keeps_its_bound_and_its_solution(monkeypatch):
    """The solver is stopped by a count of nodes, as it would be by time on any machine."""
    from lagrange.modelling import backend, checking

    monkeypatch.setitem(backend._MILP_TOLERANCES, "mip_max_nodes", 5)
    clock = iter([0.0, 0.0])  # the deadline passes while the solver works
    monkeypatch.setattr(backend, "time", SimpleNamespace(monotonic=lambda: next(clock, math.inf)))
    model = market_split()
    outcome = checking.answer(Request(model))
    assert outcome.status == "time_limit"
    assert 10 < outcome.bound < model.cost @ outcome.values
    assert model.matrix @ outcome.values == pytest.approx(model.row_lower)


def test_a_limit_on_nodes_ends_a_milp_without_a_clock():
    from lagrange.modelling import checking

    model = market_split()
    outcome = checking.answer(Request(model, nodes=5))
    assert (outcome.status, outcome.limit) == ("iteration_limit", None)
    assert 10 < outcome.bound < model.cost @ outcome.values


def test_work_done_meanwhile_can_end_the_solver():
    def give_up():
        raise TimeoutError

    relay.end_idle_solvers()
    solve(EASY)
    [solver] = solvers()
    with pytest.raises(TimeoutError):
        solve(market_split(), meanwhile=give_up)
    assert ends(solver)


def test_a_solver_that_dies_is_an_error_and_is_replaced():
    relay.end_idle_solvers()
    solve(EASY)
    threading.Timer(0.2, solvers()[0].kill).start()
    with pytest.raises(lagrange.SolverError, match="ended with status"):
        solve(market_split())
    assert solve(EASY).status == "optimal"


@posix
def test_an_unguarded_script_and_its_daemonic_fork_solve_in_silence(tmp_path):
    (tmp_path / "script.py").write_text(
        f"{PRELUDE}\nsolve()\n"
        "fork = multiprocessing.get_context('fork').Process(target=solve, daemon=True)\n"
        "fork.start()\nfork.join()\nsolve()\nprint('cvxpy' in sys.modules)"
    )
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["2", "2", "2", "False"], "")


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_to_the_caller_ends_a_busy_solver(name, pytestconfig):
    with busy_script(pytestconfig.rootpath) as (script, solver):
        script.send_signal(getattr(signal, name))
        assert script.wait(30) == -getattr(signal, name)
        assert ends(solver)


@posix
def test_the_memory_watch_sees_past_a_launcher(monkeypatch, tmp_path):
    """In a Windows venv, python.exe only starts the interpreter and waits for it."""
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    relay.end_idle_solvers()
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr("lagrange.modelling.solving.require_memory", lambda *size: None)
    run = Run(lagrange.MTSP.random(4), Limits(memory=30 * 2**20))
    assert solve_model(EASY, run).status == "memory_limit"
