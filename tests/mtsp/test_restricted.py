import math

import numpy as np
import pytest

import lagrange
from lagrange import MTSP
from tests.mtsp.tiny import ROUNDS, all_tours, any_problem, arcs_of
from tests.support import CONGESTED_FORMS, FORMS


@pytest.mark.parametrize("form", [*FORMS, *CONGESTED_FORMS, *ROUNDS])
def test_just_the_tours_that_obey_keep_their_cost(form):
    for seed in range(30 if form in ROUNDS else 6):
        rng, n = np.random.default_rng(seed), 3 + seed % 3
        problem = any_problem(form, n, seed)
        tours = all_tours(problem)
        prefix = tours[rng.integers(len(tours))][: rng.integers(n + 1) * (seed % 2)]
        forced, forbidden = (
            {tuple(rng.permutation(n)[:2]) for _ in range(rng.integers(3))} for _ in range(2)
        )
        child, best = problem.restricted(prefix, forced, forbidden), math.inf
        for tour in tours:
            arcs = set(arcs_of(tour))
            obeys = tour[: len(prefix)] == prefix and forced <= arcs and not forbidden & arcs
            assert child.cost(tour) == pytest.approx(problem.cost(tour) if obeys else math.inf)
            best = min(best, child.cost(tour))
        result = lagrange.solve(child)
        assert result.upper_bound == pytest.approx(best)
        assert (result.status == "infeasible") == (best == math.inf)


@pytest.mark.parametrize(
    "restrictions",
    [
        {"forced": [(1, 2)], "forbidden": [(1, 2)]},
        {"forced": [(1, 2), (1, 3)]},
        {"forced": [(1, 2), (2, 3), (3, 1)]},
        {"prefix": [0, 4, 5], "forced": [(5, 0)]},
    ],
)
def test_a_contradiction_is_infeasible_beyond_enumeration(restrictions):
    assert lagrange.solve(MTSP.random(40).restricted(**restrictions)).status == "infeasible"


@pytest.mark.parametrize(
    ("restrictions", "complaint"),
    [
        ({"prefix": [1, 2]}, "start at the depot"),
        ({"prefix": [0, 2, 2]}, "node 2 more than once"),
        ({"prefix": {0, 1}}, "list of node numbers"),
        ({"forced": (1, 2)}, "pairs"),
        ({"forced": [(1, 1)]}, "two different nodes"),
        ({"forbidden": [(1, -1)]}, "a node of forbidden"),
        ({"forbidden": [(1, 2.5)]}, "a node of forbidden"),
        ({"forbidden": None}, "list of pairs"),
    ],
)
def test_a_malformed_restriction_is_refused(restrictions, complaint):
    with pytest.raises(lagrange.InvalidProblem, match=complaint):
        MTSP.random(5).restricted(**restrictions)


def test_names_and_details_are_kept_and_the_parent_is_unchanged():
    parent = MTSP.round_trip(np.ones((3, 3)), [0, 1, 2], names=["a", "b", "c"], end=2)
    child = parent.restricted(forbidden=np.array([[0, 1]]))
    assert (child.names, child._details, child._end) == (parent.names, parent._details, 2)
    assert np.isfinite(parent.fixed_cost).all()
