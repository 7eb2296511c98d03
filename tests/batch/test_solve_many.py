import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import lagrange
from lagrange import MTSP, solve_many
from lagrange.batch import pools
from tests.support import assert_sound, optimum

QUICK = {"method": lagrange.Classic(lp_fallback=False), "max_iterations": 20, "time_limit": None}


class Recording(ThreadPoolExecutor):
    """Runs in this process, and remembers the options of each run."""

    def __init__(self, workers=1):
        super().__init__(workers)
        self.options = []

    def submit(self, function, problem, options):
        self.options.append(options)
        return super().submit(function, problem, options)


def runs_made(problems, out, **options):
    with Recording() as executor:
        results = solve_many(problems, executor=executor, out=out, **(QUICK | options))
    assert all(isinstance(result, lagrange.Result) for result in results)
    return len(executor.options)


def test_local_processes_keep_the_order_and_isolate_bad_input(tmp_path, capfd):
    problems = [MTSP.random(n, n) for n in (12, 5, 10, 6, 9, 7, 8)]
    lagrange.write(problems[1], tmp_path / "good.json")
    (tmp_path / "bad.json").write_text("{")
    sources = [problems[0], tmp_path / "good.json", *problems[2:]]
    bad = [tmp_path / "bad.json", str(tmp_path / "missing.tsp"), 7]

    results = solve_many(iter([*sources[:2], *bad, *sources[2:]]), workers=2, **QUICK)

    assert capfd.readouterr() == ("", "")
    assert [type(error).__name__ for error in results[4:5]] == ["TypeError"]
    assert isinstance(results[2], lagrange.InvalidProblem) and "bad.json" in str(results[2])
    assert isinstance(results[3], FileNotFoundError)
    for problem, result in zip(problems, results[:2] + results[5:], strict=True):
        alone = lagrange.solve(problem, **QUICK)
        assert (result.tour, result.lower_bound) == (alone.tour, alone.lower_bound)
        assert_sound(problem, result, optimum(problem))


def test_an_empty_batch():
    assert solve_many([]) == []


def test_a_rerun_skips_only_what_finished_with_the_same_problem_and_options(tmp_path):
    files, out = [tmp_path / name / "day.json" for name in "ab"], tmp_path / "new" / "results"
    for seed, file in enumerate(files):
        file.parent.mkdir()
        lagrange.write(MTSP.random(12, seed), file)
    assert runs_made(files, out) == 2
    saved = sorted(out.iterdir())
    assert [file.name[:4] for file in saved] == ["day-", "day-"]
    assert runs_made(files[::-1], out, threads=1, gap=0) == 0
    for file, result in zip(files, solve_many(files, out=out, **QUICK), strict=True):
        assert result.upper_bound == lagrange.read(file).cost(result.tour)

    saved[0].write_text(saved[0].read_text()[:100])
    assert runs_made(files, out) == 1
    lagrange.write(MTSP.random(12, 5), files[0])
    assert runs_made(files, out) == 1
    other = lagrange.Classic(lp_fallback=False, patience=7)
    for change in {"seed": 1}, {"max_iterations": 21}, {"time_limit": 99}, {"method": other}:
        assert runs_made(files, out, **change) == 2
    assert runs_made(files, out) == 0


def test_problems_without_files_are_recognised_in_any_order(tmp_path):
    problems = [MTSP.random(6, seed) for seed in range(3)]
    assert runs_made(problems[:2], tmp_path) == 2
    assert runs_made(problems[::-1], tmp_path) == 1


def test_a_name_cannot_lead_out_of_the_folder(tmp_path):
    runs_made(
        {"../../x": MTSP.random(5), "..": MTSP.random(6), "é" * 300: MTSP.random(7)}, tmp_path
    )
    assert len(list(tmp_path.glob("[!.]*.json"))) == 3


def test_a_result_that_cannot_be_saved_is_still_returned(tmp_path):
    class Sabotaged(Recording):
        def submit(self, function, problem, options):
            options.pop("checkpoint").mkdir()
            return super().submit(function, problem, options)

    with Sabotaged() as executor, pytest.warns(UserWarning, match="could not be saved"):
        [result] = solve_many([MTSP.random(5)], executor=executor, out=tmp_path, **QUICK)
    assert result.tour


@pytest.mark.parametrize(
    ("count", "given", "threads", "memory"),
    [(4, {}, 2, 2**30), (2, {}, 4, 2**31), (4, {"threads": 3, "memory_limit": 10**9}, 3, 10**9)],
)
def test_workers_share_cores_and_memory(monkeypatch, count, given, threads, memory):
    monkeypatch.setattr(pools, "usable_cores", lambda: 8)
    monkeypatch.setattr(pools, "free_memory", lambda: 2**33)
    with Recording(4) as executor:
        solve_many([MTSP.random(4)] * count, executor=executor, **QUICK, **given)
    assert {(each["threads"], each["memory_limit"]) for each in executor.options} == {
        (threads, memory)
    }


@pytest.mark.parametrize(
    ("options", "workers"), [({}, 8), ({"threads": 4}, 2), ({"memory_limit": 2**31}, 3)]
)
def test_the_default_number_of_workers_fits_the_machine(monkeypatch, options, workers):
    monkeypatch.setattr(pools, "usable_cores", lambda: 8)
    monkeypatch.setattr(pools, "free_memory", lambda: 2**33)
    assert pools.open_pool(None, None, 100, options).slots() == workers


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limt": 1}, "time_limt"),
        ({"time_limit": -1}, "time_limit"),
        ({"method": "clasic"}, "choose from auto, classic"),
        ({"log": "log.csv"}, "belongs to one run"),
        ({"workers": 0}, "workers"),
        ({"executor": "somewhere"}, "distributed.Client"),
        ({"out": __file__}, "is a file"),
    ],
)
def test_bad_options_are_refused_before_any_run(options, message):
    with pytest.raises((TypeError, ValueError, OSError), match=message):
        solve_many([MTSP.random(4)], **options)


SCRIPT = """
import json, signal, lagrange
signal.signal(signal.SIGINT, signal.default_int_handler)
print("once")
problems = [lagrange.MTSP.random(n) for n in (3, 150, 149)]
try:
    lagrange.solve_many(problems, method="classic", workers=1, out="out", time_limit=600)
except KeyboardInterrupt as interruption:
    print(json.dumps([each and [each.status, each.lower_bound] for each in interruption.results]))
"""


def test_ctrl_c_in_a_script_without_a_main_guard_keeps_the_running_result(tmp_path):
    def under_way():
        results = map(lagrange.load_result, (tmp_path / "out").glob("problem-*.json"))
        return any(result.lower_bound and len(result.tour or []) == 150 for result in results)

    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, **pipes) as script:
        while script.poll() is None and not under_way():
            time.sleep(0.1)
        script.send_signal(signal.SIGINT)
        out, err = script.communicate(timeout=60)
    once, results = out.splitlines()
    first, second, third = json.loads(results)
    assert (once, err, second[0], third) == ("once", "", "interrupted", None)
    assert first[0] != "interrupted"

    class Brief(Recording):
        def submit(self, function, problem, options):
            return super().submit(function, problem, options | {"time_limit": 0})

    with Brief() as executor:
        problems = [MTSP.random(3), MTSP.random(150)]
        options = {"method": "classic", "out": tmp_path / "out", "time_limit": 600}
        _, resumed = solve_many(problems, executor=executor, **options)
    assert len(executor.options) == 1
    assert resumed.status == "time_limit" and resumed.lower_bound >= second[1] > 0
