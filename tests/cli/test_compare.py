import csv
import io
import json

import pytest

import lagrange
from lagrange import MTSP

QUICK = "--max-iterations", "5"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_files_and_sizes_as_a_table_and_a_saved_file(cli):
    lagrange.write(MTSP.random(6), "[red]six.json")
    sizes = "--random", "10", "--seed", "1"
    done = cli("compare", "[red]six.json", *sizes, "--methods", "classic,lp", "--out", "rows.json")
    header, *lines = done.out.splitlines()
    assert done.status == 0 and "passed LP at" in header
    names = [[name, x] for name in ("[red]six.json", "random-10-1") for x in ("classic", "lp")]
    assert [line.split()[:2] for line in lines[:4]] == names
    with open("rows.json") as file:
        assert json.load(file)[3]["lower_bound"] == pytest.approx(195.391606)


def test_csv_keeps_names_as_text_and_a_bad_file_in_its_own_row(cli):
    lagrange.write(MTSP.random(12), "=1+1,é.json")
    done = cli("compare", "=1+1,é.json", "+gone\x1b", "--methods", "classic", "--csv", *QUICK)
    good, bad = csv.DictReader(io.StringIO(done.out))
    assert done.status == 1 and "\x1b" not in done.out + done.err
    assert good["problem"] == "'=1+1,é.json" and float(good["lower_bound"]) > 0
    assert (bad["status"], bad["gap"], bad["message"][:6]) == ("failed", "", "'+gone")


def test_json_is_strict_and_ctrl_c_keeps_the_rows(cli, scripted):
    def script(run):
        if run.problem.n == 5:
            raise KeyboardInterrupt

    scripted(script)
    flags = "--methods", "scripted", "--json", "--out", "rows.csv"
    done = cli("compare", "--random", "4", "5", "6", *flags)
    assert done.status == 130
    rows = [(row["status"], row["upper_bound"]) for row in done.json]
    assert rows == [("stalled", None), ("interrupted", None)]
    with open("rows.csv") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["stalled", "interrupted"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--random"),
        ("--random 5 --methods auto pl", "'pl'"),
        ("--random 5 --out rows.txt", ".csv or .json"),
        ("--random 5 --out nowhere/rows.csv", "cannot be written"),
        ("stops.csv --out stops.csv", "same file"),
    ],
)
def test_bad_usage_gets_one_line(cli, words, cause):
    done = cli("compare", *words.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1) and cause in done.err
