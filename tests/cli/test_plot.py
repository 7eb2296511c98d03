import sys
from pathlib import Path

import pytest

import lagrange

image = pytest.importorskip("matplotlib.image")


@pytest.fixture(autouse=True)
def saved_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stops.csv").write_text("name,x,y,demand\n$\\nope$,0,0,0\nB,3,0,1\nC,3,4,1\n")
    method, files = (
        lagrange.Classic(lp_fallback=False),
        {"log": "log.csv", "checkpoint": "run.json"},
    )
    lagrange.solve(lagrange.read("stops.csv"), method, max_iterations=5, **files)


def test_bounds_alone_and_beside_the_tour(cli):
    assert cli("plot", "run.json", "log.csv").status == 0
    assert cli("plot", "run.json", "--problem", "stops.csv", "--out", "both.PNG").status == 0
    alone, both = image.imread("run.png"), image.imread("both.PNG")
    assert both.shape[1] == 2 * alone.shape[1] and both[:, alone.shape[1] :].std() > 0
    assert cli("plot", "log.csv", "--labels", "$\\nope$", "--out", "log.svg").status == 0
    assert "$\\nope$" in Path("log.svg").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("stops.csv", "not a log"),
        ("gone.json", "gone.json"),
        ("run.json --out run.json", ".png"),
        ("log.csv --problem stops.csv", "holds no tour"),
        ("run.json --problem stops.csv --objective tsp", "another problem"),
    ],
)
def test_bad_input_gets_one_line_and_no_picture(cli, words, cause):
    done = cli("plot", *words.split())
    assert (done.status, done.err.count("\n")) == (2, 1) and cause in done.err
    assert not list(Path().glob("*.png"))


def test_without_matplotlib_the_error_names_the_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    done = cli("plot", "run.json")
    assert done.status == 2 and "plot extra" in done.err
