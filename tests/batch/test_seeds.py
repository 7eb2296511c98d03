import json

import pytest

import lagrange
from lagrange import MTSP, compare
from lagrange.batch import comparison
from lagrange.cli import main, table
from lagrange.cli.means import by_size_and_method


def test_each_file_of_a_folder_runs_with_each_seed(tmp_path, monkeypatch):
    for n in 10, 6:
        lagrange.write(MTSP.random(n), tmp_path / f"day{n}.json")
    (tmp_path / "README").write_text("notes")
    used = []

    def solve(*arguments, **limits):
        used.append(limits["seed"])
        return lagrange.solve(*arguments, **limits)

    monkeypatch.setattr(comparison, "solve", solve)
    rows = compare(tmp_path, "auto", seeds=[3, 1])
    assert [(row["nodes"], row["seed"]) for row in rows] == [(6, 3), (6, 1), (10, 3), (10, 1)]
    assert used == [3, 1, 3, 1]
    assert all(row["history"][-1]["lower_bound"] == row["lower_bound"] for row in rows)
    for drawn in rows, json.loads("".join(table.as_json(rows))):
        ax = lagrange.plot.gaps(drawn, pytest.importorskip("matplotlib.figure").Figure().gca())
        assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([0] * 4, abs=1e-6)
    assert "history" not in table.as_csv(rows)[0]


@pytest.mark.parametrize(
    "given", [{"seeds": x} for x in ([], [1, 1], [-1], 3)] + [{"seeds": [1], "seed": 2}]
)
def test_unfit_seeds_are_refused(given):
    with pytest.raises((TypeError, ValueError), match="seed"):
        compare(MTSP.random(5), "auto", **given)


def test_a_summary_counts_failures_and_leaves_them_out_of_its_figures():
    keys = "problem", "nodes", "status", "gap_to_best", "seconds"
    runs = [
        ("unread", None, "failed", None, None),
        ("a", 9, "optimal", 0.0, 3.0),
        ("b", 9, "time_limit", 0.5, 1.0),
        ("c", 9, "failed", None, None),
    ]
    rows = [dict(zip(keys, run, strict=True), method="auto") for run in runs]
    nine, unread = by_size_and_method(rows)
    assert list(nine.values()) == [9, "auto", 3, 1, 1, 0.25, 0.5, 2.0, 3.0, "b"]
    assert (unread["failed"], unread["mean_seconds"]) == (1, None)


def test_a_name_stays_text_in_latex():
    lines = table.as_latex([{"problem": "[a]_&%--\\input{x}", "gap": 0.5}])
    assert lines[5] == r"{[}a{]}\_\&\%-{}-\textbackslash{}input\{x\} & 50.000\% \\"


def test_one_command_gives_a_latex_summary(capsys):
    command = "compare --random 5 6 --seeds 1 2,3 --methods auto --summary --latex"
    assert main(command.split()) == 0
    body = capsys.readouterr().out.split("\\midrule\n")[1].splitlines()[:-2]
    assert [line.split(" & ")[:4] for line in body] == [[n, "auto", "3", "3"] for n in "56"]


def test_every_kind_of_problem_has_a_size():
    problems = lagrange.Fleet.random(6), lagrange.TreeDesign.random(7, 2)
    problems += (lagrange.UnsplittableFlow.random(8, 24, 2),)
    assert [row["nodes"] for row in compare(problems, "classic", seeds=[0])] == [6, 7, 8]
