import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import lagrange
from lagrange import LP, MILP, MTSP, Auto, TreeDesign, UnsplittableFlow

pytestmark = pytest.mark.filterwarnings("error::lagrange.run.options.DoubtfulOption")

TOUR, FLOW, TREE = (
    MTSP.random(6, 1),
    UnsplittableFlow.random(6, 12, 3),
    TreeDesign.random(6, seed=1),
)
EXECUTOR = ThreadPoolExecutor(1)


@pytest.fixture(autouse=True)
def idle_methods(monkeypatch):
    monkeypatch.setattr("lagrange.solving._run_method", lambda *_: lagrange.Status.stalled)


@pytest.mark.parametrize(
    ("gap", "hint"), [(1, "write gap=0.01"), (2.5, "write gap=0.025"), (math.inf, "solution$")]
)
@pytest.mark.parametrize("call", [lagrange.solve, lagrange.compare])
def test_a_gap_that_looks_like_a_percentage_is_warned_of(call, gap, hint):
    with pytest.warns(UserWarning, match=f"gap is a fraction.*{hint}"):
        call(TOUR, "auto", gap=gap)


@pytest.mark.parametrize(
    ("problem", "method", "names"),
    [
        *((problem, Auto(executor=EXECUTOR), ["executor"]) for problem in (FLOW, TREE)),
        *((problem, LP(ordering=False), ["ordering"]) for problem in (FLOW, TREE)),
        (FLOW, MILP(ordering=False), ["ordering"]),
        (TREE, Auto(layered=False, executor=EXECUTOR), ["layered", "executor"]),
        (TOUR, Auto(layered=False, executor=EXECUTOR), ["executor"]),
    ],
)
def test_each_ignored_option_is_named_at_the_callers_line(problem, method, names):
    with pytest.warns(UserWarning) as heard:
        lagrange.solve(problem, method)
    for name, warning in zip(names, heard, strict=True):
        assert f"option {name} is ignored" in str(warning.message) and warning.filename == __file__


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        *((TOUR, each) for each in (Auto(executor=EXECUTOR), Auto(layered=False), LP(False))),
        (FLOW, Auto(lp_fallback=False)),
        (TREE, LP(solver="HIGHS")),
    ],
)
def test_options_that_act_raise_no_warning(problem, method):
    lagrange.solve(problem, method, gap=0.99)


def test_a_batch_warns_its_caller_and_its_workers_stay_silent(capfd):
    with pytest.warns(UserWarning) as heard:
        [result] = lagrange.solve_many(TREE, method=LP(ordering=False), gap=5, workers=1)
    gap, ordering = heard
    assert "gap is a fraction" in str(gap.message) and "ordering" in str(ordering.message)
    assert gap.filename == ordering.filename == __file__
    assert result.status in ("gap_reached", "optimal") and capfd.readouterr().err == ""
