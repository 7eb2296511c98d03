import numpy as np
import pytest

from subgradient.annealing import AnnealedAscent, Layout, Stepping

STEPPING = Stepping(step=1.0, blend=0.2, noise=0.01)


def towards(target):
    return lambda point, _: (-float(((point - target) ** 2).sum()), 2 * (target - point))


def test_a_layout_joins_and_splits():
    layout = Layout([(2, 2), (0, 3), (1,)])
    vector = layout.joined([[1, 2], 9, 5], float)
    assert vector.tolist() == [1, 2, 1, 2, 5]
    layout.parts(vector)[0][1] = 7
    assert vector.tolist() == [1, 2, 7, 7, 5]


@pytest.mark.parametrize("guarded", [False, True])
def test_it_cools_and_ends_at_the_maximum_within_the_signs(guarded):
    stepping = STEPPING._replace(guarded=guarded)
    ascent = AnnealedAscent([np.zeros(2), np.ones(2)], stepping, [1], float)
    oracle = towards(np.array([3.0, -2, 1.5, -4]))
    steps = list(ascent.anneal(oracle, 0.3, 1e-3, lambda number: number / 400))
    assert [step.number for step in steps] == list(range(1, 401))
    assert steps[0].temperature == 0.3
    assert steps[-1].temperature == pytest.approx(1e-3, rel=0.02)
    assert ascent.point == pytest.approx([3, -2, 1.5, 0], abs=0.01)


def test_a_step_is_that_of_plain_adam():
    ascent = AnnealedAscent([np.zeros(3)], STEPPING, dtype=float)
    scale, oracle = np.array([1, 2, 0.5]), towards(np.array([3.0, -2, 0]))
    ascent.set_scales([scale])
    point, mean, square = np.zeros((3, 3))
    for number in range(1, 6):
        gradient = oracle(point, 0.1)[1]
        mean += 0.2 * (gradient - mean)
        square += (gradient**2 - square) / number
        point += 0.1 * scale * mean / (square**0.5 + 0.01)
        ascent.step(oracle, 0.1)
    assert ascent.point == pytest.approx(point)


def test_rows_that_stay_go_on_as_if_none_had_come_or_gone():
    target = np.arange(1.0, 8)
    ascent = AnnealedAscent([np.zeros((3, 2)), np.zeros(1)], STEPPING, dtype=float)
    ascent.set_scales([[[1], [2], [3]], 4])
    ascent.step(towards(target), 0.1)
    renewed = ascent.copy()
    renewed.renew([np.array([2, -1, 0]), None])
    assert renewed.parts[0][1].tolist() == [0, 0]
    ascent.step(towards(target), 0.1)
    renewed.step(towards(target[[4, 5, 2, 3, 0, 1, 6]]), 0.1)
    assert renewed.point[[4, 5, 0, 1, 6]].tolist() == ascent.point[[0, 1, 4, 5, 6]].tolist()
    assert (renewed.parts[0][1] > 0).all()


def test_a_kind_may_start_empty():
    ascent = AnnealedAscent([np.zeros((0, 2))], STEPPING)
    ascent.renew([np.array([-1, -1])])
    assert ascent.parts[0].tolist() == [[0, 0], [0, 0]]
