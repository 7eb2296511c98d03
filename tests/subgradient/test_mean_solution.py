from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from subgradient import Momentum, Polyak, Volume, ascent, maximize

RNG = np.random.default_rng(0)
COVERS, COST = (RNG.random((15, 30)) < 0.25).astype(float), RNG.uniform(1, 2, 30)
START, BUFFER = np.zeros(15), np.zeros(30)


def cover(prices):
    reduced = COST - prices @ COVERS
    BUFFER[:] = reduced < 0
    return prices.sum() + reduced @ BUFFER, 1 - COVERS @ BUFFER, BUFFER


@pytest.mark.parametrize("rule", [Polyak(8), Volume(8), Momentum(0.3, 3000)], ids=type)
def test_the_mean_solution_nearly_solves_the_lp(rule):
    lp = linprog(COST, -COVERS, -np.ones(15), bounds=(0, 1))
    mean = maximize(cover, START, rule, nonnegative=True, max_iterations=3000).mean_solution
    assert (COVERS @ mean).min() > 0.9 and COST @ mean == pytest.approx(lp.fun, rel=0.03)


@pytest.mark.parametrize("solution", [lambda _: None, str, lambda t: [0] * t, lambda _: [[1], 2]])
def test_solutions_that_are_no_arrays_of_one_shape_have_no_mean(solution):
    calls = count()
    last = maximize(
        lambda y: (*cover(y)[:2], solution(next(calls))), START, Polyak(8), max_iterations=5
    )
    assert last.iteration == 5 and last.mean_solution is None


def test_a_solution_with_no_subgradient_stands_alone():
    last = maximize(lambda y: (min(y[0], 1), [y[0] < 1], [y[0] >= 1]), [0.0], Polyak(2))
    assert last.iteration == 2 and last.mean_solution.tolist() == [1]


def test_the_ascent_ends_at_the_first_iterate_past_the_time_limit(monkeypatch):
    monkeypatch.setattr(ascent, "time", SimpleNamespace(monotonic=count().__next__))
    last = maximize(cover, START, Polyak(8), time_limit=3.5)
    assert (last.status, last.iteration) == ("time_limit", 4)
    with pytest.raises(ValueError, match="time_limit"):
        maximize(cover, START, Polyak(8), time_limit=float("nan"))
