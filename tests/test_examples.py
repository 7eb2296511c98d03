"""Each example runs, and the figures that it prints are right."""

import csv
import itertools
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import lagrange

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def figures(pattern, text):
    """The numbers at each # of the pattern, for each match."""
    matches = re.finditer(pattern.replace("#", r"(\d+(?:\.\d+)?)"), text)
    return [[float(number) for number in match.groups()] for match in matches]


def check_anytime(text, folder):
    with open(folder / "anytime.csv") as log:
        logged = [(float(r["lower_bound"]), float(r["upper_bound"])) for r in csv.DictReader(log)]
    [[gap]], (lower, upper) = figures("at a gap of #%", text), logged[-1]
    assert 0 < lower <= upper
    assert figures("s +# +#", text)[-1] == pytest.approx([lower, upper], abs=0.006)
    assert gap == pytest.approx(100 * (1 - lower / upper), abs=0.006)


def check_bound(text, folder):
    [[lower]], [[upper, gap]] = figures("less than #", text), figures("costs #, a gap of #%", text)
    tour = [int(node) for node in text.splitlines()[-1].split()]
    assert lagrange.MTSP.random(150, seed=1).cost(tour) == pytest.approx(upper, abs=0.006)
    assert 0 < lower <= upper
    assert gap == pytest.approx(100 * (1 - lower / upper), abs=0.01)


def check_branch_and_bound(text, folder):
    [[cost]], tour = figures("rule costs #", text), json.loads(text.splitlines()[-1])
    assert 7 in tour[:3] and cost > 390.3824  # the optimum without the rule
    assert lagrange.MTSP.random(40, seed=1).cost(tour) == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_branch_and_bound_agrees_with_enumeration(seed):
    example = runpy.run_path(EXAMPLES / "branch_and_bound.py")
    problem = lagrange.MTSP.random(8, seed)
    tours = ([0, *order] for order in itertools.permutations(range(1, 8)))
    best = min(problem.cost(tour) for tour in tours if example["keeps_the_rule"](tour))
    assert example["branch_and_bound"](problem)[0] == pytest.approx(best)


def check_compare_with_lp(text, folder):
    for n, optimum in (10, 195.392), (14, 209.935):
        bounds = [bound for [bound] in figures(f"{n} nodes .* bound #", text)]
        assert len(bounds) == 3 and max(bounds) <= optimum
        assert bounds[0] >= 0.9 * optimum


def check_flow(text, folder):
    [[lower]], [[checked]] = figures("less than #", text), figures("Verified lower bound: #", text)
    [[upper]], [[priced]] = figures("one costs #", text), figures("solution cost: #", text)
    assert 0.9 * upper < checked <= lower + 0.5 <= upper + 0.5
    assert priced == pytest.approx(upper, abs=0.5)


def check_set_cover(text, folder):
    [[bound, lp]] = figures("bound # after .* LP #", text)
    assert 0.98 * lp <= bound <= lp


def check_tree(text, folder):
    runs = figures("Congestion #: cost # .* checked bound #", text)
    assert [congestion for congestion, _, _ in runs] == [0.001, 0.1, 0.9]
    assert all(0.5 * cost < bound <= cost for _, cost, bound in runs)


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_prints_true_figures(script, tmp_path):
    """An example that takes a while reads its time limit from its first argument."""
    done = subprocess.run(
        [sys.executable, script, "1"], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert (done.returncode, done.stderr) == (0, "")
    globals()[f"check_{script.stem}"](done.stdout, tmp_path)
