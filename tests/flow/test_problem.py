import math
import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import lagrange
from lagrange import InvalidProblem, UnsplittableFlow

ARGUMENTS = {
    "tail": [0, 1, 0, 1],
    "head": [1, 2, 2, 0],
    "capacity": [5, 5, 3, 9],
    "cost": [1, 2, 4, 1],
    "origin": [0, 0],
    "destination": [2, 2],
    "demand": [3, 4],
}


def problem(**changes):
    return UnsplittableFlow(**ARGUMENTS | changes)


def test_cost_is_demand_times_unit_cost_and_inf_past_a_limit():
    assert problem().cost([[2], [0, 1]]) == 24
    assert problem().cost([[0, 1], [2]]) == math.inf
    assert problem(cost=[[9, 9, 1, 9], [2, 3, 9, 9]]).cost([[2], [0, 1]]) == 23
    assert problem(cost=[1, 2, math.inf, 1], demand=[0, 4]).cost([[2], [0, 1]]) == math.inf


@pytest.mark.parametrize(
    "paths",
    [None, [[2]], [[2], [0]], [[2], [1, 0]], [[2], [0, 3, 2]], [[-2], [2]], [[2.5], [2]], [2, 2]],
)
def test_malformed_routings_are_refused(paths):
    with pytest.raises(ValueError, match="path"):
        problem().cost(paths)


def test_decimal_demands_fit_as_written_in_any_order():
    def cost(demand, capacity):
        return UnsplittableFlow([0], [1], [capacity], [1], [0] * 3, [1] * 3, demand).cost([[0]] * 3)

    for demand in permutations([0.1, 0.2, 0.3]):
        assert cost(demand, 0.6) == pytest.approx(0.6)
        assert cost(demand, 0.59999999999999) == math.inf
    assert cost([1e15, 1, 0], 1e15) == math.inf


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tail": [0, -1, 0, 1]}, r"tail\[1\]"),
        ({"origin": [0, 0.5]}, r"origin\[1\]"),
        ({"head": [1, 2, 2]}, "head has shape"),
        ({"cost": [1, math.nan, 4, 1]}, r"cost\[1\]"),
        ({"cost": np.ones((4, 2))}, "cost has shape"),
        ({"capacity": [5, 5, -3, 1]}, r"capacity\[2\]"),
        ({"demand": [3, math.inf]}, r"demand\[1\]"),
        ({"names": ["a"]}, "names has 1 entries, not 3"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InvalidProblem, match=message):
        problem(**changes)


def test_series_and_pickles_give_the_same_problem():
    series = UnsplittableFlow(**{name: pd.Series(value) for name, value in ARGUMENTS.items()})
    assert pickle.loads(pickle.dumps(series))._fingerprint == problem()._fingerprint


@pytest.mark.parametrize("tight", [True, False])
@pytest.mark.parametrize(("arcs", "commodities"), [(96, 48), (96, 320), (320, 192)])
def test_the_papers_classes_are_feasible(arcs, commodities, tight):
    drawn = UnsplittableFlow.random(32, arcs, commodities, seed=5, tight=tight)
    assert len(set(zip(drawn.tail, drawn.head, strict=True))) == arcs
    assert drawn.unit_cost.shape == (commodities, arcs) and (drawn.tail != drawn.head).all()
    assert lagrange.solve(drawn, time_limit=None, max_iterations=200).paths is not None


def test_the_generator_repeats_and_checks_its_sizes():
    first, again, other = (UnsplittableFlow.random(seed=s)._fingerprint for s in (1, 1, 2))
    assert first == again != other
    with pytest.raises(InvalidProblem, match="arcs"):
        UnsplittableFlow.random(4, 13)
