"""A scheduler that hangs, dies or lacks the library, and workers with another version of it."""

import threading
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

import lagrange
from lagrange.mtsp.layered.branching import remote
from lagrange.run.run import Run
from subgradient.jit import source
from tests.mtsp.layered.schedules import BRANCHING, solve_with
from tests.support import small_problem

client_module = pytest.importorskip("distributed.client")

PROBLEM = small_problem("separable", 13, 3)
LIMITS = {"time_limit": None, "memory_limit": 2**30, "max_iterations": 40}


class Client:
    """Runs each task at once, but fails those for which `fault` has an error."""

    status, scheduler_info = "running", None

    def __init__(self, fault=lambda number: None):
        self.fault, self.calls = fault, 0

    def nthreads(self):
        return {"worker": 1}

    def submit(self, function, *arguments, **placement):
        self.calls, future = self.calls + 1, Future()
        try:
            if error := self.fault(self.calls):
                raise error
            values = (each.result() if isinstance(each, Future) else each for each in arguments)
            future.set_result(function(*values))
        except Exception as error:
            future.set_exception(error)
        return future


@pytest.mark.parametrize("call", ["nthreads", "result"])
def test_a_run_ends_while_the_scheduler_hangs(monkeypatch, call):
    hanging, over, waited_out, client = threading.Event(), threading.Event(), [], Client()

    def hang():
        hanging.set()
        waited_out.append(over.wait(30))

    if call == "nthreads":
        client.nthreads = hang
    else:
        client.submit = lambda *_, **__: SimpleNamespace(done=lambda: True, result=hang)
    monkeypatch.setattr(Run, "seconds", property(lambda run: 1e6 * hanging.is_set()))
    options = lagrange.Auto(executor=client)
    result = solve_with(BRANCHING, PROBLEM, options, **LIMITS | {"time_limit": 1e5})
    assert (result.status, waited_out) == ("time_limit", [])
    over.set()


def test_a_silent_scheduler_is_given_up(monkeypatch):
    monkeypatch.setattr(remote, "_DESERTED_SECONDS", 0.05)
    client, over = Client(), threading.Event()
    client.nthreads = over.wait
    with pytest.warns(RuntimeWarning, match="scheduler has not answered"):
        result = solve_with(BRANCHING, PROBLEM, lagrange.Auto(executor=client), **LIMITS)
    over.set()
    assert result.iterations == 40


def test_bounds_from_another_version_are_refused(monkeypatch):
    client = Client(lambda number: monkeypatch.setattr(source, "DIGEST", f"the worker's {number}"))
    with pytest.warns(RuntimeWarning, match="another version of lagrange"):
        result = solve_with(BRANCHING, PROBLEM, lagrange.Auto(executor=client), **LIMITS)
    assert client.calls == 2  # the job, and the one branch that was refused
    assert lagrange.verify(PROBLEM, result, replay=True).complete


def test_a_scheduler_that_dies_after_the_last_submission_ends_the_batch_by_name():
    lost = client_module.FutureCancelledError("key", "scheduler-connection-lost")
    with pytest.raises(ConnectionError, match="Dask scheduler was lost") as raised:
        lagrange.solve_many([PROBLEM], executor=Client(lambda number: lost))
    assert raised.value.results == [None]


def test_a_scheduler_without_the_library_is_named():
    unread = RuntimeError("Error during deserialization of the task graph. This frequently")
    [row] = lagrange.solve_many([PROBLEM], executor=Client(lambda number: unread))
    assert isinstance(row, ImportError) and "lagrange on the scheduler" in str(row)
