"""A fleet's plan, to every kind of file and back."""

import csv
import datetime
import errno
import json
from pathlib import Path

import gpxpy
import openpyxl
import pytest

import lagrange
from lagrange.formats.routes.itinerary import plan_of
from lagrange.formats.routes.writing import write_routes

STOPS = """Order,name,lat,lon,kg,Window,Service min,Note
D0,Yard,52,5,0,,,
007,</script>,52.1,5,3,09:00-10:00,6,_x000D_
008,=1+1,52.1,5.1,5,,6,@home
009,A & B,52,5.1,2,,6,
"""
ROUTES = [[0, 2, 1], [0, 3]]


@pytest.fixture
def fleet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stops.csv").write_text(STOPS)
    with pytest.warns(UserWarning, match="Note"):
        return lagrange.read("stops.csv", capacity=8, speed=30, hours="08:00-16:00")


def read_plan(text, problem):
    Path("plan").write_text(text)
    return lagrange.read_tour("plan", problem)


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx", "p.sol", "p.tour", "p.csv.gz"])
def test_a_plan_comes_back(fleet, name):
    lagrange.write_tour(fleet, ROUTES, name)
    assert lagrange.read_tour(name, fleet) == ROUTES


def test_a_solution_counts_customers_from_one(fleet):
    lagrange.write_tour(fleet, ROUTES, "p.sol")
    *routes, cost = Path("p.sol").read_text().splitlines()
    assert routes == ["Route #1: 2 1", "Route #2: 3"]
    assert float(cost.removeprefix("Cost ")) == pytest.approx(fleet.cost(ROUTES))


@pytest.mark.parametrize(
    "text",
    [
        "Van,Sequence,name\nV10,1,A & B\nV2,20,</script>\nV2,3,=1+1\n",
        "Week 9\n\ntruck id;Stop no;Order\n1;0;D0\n1;1;008\n1;2;007\n1;3;D0\n2;1;009\n",
        "Driver,Customer\nAnn,=1+1\nBob,A & B\nAnn,</script>\n",
        "Route,Stop\n1,=1+1\n1,</script>\n2,A & B\n",
        "Van,Seq,name\nA,1,=1+1\nA,2,</script>\nB,1,A & B\nTotal,4,\n",
        "0 2 1 0 3 0\n",
        "Route #1: 2 1\nRoute #2: 3\nRoute #3:\nCost 1\n",
    ],
)
def test_plans_of_other_tools(fleet, text):
    assert read_plan(text, fleet) == ROUTES


@pytest.mark.parametrize("field", ["description", "location", "location_index", "id", "order"])
def test_vrooms_answer_by_each_field(fleet, field):
    def job(node):
        return {"type": "job", "id": 90 + node} | {
            "description": {"description": fleet.names[node]},
            "location": {"location": fleet.coordinates[node].tolist()},
            "location_index": {"location_index": node},
            "id": {"id": node},
            "order": {"id": 6 + node},
        }[field]

    routes = [
        {"vehicle": at, "steps": [{"type": "start"}, *map(job, route[1:]), {"type": "end"}]}
        for at, route in enumerate(ROUTES)
    ]
    assert read_plan(json.dumps({"code": 0, "routes": routes}, indent=1), fleet) == ROUTES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Van,name\nA,=1+1\nA,Moon\n", "line 3: 'Moon' is not one of"),
        ("Van,Seq,name\nA,1,=1+1\nA,1,A & B\n", "both have the place 1 in 'A'"),
        ("Van,Seq,name\nA,first,=1+1\n", "'first', and not a number"),
        ("Van,name\nA,=1+1\nA,Yard\nA,A & B\n", "several trips of one vehicle"),
        ("Route #1: 2 4\n", "line 1: '4' is not one of"),
        ('{"code": 2, "error": "Invalid profile"}', "VROOM answered Invalid profile"),
    ],
)
def test_an_unfit_plan_is_refused(fleet, text, cause):
    with pytest.raises(lagrange.InvalidProblem, match=cause):
        read_plan(text, fleet)


def test_missing_and_repeated_stops_are_left_to_violations(fleet):
    text = " ".join(fleet.violations(read_plan("Route #1: 1\nRoute #2: 1 3\n", fleet)))
    assert "=1+1" in text and "</script> 2 times" in text


