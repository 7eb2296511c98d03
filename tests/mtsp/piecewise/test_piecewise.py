import dataclasses
import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp

import lagrange
from lagrange.mtsp.assignment.first_bound import first_bound
from lagrange.mtsp.piecewise.dual import SmoothedDual
from lagrange.mtsp.piecewise.knots import KNOTS, RAMP
from lagrange.mtsp.piecewise.relaxation import PiecewiseRelaxation
from lagrange.mtsp.piecewise.separation import separate
from lagrange.mtsp.piecewise.smoothing import Prices
from lagrange.mtsp.piecewise.structure import Cuts, Multipliers, Point, Structure
from lagrange.routing.sets import Arcs, Lists
from lagrange.run.run import Limits, Run
from lagrange.verification.mtsp.piecewise import piecewise
from tests.mtsp.layered.schedules import solve_briefly_piecewise, solve_piecewise
from tests.mtsp.soak import check_piecewise_case
from tests.support import assert_sound, optimum, small_problem

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMS = "towns", "one-way-towns", "separable", "zero-demands", "unequal", "tsp", "heavy"


def drawn(form, n, seed):
    """A relaxation, with candidates, overlapping sets and multipliers drawn at random."""
    problem, rng = small_problem(form, n, seed), np.random.default_rng(seed)
    first_bound(problem, run := Run(problem, Limits()))
    relaxation = PiecewiseRelaxation(problem, run)
    run.certificate = None
    ring = np.arange(1, n)
    arcs = Arcs.between([(ring, np.roll(ring, 1)), rng.integers(1, n, (2, n))], n)
    sets = [rng.choice(ring, rng.integers(2, n - 1), replace=False) for _ in range(4)]
    owners = np.array([0, 0, 1, 2])
    pivots = np.array([rng.choice(sets[owner]) for owner in owners])
    cuts = Cuts(Lists.of(np.array([*map(len, sets)]), np.concatenate(sets)), owners, pivots)
    parts = (
        rng.normal(size=(len(arcs.tail), KNOTS)),
        0.1 + rng.random((4, KNOTS)),
        0.1 + rng.random((4, KNOTS)),
        rng.normal(size=KNOTS),
        0.1 + rng.random(4),
        rng.normal(size=2),
    )
    multipliers = Multipliers(*(part * relaxation.leg / 10 for part in parts))
    return relaxation, Point(Structure.of(arcs, cuts), multipliers)


class Plain:
    """The relaxation's definition, at any weight on board."""

    def __init__(self, relaxation, point):
        self.relaxation, ((self.arcs, self.cuts, _), self.duals) = relaxation, point
        self.n, self.size = relaxation.costs.n, relaxation.knots.size
        self.inside = self.cuts.members.matrix(self.n).toarray() > 0
        self.constant = self.duals.enter.sum() + self.duals.ends.sum() - self.level(0, KNOTS - 1)

    def level(self, low, high):
        places = np.unique(np.r_[low, RAMP.clip(low, high), high])
        values = np.interp(places, RAMP, self.duals.level)
        return np.diff(places) @ (values[1:] + values[:-1]) / 2

    def arc(self, i, j):
        leaves = self.inside[:, i] & ~self.inside[:, j]
        earned = leaves @ self.duals.enter + leaves[self.cuts.set] @ self.duals.presence
        for stay, size in zip(
            self.duals.stay[leaves], self.inside[leaves] @ self.size, strict=True
        ):
            whole, padded = int(size), np.r_[stay, 0 * stay]
            earned = earned + [
                padded[b + 1 : b + whole + 1].sum() + size % 1 * padded[b + whole :][:2].max()
                for b in range(KNOTS)
            ]
        return self.relaxation.costs_at_knots(np.array([i]), np.array([j]))[0] - earned

    def own(self, j, low):
        high = low + self.size[j]
        paid = (self.inside[:, j] @ self.duals.stay).cumsum()
        cost = self.level(low, high) + np.interp(high, RAMP, paid) - np.interp(low, RAMP, paid)
        for number, pivot, presence in zip(*self.cuts[1:], self.duals.presence, strict=True):
            risen = np.r_[0, np.diff(presence).clip(0).cumsum()]
            if pivot == j:
                cost += np.interp(low, RAMP, presence)
            elif self.inside[number, j]:
                cost -= np.interp(high, RAMP, risen) - np.interp(low, RAMP, risen)
        return cost

    def kinks(self, j):
        lows = np.r_[RAMP - self.size[j], RAMP]
        possible = (lows >= 0) & (lows + self.size[j] <= KNOTS - 1)
        return [(kink, low) for kink, low in enumerate(lows) if possible[kink]]

    def choices(self, j, places, going=None):
        """Over the candidates, or with `going` over all arcs."""
        ins, outs = {}, {}
        for i in set(range(1, self.n)) - {j}:
            into, out = self.arcs.find(np.array([i, j]), np.array([j, i]))
            if into >= 0:
                ins[i] = self.arc(i, j) / 2 - self.duals.share[into]
                outs[i] = self.arc(j, i) / 2 + self.duals.share[out]
            elif going is not None:
                ins[-1] = np.minimum(ins.get(-1, np.inf), self.arc(i, j) - going[i])
        outs |= {} if going is None else {-2: going[j]}
        for kink, low in places:
            coming = {i: np.interp(low + self.size[j], RAMP, row) for i, row in ins.items()}
            leaving = {k: np.interp(low, RAMP, row) for k, row in outs.items()}
            coming |= {0: self.arc(0, j)[-1] - self.duals.ends[0]} if kink == KNOTS - 1 else {}
            leaving |= {0: self.arc(j, 0)[0] - self.duals.ends[1]} if kink == KNOTS else {}
            own = self.own(j, low)
            yield from (own + coming[i] + leaving[k] for i in coming for k in leaving if i != k)


