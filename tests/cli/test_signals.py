import os
import signal

import pytest

from lagrange.cli import signals

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
NAMES = "SIGINT", "SIGTERM", "SIGHUP"


@pytest.fixture
def received():
    numbers = [signal.Signals[name] for name in NAMES]
    before = {number: signal.signal(number, signal.SIG_DFL) for number in numbers}
    with signals.stopping_cleanly() as received:
        yield received
    for number, handler in before.items():
        assert signal.signal(number, handler) == signal.SIG_DFL


def interrupts(name):
    try:
        signal.raise_signal(signal.Signals[name])
    except KeyboardInterrupt:
        return True
    return False


@pytest.mark.parametrize("first", NAMES)
def test_only_the_first_signal_interrupts(received, monkeypatch, first):
    monkeypatch.setattr(signals, "_INSISTING_SECONDS", float("inf"))
    assert [interrupts(name) for name in (first, *NAMES)] == [True, False, False, False]
    assert received[0] == signal.Signals[first]


def test_a_first_signal_spares_the_outputs_and_a_later_ctrl_c_does_not(received, monkeypatch):
    monkeypatch.setattr(signals, "_INSISTING_SECONDS", -1)
    signals.hold_signals()
    assert [interrupts(name) for name in ("SIGINT", "SIGTERM", "SIGINT")] == [False, False, True]
