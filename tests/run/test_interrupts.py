import signal
import time

import numba
import pytest
from numba.core import event

import lagrange

PROBLEM = lagrange.MTSP.random(5)


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def interrupted(method, **options):
    with pytest.raises(lagrange.Interrupted) as caught:
        lagrange.solve(PROBLEM, method, start=range(5), **options)
    assert (caught.value.result.status, caught.value.result.tour) == ("interrupted", [*range(5)])
    return caught.value.result


def test_the_method_ends_at_its_next_check(scripted, tmp_path):
    def script(run):
        signal.raise_signal(signal.SIGINT)
        run.offer_bound(1.5)
        run.check()
        run.offer_bound(2.5)

    assert interrupted(scripted(script), checkpoint=tmp_path / "r").lower_bound == 1.5
    assert lagrange.load_result(tmp_path / "r").lower_bound == 1.5


def test_a_second_ctrl_c_does_not_wait(scripted):
    def script(run):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        run.offer_bound(1.5)

    assert interrupted(scripted(script)).lower_bound == 0


def test_compilation_is_cut_short_and_works_afterwards(scripted):
    class EndlessCompiler(event.Listener):
        def on_start(self, _):
            signal.raise_signal(signal.SIGINT)
            for _ in range(3000):
                time.sleep(0.01)

        def on_end(self, _):
            pass

    kernel = numba.njit(lambda: 7)

    def script(run):
        with event.install_listener("numba:run_pass", EndlessCompiler()):
            run.offer_bound(kernel())

    result = interrupted(scripted(script))
    assert result.lower_bound == 0 < result.compile_seconds
    assert kernel() == 7


def test_an_error_that_ctrl_c_caused_is_still_an_interruption(scripted):
    def script(run):
        signal.raise_signal(signal.SIGINT)
        raise SystemError

    interrupted(scripted(script))


def test_a_callback_may_raise_it(scripted):
    def callback(record):
        if record.lower_bound == 0:
            raise KeyboardInterrupt

    interrupted(scripted(lambda run: None), callback=callback)


def test_a_handler_that_does_not_raise_is_obeyed(scripted):
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    result = lagrange.solve(PROBLEM, scripted(lambda run: signal.raise_signal(signal.SIGINT)))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert (heard, result.status) == ([1], "stalled")