@pytest.mark.parametrize("form", FORMS)
def test_the_bound_and_the_checker_are_the_plain_minima(form):
    relaxation, point = drawn(form, 9, 1)
    point.multipliers.level[:] = -((RAMP - 5) ** 2) * relaxation.leg / 300  # which does not sag
    values, plain = relaxation.evaluate_and_offer(point), Plain(relaxation, point)
    least = plain.constant + sum(
        min(plain.choices(j, plain.kinks(j), values.outsiders.going)) for j in range(1, 9)
    )
    assert least - 1e-7 * relaxation.leg <= values.bound <= least
    checked = piecewise(relaxation.problem, relaxation.run.certificate.multipliers)
    assert float(checked) == pytest.approx(least, abs=1e-6 * relaxation.leg)


@pytest.mark.parametrize("form", FORMS)
def test_no_weight_between_the_kinks_is_cheaper(form):
    relaxation, point = drawn(form, 7, 2)
    point.multipliers.level[:] *= 100
    values, plain = relaxation.evaluate_and_offer(point), Plain(relaxation, point)
    least = plain.constant
    for j in range(1, 7):
        places = [(None, low) for low in np.linspace(0, KNOTS - 1 - plain.size[j], 100)]
        least += min(plain.choices(j, places + plain.kinks(j), values.outsiders.going))
    checked = piecewise(relaxation.problem, relaxation.run.certificate.multipliers)
    assert values.bound <= least
    assert float(checked) == pytest.approx(values.bound, abs=1e-6 * relaxation.leg)


@pytest.mark.parametrize("form", ["towns", "separable", "zero-demands", "unequal"])
def test_no_tour_pays_more_under_the_multipliers(form):
    relaxation, point = drawn(form, 6, 3)
    plain, swap = Plain(relaxation, point), relaxation.problem._swap
    for order in itertools.permutations(range(1, 6)):
        stops, paid = [0, *order, 0], plain.constant - point.multipliers.ends.sum()
        aboard = KNOTS - 1 - np.cumsum(plain.size[stops[:-1]])
        for i, j, weight in zip(stops, stops[1:], aboard, strict=False):
            paid += np.interp(weight, RAMP, plain.arc(i, j)) + (plain.own(i, weight) if i else 0)
        assert paid <= relaxation.problem.cost(swap[stops[:-1]]) * (1 + 1e-12)


@pytest.mark.parametrize(("form", "heat"), [("towns", 0.3), ("separable", 0.05), ("unequal", 0.2)])
def test_the_smoothed_dual_is_the_soft_minimum_and_has_its_gradient(form, heat):
    relaxation, (structure, multipliers) = drawn(form, 8, 4)
    dual, leg, rng = SmoothedDual(relaxation, structure), relaxation.leg, np.random.default_rng(0)
    point = np.concatenate([part.ravel() for part in multipliers]) / leg
    for rows in dual.parts(point)[1:3]:  # far from level, where the gradient is blurred
        rows[:] = 0.1 + 0.6 * heat * ((RAMP + rng.integers(3, size=(4, 1))) % 3)
    dual.parts(point).stay[:] /= dual.set_size[:, None].clip(max=1)

    def soft(point):
        plain = Plain(relaxation, Point(structure, dual.parts(point * leg)))
        costs = (np.array([*plain.choices(j, plain.kinks(j))]) / leg for j in range(1, 8))
        return plain.constant / leg - heat * sum(logsumexp(-each / heat) for each in costs)

    value, gradient = dual(point.astype(np.float32), heat)
    assert value == pytest.approx(soft(point), abs=0.1 * heat)
    for kind in range(6):
        step = np.zeros_like(point)
        part = dual.parts(step)[kind]
        part[:] = 1e-5 * rng.normal(size=part.shape)
        slope = (soft(point + step) - soft(point - step)) / 2
        assert gradient @ step == pytest.approx(slope, rel=0.02, abs=3e-7)


