import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from lagrange.verification.exact import Grid, float_below, on_fitting_grid
from lagrange.verification.mtsp.matching import least_assignment


def test_costs_are_rounded_down_by_little():
    factors = 10.0 ** np.random.default_rng(0).uniform(-3, 3, (3, 500))
    grid = Grid(1e9, 4)
    for ticks, *parts in zip(grid.down(*factors), *factors, strict=True):
        exact = math.prod(map(Fraction, parts))
        assert exact * (1 - 1e-14) - grid.unit <= grid.value(ticks) <= exact


def test_nothing_overflows():
    grid = Grid(5.0, 1000)
    ceiling = grid.down(5.0)
    assert 1000 * int(ceiling) < 2**63
    assert grid.down([np.inf, np.inf, 1e300], [0, 1, 1]).tolist() == [ceiling] * 3
    assert grid.nearest([-1e300, 0]).tolist() == [-ceiling, 0]


def test_a_finer_grid_recovers_a_bound_far_below_the_largest_cost():
    def cheapest(grid):
        return grid.value(grid.down([1e-9, 1e12]).min())

    bound = on_fitting_grid(cheapest, costs=1e12, multipliers=0, terms=100)
    assert 1e-9 * (1 - 1e-8) <= bound <= 1e-9


def test_floats_are_rounded_down():
    assert float_below(Fraction(1, 10)) == math.nextafter(0.1, 0)
    assert float_below(2**53 + 3) == 2**53 + 2
    assert float_below(math.inf) == math.inf


@pytest.mark.parametrize("n", range(1, 7))
def test_the_integer_assignment_equals_enumeration(n):
    rng, orders = np.random.default_rng(n), np.array(list(itertools.permutations(range(n))))
    for top in [3, 2**55] * 20:
        cost, allowed = rng.integers(-top, top, (n, n)), rng.random((n, n)) < 0.6
        totals = cost[range(n), orders].sum(axis=1)[allowed[range(n), orders].all(axis=1)]
        assert least_assignment(cost, allowed) == min(totals.tolist(), default=None)
