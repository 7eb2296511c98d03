import dataclasses
import itertools
import math

import pytest

import lagrange
from lagrange.verification.mtsp.enumeration import enumeration
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, small_problem, tour_cost


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS + MAP_FORMS)
def test_the_recursion_and_its_checker_agree_with_every_permutation(form):
    for n, seed in itertools.product((2, 4, 6), range(3)):
        problem = small_problem(form, n, seed)
        customers = set(range(n)) - {problem.depot}
        tours = ([problem.depot, *order] for order in itertools.permutations(customers))
        best, result = min(tour_cost(problem, tour) for tour in tours), lagrange.solve(problem)
        checked = float(enumeration(problem, {}))
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert result.upper_bound == pytest.approx(best, rel=1e-12)
        assert best * (1 - 1e-7) <= checked <= best * (1 + 1e-14)
        assert result.lower_bound <= best * (1 + 1e-14)


def test_a_stored_proof_is_complete_with_no_replay(tmp_path):
    problem = lagrange.MTSP.random_map(14, 1)
    lagrange.solve(problem).save(tmp_path / "result.json")
    checked = lagrange.verify(problem, tmp_path / "result.json")
    assert (checked.relaxation, checked.complete) == ("enumeration", True)


def test_the_checker_refuses_a_problem_that_it_would_take_ages_on():
    problem = lagrange.MTSP.random(30)
    certificate = lagrange.solve(problem, max_iterations=1).certificate
    with pytest.raises(ValueError, match="at most 16 nodes"):
        lagrange.verify(problem, dataclasses.replace(certificate, relaxation="enumeration"))
