"""The command as a real process: signals, pipes and a terminal."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

import lagrange
from lagrange.cli import COMMANDS
from lagrange.run.log import read_log

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
COMMAND = [sys.executable, "-m", "lagrange"]
SHORT = ["solve", "--random", "12", "--method", "classic", "--max-iterations", "5"]


@contextmanager
def long_run(folder):
    """A run that has saved a bound and is far from its end."""
    flags = "solve --random 100 --method classic --time-limit 600 --out r.json --log log.csv --json"
    with subprocess.Popen(
        [*COMMAND, *flags.split()],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: [
            signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)
        ],
    ) as child:
        try:
            path = folder / "r.json"
            while not (path.exists() and lagrange.load_result(path).lower_bound > 0):
                assert child.poll() is None, child.stderr.read()
                time.sleep(0.05)
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_run_with_its_result_printed_and_saved(tmp_path, name):
    with long_run(tmp_path) as child:
        child.send_signal(signal.Signals[name])
        out, err = child.communicate(timeout=60)
    printed, saved = json.loads(out), lagrange.load_result(tmp_path / "r.json")
    assert (child.returncode, printed["status"]) == (128 + signal.Signals[name], "interrupted")
    assert printed["lower_bound"] == saved.lower_bound > 0
    assert read_log(tmp_path / "log.csv") == saved.history
    assert "Traceback" not in err


def test_a_killed_run_can_be_read_and_resumed(tmp_path):
    with long_run(tmp_path) as child:
        child.kill()
    saved, log = lagrange.load_result(tmp_path / "r.json"), read_log(tmp_path / "log.csv")
    assert log[: len(saved.history)] == saved.history
    problem = lagrange.MTSP.random(100)
    resumed = lagrange.solve(problem, "classic", start=tmp_path / "r.json", max_iterations=1)
    assert resumed.lower_bound >= saved.lower_bound


def test_closed_pipes_cost_nothing(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = [*COMMAND, *SHORT, "--route", "best.tour"]
    done = subprocess.run(words, cwd=tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0
    assert "TOUR_SECTION" in (tmp_path / "best.tour").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_an_answer_that_cannot_be_printed_is_an_error_and_is_still_saved(tmp_path):
    with open("/dev/full", "w") as full:
        words = [*COMMAND, *SHORT, "--out", "r.json"]
        done = subprocess.run(words, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.endswith("No space left on device\n")
    assert lagrange.load_result(tmp_path / "r.json").tour


def test_a_terminal_gets_a_live_line_and_its_cursor_back():
    screen, terminal = os.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*COMMAND, *SHORT, "--json"], **options) as child:
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as stream, suppress(OSError):
            while chunk := stream.read(4096):
                shown += chunk
        assert json.load(child.stdout)["iterations"] == 5
    assert b"/60 s  bound" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")


def test_help_imports_nothing_heavy():
    code = f"""
import sys
from lagrange.cli import main
for words in [], *([name] for name in {list(COMMANDS)}):
    assert main([*words, "--help"]) == 0
assert not {{"numpy", "numba", "rich"}} & sys.modules.keys()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("usage: lagrange") == len(COMMANDS) + 1
