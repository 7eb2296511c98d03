"""No bound rests on a solver's feasibility tolerance, or on one that we did not set."""

import itertools
import math

import numpy as np
import pytest
import scipy.optimize

from lagrange.modelling import LinearModel, backend
from lagrange.modelling.checking import answer
from lagrange.modelling.grid import on_grid
from lagrange.modelling.presolving import safe_to_presolve
from lagrange.modelling.request import Request

POINTS = np.array(list(itertools.product((-1, 0, 1), repeat=6)))
COVER = LinearModel([3, 2, 4], [[1, 1, 0], [0, 1, 1], [1, 0, 1]], 1, np.inf, integer=True)


def misses(model):
    """By how much each point misses each row."""
    rows = POINTS @ model.matrix.T
    return np.maximum(np.maximum(model.row_lower - rows, rows - model.row_upper), 0)


@pytest.mark.parametrize("seed", range(10))
def test_the_grid_keeps_every_solution_and_leaves_no_near_miss(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (4, 6)) + 2.0**-27 * rng.integers(-9, 10, (4, 6))
    middle = matrix @ rng.integers(-1, 2, 6)
    sides = middle - [0, 1, 0, np.inf], middle + [0, 1, np.inf, 0]
    model = LinearModel(0, matrix, *sides, lower=-1, integer=True)
    before, after = misses(model), misses(on_grid(model))
    assert ((before > 0) & (before < 1e-6)).any()
    assert not after[before == 0].any()
    assert after[after > 0].min() > 1e-5
    assert abs(after - before).max() < 1e-3


def test_the_grid_leaves_whole_rows_and_continuous_ones_alone():
    matrix, integer = [[65535, 1, 0], [0.1, 0.2, 0.3]], [True, True, False]
    rounded = on_grid(LinearModel(0, matrix, [1, 0.1], [65535, 0.4], integer=integer))
    assert rounded.matrix.toarray().tolist() == matrix
    assert (rounded.row_lower.tolist(), rounded.row_upper.tolist()) == ([1, 0.1], [65535, 0.4])


@pytest.mark.parametrize(
    ("row", "side", "safe"),
    [
        ([1, 0.5, 1], 0, True),
        ([1e-9, 1e-9, 1e-9], 1e-9, True),
        ([1, 1e-7, 0], 1e-7, True),
        ([1, 1e-7, 1], 0, False),
        ([1, 1, 1e-7], 1, False),
        ([-1, 0, 1], -1e-7, False),
    ],
)
def test_presolve_is_kept_from_faint_terms_beside_a_continuous_variable(row, side, safe):
    integer = [True, True, False]
    assert safe_to_presolve(LinearModel(0, [row], side, np.inf, integer=integer)) == safe
    assert safe_to_presolve(LinearModel(0, [row], -np.inf, side, integer=integer)) == safe


def test_a_solver_whose_tolerances_we_do_not_set_gives_a_solution_and_no_bound(monkeypatch):
    monkeypatch.setattr(backend, "BOUNDING_SOLVERS", ("HIGHS",))
    outcome = answer(Request(COVER, "SCIPY"))
    assert outcome.values.tolist() == [1, 1, 0] and outcome.bound <= 0
    assert answer(Request(COVER.replace(row_upper=1), "SCIPY")).bound < math.inf


def test_scipy_is_told_our_tolerances(monkeypatch):
    milp, told = scipy.optimize.milp, {}

    def listening(*arguments, options, **others):
        told.update(options)
        return milp(*arguments, options=options, **others)

    monkeypatch.setattr(scipy.optimize, "milp", listening)
    assert 5 - 1e-5 < answer(Request(COVER, "SCIPY")).bound <= 5
    assert (told["mip_rel_gap"], told["mip_abs_gap"]) == (0, 0)
    assert told["mip_feasibility_tolerance"] == 1e-7


@pytest.mark.parametrize("version", ["1.13.1", "1.14.1"])
def test_a_scipy_that_would_ignore_them_is_refused_for_integer_models_alone(monkeypatch, version):
    monkeypatch.setattr(scipy, "__version__", version)
    with pytest.raises(ValueError, match="install SciPy 1.15"):
        answer(Request(COVER, "SCIPY"))
    assert answer(Request(COVER.replace(integer=False), "SCIPY")).bound == pytest.approx(4.5)
    assert answer(Request(COVER, "HIGHS")).bound == pytest.approx(5, rel=1e-5)
