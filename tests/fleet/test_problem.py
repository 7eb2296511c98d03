import math
import pickle

import numpy as np
import pytest

import lagrange
from lagrange import Fleet, InvalidProblem
from lagrange.fleet import rules
from lagrange.problem.limits import MAX_FLEET_NODES
from lagrange.verification.fleet import solution_cost

LINE = abs(np.arange(4.0)[:, None] - np.arange(4))
DEMAND = [0, 1, 2, 3]
ANY_TIME = [0, math.inf]


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 10),
        ({"vehicle_cost": 7}, 24),
        ({"empty_cost": 2, "load_cost": 1}, 20 + 3 + 2 + 9),
        ({"load_cost": 1, "collect": True}, 10 + 1 + 6 + 9),
        ({"end": "anywhere"}, 5),
        ({"end": "anywhere", "load_cost": 1, "collect": True}, 5 + 1),
        ({"vehicles": 1}, math.inf),
        ({"capacity": 2.999999999}, math.inf),
        ({"capacity": [3, 9], "vehicles": [1, None], "vehicle_cost": [1, 5]}, 16),
        ({"capacity": [2, 9], "vehicles": [5, 1]}, math.inf),
        ({"windows": [[1, 7], [3, 3], [0, 5], ANY_TIME], "service": [0, 1, 0, 0]}, 10),
        ({"windows": [[1, 7], [3, 3], [0, 4.9], ANY_TIME], "service": [0, 1, 0, 0]}, math.inf),
        ({"windows": [[0, 4], *[ANY_TIME] * 3], "service": 1, "end": "anywhere"}, 5),
        ({"windows": [[0, 3.5], *[ANY_TIME] * 3], "service": 1, "end": "anywhere"}, math.inf),
        ({"duration": np.where(LINE == 3, np.inf, 0)}, math.inf),
    ],
)
def test_a_plan_costs_what_hand_arithmetic_gives(options, cost):
    problem, plan = Fleet(LINE, DEMAND, **{"capacity": 3} | options), [[0, 1, 2], [0, 3]]
    assert problem.cost(plan) == solution_cost(problem, plan) == cost
    assert bool(problem.violations(plan)) == (cost == math.inf)


def test_decimals_fit_as_they_are_written():
    windows = [ANY_TIME, ANY_TIME, [0, 0.3]]
    duration = [[0, 0.1, 9], [9, 0, 0.2], [9, 9, 0]]
    problem = Fleet(LINE[:3, :3], [0, 0.1, 0.2], 0.3, windows=windows, duration=duration)
    assert problem.cost([[0, 1, 2]]) == solution_cost(problem, [[0, 1, 2]]) == 4
    assert Fleet(LINE[:3, :3], [0, 1, 10**12], 10**12).cost([[0, 1, 2]]) == math.inf


def test_violations_name_the_stops():
    windows = [[0, 5], ANY_TIME, ANY_TIME, [0, 2]]
    problem = Fleet(LINE, DEMAND, 3, vehicles=1, windows=windows, names=["D", "A", "B", "C"])
    assert problem.violations([[0], [0, 1, 3], [0, 1]]) == [
        "No route visits stop B.",
        "The plan visits stop A 2 times.",
        "The plan has 2 routes, but at most 1 may be driven.",
        "Route 2 carries 4 for stops A and C, above the capacity of 3.",
        "Route 2 reaches stop C at 3, after its window closes at 2.",
        "Route 2 ends at 6, after the working day ends at 5.",
    ]


def test_a_trip_has_its_vehicle_loads_and_times():
    windows = [[10, 99], [15, 20], ANY_TIME, ANY_TIME]
    problem = Fleet(LINE, DEMAND, [9, 3], vehicle_cost=[2, 1], windows=windows, service=2)
    trip = rules.trips(problem, [[0, 1, 2], [0, 3]])[0]
    assert (trip.nodes, trip.vehicle_type, trip.on_board) == ([0, 1, 2, 0], 1, [3, 2, 0, 0])
    assert (trip.arrival, trip.waiting) == ([10, 11, 18, 22], [0, 4, 0, 0])
    assert trip.departure == [10, 17, 20, 22]


@pytest.mark.parametrize("plan", [[0, 1, 2, 3], [[1, 2, 3]], [[0, 1, 0, 2, 3]], [[0, 4]], "0123"])
def test_a_malformed_plan_is_an_error(plan):
    with pytest.raises(ValueError, match="route"):
        Fleet(LINE, DEMAND, 9).cost(plan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": [0, -1, 1, 1]}, "pickups mixed with deliveries"),
        ({"demand": [1, 1, 1, 1]}, "the depot's must be 0"),
        ({"depot": [0, 1]}, "several depots"),
        ({"capacity": [1, 2], "vehicles": [1, 2, 3]}, "capacity has 2, vehicles has 3"),
        ({"capacity": math.nan}, "capacity is nan"),
        ({"capacity": []}, "capacity must be a number, or a list"),
        ({"vehicles": 1.5}, "whole number"),
        ({"vehicles": 0}, "at least one vehicle"),
        ({"end": 2}, "end must be None or"),
        ({"windows": [[0, 9], [5, 4], [0, 9], [0, 9]]}, r"windows\[1\] is 5 to 4"),
        ({"duration": LINE[:3, :3]}, "duration has shape"),
        ({"distance": np.broadcast_to(1.0, (MAX_FLEET_NODES + 1,) * 2)}, "the limit is 7,001"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InvalidProblem, match=message):
        Fleet(**{"distance": LINE, "demand": DEMAND, "capacity": 5} | options)


@pytest.mark.parametrize("clustered", [True, False])
def test_a_random_fleet_repeats_and_survives_pickling(clustered):
    problem = Fleet.random(61, 3, clustered=clustered, stops_per_vehicle=15, load_rate=0.5)
    again = Fleet.random(61, 3, clustered=clustered, stops_per_vehicle=15, load_rate=0.5)
    assert pickle.loads(pickle.dumps(problem))._fingerprint == again._fingerprint
    assert problem.demand.sum() / problem.capacity[0] == pytest.approx(4, rel=0.01)
    assert problem.load_cost * problem.capacity[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"capacity": 2.5}, "no vehicle can carry the demand of stop 3"),
        ({"capacity": 5, "vehicles": 1}, "the demands sum to 6"),
        ({"demand": [0, 3, 3, 3], "vehicles": 2}, "no two of stops 1, 2 and 3 fit"),
        ({"distance": np.where(np.arange(4) == 2, np.inf, LINE)}, "from the depot to stop 2"),
        ({"distance": np.where(np.arange(4) == 2, np.inf, LINE).T}, "from stop 2 back"),
        ({"windows": [*[ANY_TIME] * 3, [0, 2]]}, "can reach stop 3 before"),
        ({"windows": [[0, 5], *[ANY_TIME] * 3]}, "serve stop 3 and finish"),
    ],
)
def test_a_simple_cause_of_infeasibility_is_named(options, cause):
    result = lagrange.solve(Fleet(**{"distance": LINE, "demand": DEMAND, "capacity": 5} | options))
    assert result.status == "infeasible"
    assert cause in result.message
