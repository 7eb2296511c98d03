"""TSPLIB and CVRPLIB files, and the objectives that make problems of them."""

import numpy as np
import pytest

import lagrange
from lagrange.formats import load

SYMMETRIC = [[0, 1, 2, 4], [1, 0, 3, 5], [2, 3, 0, 6], [4, 5, 6, 0]]


def explicit(layout, weights, n=4):
    return (
        f"DIMENSION: {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{weights}\n"
    )


def pair(weight_type, first, second):
    return (
        f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {weight_type}\nNODE_COORD_SECTION\n1 {first}\n2 {second}"
    )


def distances(path, **options):
    return lagrange.read(path, objective="tsp", **options).fixed_cost.tolist()


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9999 1 2 4 1 -1 3 5 2 3 9223372036854775807 6 4 5 6 0"),
        ("LOWER_ROW", "1 2 3 4 5 6"),
        ("UPPER_COL", "1 2 3 4 5 6"),
        ("UPPER_ROW", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 4 3 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0 4 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 3 0 4 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 4 0 3 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 4 0 3 5 0 6 0"),
    ],
)
@pytest.mark.parametrize("per_line", [1, 2, 99])
def test_every_layout_whatever_the_line_breaks(saved, layout, weights, per_line):
    words = weights.split()
    lines = [" ".join(words[at : at + per_line]) for at in range(0, len(words), per_line)]
    assert distances(saved(explicit(layout, "\n".join(lines)))) == SYMMETRIC


def test_a_full_matrix_runs_from_row_to_column(saved):
    assert distances(saved(explicit("FULL_MATRIX", "0 1\ninf 0", 2))) == [[0, 1], [np.inf, 0]]


def test_keywords_may_follow_the_data_in_any_case(saved):
    text = "edge_weight_section\n1 2 3 4 5 6\nEdge_Weight_Format:lower_row\nDIMENSION 4\n"
    assert distances(saved(text + "EDGE_WEIGHT_TYPE\t:\tEXPLICIT\n")) == SYMMETRIC


def test_display_coordinates_change_no_index(saved):
    text = explicit("LOWER_ROW", "1 2 3", 3)
    plain = lagrange.read(saved(text))
    shown = lagrange.read(saved(text + "DISPLAY_DATA_SECTION\n3 5 6\n1 1 2\n2 3 4\n"))
    assert (shown._fingerprint, shown.names) == (plain._fingerprint, ("1", "2", "3"))
    assert shown.coordinates.tolist() == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("weight_type", "first", "second", "rounding", "expected"),
    [
        ("EUC_2D", "0 0", "1.5 2", None, 3),
        ("EUC_2D", "0 0", "1,5 2", "floor", 2),
        ("EUC_2D", "0 0", "1.500 2", "none", 2.5),
        ("EXACT_2D", "0 0", "1.5 2", None, 2.5),
        ("EXACT_2D", "0 0", "1.5 2", "nearest", 3),
        ("CEIL_2D", "0 0", "1 1", None, 2),
        ("FLOOR_2D", "0 0", "2 2", None, 2),
        ("EUC_3D", "0 0 0", "2 3 -6", None, 7),
        ("MAN_2D", "0 0", "2 -3.5", None, 6),
        ("MAN_3D", "0 0 0", "2 3 -6", None, 11),
        ("MAX_2D", "0 0", "2 -3", None, 3),
        ("MAX_3D", "0 0 0", "2 3 -6", None, 6),
        ("ATT", "0 0", "10 0", None, 4),
        ("ATT", "0 0", "30 10", None, 10),
        ("GEO", "0.30 0", "-0.30 0", None, 112),  # one degree is 111.3 km
        ("GEO", "5 5", "5 5", None, 1),
    ],
)
def test_each_weight_type_and_rounding(saved, weight_type, first, second, rounding, expected):
    path = saved(pair(weight_type, first, second))
    assert distances(path, rounding=rounding) == [[0, expected], [expected, 0]]


def test_geographic_points_are_kept_as_longitude_and_latitude(saved):
    problem = lagrange.read(saved(pair("GEO", "10.30 -20.45", "0 0")))
    assert problem.coordinates[0] == pytest.approx([-20.75, 10.5])


def test_cvrp_costs_double_with_a_full_vehicle(fixtures):
    with pytest.warns(UserWarning, match=r"five.vrp: line 6: .*vehicle capacity \(CAPACITY 30"):
        problem = lagrange.read(fixtures / "five.vrp")
    assert (problem.depot, problem.demand.tolist()) == (1, [4, 0, 7, 2.5, 6])
    loads, costs = problem._legs([1, 0, 3, 2, 4])
    assert (loads[0], costs[0], loads[-1], costs[-1]) == (19.5, pytest.approx(10), 0, 1197)


