"""`lagrange assess`, and fleets under the other commands."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import lagrange

# On a line, at 0, 10, 20, -10 and -20 km. Each side to one van is best, at 80 km.
PLAN = """name,lat,lon,kg,Window,Van,Sequence
Yard,0,0,0,,,
Mill,0,0.1,40,,A,1
Farm,0,0.2,40,,B,1
Quay,0,-0.1,40,08:00-09:00,A,2
Cove,0,-0.2,50,,B,2
"""
ROADS = "--distances", "osrm.json"
RULES = *ROADS, "--capacity", 100, "--hours", "08:00-16:00"
QUICK = "--threads", 1, "--gap", "1%", "--max-iterations", 2000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.csv").write_text(PLAN)
    places = np.array([0, 10, 20, -10, -20]) * 1000
    metres = abs(places[:, None] - places)
    tables = {"distances": metres.tolist(), "durations": (metres * 0.06).tolist()}
    Path("osrm.json").write_text(json.dumps({"code": "Ok", **tables}))


def change(*pairs):
    text = PLAN
    for old, new in pairs:
        text = text.replace(old, new)
    Path("plan.csv").write_text(text)


def test_a_plan_is_priced_bounded_and_written_unchanged(cli):
    files = "--route", "plan.xlsx", "--map", "plan.html", "--out", "best.json"
    status, text, _ = cli("assess", "plan.csv", *RULES, *QUICK, *files)
    assert status == 0 and "2 vehicles, 4 stops, 120 km" in text and "no broken rule" in text
    assert "the best found saves 40 km (33.3%)" in text and "not modelled" not in text
    book = openpyxl.load_workbook("plan.xlsx")
    assert [cell.value for cell in book["B"]["C"][1:5]] == ["Yard", "Farm", "Cove", "Yard"]
    assert "The best plan found" in Path("plan.html").read_text("utf-8")
    verified = cli("verify", "best.json")
    assert verified.status == 0 and "'Van'" in verified.err and "--by" not in verified.err

    answer = cli("assess", "plan.csv", *RULES, *QUICK, "--plan", "plan.xlsx", "--json").json
    figures = [answer[name] for name in ("cost", "violations", "best_found", "saving")]
    assert figures == [120_000, [], 80_000, 40_000] and answer["cost_unit"] == "m"
    assert 0 < answer["lower_bound"] == 120_000 - answer["greatest_saving"] <= 80_000


@pytest.mark.parametrize(
    ("pairs", "named"),
    [
        ([("09:00,A,2", "08:20,A,2")], "A reaches stop Quay at 08:30"),
        ([("50,,B,2", "50,,A,3")], "A carries 130 kg for stops Mill, Quay and Cove"),
        ([("50,,B,2", "50,,,")], "No route visits stop Cove"),
    ],
)
def test_a_broken_rule_is_named_and_no_saving_is_claimed(cli, pairs, named):
    change(*pairs)
    answer = cli("assess", "plan.csv", *RULES, *QUICK, "--json").json
    assert named in answer["violations"][0] and answer["best_found"] == 80_000
    assert answer["saving"] is answer["greatest_saving"] is None


def test_a_broken_plan_may_cost_less_than_the_bound(cli):
    Path("mine.csv").write_text("Van,name\nA,Mill\nA,Moon\nB,Mill\n")
    text = cli("assess", "plan.csv", *RULES, *QUICK, "--plan", "mine.csv").out
    for words in (
        "'Moon', which is not",
        "Farm, Quay and Cove",
        "Mill 2 times",
        "less than the lower",
    ):
        assert words in text


def test_the_plan_says_how_many_vehicles_there_are(cli):
    text = cli("assess", "plan.csv", *ROADS, "--time-limit", 0).out
    assert "at most 2 with no capacity limit; as many as the plan has" in text
    assert "Not given    --capacity and --hours" in text


def test_one_round_is_assessed_under_the_flags_of_solve(cli):
    change((",B,1", ",A,3"), (",B,2", ",A,4"))
    flags = "assess", "plan.csv", *ROADS, "--objective", "tsp", "--time-limit", 0
    answer = cli(*flags, "--json", "--route", "r.csv").json
    assert (answer["kind"], answer["cost"], answer["not_modelled"]) == (
        "mtsp",
        120_000,
        ["time windows"],
    )
    assert list(csv.DictReader(Path("r.csv").read_text().splitlines()))[-1]["leg_km"] == "120"
    Path("mine.tour").write_text("TOUR_SECTION\n1 2 3 2\n-1\n")
    status, text, err = cli(*flags, "--plan", "mine.tour", "--route", "none.csv")
    assert status == 0 and "misses stops Quay and Cove" in text and "Mill 2 times" in text
    assert "none.csv was not written" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan.csv --column sequence=", "give this same file as --plan"),
        ("plan.csv --by Lorry", "no column is headed 'Lorry'"),
        ("plan.csv --plan osrm.json --map osrm.json", "a page's in .html"),
        ("plan.csv --plan mine.csv --route mine.csv", "--plan and --route are the same file"),
        ("--random 5", "give one with --plan"),
    ],
)
def test_refusals_come_before_the_run(cli, words, message):
    status, out, err = cli("assess", *words.split())
    assert (status, out) == (2, "") and message in err


def test_solve_quotes_a_saving_only_against_a_sequence(cli):
    answer = cli("solve", "plan.csv", *RULES, *QUICK, "--json", "--route", "best.sol").json
    assert (answer["saving"], answer["distance"], answer["not_modelled"]) == (40_000, 80_000, [])
    assert sorted(map(sorted, answer["stops"])) == [
        ["Cove", "Quay", "Yard"],
        ["Farm", "Mill", "Yard"],
    ]
    change(("Sequence", "Order"))
    assert (
        cli("solve", "plan.csv", *RULES, "--time-limit", 0, "--json").json["baseline_cost"] is None
    )
    text = cli("solve", "plan.csv", *RULES, "--time-limit", 0, "--start", "best.sol").out
    assert "Cost         80 km" in text and "best.sol costs 80 km" in text


def test_by_vehicle_keeps_windows_or_says_that_it_did_not(cli):
    change(("09:00", "08:15"))
    flags = "solve", "plan.csv", *ROADS, "--by", "Van"
    assert "windows were not checked" in cli(*flags, "--time-limit", 0, "--route", "r.csv").out
    rows = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert [row["Van"] for row in rows if row["name"] == "Yard"] == ["A", "B"]
    answer = cli(*flags, "--hours", "08:00-16:00", *QUICK, "--json").json
    assert answer["vehicles"][0]["stops"] == [["Yard", "Quay", "Mill"]]
    assert answer["not_modelled"] == []


def test_a_cost_flag_says_which_unit_it_met(cli):
    _, text, err = cli("assess", "plan.csv", *RULES, "--empty-cost", 0.9, "--time-limit", 0)
    assert "--empty-cost 0.9 is for each metre" in text and "for a kilometre, say 0.0009" in err
    assert "120 km, cost 108000" in text


def test_a_sheet_is_chosen_and_remembered(cli):
    book = openpyxl.Workbook()
    for day, far in ("Monday", 3), ("Tuesday", 5):
        sheet = book.create_sheet(day)
        for row in ("name", "x", "y", "kg"), ("Yard", 0, 0, 0), ("Mill", far, 0, 1):
            sheet.append(row)
    book.save("week.xlsx")
    flags = "--sheet", "Tuesday", "--capacity", 1, *QUICK, "--out", "run.json", "--json"
    assert cli("solve", "week.xlsx", *flags).json["upper_bound"] == 10
    assert "--sheet Tuesday" in cli("verify", "run.json", "--json").json["read_as"]


def test_fleets_are_generated_compared_and_drawn(cli):
    cli("generate", 6, "--family", "fleet", "--stops-per-vehicle", 2, "--out", "fleet.json")
    assert (
        lagrange.read("fleet.json").capacity
        == lagrange.Fleet.random(6, stops_per_vehicle=2).capacity
    )
    assert cli("solve", "fleet.json", *QUICK, "--out", "run.json", "--plot", "run.svg").status == 0
    assert " vehicles, cost" in Path("run.svg").read_text("utf-8")
    [row] = cli("compare", "plan.csv", *RULES, *QUICK, "--methods", "auto", "--json").json
    assert row["upper_bound"] == 80_000
