"""Cutoffs and hints for a fleet."""

import math
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import pytest

import lagrange
from lagrange import Fleet
from tests.fleet.enumeration import small_fleet
from tests.fleet.soak import LIMITS, assert_sound


@pytest.mark.parametrize("seed", range(24))
def test_no_cutoff_or_hint_gives_a_false_bound(seed):
    """The hint is from an unrelated fleet, or from this one."""
    problem, best = small_fleet(seed)
    cutoff = (best if best < math.inf else 50) * [0.7, 0.99, 1.2][seed % 3]
    relaxed = patch("lagrange.fleet.methods.solve_by_subsets") if seed % 4 else nullcontext()
    with relaxed:
        hint = lagrange.solve(small_fleet(seed + seed % 2)[0], max_iterations=20, **LIMITS)
        result = lagrange.solve(problem, max_iterations=40, cutoff=cutoff, hint=hint, **LIMITS)
    assert_sound(problem, result, best)
    assert result.status != "cut_off" or result.lower_bound >= cutoff


def test_a_cutoff_ends_the_run_once_the_bound_reaches_it():
    problem = Fleet.random(40, 3, stops_per_vehicle=8)
    cutoff = 0.9 * lagrange.solve(problem, max_iterations=1, **LIMITS).upper_bound
    result = lagrange.solve(problem, cutoff=cutoff, **LIMITS)
    assert result.status == "cut_off" and lagrange.verify(problem, result).lower_bound >= cutoff


def test_a_hint_with_a_stop_less_gives_a_head_start():
    whole, names = Fleet.random(60, 2, clustered=False), np.array([f"s{k}" for k in range(60)])

    def part(nodes):
        distance = whole.distance[np.ix_(nodes, nodes)]
        return Fleet(distance, whole.demand[nodes], whole.capacity, names=names[nodes])

    hint = lagrange.solve(part(np.r_[0, 58:0:-1]), max_iterations=240, **LIMITS)
    problem = part(np.arange(60))
    cold, hinted = (
        lagrange.solve(problem, max_iterations=20, hint=x, **LIMITS) for x in (None, hint)
    )
    assert hinted.gap < 0.7 * cold.gap
    assert not problem.violations(hinted.routes)
