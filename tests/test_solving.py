import dataclasses
import errno
import math
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import lagrange
from lagrange.kinds import KINDS
from lagrange.run.log import read_log
from lagrange.run.run import Run
from tests.support import assert_sound, optimum

PROBLEM = lagrange.MTSP.random(9, 3)
TOUR = list(range(9))


def climb(run):
    run.offer_solution(TOUR)
    for step in range(1, 51):
        run.offer_dual(step + 0.5, "toy", lambda: {"x": np.zeros(2)})
        run.iterated()


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("time_limit", value) for value in (-1, math.nan, "5", True)),
        *(("gap", value) for value in (-0.1, math.nan, None)),
        *(("max_iterations", value) for value in (-1, 1.5)),
        *(("threads", value) for value in (0, 10**6)),
        *(("memory_limit", value) for value in (0, "2G")),
        *(("seed", value) for value in (-1, None, 0.5)),
        *(("start", value) for value in ([0, 1], [0] * 9, TOUR[::-1], 5, {})),
        ("callback", 5),
        ("log", 1),
        ("checkpoint", True),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        lagrange.solve(PROBLEM, **{name: value})


def test_a_path_is_no_problem():
    with pytest.raises(TypeError, match="lagrange.read"):
        lagrange.solve("berlin52.tsp")


@pytest.mark.parametrize("method", ["simplex", "genetic", lagrange.Genetic(), None, ["auto"]])
def test_a_method_that_this_kind_lacks_is_named_with_the_choices(method, tmp_path):
    (log := tmp_path / "log.csv").write_text("earlier")
    with pytest.raises(ValueError, match="MTSP has no method .*: choose from auto, classic"):
        lagrange.solve(PROBLEM, method, log=log)
    assert log.read_text() == "earlier"


@pytest.mark.parametrize("name", ["log.csv", "log.jsonl"])
def test_log_callback_and_history_hold_the_same_records(scripted, tmp_path, name):
    heard = []

    def callback(record):
        heard.append(record)
        assert read_log(tmp_path / name) == heard

    result = lagrange.solve(PROBLEM, scripted(climb), callback=callback, log=tmp_path / name)
    assert heard == result.history
    assert heard[-1][-2:] == (result.lower_bound, result.upper_bound) == (50.5, PROBLEM.cost(TOUR))
    assert (result.status, result.iterations) == ("stalled", 50)
    path = tmp_path / name
    table = pd.read_csv(path) if name.endswith("csv") else pd.read_json(path, lines=True)
    assert list(table) == list(pd.DataFrame(result.history))


def test_a_true_callback_stops_the_run(scripted):
    result = lagrange.solve(PROBLEM, scripted(climb), callback=lambda record: True)
    assert (result.status, result.iterations) == ("stopped", 1)


def test_a_run_that_finds_nothing_has_one_record(scripted):
    result = lagrange.solve(PROBLEM, scripted(lambda run: run.check()), time_limit=0)
    assert (result.status, result.tour, result.gap) == ("time_limit", None, math.inf)
    assert [record[-2:] for record in result.history] == [(0, math.inf)]


def test_the_checkpoint_catches_up_while_nothing_improves(scripted, tmp_path):
    path = tmp_path / "run.json"

    def script(run):
        assert lagrange.load_result(path).tour is None
        climb(run)
        while (saved := lagrange.load_result(path)).lower_bound < 50:
            time.sleep(0.01)
            run.check()
        assert (saved.status, saved.tour) == ("interrupted", TOUR)

    assert lagrange.solve(PROBLEM, scripted(script), checkpoint=path).status == "stalled"
    assert lagrange.load_result(path).status == "stalled"
    assert os.listdir(tmp_path) == ["run.json"]


def test_a_failing_callback_loses_neither_checkpoint_nor_log(scripted, tmp_path):
    def script(run):
        climb(run)
        run.report(now=True)

    files = {"checkpoint": tmp_path / "run.npz", "log": tmp_path / "log.csv"}
    with pytest.raises(ZeroDivisionError):
        lagrange.solve(
            PROBLEM, scripted(script), callback=lambda r: 0 / (r.lower_bound - 50.5), **files
        )
    assert lagrange.load_result(files["checkpoint"]).lower_bound == 50.5
    assert read_log(files["log"])[-1].lower_bound == 50.5


