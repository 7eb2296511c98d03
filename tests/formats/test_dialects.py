"""Solomon's files, and the liberties that other programs take with published formats."""

import pytest

import lagrange
from lagrange.formats import load
from tests.support import optimum


def test_solomon(fixtures):
    loaded = load(fixtures / "solomon.txt")
    assert (optimum(loaded.problem), loaded.problem.names) == (pytest.approx(20.9), tuple("0123"))
    for left_out, warning in zip(("capacity", "windows", "service"), loaded.warnings, strict=True):
        assert left_out in warning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    3       0", "    2       0", "line 13: customer 2 stands twice"),
        ("    3       0", "    3", "line 13: a customer's line holds"),
        ("XCOORD.", "EAST", "a Solomon file heads its customers with"),
    ],
)
def test_solomon_faults(fixtures, saved, refusal, old, new, message):
    assert message in refusal(saved((fixtures / "solomon.txt").read_text().replace(old, new)))


def test_scale_comes_before_rounding(fixtures):
    assert optimum(lagrange.read(fixtures / "scale.tsp", objective="tsp")) == 48


def test_distances_that_round_to_nothing_get_a_warning(fixtures):
    assert "--rounding none" in load(fixtures / "unit_square.tsp").warnings[0]
    exact = load(fixtures / "unit_square.tsp", objective="tsp", rounding="none")
    assert (optimum(exact.problem), exact.warnings) == (pytest.approx(1.2), ())


def test_several_demands_are_named(fixtures, refusal):
    assert "nodes have several demands" in refusal(fixtures / "two_demands.vrp")


def test_counted_points_are_not_called_qaplib(fixtures, saved, refusal):
    for path in fixtures / "count_then_xy.txt", saved("3\n1 0 0\n2 3 0\n3 3 4"):
        assert "QAPLIB" not in refusal(path) and "x,y" in refusal(path)


def test_steinlib_comments_and_offsets(fixtures):
    assert lagrange.read(fixtures / "comment.stp").cost([0, 2]) == 2
    assert "the offset 'Fixed 100'" in load(fixtures / "presolve.stp").warnings[-1]


def explicit(*keywords):
    head = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW"
    return "\n".join([*keywords, head, "EDGE_WEIGHT_SECTION", "1.26 4 2"])


def test_latency_is_counted_as_lkh_counts_it(saved):
    repairman, latency = (load(saved(explicit(f"TYPE: {kind}"))).problem for kind in ("TRP", "MLP"))
    assert repairman.cost([0, 1, 2]) == pytest.approx(1.26 + 3.26)
    assert latency.cost([0, 1, 2]) == pytest.approx(1.26 + 3.26 + 7.26)


def test_scale_applies_to_explicit_weights(saved):
    loaded = load(saved(explicit("SCALE: 10")), objective="tsp")
    assert (loaded.problem.cost([0, 1, 2]), loaded.warnings) == (13 + 20 + 40, ())


def test_a_name_may_follow_the_coordinates(saved):
    text = (
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0 Gent\n2 3 4 De Panne 2"
    )
    problem = lagrange.read(saved(text), objective="tsp", depot="de panne 2")
    assert (problem.names, problem.depot, problem.cost([1, 0])) == (("1", "2"), 1, 10)
