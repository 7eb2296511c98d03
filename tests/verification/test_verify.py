import ast
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lagrange
from lagrange import MTSP, Auto, Classic, verification, verify
from lagrange.verification import mtsp
from tests.support import CONGESTED_FORMS, FORMS, optimum, small_problem, tour_cost

METHODS = {
    "classic": Classic(lp_fallback=False),
    "precedence": Auto(layered=False, lp_fallback=False),
}


def solved(problem, relaxation="precedence", iterations=100):
    return lagrange.solve(problem, METHODS[relaxation], time_limit=None, max_iterations=iterations)


def altered(certificate, **arrays):
    return replace(certificate, multipliers=certificate.multipliers | arrays)


def arbitrary(problem, relaxation, rng, scale):
    n, depot = problem.n, problem.depot
    if relaxation == "classic":
        shapes = {"pi": (n, n), "enter": 1, "tau": 1, "sigma": n, "rho": n}
        multipliers = {name: rng.normal(0, scale, shape) for name, shape in shapes.items()}
        multipliers["rho"][depot] = 0
        return multipliers
    both = rng.normal(0, scale, (2, n, n))
    both[:, depot] = both[:, :, depot] = both[:, range(n), range(n)] = 0
    return {"omega": both[0], "mu": both[1] + both[1].T}


@pytest.mark.parametrize("relaxation", METHODS)
@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS)
def test_arbitrary_multipliers_never_give_a_false_bound(relaxation, form):
    rng = np.random.default_rng(0)
    for n in range(1, 7):
        problem = small_problem(form, n, n)
        best = optimum(problem)
        for scale in (0, 1e-300, 1e-9, 0.3, 1e9, 1e18, 1e90):
            bound = mtsp.RELAXATIONS[relaxation](
                problem, arbitrary(problem, relaxation, rng, scale)
            )
            assert bound <= best * (1 + 1e-13)


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS)
def test_the_exact_cost_equals_the_definition(form):
    for n in range(1, 8):
        problem = small_problem(form, n, 0)
        tour = np.roll(range(n), -problem.depot).tolist()
        assert float(mtsp.solution_cost(problem, tour)) == pytest.approx(tour_cost(problem, tour))
        assert mtsp.costs_are_whole(problem) == problem._integral


@pytest.mark.parametrize("relaxation", METHODS)
@pytest.mark.parametrize("form", ["separable", "general", "forbidden", "mixed-scales", "unequal"])
def test_the_checker_reproduces_the_solver(relaxation, form):
    problem = small_problem(form, 30, 0)
    result = solved(problem, relaxation, 300)
    checked = verify(problem, result)
    assert checked.lower_bound == pytest.approx(result.lower_bound, rel=1e-7, abs=0)
    assert checked.upper_bound == pytest.approx(result.upper_bound, rel=1e-14)
    assert checked.confirmed and checked.complete and checked.relaxation == relaxation


@pytest.fixture(scope="module")
def case():
    problem = small_problem("latency", 12, 1)
    return problem, solved(problem)


def test_whole_costs_round_the_bound_up(case):
    problem, result = case
    assert verify(problem, result).lower_bound == math.ceil(result.certificate.lower_bound)


def test_stored_claims_prove_nothing(case):
    problem, result = case
    true_bound = verify(problem, result).lower_bound
    inflated = verify(problem, replace(result.certificate, lower_bound=2 * true_bound))
    assert inflated.lower_bound == true_bound and not inflated.confirmed
    assert "does not prove" in str(inflated)
    weakened = verify(problem, altered(result.certificate, mu=np.zeros((12, 12))))
    assert weakened.lower_bound < true_bound and not weakened.confirmed


def test_what_search_adds_is_reported_apart(case):
    problem = case[0]
    result = solved(problem, iterations=2)
    checked = verify(problem, replace(result, lower_bound=result.lower_bound + 1))
    assert checked.confirmed and not checked.complete and "rests on search" in str(checked)
    assert verify(problem, replace(result, certificate=None)).lower_bound == 0


