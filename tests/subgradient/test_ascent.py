import math
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

from subgradient import Iterate, Momentum, Polyak, Volume, ascend, maximize
from subgradient.kernels import momentum_step

RULES = {
    "polyak": lambda best: Polyak(best, patience=30),
    "volume": lambda best: Volume(lambda: best),
    "momentum": lambda best: Momentum(1.0, 4000),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_climbs_to_the_lp_value_with_free_and_signed_multipliers(rule):
    rng = np.random.default_rng(0)
    cost, rows = rng.uniform(1, 10, 30), rng.uniform(0, 1, (8, 30))
    right = rows.sum(axis=1) * np.r_[[0.4] * 6, 0.01, 0.01]
    signed = np.arange(8) >= 2
    best = linprog(cost, -rows[signed], -right[signed], rows[~signed], right[~signed], (0, 1)).fun

    def oracle(y):
        assert (y[signed] >= 0).all()
        chosen = cost - y @ rows < 0
        return cost @ chosen + y @ (right - rows @ chosen), right - rows @ chosen

    last = maximize(oracle, np.zeros(8), RULES[rule](best), nonnegative=signed)
    assert best * 0.995 < last.best_value <= best + 1e-9
    assert oracle(last.best_point)[0] == last.best_value


def test_the_classic_step_follows_its_formula_and_halves_when_idle():
    iterates = ascend(lambda y: (4.0, [3.0, 4.0]), [0, 0], Polyak(20.0, patience=2))
    points = np.array([next(iterates).point for _ in range(4)])
    full = 2 * (1.05 * 20 - 4) / 25 * np.array([3, 4])
    assert np.diff(points, axis=0) == pytest.approx(np.array([full, full, full / 2]))


def test_the_momentum_kernel_equals_its_formula():
    point, slope, mean, square, scale = np.random.default_rng(0).uniform(0.1, 1, (5, 50))
    new_mean, new_square = 0.9 * mean + 0.1 * slope, 0.99 * square + 0.01 * slope**2
    found = point.copy()
    momentum_step(found, slope, mean, square, scale, np.array([0.5, 0.1, 0.01, 0.02]))
    assert found == pytest.approx(point + 0.5 * scale * new_mean / (np.sqrt(new_square) + 0.02))
    assert (mean, square) == (pytest.approx(new_mean), pytest.approx(new_square))


def test_a_smooth_ascent_shortens_steps_that_are_too_long():
    def distance(smooth):
        rule = Momentum(1.0, 60, first_step=40, last_step=40, blend=1, smooth=smooth)
        return abs(
            maximize(lambda y: (-((y[0] - 1) ** 2), -2 * (y - 1)), [30.0], rule).point[0] - 1
        )

    assert distance(True) < distance(False) / 3


def test_an_ascent_ends_on_request_at_a_maximum_or_when_unbounded():
    def rising(y):
        return y[0], np.ones(1)

    assert maximize(rising, [0], Momentum(1.0, 99), max_iterations=5).iteration == 5
    assert maximize(rising, [0], Momentum(1.0, 99), callback=lambda it: it.value > 0).iteration == 2
    assert maximize(lambda y: (1.0, [0.0]), [0], Polyak(2.0)).iteration == 1
    assert maximize(lambda y: (math.inf, [1.0]), [0], Momentum(1.0, 99)).iteration == 1


@pytest.mark.parametrize(
    ("answer", "bound", "message"),
    [((math.nan, [1]), 1, "NaN"), ((0, [1, 2]), 1, "shape"), ((0, [1]), math.inf, "finite upper")],
)
def test_an_unusable_answer_is_named(answer, bound, message):
    with pytest.raises(ValueError, match=message):
        maximize(lambda y: answer, [0], Polyak(bound))


def cover(price):
    cost, size = np.array([4.0, 5, 9]), np.array([2.0, 3, 4])
    chosen = cost < price * size
    return cost @ chosen + price[0] * (4 - size @ chosen), [4 - size @ chosen]


def test_volume_goes_on_when_its_averaged_subgradients_cancel():
    assert maximize(cover, [0.0], Volume(9)).best_value == pytest.approx(7, abs=1e-3)


REUSED = [
    (Polyak, (9,), {"patience": 5}),
    (Volume, (9,), {}),
    (Momentum, (1, 99), {"smooth": True}),
]


@pytest.mark.parametrize("subclassed", [False, True])
@pytest.mark.parametrize(("kind", "arguments", "options"), REUSED)
def test_a_rule_gives_the_same_ascent_twice(kind, arguments, options, subclassed):
    rule = (type("Own", (kind,), {}) if subclassed else kind)(*arguments, **options)
    first, second = ([each.value for each in ascend(cover, [0.0], rule)] for _ in range(2))
    assert first == second and max(first) > 6.9


@pytest.mark.parametrize(("kind", "arguments", "options"), REUSED)
def test_a_rule_serves_two_ascents_at_once(kind, arguments, options):
    rule = kind(*arguments, **options)
    alone = [each.value for each in ascend(cover, [0.0], rule)]
    together = zip(ascend(cover, [0.0], rule), ascend(cover, [5.0], rule), strict=False)
    values = [each.value for each, _ in together]
    assert len(values) > 20 and values == alone[: len(values)]


@pytest.mark.parametrize(
    ("value", "options", "status"),
    [
        (1.0, {}, "stalled"),
        (1.0, {"max_iterations": 3}, "iteration_limit"),
        (1.0, {"max_iterations": 1, "callback": lambda _: True}, "stopped"),
        (math.inf, {"max_iterations": 1}, "unbounded"),
    ],
)
def test_maximize_says_why_it_stopped_and_still_returns_an_iterate(value, options, status):
    last = maximize(lambda y: (value, [1.0]), [0], Momentum(1.0, 9), **options)
    assert last.status == pickle.loads(pickle.dumps(last)).status == status
    assert repr(last).endswith(f"status='{status}')")
    assert isinstance(last, Iterate)
    iteration, _, _, _, _, _, _, best_value = last
    assert (iteration, best_value) == (last.iteration, value)
