import math
import pickle

import numpy as np
import pytest

import lagrange
from tests.tree.support import FORMS, small_problem, tree_costs

DIAMOND = {
    "tail": [0, 0, 1, 2, 1, 3, 2],
    "head": [1, 2, 3, 3, 2, 0, 1],
    "fixed_cost": [1, 2, 3, 4, 5, 6, 7],
    "unit_cost": [1, 1, 2, 2, 3, 3, 3],
    "source": 0,
    "terminals": [3, 1],
    "demand": [2, 1],
    "congestion": 0.5,
}


def diamond(**changes):
    return lagrange.TreeDesign(**DIAMOND | changes)


def test_a_worked_cost():
    assert diamond().cost([2, 0]) == (1 + 3 + 4.5) + (3 + 4 + 2)
    assert diamond().cost([0, 1, 2]) == diamond().cost([0, 2]) + 2  # an idle arc is still paid for
    assert diamond(fixed_cost=[1, 2, np.inf, 4, 5, 6, 7]).cost([0, 2]) == math.inf


@pytest.mark.parametrize("form", FORMS)
def test_cost_equals_its_definition(form):
    for seed in range(3):
        problem = small_problem(form, 5, seed)
        for arcs, cost in tree_costs(problem):
            assert problem.cost(arcs) == pytest.approx(cost, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ([0], "miss terminal 3"),
        ([0, 1, 2, 3], "more than one arc enters node 3"),
        ([0, 0, 2], "more than one arc enters node 1"),
        ([0, 2, 5], "enters the source"),
        ([4, 6, 2], "miss terminal"),
        ([0, 7], "no arc 7"),
        ([0, -1], "no arc -1"),
        ([0, 2.5], "no arc 2.5"),
        ("02", "list of arc indices"),
    ],
)
def test_what_is_no_tree_is_refused(arcs, message):
    with pytest.raises(ValueError, match=message):
        diamond().cost(arcs)


def test_an_arc_apart_from_the_tree_is_refused():
    with pytest.raises(ValueError, match="does not reach arc 3"):
        diamond(terminals=[1], demand=[1]).cost([0, 3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power": 0.5}, "power is 0.5: below 1 the cost is not convex"),
        ({"power": math.nan}, "power is nan"),
        ({"power": 101}, "from 1 to 100"),
        ({"power": 9, "demand": [1e9, 1]}, "state demand in another unit"),
        ({"congestion": -1}, "congestion is -1.0: it must not be negative, or .* not be convex"),
        ({"congestion": [0, 0, -1, 0, 0, 0, 0]}, r"congestion\[2\]"),
        ({"congestion": math.inf}, "must be finite"),
        ({"demand": [1, -1]}, r"demand\[1\]"),
        ({"demand": [1]}, "demand has shape"),
        ({"unit_cost": np.ones((7, 2))}, "unit_cost has shape"),
        ({"fixed_cost": [math.nan] * 7}, r"fixed_cost\[0\]"),
        ({"source": -1}, "source is -1"),
        ({"terminals": [3, 1.5]}, r"terminals\[1\]"),
        ({"names": "abc"}, "names"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(lagrange.InvalidProblem, match=message):
        diamond(**changes)


def test_a_problem_is_frozen_and_survives_pickling():
    problem = diamond(names=list("sabcd"))
    with pytest.raises(AttributeError):
        problem.power = 3
    assert not problem.fixed_cost.flags.writeable
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy._fingerprint, copy.names) == (problem._fingerprint, problem.names)


def test_the_random_family():
    problem = lagrange.TreeDesign.random(12, 5, 3)
    assert (len(problem.tail), len(set(problem.terminals) - {0})) == (132, 5)
    assert problem.demand.tolist() == [1] * 5
    assert problem._fingerprint == lagrange.TreeDesign.random(12, 5, 3)._fingerprint
    assert problem._fingerprint != lagrange.TreeDesign.random(12, 5, 4)._fingerprint
    distance = np.array([[9, 1, 20], [1, 9, 300], [20, 300, 9]])
    given = lagrange.TreeDesign.random(distance, 2)
    rates = given.fixed_cost / distance[given.tail, given.head]
    assert ((rates >= 1) & (rates <= 5)).all()
    with pytest.raises(lagrange.InvalidProblem, match="number of terminals"):
        lagrange.TreeDesign.random(4, 4)
    with pytest.raises(lagrange.InvalidProblem, match="square"):
        lagrange.TreeDesign.random(np.ones((2, 3)), 1)
