"""Follows the steps of docs/architecture.md for a new relaxation, on a copy of the package."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import lagrange

EXTENSION = Path(__file__).parent / "extension"
REGISTRATION = """
from lagrange.mtsp import degree
METHODS[degree.Degree] = degree.solve_degree
"""
CHECKER = """
from lagrange.verification.mtsp import degree
RELAXATIONS["degree"] = degree.degree
"""
USE = """
import json, lagrange
problem = lagrange.read("problem.json")
result = lagrange.solve(problem, "degree", checkpoint="result.json")
checked = lagrange.verify(problem, "result.json")
print(json.dumps([result.lower_bound, checked.lower_bound, checked.relaxation]))
"""


def test_a_relaxation_takes_one_file_its_checker_and_one_entry(tmp_path):
    package = tmp_path / "lagrange"
    shutil.copytree(Path(lagrange.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    for name in "assignment", "heuristics", "subgradient":
        shutil.copytree(Path(lagrange.__file__).parents[1] / name, tmp_path / name)
    shutil.copy(EXTENSION / "relaxation.py", package / "mtsp/degree.py")
    shutil.copy(EXTENSION / "checker.py", package / "verification/mtsp/degree.py")
    with open(package / "mtsp/methods.py", "a") as methods:
        methods.write(REGISTRATION)
    with open(package / "verification/mtsp/__init__.py", "a") as checkers:
        checkers.write(CHECKER)

    fixed = np.random.default_rng(0).uniform(1, 10, (8, 8))
    lagrange.write(lagrange.MTSP(fixed, np.ones(8), depot=3), tmp_path / "problem.json")
    done = subprocess.run(
        [sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    bound, checked, name = json.loads(done.stdout)
    np.fill_diagonal(fixed, np.inf)
    best_dual = fixed[linear_sum_assignment(fixed)].sum()
    assert fixed.min(axis=1).sum() < 0.99 * best_dual < bound <= checked <= best_dual + 1e-12
    assert (name, checked) == ("degree", pytest.approx(bound, rel=1e-12))
