import errno
import json
import os

import pytest

import lagrange
from lagrange.cli.terminal import bound_text, cost_text, gap_text
from lagrange.run.log import read_log
from lagrange.run.run import Limits
from subgradient.jit import kernel
from tests.support import optimum, shared

QUICK = "--max-iterations", 20, "--no-lp-fallback"
STOPS = "name,x,y,demand\nYard,0,0,0\n=1+1,3,0,4\n[red],3,4,1\n$x$\x1b[2J,0,4,5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stops.csv").write_text(STOPS)
    return tmp_path


def test_json_holds_the_fields_of_a_result(cli):
    done = cli("solve", "--random", 9, "--seed", 2, "--json", "--out", "r.json", *QUICK)
    problem, saved = lagrange.MTSP.random(9, 2), lagrange.load_result("r.json")
    assert done.status == 0
    for name in "lower_bound", "upper_bound", "gap", "tour", "status", "seconds", "iterations":
        assert done.json[name] == getattr(saved, name)
    assert saved.lower_bound <= optimum(problem) * (1 + 1e-13)
    assert saved.upper_bound == problem.cost(saved.tour)
    assert done.json["history"][-1]["lower_bound"] == saved.lower_bound
    assert "bound" in done.err and "\x1b" not in done.err


def test_the_answer_names_the_stops_the_objective_and_the_rate(cli):
    done = cli("solve", "stops.csv", "--depot", "[red]", "--load-rate", 0.25, *QUICK)
    assert "mtsp" in done.out and "0.25" in done.out
    tour = done.out.splitlines()[-1].split(maxsplit=1)[1].split(" -> ")
    assert tour[0] == tour[-1] == "[red]"
    assert sorted(tour[1:]) == ["$x$\\x1b[2J", "=1+1", "Yard", "[red]"]


def test_a_distance_matrix_replaces_the_coordinates(cli, folder):
    (folder / "three.csv").write_text("name,demand\nA,0\nB,1\nC,1\n")
    (folder / "roads.csv").write_text(",C,B,A\nC,0,9,1\nB,1,0,9\nA,9,1,0\n")
    done = cli("solve", "three.csv", "--distances", "roads.csv", "--objective", "tsp", "--json")
    assert (done.json["upper_bound"], done.json["stops"]) == (3, ["A", "B", "C"])


@pytest.mark.parametrize("name", ["route.csv", "best.tour"])
def test_a_saved_route_is_a_start(cli, scripted, name):
    first = cli("solve", "stops.csv", "--route", name, "--json", *QUICK)
    scripted(lambda run: None)
    second = cli("solve", "stops.csv", "--start", name, "--json", "--method", "scripted")
    assert second.json["tour"] == first.json["tour"] is not None


def test_resume_without_a_file_starts_afresh_and_then_carries_on(cli):
    words = "solve", "--random", 30, "--out", "r.npz", "--resume", "--log", "log.csv", "--json"
    first, second = cli(*words, *QUICK).json, cli(*words, *QUICK).json
    assert read_log("log.csv")[0].lower_bound == first["lower_bound"] <= second["lower_bound"]
    other = cli("solve", "--random", 31, "--resume", "r.npz", "--out", "r.npz")
    assert other.status == 2 and "another problem" in other.err
    assert lagrange.load_result("r.npz").lower_bound == second["lower_bound"]


def test_flags_reach_the_run(cli, monkeypatch):
    from lagrange.mtsp.methods import METHODS

    seen = []
    for options in lagrange.Auto, lagrange.LP:
        monkeypatch.setitem(METHODS, options, lambda _, o, run: seen.append((o, run.limits)))
    flags = "--time-limit none --gap 2% --threads 3 --memory-limit 1.5GiB --max-iterations 7"
    cli("solve", "--random", 4, *flags.split(), "--no-lp-fallback")
    cli("solve", "--random", 4, "--method", "lp", "--solver", "CLARABEL")
    limits = Limits(gap=0.02, iterations=7, threads=3, memory=3 * 2**29)
    assert seen[0] == (lagrange.Auto(lp_fallback=False), limits)
    assert (seen[1][0], seen[1][1].seconds) == (lagrange.LP(solver="CLARABEL"), 60)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "COMMAND"),
        ("slove", "slove"),
        ("solve", "FILE or --random"),
        ("solve stops.csv --random 5", "FILE or --random"),
        ("solve nothing.tsp", "nothing.tsp"),
        ("solve --random 0", "number of nodes"),
        ("solve --random 5 --depot 2", "--depot applies to a file"),
        ("solve --random 5 --time-limit -1", "--time-limit"),
        ("solve --random 5 --time 1", "--time"),
        ("solve --random 5 --gap 1", "1%"),
        ("solve --random 5 --memory-limit lots", "lots"),
        ("solve --random 5 --resume", "--resume needs"),
        ("solve --random 5 --method genetic", "choose from auto"),
        ("solve --random 5 --out missing/r.json", "missing/r.json: cannot be written"),
        ("solve --random 5 --route missing/r.csv", "missing/r.csv: cannot be written"),
        ("solve --random 5 --out .", "directory"),
        ("solve --random 5 --out r.csv", "--route"),
        ("solve stops.csv --log stops.csv", "the same file"),
        ("solve stops.csv --depot Nowhere", "Nowhere"),
        ("generate 5 --out p.txt", ".json or .npz"),
        ("generate 5 --out p.json --loose", "--loose does not apply"),
        ("verify stops.csv nothing.json", "nothing.json"),
    ],
)
def test_bad_input_gets_one_line_and_harms_nothing(cli, folder, words, cause):
    done = cli(*words.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"stops.csv": STOPS}


