import math
from itertools import pairwise, permutations

import numpy as np
import pytest

import lagrange
from lagrange import MTSP
from tests.support import CONGESTED_FORMS, FORMS, small_problem

ROUNDS = "pickups", "mixed", "anywhere", "end", "mixed anywhere"


def any_problem(form, n, seed):
    if form not in ROUNDS:
        return small_problem(form, n, seed)
    rng = np.random.default_rng(seed)
    depot, (demand, pickup) = int(rng.integers(n)), rng.integers(0, 9, (2, n))
    return MTSP.round_trip(
        rng.integers(1, 50, (n, n)),
        None if form == "pickups" else demand,
        pickup=None if form in ("anywhere", "end") else pickup,
        load_cost=1 if seed % 2 else None,
        end="anywhere" if "anywhere" in form else (depot + 1) % n if form == "end" else None,
        depot=depot,
    )


def all_tours(problem):
    customers = [node for node in range(problem.n) if node != problem.depot]
    return [[problem.depot, *order] for order in permutations(customers)]


def arcs_of(tour):
    return list(pairwise([*tour, tour[0]]))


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