def test_an_edit_that_contradicts_nothing_is_pointed_out(case):
    problem = case[0]
    result = solved(problem, iterations=2)
    assert "edited" not in str(verify(problem, result))
    assert "edited" in str(verify(problem, replace(result, lower_bound=result.upper_bound)))


@pytest.mark.parametrize(
    "arrays, reason",
    [
        ({"mu": np.triu(np.ones((12, 12)))}, "symmetric"),
        ({"mu": -np.eye(12)}, "0 at the depot"),
        ({"omega": 1 - np.eye(12)}, "0 at the depot"),
        ({"omega": np.zeros((11, 11))}, "shape"),
        ({"omega": np.full((12, 12), "1")}, "numbers"),
        ({"omega": np.full((12, 12), np.nan)}, "within"),
    ],
)
def test_unfit_multipliers_are_refused(case, arrays, reason):
    with pytest.raises(ValueError, match=reason):
        verify(case[0], altered(case[1].certificate, **arrays))


def test_unfit_evidence_is_refused(case):
    problem, result = case
    for evidence, reason in [
        (solved(MTSP.random(12), iterations=1), "another problem"),
        (replace(result.certificate, relaxation="os"), "unknown relaxation"),
        (replace(result.certificate, multipliers={}), "no multipliers named"),
        (replace(result, upper_bound=result.upper_bound - 1), "reports a cost"),
        (replace(result, tour=None), "reports a cost"),
        (replace(result, tour=[problem.depot] * 12), "not a tour"),
        (replace(result, lower_bound=result.upper_bound + 1e-6), "above its solution's cost"),
        (replace(result, lower_bound=1e6, certificate=None), "above its solution's cost"),
        (replace(result, lower_bound=math.inf, status="infeasible"), "above its solution's cost"),
        (replace(result, lower_bound=math.nan), "not a number"),
        (replace(result, lower_bound=1.0, status="optimal"), "called optimal"),
        (replace(result, tour=None, upper_bound=math.inf, status="optimal"), "called optimal"),
        (replace(result, status="infeasible"), "called infeasible"),
        (None, "expected a result"),
    ]:
        with pytest.raises(ValueError, match=reason):
            verify(problem, evidence)


@pytest.mark.parametrize("name", ["saved.json", "saved.npz"])
def test_saved_evidence_is_checked_and_a_damaged_file_refused(case, tmp_path, name):
    (problem, result), path = case, tmp_path / name
    for evidence in (result, result.certificate):
        evidence.save(path)
        assert verify(problem, path) == verify(problem, evidence)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match=name):
        verify(problem, str(path))


def test_a_missing_assignment_is_certified(tmp_path):
    problem = MTSP([[0, 1, 1], [1, 0, np.inf], [1, np.inf, 0]], np.ones(3))
    solved(problem).save(tmp_path / "none.json")
    checked = verify(problem, tmp_path / "none.json")
    assert checked.lower_bound == math.inf and checked.complete


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "." * node.level + (node.module or "")


def test_the_checkers_import_nothing_of_the_solver():
    """Only the entrance knows the classes that it is handed, and how to load them."""
    package = Path(verification.__file__).parent
    handed = {"lagrange.problem.base", "lagrange.run.result"}
    foreign = {
        (path.relative_to(package).as_posix(), name)
        for path in package.rglob("*.py")
        for name in imported_modules(path)
        if name.partition(".")[0] not in {"numpy", *sys.stdlib_module_names}
        and not name.startswith("lagrange.verification")
    }
    replay = {
        ("mtsp/replay/steps.py", "lagrange.storage.proofs"),
        ("mtsp/replay/extension.py", "subgradient.jit"),
    }
    assert (
        foreign
        == {
            ("__init__.py", name)
            for name in [*handed, "lagrange.run.machine", "lagrange.problem.reduction"]
        }
        | replay
    )
