"""Kernels that call kernels."""

import gc

import numba
import numpy as np
import pytest
from numba.core import event

from subgradient.jit import fast_kernel, kernel

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def compiled_by(call):
    with event.install_recorder("numba:compile") as heard:
        answer = call()
    return answer, [each.data["dispatcher"].__name__ for _, each in heard.buffer if each.is_start]


def test_a_callee_is_compiled_once_for_all_constants_and_gets_no_wrapper():
    @kernel
    def times(x, factor):
        return x * factor

    @kernel
    def total(x):
        return times(x, 2) + times(x, 3) + times(x, x)

    thresholds = gc.get_threshold()
    assert compiled_by(lambda: total(5)) == (50, ["total", "times"])
    assert not times.signatures and gc.get_threshold() == thresholds
    assert times(2, 4) == 8


def test_a_kernel_that_python_has_called_is_not_compiled_again_for_a_caller():
    @kernel
    def twice(x):
        return 2 * x

    @kernel
    def four_times(x):
        return twice(twice(x))

    twice(1)
    assert compiled_by(lambda: four_times(1)) == (4, ["four_times"])


def test_a_callee_may_need_a_constant_or_raise():
    @kernel
    def field(pair, at):
        return pair[at]

    @kernel
    def checked(x):
        if x < 0:
            raise ValueError("negative", x)
        return x

    @kernel
    def both(pair):
        return checked(field(pair, 0)) + field(pair, 1)[0]

    assert both((1, np.ones(1))) == 2
    with pytest.raises(ValueError, match="negative"):
        both((-1, np.ones(1)))


def test_a_strict_kernel_stays_strict_under_a_fast_one():
    @kernel
    def rounded(x, large):
        return (x + large) - large

    @fast_kernel
    def caller(x, large):
        return rounded(x, large)

    assert caller(0.25, 2.0**60) == 0
