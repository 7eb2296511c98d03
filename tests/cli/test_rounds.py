"""A planner's round and a fleet's plan on the command line."""

import csv
import math
from pathlib import Path

import pytest

import lagrange

SAMPLE = Path(__file__).resolve().parents[2] / "examples" / "round.csv"
STOPS = "name,x,y,kg\nFarm,4,3,5\nYard,0,0,0\nMill,4,0,3\nQuay,0,3,2\n"
PLAN = """Van,name,x,y,kg
A,Yard,0,0,0
A,Farm,4,3,5
A,Mill,4,0,3
A,Yard,0,0,0
=B,Yard,0,0,0
=B,Far,0,9,1
=B,Quay,0,3,2
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stops.csv").write_text(STOPS)
    Path("plan.csv").write_text(PLAN)


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_the_answer_sets_the_route_beside_the_start_and_never_the_row_order(cli):
    flags = "--depot", "Yard", "--empty-cost", 1, "--load-cost", 0.1, "--cost-unit", "EUR"
    answer = cli("solve", "stops.csv", *flags, "--json").json
    names = "upper_bound", "distance", "peak_load", "baseline_cost", "saving", "greatest_saving"
    expected = 20.9, 14, 10, None, None, None
    assert [answer[name] for name in names] == pytest.approx(expected, abs=1e-4)
    Path("mine.csv").write_text("name\nYard\nMill\nQuay\nFarm\n")
    text = cli("solve", "stops.csv", *flags, "--start", "mine.csv").out
    for line in "20.9 EUR", "Distance     14\n", "mine.csv costs 27.5 EUR", "6.6 EUR (24.0%)":
        assert line in text


def test_a_one_way_round_is_saved_resumed_and_verified(cli):
    flags = "stops.csv", "--depot", "Yard", "--end", "Farm"
    assert "Yard -> Quay -> Mill -> Farm\n" in cli("solve", *flags, "--out", "run.json").out
    assert cli("solve", *flags, "--out", "run.json", "--resume").status == 0
    assert cli("verify", *flags, "run.json").status == 0
    assert cli("verify", *flags[:3], "run.json").status == 1


def test_the_sample_is_proven(cli):
    answer = cli("solve", SAMPLE, "--json", "--route", "route.csv").json
    assert (answer["status"], answer["cost_unit"]) == ("optimal", "empty-vehicle km")
    *stops, total = rows("route.csv")
    assert float(total["leg_distance"]) == pytest.approx(answer["distance"], abs=1e-3)
    assert float(stops[-1]["load_on_board"]) == sum(float(s["Pickup kg"] or 0) for s in stops)


def test_each_vehicle_gets_its_own_order(cli):
    flags = "--by", "van", "--load-cost", 0.1
    answer = cli("solve", "plan.csv", *flags, "--json", "--route", "r.csv", "--map", "m.svg").json
    assert [(each["vehicle"], each["stops"]) for each in answer["vehicles"]] == [
        ("A", ["Yard", "Mill", "Farm"]),
        ("=B", ["Yard", "Quay", "Far"]),
    ]
    cost = (4 * 1.8 + 3 * 1.5 + 5) + (3 * 1.3 + 6 * 1.1 + 9)
    assert (answer["upper_bound"], answer["distance"]) == pytest.approx((cost, 30))
    assert answer["status"] == "optimal" and answer["lower_bound"] <= answer["upper_bound"]
    totals = [(row["name"], row["leg_distance"]) for row in rows("r.csv") if not row["order"]]
    assert totals == [("Total A", "12"), ("Total =B", "18"), ("Total", "30")]
    assert "=B: 3 stops" in Path("m.svg").read_text()
    assert "Total        2 vehicles" in cli("solve", "plan.csv", *flags).out


def test_vehicles_share_a_given_end(cli):
    Path("plan.csv").write_text(PLAN + ",Garage,9,9,\n")
    answer = cli("solve", "plan.csv", "--by", "Van", "--end", "Garage", "--json").json
    assert [each["stops"][-1] for each in answer["vehicles"]] == ["Garage", "Garage"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan.csv --by Lorry", "no column is headed 'Lorry', which --by names"),
        ("plan.csv --by Van --out run.json", "--out serves one run"),
        ("plan.csv --by Van --route r.tour", "--route ends in .csv"),
        ("plan.csv --by Van --end Far", "every vehicle calls at 'Far'"),
        ("--random 5 --by Van", "--by applies to a file"),
        ("--random 5 --map m.png", "--map needs a tour of stops that have coordinates"),
        ("stops.csv --depot Yard --route r.geojson", "GeoJSON needs"),
    ],
)
def test_refusals_come_before_the_run(cli, words, message):
    status, out, err = cli("solve", *words.split())
    assert (status, out) == (2, "") and message in err


@pytest.mark.parametrize("family", ["flow", "tree"])
def test_the_rows_of_a_network_add_up_to_its_cost(cli, family):
    sizes = ("--arcs", 30, "--commodities", 4, "--loose") if family == "flow" else ()
    cli("generate", 10, "--family", family, *sizes, "--out", "net.json")
    answer = cli("solve", "net.json", "--json", "--route", "used.csv", "--gap", 0.5).json
    used = rows("used.csv")
    assert [int(row["arc"]) for row in used] == (answer["arcs"] or sum(answer["paths"], []))
    assert math.fsum(float(row["cost"]) for row in used) == pytest.approx(answer["upper_bound"])


@pytest.mark.parametrize(
    ("family", "cost"), [("towns", 1273.0173978322646), ("plane", 1983.9896961443205)]
)
def test_the_maps_keep_their_draws(cli, family, cost):
    cli("generate", 50, "--family", family, "--seed", 3, "--load-rate", 2, "--out", "map.npz")
    built = lagrange.MTSP.random_map(50, 3, clustered=family == "towns", load_rate=2)
    for problem in built, lagrange.read("map.npz"):
        assert problem.cost(range(50)) == pytest.approx(cost, rel=1e-12)