def test_a_refusal_leaves_an_earlier_checkpoint_alone(scripted, tmp_path):
    lagrange.solve(PROBLEM, scripted(climb), checkpoint=tmp_path / "run.json")
    with pytest.raises(ZeroDivisionError):
        lagrange.solve(PROBLEM, scripted(lambda run: 1 / 0), checkpoint=tmp_path / "run.json")
    assert lagrange.load_result(tmp_path / "run.json").lower_bound == 50.5


def test_running_out_of_memory_keeps_the_result(scripted):
    def script(run):
        climb(run)
        raise MemoryError

    result = lagrange.solve(PROBLEM, scripted(script))
    assert (result.status, result.lower_bound) == ("memory_limit", 50.5)


@pytest.mark.parametrize(("role", "call"), [("log", "write"), ("checkpoint", "fsync")])
def test_a_disk_that_fills_costs_a_warning_and_not_the_result(
    scripted, tmp_path, monkeypatch, role, call
):
    def script(run):
        run.offer_bound(0.5)
        monkeypatch.setattr(os, call, no_space)
        climb(run)

    with pytest.warns(RuntimeWarning, match=f"the {role} .* No space left"):
        result = lagrange.solve(PROBLEM, scripted(script), **{role: tmp_path / "file"})
    monkeypatch.undo()
    read = lagrange.load_result if role == "checkpoint" else lambda path: read_log(path)[-1]
    assert (result.lower_bound, read(tmp_path / "file").lower_bound) == (50.5, 0.5)


@pytest.mark.parametrize("role", ["log", "checkpoint"])
@pytest.mark.parametrize("path", ["missing/file", "", "x" * 300])
def test_an_unwritable_file_is_found_before_the_run(scripted, tmp_path, role, path):
    with pytest.raises(OSError):
        lagrange.solve(PROBLEM, scripted(lambda run: 1 / 0), **{role: tmp_path / path})


@pytest.mark.parametrize("role", ["start", "checkpoint"])
def test_the_log_never_overwrites_another_file_of_the_run(tmp_path, role):
    with pytest.raises(ValueError, match="the same file"):
        lagrange.solve(PROBLEM, log=tmp_path / "a", **{role: f"{tmp_path}/./a"})


@pytest.mark.parametrize("saved", [False, True])
def test_a_resumed_run_begins_where_the_last_one_ended(scripted, tmp_path, saved):
    path, seen = tmp_path / "run.json", []
    first = lagrange.solve(PROBLEM, scripted(climb), checkpoint=path)

    def script(run):
        seen.append(run.certificate.lower_bound)
        climb(run)

    files = {"checkpoint": path, "log": tmp_path / "log.csv"}
    second = lagrange.solve(PROBLEM, scripted(script), start=path if saved else first, **files)
    assert seen == [50.5]
    assert [record[-2:] for record in second.history] == [(50.5, first.upper_bound)]
    assert read_log(files["log"]) == second.history


@pytest.mark.parametrize("method", ["classic", "auto"])
def test_real_methods_never_fall_back(method):
    results = [lagrange.solve(PROBLEM, method, max_iterations=25)]
    for _ in range(2):
        results.append(lagrange.solve(PROBLEM, method, max_iterations=5, start=results[-1]))
        assert results[-1].history[0].lower_bound >= results[-2].lower_bound > 0
        assert results[-1].history[0].upper_bound <= results[-2].upper_bound
        assert_sound(PROBLEM, results[-1], optimum(PROBLEM))
        assert lagrange.verify(PROBLEM, results[-1]).confirmed


def test_a_finished_run_is_not_run_again(scripted):
    def prove(run):
        run.note("no way out")
        run.offer_bound(math.inf)

    first = lagrange.solve(PROBLEM, scripted(prove))
    second = lagrange.solve(PROBLEM, scripted(lambda run: 1 / 0), start=first)
    assert (second.status, second.message) == ("infeasible", "no way out")