@pytest.mark.parametrize(
    ("options", "cost", "words"),
    [
        ({}, 1 + 4 + 10 + 14, "objective latency"),
        ({"objective": "path-latency"}, 1 + 4 + 10, "objective path-latency"),
        ({"objective": "tsp"}, 14, "objective tsp"),
        ({"objective": "mtsp"}, 14 + 15 / 3, "load rate 0.333333, a demand of 1"),
        ({"objective": "mtsp", "load_rate": 2}, 14 + 2 * 15, "load rate 2"),
        ({"objective": "mtsp", "load_rate": 0}, 14, "load rate 0"),
    ],
)
def test_objectives_without_demands(fixtures, options, cost, words):
    loaded = load(fixtures / "four.tsp", **options)
    assert loaded.problem.cost([0, 1, 2, 3]) == pytest.approx(cost)
    assert words in loaded.description


def test_weighted_latency_weighs_arrivals_by_demand(saved):
    path = saved(explicit("LOWER_ROW", "1 2 3", 3) + "DEMAND_SECTION\n1 0\n2 5\n3 7\n")
    assert lagrange.read(path, objective="weighted-latency").cost([0, 1, 2]) == 5 * 1 + 7 * 4


def test_a_depot_is_an_index_or_the_files_own_id(fixtures, refusal):
    path = fixtures / "four.tsp"
    assert (lagrange.read(path, depot=2).depot, lagrange.read(path, depot="2").depot) == (2, 1)
    assert lagrange.read(path, depot=2, objective="path-latency").cost([2, 0, 1, 3]) == 2 + 3 + 8
    assert "from 0 to 3, not 4" in refusal(path, depot=4)
    assert "none of its stops" in refusal(path, depot="0")


def test_each_unmodelled_constraint_is_named(saved):
    text = "VEHICLES: 2\nDISTANCE: 9\nSERVICE_TIME: 1\nFIXED_EDGES_SECTION\n1 2\n-1\nTOLLS: 3\n"
    warnings = load(saved(text + "TYPE: OVRP\n" + pair("EUC_2D", "0 0", "1 1"))).warnings
    expected = "OVRP", "number of vehicles", "route length", "service times", "fixed edges", "TOLLS"
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))


TWO = pair("EUC_2D", "0 0", "3 4") + "\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (explicit("LOWER_ROW", "1 2 3 4 5"), "line 4: EDGE_WEIGHT_SECTION has 5 values, but "),
        (explicit("LOWER_ROW", "1 2 3 4 5 6 7"), "7 values, but LOWER_ROW needs 6 for 4 nodes"),
        (explicit("LOWER_ROW", "1 2 3\n4 -5 6"), "line 6: a distance is '-5'"),
        (explicit("LOWER_ROW", "1 2 3\n4 1e20 6"), "line 6: a distance is '1e20'"),
        (explicit("LOWER_ROW", "1 2 3\nnan 5 6"), "line 6: a weight is 'nan'"),
        (explicit("LOWER_ROW", "1 2 3 4 5 1,000"), "could mean 1 or 1000"),
        (explicit("SPIRAL", "1"), "line 3: EDGE_WEIGHT_FORMAT SPIRAL is not one of FULL_MATRIX"),
        (explicit("LOWER_ROW", "1", 10**12), "line 1: DIMENSION is 1000000000000: it must be"),
        (pair("XRAY1", "0 0", "1 1"), "line 2: EDGE_WEIGHT_TYPE XRAY1 is not one of EXPLICIT, EUC"),
        (pair("EUC_2D", "0 0", "1"), "line 5: node 2 has 1 values, not 2"),
        (pair("EUC_2D", "0 0", "1 x"), "line 5: a coordinate of node 2 is 'x'"),
        (TWO + "3 1 1", "line 3: NODE_COORD_SECTION has 3 nodes, but DIMENSION is 2"),
        (TWO.replace("2 3 4", "1 3 4"), "line 5: node 1 stands twice"),
        (TWO + "DEMAND_SECTION\n1 0\n2 -1", "line 8: the demand of node 2 is '-1'"),
        (TWO + "DEMAND_SECTION\n1 0\n", "DEMAND_SECTION has 1 nodes"),
        (TWO + "TYPE: CVRP", "DEMAND_SECTION is missing"),
        (TWO + "DEPOT_SECTION\n7\n-1", "line 7: the depot, node 7, is unknown"),
        (TWO + "DEPOT_SECTION\n1\n2\n-1", "line 8: there are 2 depots"),
        (TWO + "DIMENSION: 2", "line 6: DIMENSION already stands at line 1"),
        (TWO + "TYPE: TOUR", "line 6: it holds a tour"),
    ],
)
def test_faults_name_their_line(saved, refusal, text, message):
    assert message in refusal(saved(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "not one of mtsp"),
        ({"objective": "weighted-latency"}, "needs demands"),
        ({"rounding": "up"}, "not one of nearest"),
        ({"load_rate": 1}, "applies to the objective mtsp"),
        ({"objective": "mtsp", "load_rate": -1}, "load rate is -1"),
        ({"objective": "mtsp", "load_rate": np.nan}, "load rate is nan"),
        ({"matrix": 1}, "matrix does not apply"),
    ],
)
def test_unfit_options_are_refused(fixtures, refusal, options, message):
    assert message in refusal(fixtures / "four.tsp", **options)