def test_separation_finds_a_subtour_and_leaves_a_tour_alone():
    def separated(tail, head):
        arcs, flows = Arcs.between([(tail, head)], 9), np.zeros((2, 9, KNOTS), np.float32)
        on_arcs, ends = np.zeros((len(arcs.tail), KNOTS), np.float32), np.zeros((2, 9), np.float32)
        on_arcs[arcs.find(tail, head), 0] = flows[0, 1:, 0] = ends[0, 1] = ends[1, 8] = 1
        none, run = Lists.of(np.zeros(0, int), np.zeros(0)), Run(lagrange.MTSP.random(9), Limits())
        cuts = Cuts(none, np.zeros(0, int), np.zeros(0, int))
        return separate(arcs, cuts, none, Prices(on_arcs, *flows, ends), run, 4.0)

    assert not len(separated(np.arange(1, 8), np.arange(2, 9)).pivot)
    found = separated(np.array([1, 2, 3, 4, 5, 6, 7]), np.array([2, 3, 8, 5, 6, 7, 4]))
    assert sorted(found.members.items) == [4, 5, 6, 7]
    assert len(found.pivot) and set(found.pivot) <= {4, 5, 6, 7}


def test_a_slice_of_the_soak():
    results = [check_piecewise_case(seed) for seed in range(24)]
    assert sum(r.certificate.relaxation == "piecewise" for r in results if r.certificate) > 8


@pytest.mark.parametrize("form", ["general", "congested-tight"])
def test_costs_that_it_cannot_price_are_left_to_others(form):
    problem = small_problem(form, 9, 1)
    result = solve_briefly_piecewise(problem, time_limit=None, max_iterations=50)
    assert_sound(problem, result, optimum(problem))
    assert result.certificate.relaxation != "piecewise"


def stored():
    problem = lagrange.read(FIXTURES / "towns.json")
    return problem, lagrange.load_result(FIXTURES / "towns-piecewise-2.npz.gz")


def test_a_stored_result_verifies_and_resumes(monkeypatch):
    (problem, earlier), bounds = stored(), []
    assert earlier.certificate.relaxation == "piecewise"
    assert lagrange.verify(problem, earlier).confirmed
    monkeypatch.setattr(Run, "offer_dual", lambda run, bound, *_: bounds.append(bound))
    solve_briefly_piecewise(problem, start=earlier, time_limit=None, max_iterations=1)
    assert bounds[1] == pytest.approx(earlier.certificate.lower_bound, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "change", "complaint"),
    [
        ("size", lambda x: x * 2, "sizes must add up"),
        ("presence", lambda x: x - 1, "must not be negative"),
        ("stay", lambda x: x - 1, "must not be negative"),
        ("enter", lambda x: x - 1, "must not be negative"),
        ("head", lambda x: 0 * x + 1, "distinct"),
        ("tail", lambda x: x + 1000, "whole numbers"),
        ("member", lambda x: 0 * x, "of customers"),
        ("pivot", lambda x: 0 * x, "in their sets"),
        ("share", lambda x: x[1:], "shape"),
    ],
)
def test_unfit_certificates_are_refused_and_do_not_mislead_a_run(name, change, complaint):
    problem, earlier = stored()
    arrays = dict(earlier.certificate.multipliers)
    altered = dataclasses.replace(
        earlier.certificate, multipliers=arrays | {name: change(arrays[name])}
    )
    with pytest.raises(ValueError, match=complaint):
        lagrange.verify(problem, altered)
    run = Run(problem, Limits())
    run.certificate = altered
    relaxation = PiecewiseRelaxation(problem, run)
    assert relaxation.evaluate(relaxation.start()).bound <= earlier.upper_bound


@pytest.mark.parametrize(
    "problem", [lagrange.MTSP.random_map(220, 4), lagrange.MTSP.random(220, 4)]
)
def test_a_large_problem_gets_a_close_bound_and_tour(problem):
    result = solve_piecewise(problem, time_limit=None, max_iterations=5600)
    assert result.certificate.relaxation == "piecewise"
    assert result.gap < 0.04
    assert lagrange.verify(problem, result).complete


def test_a_run_fills_its_time_limit():
    result = solve_briefly_piecewise(lagrange.MTSP.random_map(60, 1, clustered=False), time_limit=1)
    assert result.status == "time_limit"