def test_the_sheet_has_clock_times_units_and_the_vehicle_on_every_row(fleet):
    lagrange.write_tour(fleet, [[0, 1, 2], [0, 3]], "p.csv")
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    # 11.12 km at 30 km/h take 22 minutes.
    times = [[row[x] for x in ("arrival", "waiting", "departure")] for row in rows[:2]]
    assert times == [["", "", "08:00"], ["08:22", "00:38", "09:06"]]
    assert (rows[0]["load_on_board (kg)"], rows[0]["leg_distance (km)"]) == ("8", "11.12")
    assert [row["vehicle"][-1] for row in rows if row["name"] == "Yard"] == ["1", "1", "2", "2"]
    assert (rows[2]["name"], rows[2]["file_Order"], rows[2]["Note"]) == ("'=1+1", "008", "'@home")


def test_the_workbook_has_a_summary_and_a_sheet_to_print_for_each_vehicle(fleet):
    names = ["'A/B: [north]?" + "x" * 30, "summary"]
    write_routes(plan_of(fleet, ROUTES, names), "p.xlsx", [("Rules", "=none")])
    summary, first, second = book = openpyxl.load_workbook("p.xlsx").worksheets
    assert [first.title, second.title] == ["-A-B- -north--" + "x" * 17, "summary (2)"]
    table = list(summary.values)
    assert [row[:2] for row in table[1:]] == [
        *zip([*names, "Total"], [2, 1, 3], strict=True),
        (None, None),
        ("Rules", "=none"),
    ]
    assert table[3][table[0].index("distance (km)")] == pytest.approx(fleet.cost(ROUTES), abs=0.01)
    assert [cell.value for cell in first["C"][1:5]] == ["Yard", "=1+1", "</script>", "Yard"]
    assert first["F2"].value == datetime.time(8)
    assert "_x005F_x000D_" in [cell.value for cell in first[4]]  # which a spreadsheet unescapes
    for sheet in book:
        assert all(cell.data_type != "f" for row in sheet.rows for cell in row)
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.print_title_rows == "$1:$1"
    assert lagrange.read_tour("p.xlsx", fleet) == ROUTES


def test_a_workbook_that_cannot_be_drafted_is_named(fleet, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(openpyxl.Workbook, "save", full)
    with pytest.raises(OSError, match="No space left on device: 'p.xlsx'"):
        lagrange.write_tour(fleet, ROUTES, "p.xlsx")


def test_another_reader_opens_the_gpx(fleet):
    write_routes(plan_of(fleet, ROUTES, ["A & <B>", "bell\a"]), "p.gpx")
    first, second = gpxpy.parse(Path("p.gpx").read_text("utf-8")).routes
    assert (first.name, second.name) == ("A & <B>", "bell\\x07")
    assert [(x.name, x.latitude, x.longitude) for x in first.points] == [
        ("Yard", 52, 5),
        ("=1+1", 52.1, 5.1),
        ("</script>", 52.1, 5),
        ("Yard", 52, 5),
    ]
    assert second.points[1].name == "A & B" and "arrival: 08:14" in second.points[1].description


@pytest.mark.parametrize("name", ["p.kml", "p.pdf", "p.html", "p.ods"])
def test_a_name_that_promises_another_format_is_refused(fleet, name):
    with pytest.raises(lagrange.InvalidProblem, match=name):
        lagrange.write_tour(fleet, ROUTES, name)
    assert not Path(name).exists()


OUT, BACK = [179.98, -17, 180, -16.96], [180, -16.96, 179.98, -17]


@pytest.mark.parametrize(
    ("east", "parts"),
    [
        (179.98, [OUT, [-180, -16.96, -179.97, -16.9, -180, -16.96], BACK]),
        (180, [[-180, -17, -179.97, -16.9, -180, -17]]),
    ],
)
def test_geojson_is_cut_at_the_antimeridian(tmp_path, east, parts):
    (path := tmp_path / "s.csv").write_text(f"name,lat,lon\nA,-17,{east}\nB,-16.9,-179.97\n")
    lagrange.write_tour(lagrange.read(path), [0, 1], out := tmp_path / "r.geojson")
    line = json.loads(out.read_text())["features"][0]["geometry"]
    found = line["coordinates"] if line["type"] == "MultiLineString" else [line["coordinates"]]
    assert [sum(part, []) for part in found] == [pytest.approx(part) for part in parts]


def test_a_tour_follows_its_sequence_and_not_its_rows(fleet):
    with pytest.warns(UserWarning):
        problem = lagrange.read("stops.csv")
    text = "name,Sequence\nYard,1\n</script>,4\n=1+1,2\nA & B,3\n"
    assert read_plan(text, problem) == [0, 2, 3, 1]
    with pytest.raises(lagrange.InvalidProblem, match="holds 2 routes"):
        read_plan("Route #1: 2 1\nRoute #2: 3\n", problem)