def test_a_solver_failure_is_status_1(cli, scripted):
    def fail(run):
        raise lagrange.SolverError("it broke\nbadly")

    scripted(fail)
    done = cli("solve", "--random", 4, "--method", "scripted")
    assert (done.status, done.err.splitlines()[-1]) == (1, "lagrange: error: it broke\\nbadly")


def test_a_disk_that_fills_is_an_error_and_the_result_is_still_printed(cli, scripted, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def script(run):
        monkeypatch.setattr(os, "fsync", no_space)
        run.offer_solution([0, 1, 2])

    scripted(script)
    files = "--out", "r.json", "--route", "r.csv"
    done = cli("solve", "--random", 3, "--method", "scripted", "--json", *files)
    assert (done.status, done.json["tour"], done.err.count("No space left")) == (2, [0, 1, 2], 2)


def test_only_real_compilation_is_announced(cli, scripted):
    step = 1  # a closure is never cached
    kernels = [kernel(lambda: step), kernel(lambda: 2 * step)]
    scripted(lambda run: run.offer_bound(kernels[0]() + kernels[1]()))
    for notices in 1, 0:
        assert cli("solve", "--random", 4, "--method", "scripted").err.count("Compil") == notices


def test_an_infeasible_problem_is_a_result(cli):
    lagrange.write(lagrange.MTSP([[0, 1], [float("inf"), 0]], [1, 1]), "p.json")
    done = cli("solve", "p.json", "--json", "--route", "r.csv")
    assert (done.status, done.json["status"], done.json["lower_bound"]) == (0, "infeasible", None)
    assert "no tour" in done.err


def test_a_picture_is_drawn(cli, folder):
    pytest.importorskip("matplotlib")
    assert cli("solve", "stops.csv", "--plot", "run.png", *QUICK).status == 0
    assert (folder / "run.png").read_bytes().startswith(b"\x89PNG")


def test_a_constraint_that_is_not_modelled_gets_a_plain_warning(cli):
    done = cli("solve", shared("data/cvrp/E-n13-k4.vrp"), "--json", *QUICK)
    assert done.err.startswith("lagrange: warning: ") and "capacity" in done.err.lower()
    assert done.json["stops"] == [str(node + 1) for node in done.json["tour"]]


def test_paths_and_arcs_are_printed(cli):
    lagrange.write(
        lagrange.UnsplittableFlow([5, 7], [7, 9], [1, 1], [2, 3], [5], [9], [1]), "f.json"
    )
    lagrange.write(lagrange.TreeDesign([5, 7], [7, 9], [1, 1], [0, 0], 5, [9], [1]), "t.json")
    assert "Path 0       5 -> 7 -> 9  (arcs [0, 1])\n" in cli("solve", "f.json").out
    assert "Arc 0        5 -> 7\nArc 1        7 -> 9\n" in cli("solve", "t.json").out
    assert cli("solve", "t.json", "--route", "r.tour").status == 2


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--max-demand 5", lambda: lagrange.MTSP.random(9, 4, max_demand=5)),
        (
            "--family congested --max-cost 50 --max-rate 0.1",
            lambda: lagrange.MTSP.random_congested(9, 4, max_cost=50, max_rate=0.1),
        ),
        (
            "--family flow --arcs 30 --commodities 6 --loose",
            lambda: lagrange.UnsplittableFlow.random(9, 30, 6, 4, tight=False),
        ),
        (
            "--family tree --terminals 3 --congestion 0.5 --power 3",
            lambda: lagrange.TreeDesign.random(9, 3, 4, congestion=0.5, power=3),
        ),
    ],
)
def test_generate_equals_the_python_generators(cli, flags, expected):
    assert cli("generate", 9, "--seed", 4, "--out", "p.npz", *flags.split()).status == 0
    assert lagrange.read("p.npz")._fingerprint == expected()._fingerprint


def test_verify_passes_the_truth_and_fails_all_else(cli, folder):
    cli("solve", "stops.csv", "--objective", "latency", "--out", "r.json", *QUICK)
    check = "verify", "stops.csv", "--objective", "latency", "r.json", "--json"
    honest, text = cli(*check), (folder / "r.json").read_text()
    assert (honest.status, honest.json["passed"]) == (0, True)
    assert "Verified lower bound" in cli(*check[:-1]).out
    other = cli("verify", "stops.csv", "--objective", "mtsp", "r.json")
    assert other.status == 1 and "another problem" in other.err
    for part in lambda fields: fields, lambda fields: fields["certificate"]:
        part(fields := json.loads(text))["lower_bound"] = 1e9
        (folder / "r.json").write_text(json.dumps(fields))
        edited = cli(*check)
        assert (edited.status, edited.json["lower_bound"]) == (1, honest.json["lower_bound"])
    (folder / "r.json").write_text(text[: len(text) // 2])
    assert cli(*check).status == 2


def test_a_printed_bound_is_never_above_the_true_one():
    assert [bound_text(x) for x in (2 / 3, 0.3, 0.0, 123456789012.0, 12345678909.5)] == [
        "0.6666666666",
        "0.3",
        "0",
        "123456789012",
        "12345678900",
    ]
    assert (cost_text(float("inf")), gap_text(1e-9), gap_text(0.0)) == ("none", "<0.001%", "0.000%")
