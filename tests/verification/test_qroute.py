"""The checker of the q-route certificates that earlier releases stored."""

import dataclasses
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.geometry import find_clusters
from lagrange.mtsp.layered.relaxation.certificate import Layers, certificate_arrays
from lagrange.mtsp.layered.relaxation.loads import choose_loads, least_totals
from lagrange.verification.mtsp.qroute import qroute
from tests.support import optimum, small_problem

FIXTURES = Path(__file__).parents[1] / "mtsp" / "fixtures"


def drawn(problem, leg):
    """A certificate's arrays with multipliers of about a leg, and the plain bound of them."""
    costs, rng = costs_of(problem), np.random.default_rng(problem.n)
    load = choose_loads(costs)
    clusters, total = find_clusters(costs, load, lambda: None), load.sum()
    visit = np.r_[0, rng.normal(leg, leg / 3, problem.n - 1)]
    stay, enter = (leg / 5 * rng.random(x) for x in ((total + 1, clusters.size), clusters.size))
    weight = least_totals(load, costs.weight) + costs.weight[0]
    phi, members, sets = stay.cumsum(axis=0), clusters.members, np.arange(clusters.size)

    @cache
    def arc(i, j, left):
        paid, earned = phi[left] - enter, phi[np.minimum(total, left + clusters.load), sets]
        toll = paid @ (members[:, j] > members[:, i]) - earned @ (members[:, i] > members[:, j])
        if weight[left] == math.inf:
            return math.inf
        return costs.fixed[i, j] + costs.rate[i, j] * weight[left] - visit[j] + toll

    @cache
    def to_go(last, i, left):
        heads = (j for j in range(1, problem.n) if j not in (last, i) and load[j] <= left)
        ways = (arc(i, j, left) + to_go(i, j, left - load[j]) for j in heads)
        return min(ways, default=math.inf) if left else arc(i, 0, 0)

    arrays = certificate_arrays(problem, Layers(load, clusters), [])
    arrays |= {"visit": visit[problem._swap], "stay": stay, "enter": enter}
    return arrays, to_go(0, 0, total) + visit.sum() + enter.sum()


@pytest.mark.parametrize("form", ["towns", "one-way-towns", "forbidden", "separable"])
@pytest.mark.parametrize("n", [7, 12])
def test_the_checker_finds_the_cheapest_walk(form, n):
    problem = small_problem(form, n, 3)
    best = optimum(problem)
    arrays, plain = drawn(problem, best / n)
    assert float(qroute(problem, arrays)) == pytest.approx(plain, abs=1e-7 * best)
    assert plain <= best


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
    assert lagrange.solve(problem, start=earlier).status == "optimal"
