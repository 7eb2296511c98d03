"""Fleets from files, under the user's options."""

import math

import pytest

import lagrange
from lagrange.formats import load

STOPS = "name,x,y,kg\nYard,0,0,0\nMill,4,0,3\nFarm,4,3,5\nQuay,0,3,2\n"
VRPLIB = """NAME: three
TYPE: VRPTW
DIMENSION: 3
VEHICLES: 2
CAPACITY: 10
SERVICE_TIME: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 1 1
3 3 4
DEMAND_SECTION
1 0
2 6
3 7
TIME_WINDOW_SECTION
1 0 100
2 10 20
3 30 40
DEPOT_SECTION
1
-1
EOF
"""
SOLOMON = """THREE

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME
    0      0   0   0    0  100  0
    1      1   1   6   10   20  4
    2      3   4   7   30   40  4
"""
TSPTW = "3\n0 5 9\n15 10 14\n19 14 10\n0 100\n20 30\n0 12\n# a remark\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "problem.txt").write_text(text)
        return path

    return write


@pytest.mark.parametrize(
    ("options", "capacity", "vehicles", "cost"),
    [
        ({"capacity": 8}, [8], [math.inf], [0]),
        ({"vehicles": 1}, [math.inf], [1], [0]),
        (
            {"vehicles": "2,any", "capacity": "8,5", "vehicle_cost": "3,1"},
            [8, 5],
            [2, math.inf],
            [3, 1],
        ),
        (
            {"vehicles": [2, None], "capacity": [8, 5], "vehicle_cost": 2},
            [8, 5],
            [2, math.inf],
            [2, 2],
        ),
    ],
)
def test_the_types_of_vehicle(file, options, capacity, vehicles, cost):
    fleet = lagrange.read(file(STOPS), **options)
    found = [x.tolist() for x in (fleet.capacity, fleet.vehicles, fleet.vehicle_cost)]
    assert found == [capacity, vehicles, cost] and fleet.load_cost == 0


def test_the_load_rate_is_that_of_the_largest_vehicle_when_full(file):
    fleet = lagrange.read(file(STOPS), capacity="8,4", load_rate=0.5, empty_cost=2)
    first, second = 4 * 1.5 + 3 * (1 + 0.5 * 5 / 8) + 5, 3 * (1 + 0.5 * 2 / 8) + 3
    assert fleet.cost([[0, 1, 2], [0, 3]]) == pytest.approx(2 * (first + second))
    assert lagrange.read(file(STOPS), vehicles=1, load_rate=1).load_cost == 0.1


def test_pickups_alone_are_collected(file):
    fleet = lagrange.read(file(STOPS.replace("kg", "pickup kg")), capacity=8, end="anywhere")
    assert fleet.collect and fleet.end == "anywhere" and fleet.demand.tolist() == [0, 3, 5, 2]


def test_stops_without_demands_count_one_each_with_a_warning(file):
    loaded = load(file("x,y\n0,0\n10,0\n0,10\n"), capacity=1)
    assert loaded.problem.demand.tolist() == [0, 1, 1] and "load of 1" in loaded.warnings[0]


@pytest.mark.parametrize("text", [VRPLIB, SOLOMON], ids=["vrplib", "solomon"])
def test_a_file_states_its_own_fleet(file, text):
    loaded = load(file(text), vehicles="any", rounding="tenths")
    fleet = loaded.problem
    assert not loaded.warnings and not fleet._unmodelled
    assert fleet.windows.tolist() == [[0, 100], [10, 20], [30, 40]]
    assert (fleet.capacity[0], fleet.vehicles[0], *fleet.service) == (10, math.inf, 0, 4, 4)
    assert fleet.cost([[0, 1], [0, 2]]) == pytest.approx(12.8)
    larger = lagrange.read(file(text), capacity=13, hours="0-60", rounding="none")
    assert (larger.vehicles[0], larger.windows[0, 1]) == (2, 60)
    assert larger.cost([[0, 1, 2]]) < larger.cost([[0, 2, 1]]) == math.inf
    assert "time windows" in load(file(text)).problem._unmodelled


def test_a_limit_on_a_routes_length_is_named_as_left_out(file):
    loaded = load(file(VRPLIB.replace("VEHICLES: 2", "DISTANCE: 9")), vehicles="any")
    assert loaded.problem._unmodelled == ("the route length",)


def test_a_tsptw_matrix(file):
    fleet = lagrange.read(file(TSPTW), vehicles=1)
    assert (fleet.cost([[0, 2, 1]]), fleet.cost([[0, 1, 2]])) == (9 + 14 + 15, math.inf)
    assert load(file(TSPTW)).problem._unmodelled == ("time windows",)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            "name,x,y,delivery,pickup\nYard,0,0,0,0\nA,1,0,3,0\nB,2,0,0,2\n",
            {},
            "pickups mixed with",
        ),
        (VRPLIB.replace("1\n-1", "1\n2\n-1"), {}, "depots"),
        (STOPS, {"objective": "latency"}, "is for one round"),
        (STOPS, {"end": "Farm"}, "--end anywhere"),
        (STOPS, {"depot": "Farm"}, "has a load of its own"),
        (STOPS, {"capacity": "1,150"}, "write 1150"),
        (STOPS, {"capacity": "8 kg"}, "--capacity is '8 kg'"),
        (STOPS, {"vehicles": "1.5"}, "whole number"),
        (STOPS, {"vehicles": "1,2,3", "capacity": "8,9"}, "one entry for each type"),
        (SOLOMON, {"hours": "08:00-16:00"}, "plain numbers"),
    ],
)
def test_refusals(file, text, options, cause):
    with pytest.raises(lagrange.InvalidProblem, match=cause):
        load(file(text), **{"vehicles": 2} | options)


def test_by_vehicle_keeps_windows_once_asked(file):
    rows = "Yard,52,5,,\nMill,52.1,5,A,8-9\nFarm,52,5.1,B,10-11\nQuay,52.1,5.1,A,\n"
    path = file(f"name,lat,lon,van,window\n{rows}")
    assert "time windows" in load(path, by="van").problem._unmodelled
    first, second = (x.problem for x in load(path, by="van", speed=30).vehicles.values())
    assert (first.names, second.names) == (("Yard", "Mill", "Quay"), ("Yard", "Farm"))
    assert second.windows[1].tolist() == [36000, 39600] and first.vehicles.tolist() == [1]
    assert first.duration[0, 1] == pytest.approx(120 * first.distance[0, 1])