def test_an_edited_bound_is_never_carried_on(scripted, tmp_path):
    first = lagrange.solve(PROBLEM, scripted(climb))
    edited = dataclasses.replace(first, lower_bound=first.upper_bound)
    edited.save(tmp_path / "edited.json")
    for start in edited, tmp_path / "edited.json", dataclasses.replace(edited, _checksum=""):
        with pytest.warns(UserWarning, match="edited or damaged"):
            second = lagrange.solve(PROBLEM, scripted(lambda run: None), start=start)
        assert (second.lower_bound, second.certificate, second.tour) == (0, None, TOUR)


def test_another_problems_result_is_refused(scripted):
    first = lagrange.solve(PROBLEM, scripted(climb))
    with pytest.raises(ValueError, match="another problem"):
        lagrange.solve(lagrange.MTSP.random(9, 4), start=first)
    with pytest.raises(ValueError, match="is a certificate"):
        lagrange.solve(PROBLEM, start=first.certificate)


def test_a_start_may_be_an_array_or_a_tour_file(scripted, tmp_path):
    ids = "\n".join(str(node + 1) for node in TOUR)
    (path := tmp_path / "a.tour").write_text(f"TYPE: TOUR\nDIMENSION: 9\nTOUR_SECTION\n{ids}\n-1\n")
    for start in np.arange(9), path, str(path):
        assert lagrange.solve(PROBLEM, scripted(lambda run: None), start=start).tour == TOUR


def test_a_start_on_a_forbidden_arc_is_not_dropped_in_silence(scripted):
    problem = lagrange.MTSP([[0, math.inf, 1], [1, 0, 1], [1, 1, 0]], [1, 1, 1])
    with pytest.warns(UserWarning, match="forbidden arc"):
        assert lagrange.solve(problem, scripted(lambda run: None), start=[0, 1, 2]).tour is None


@pytest.mark.parametrize("method", ["auto", "classic"])
@pytest.mark.parametrize("checks", [0, 5, 40])
def test_a_run_ends_at_the_first_check_past_its_deadline(monkeypatch, method, checks):
    """Time passes by a second at each check, so the machine's speed plays no part."""
    check, made = Run.check, []
    monkeypatch.setattr(Run, "check", lambda run: made.append(run.iterations) or check(run))
    monkeypatch.setattr(Run, "seconds", property(lambda run: len(made)))
    problem = lagrange.MTSP.random(300)
    result = lagrange.solve(problem, method, time_limit=checks, threads=1)
    # Local search has a run of its own, whose two checks may come before the method's.
    assert result.status == "time_limit" and 0 <= result.seconds - max(1, checks) <= 2
    assert result.iterations == made[-1]
    assert 0 <= result.lower_bound <= result.upper_bound
    assert result.upper_bound == (problem.cost(result.tour) if result.tour else math.inf)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_a_tour_outlives_a_lack_of_memory(scripted, error):
    def script(run):
        run.offer_solution(TOUR)
        raise error

    result = lagrange.solve(PROBLEM, scripted(script))
    assert (result.status, result.tour, result.iterations) == ("memory_limit", TOUR, 0)


@pytest.mark.parametrize(("leg", "exact"), [(1e14, True), (1e15, False)])
def test_a_proof_says_when_whole_costs_are_too_large_to_be_exact(scripted, leg, exact):
    def script(run):
        run.offer_solution(range(10))
        run.offer_bound(10 * leg - 1000)

    result = lagrange.solve(lagrange.MTSP(np.full((10, 10), leg), np.ones(10)), scripted(script))
    assert result.status == ("stalled" if exact else "optimal")
    assert ("to a relative 1e-6, not exactly" in result.message) != exact


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_first_run_of_a_process_counts_imports_as_loading(kind):
    code = f"""
import sys, lagrange
from lagrange.run.clock import clocks_of_thread
solve, problem, charged = lagrange.solve, lagrange.{kind.class_name}.random(30, seed=1), []
def hear(event, arguments):
    if event == "import" and not all(clock.compiling for clock in clocks_of_thread()):
        charged.append(arguments[0])
sys.addaudithook(hear)
solve(problem, max_iterations=30, threads=1)
print(*charged)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
