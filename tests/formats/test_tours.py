import csv

import numpy as np
import openpyxl
import pytest

import lagrange
from lagrange.formats import load
from lagrange.formats.routes.start import read_start
from lagrange.formats.routes.tours import read_tour, write_tour


def named(names):
    distance = np.arange(16).reshape(4, 4)
    return lagrange.MTSP(distance, [1, 2, 0, 4], arc_rate=distance, depot=2, names=names)


@pytest.mark.parametrize(
    "names",
    [None, "1234", "0123", "4321", ["70", "8", "900", "1"], ["=1+1", "-5", "Köln; b", 'a\n"b"']],
)
@pytest.mark.parametrize("file", ["route.csv", "ROUTE.CSV", "route.csv.gz", "best.tour"])
def test_a_written_tour_reads_back(tmp_path, names, file):
    problem = named(names and list(names))
    write_tour(problem, [2, 0, 3, 1], tmp_path / file)
    assert read_tour(tmp_path / file, problem) == [2, 0, 3, 1]
    assert read_start(tmp_path / file, problem) == [2, 0, 3, 1]


def test_a_route_lists_loads_and_costs_and_no_formula(tmp_path):
    write_tour(named(["=1+1", "@b", "yard", "$x$"]), [2, 0, 3, 1], tmp_path / "route.csv")
    assert list(csv.reader((tmp_path / "route.csv").read_text().splitlines())) == [
        ["order", "name", "next", "load_on_board", "leg_cost"],
        ["1", "yard", "'=1+1", "7", "64"],
        ["2", "'=1+1", "$x$", "6", "21"],
        ["3", "$x$", "'@b", "2", "39"],
        ["4", "'@b", "yard", "0", "6"],
        ["", "Total", "", "", "130"],
    ]


def test_a_tsplib_tour_holds_the_files_own_ids(tmp_path):
    write_tour(named(["70", "8", "900", "1"]), [2, 0, 3, 1], tmp_path / "a.tour")
    assert (tmp_path / "a.tour").read_text().endswith("TOUR_SECTION\n900\n70\n1\n8\n-1\nEOF\n")


def test_stored_tours_are_rotated_to_the_depot(fixtures):
    five, stops = (load(fixtures / name).problem for name in ("five.vrp", "stops.csv"))
    assert read_tour(fixtures / "five.tour", five) == [1, 4, 2, 0, 3]
    assert read_tour(fixtures / "route.csv", stops) == [1, 2, 0, 3]


@pytest.mark.parametrize(
    "text",
    ["Order;Name\n2;A\n4;b\n1;c\n3;d", "stop\nb\nc\na\nd\nb", "TOUR_SECTION\n3 1\n4 2 3 -1 -1"],
)
def test_tours_as_people_write_them(saved, text):
    assert read_tour(saved(text), named(list("abcd"))) == [2, 0, 3, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\na\nb\nc", "the tour has 3 of 4 stops: it misses 'd'"),
        ("name\na\nb\nb\nc", "line 4: 'b' is visited twice"),
        ("name\na\ne", "line 3: 'e' is not one of the problem's stops"),
        ("TOUR_SECTION\n1\n2\n3\n9\n-1", "line 5: '9' is not one"),
        ("DIMENSION: 4", "TOUR_SECTION is missing"),
        ("hello", "neither a TSPLIB tour nor a route"),
    ],
)
def test_faults(saved, refusal, text, message):
    assert message in refusal(saved(text), read_tour, problem=named(list("abcd")))


@pytest.mark.parametrize(
    "text", ["4\n0 2 1 3", "4\n1\n3\n0\n2", "4 4\n0 2 4\n2 1 3\n1 3 4\n3 0 3", "1 3 2 4 1"]
)
def test_tours_of_bare_numbers(fixtures, saved, text):
    problem = lagrange.read(fixtures / "rectangle.tsp", objective="tsp")
    tour = lagrange.read_tour(saved(text), problem)
    assert (tour, problem.cost(tour)) == ([0, 2, 1, 3], 14)


def test_a_concorde_tour_of_another_size_is_refused(fixtures, saved, refusal):
    problem = lagrange.read(fixtures / "rectangle.tsp")
    message = refusal(saved("5\n0 2 1 3 4"), lambda path: lagrange.read_tour(path, problem))
    assert "a tour of 5 stops, and the problem has 4" in message


def test_a_route_as_a_workbook_keeps_text_as_text(saved, tmp_path):
    problem = lagrange.read(saved("name,x,y,kg\n=1+1,0,0,0\n007,3,0,1\n#N/A,3,4,1"))
    lagrange.write_tour(problem, [0, 2, 1], tmp_path / "route.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "route.xlsx").active
    assert [cell.value for cell in sheet[2][:5]] == [1, "=1+1", "#N/A", 2, 10]
    assert {cell.data_type for cell in sheet["B"]} == {"s"}
    assert lagrange.read_tour(tmp_path / "route.xlsx", problem) == [0, 2, 1]
    with pytest.raises(lagrange.InvalidProblem, match=r"ends in \.xlsx or \.csv"):
        lagrange.write_tour(problem, [0, 2, 1], tmp_path / "route.xls")
