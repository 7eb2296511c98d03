import dataclasses
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp

import lagrange
from lagrange.mtsp.layered.qroute.dual import CandidateDual
from lagrange.mtsp.layered.qroute.relaxation import QRouteRelaxation
from lagrange.mtsp.layered.relaxation.prizes import Prizes
from lagrange.mtsp.layered.relaxation.start import first_opening
from lagrange.mtsp.layered.schedule import SCHEDULE
from lagrange.run.run import Limits, Run
from lagrange.verification.mtsp.qroute import qroute
from tests.mtsp.layered.schedules import QROUTE, solve_with
from tests.mtsp.soak import check_qroute_case
from tests.support import assert_sound, optimum, small_problem

FIXTURES = Path(__file__).parents[1] / "fixtures"


def drawn(problem, seed):
    """A relaxation, and multipliers of the size of a leg."""
    run, rng = Run(problem, Limits()), np.random.default_rng(seed)
    opening = first_opening(problem, run, SCHEDULE)
    leg, (visit, stay, enter) = opening.scale.tour / problem.n, opening.prizes
    visit = np.r_[0, rng.normal(leg, leg / 3, len(visit) - 1)]
    cuts = (leg / 5 * rng.random(part.shape) for part in (stay, enter))
    return QRouteRelaxation(problem, run, opening), Prizes(visit, *cuts)


def plain_arc(relaxation, prizes):
    """An arc's cost with a load, the cuts taken one by one."""
    (fixed, rate, weight, load, clusters), phi = relaxation.arcs, prizes.stay.cumsum(axis=0)
    members, sets = clusters.members, np.arange(clusters.size)

    def arc(i, j, left):
        paid = phi[left] - prizes.enter
        earned = phi[np.minimum(load.sum(), left + clusters.load), sets]
        enters, leaves = members[:, j] > members[:, i], members[:, i] > members[:, j]
        toll = paid @ enters - earned @ leaves
        return fixed[i, j] + rate[i, j] * weight[left] - prizes.visit[j] + toll

    return cache(arc)


def plain_to_go(relaxation, prizes, combine=min, heads=None):
    """By the last node, this one and the load left."""
    load, arc = relaxation.layers.load, plain_arc(relaxation, prizes)

    @cache
    def to_go(last, i, left):
        if not left:
            return arc(i, 0, 0)
        options = range(1, len(load)) if heads is None or not i else heads[:, i]
        options = [j for j in options if j and j not in (last, i) and load[j] <= left]
        return combine(
            [math.inf] + [arc(i, j, left) + to_go(i, j, left - load[j]) for j in options]
        )

    return to_go


@pytest.mark.parametrize(
    ("form", "n"), [("towns", 36), ("one-way-towns", 20), ("sparse", 18), ("separable", 7)]
)
def test_the_dense_pass_and_the_checker_find_the_cheapest_walk(form, n):
    problem = small_problem(form, n, 3)
    relaxation, prizes = drawn(problem, n)
    walk = plain_to_go(relaxation, prizes)(0, 0, relaxation.layers.load.sum())
    plain = walk + prizes.visit.sum() + prizes.enter.sum()
    values = relaxation.evaluate_and_offer(prizes)
    assert plain - 1e-7 * relaxation.scale.tour <= values.bound <= plain
    arrays = relaxation.run.certificate.multipliers
    checked = float(qroute(problem, arrays))
    assert checked == pytest.approx(plain, abs=1e-7 * relaxation.scale.tour)


def test_losses_are_those_of_the_cheapest_walk_over_each_arc():
    relaxation, prizes = drawn(small_problem("towns", 9, 1), 1)
    load, arc = relaxation.layers.load, plain_arc(relaxation, prizes)
    to_go, through = plain_to_go(relaxation, prizes), np.full((9, 9), np.inf)
    reached = {(0, 0, load.sum()): 0.0}
    for left in range(load.sum(), 0, -1):
        for (last, i, _), spent in [item for item in reached.items() if item[0][2] == left]:
            for j in (j for j in range(1, 9) if j not in (last, i) and load[j] <= left):
                state, cost = (i, j, left - load[j]), spent + arc(i, j, left)
                reached[state] = min(cost, reached.get(state, math.inf))
                through[i, j] = min(through[i, j], cost + to_go(*state))
    losses = relaxation.losses(relaxation.evaluate(prizes), 9)
    np.testing.assert_allclose(losses, through - through.min(), atol=1e-8)


@pytest.mark.parametrize("temperature", [0.5, 0.05])
def test_the_smoothed_dual_is_the_soft_minimum_and_has_its_gradient(temperature):
    relaxation, prizes = drawn(small_problem("towns", 10, 2), 2)
    arcs = relaxation.costs.at_half_load()
    arcs[:, 0] = np.inf
    heads, dual = np.argsort(arcs)[:, :6].T, CandidateDual(relaxation, 6, temperature)
    heat, rng = temperature * dual.leg, np.random.default_rng(0)
    dual.focus(heads)

    def plain(point):
        prizes = dual.parts(point * dual.leg)
        soft = plain_to_go(
            relaxation, prizes, lambda c: -heat * logsumexp(-np.divide(c, heat)), heads
        )
        return soft(0, 0, relaxation.layers.load.sum()) + prizes.visit.sum() + prizes.enter.sum()

    point = dual.joined([part / dual.leg for part in prizes])
    value, gradient = dual(point)
    assert value == pytest.approx(plain(point.astype(float)), abs=0.05 * heat)
    for _ in range(3):
        step = 1e-5 * rng.normal(size=len(point)) * (gradient != 0)
        slope = (plain(point + step) - plain(point - step)) / (2 * dual.leg)
        assert gradient @ step == pytest.approx(slope, abs=2e-7 * math.hypot(*gradient))


def test_a_slice_of_the_soak():
    results = [check_qroute_case(seed) for seed in range(80)]
    assert sum(r.certificate.relaxation == "qroute" for r in results if r.certificate) > 15


@pytest.mark.parametrize("form", ["general", "congested-tight"])
def test_costs_that_it_cannot_price_are_left_to_others(form):
    problem = small_problem(form, 9, 1)
    result = solve_with(QROUTE, problem, time_limit=None, max_iterations=50)
    assert_sound(problem, result, optimum(problem))
    assert result.certificate.relaxation != "qroute"


def test_the_checker_refuses_it_for_general_costs():
    problem = small_problem("general", 9, 1)
    certificate = lagrange.solve(problem, max_iterations=1).certificate
    with pytest.raises(ValueError, match="separable"):
        lagrange.verify(problem, dataclasses.replace(certificate, relaxation="qroute"))


def test_a_stored_result_verifies_and_resumes():
    problem = lagrange.read(FIXTURES / "towns.json")
    earlier = lagrange.load_result(FIXTURES / "towns-qroute-2.npz.gz")
    assert earlier.certificate.relaxation == "qroute"
    assert lagrange.verify(problem, earlier).confirmed
    assert solve_with(QROUTE, problem, start=earlier).status == "optimal"
