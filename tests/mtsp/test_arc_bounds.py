from dataclasses import replace

import numpy as np
import pytest

import lagrange
from lagrange import MTSP, arc_bounds
from tests.mtsp.soak_arcs import SOLVERS, best_through, check_arcs
from tests.mtsp.tiny import ROUNDS, any_problem
from tests.support import CONGESTED_FORMS, FORMS


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_entry_is_above_the_best_tour_through_its_arc(solver):
    results = [check_arcs(seed, solver, most_nodes=6) for seed in range(12)]
    assert solver in {result.certificate.relaxation for result in results if result.certificate}


@pytest.mark.parametrize("form", [*FORMS, *CONGESTED_FORMS, *ROUNDS])
def test_enumeration_gives_the_best_tour_through_each_arc(form):
    problem = any_problem(form, 5, 1)
    bounds = arc_bounds(problem, lagrange.solve(problem))
    np.testing.assert_allclose(bounds, best_through(problem), rtol=1e-9)


@pytest.mark.parametrize("solver", ["precedence", "piecewise", "layered"])
def test_a_certificate_rules_out_more_arcs_than_none(solver):
    problem = MTSP.random(20, 1)
    result = SOLVERS[solver](problem, time_limit=None, max_iterations=150)
    assert result.certificate.relaxation == solver
    with pytest.warns(UserWarning, match="edited or damaged"):
        strong, weak = (
            arc_bounds(problem, replace(result, certificate=certificate, _checksum=""))
            for certificate in (result.certificate, None)
        )
    assert (strong >= result.upper_bound).sum() > (weak >= result.upper_bound).sum()


def test_a_broken_certificate_is_named_and_left_out():
    problem = MTSP.random(6, 1)
    result = lagrange.solve(problem)
    broken = replace(result, certificate=replace(result.certificate, relaxation="layered"))
    with pytest.warns(UserWarning, match="do without it|edited") as caught:
        assert (arc_bounds(problem, broken) <= best_through(problem)).all()
    assert len(caught) == 2


def test_another_problems_result_is_refused():
    problem = MTSP.random(6, 1)
    result = lagrange.solve(problem)
    with pytest.raises(ValueError, match="another problem"):
        arc_bounds(problem.restricted(forbidden=[(1, 2)]), result)
    with pytest.raises(TypeError, match="takes an MTSP"):
        arc_bounds(lagrange.Fleet.random(6), result)


@pytest.mark.parametrize("seed", range(4))
def test_a_mixed_round_that_was_solved_on_an_underestimate(seed, monkeypatch):
    monkeypatch.setattr("lagrange.mtsp.problem._RESTATING_BYTES", 2**60)
    problem = any_problem("mixed", 6, seed)
    result = lagrange.solve(problem, max_iterations=20)
    assert "separable" in result.certificate.multipliers
    assert (arc_bounds(problem, result) <= best_through(problem)).all()
