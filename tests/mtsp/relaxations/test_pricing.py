import numpy as np
import pytest

from lagrange.mtsp.assignment import pricing
from lagrange.run.run import Limits, Run
from tests.support import small_problem


@pytest.mark.parametrize("form", ["separable", "general", "forbidden"])
@pytest.mark.parametrize("threads", [1, 2])
def test_prices_and_flows_equal_their_formula(form, threads, monkeypatch):
    monkeypatch.setattr(pricing, "_TERMS_PER_CALL", 4 * 37**2)
    problem = small_problem(form, 37, 0)
    costs, run = problem._costs, Run(problem, Limits(threads=threads))
    leaving, entering = np.random.default_rng(0).normal(0, 3, (2, 37, 37))
    leaving[3, 4], entering[5, 6] = np.inf, -np.inf
    carrying = costs.rate[:, :, None] * costs.weight if costs.separable else costs.carrying
    reduced = carrying + leaving[:, None] - entering
    prices = pricing.price_arcs(costs, run, costs.fixed, leaving, entering)
    run.close()
    assert prices == pytest.approx(costs.fixed + np.minimum(reduced, 0).sum(axis=2))
    successor = np.roll(np.arange(37), 5)
    riding = pricing.flows(costs, successor, leaving, entering)
    assert np.array_equal(riding, reduced[range(37), successor] <= 0)
