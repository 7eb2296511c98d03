"""Calls to a Dask scheduler, which may hang or be gone, and the causes behind Dask's errors."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Answer = TypeVar("Answer")


class SchedulerLost(ConnectionError):
    """The scheduler has closed its connection, or does not answer."""


def ask_aside(question: Callable[[], Answer]) -> Future[Answer]:
    """Make a blocking call on a thread that nothing waits for, not even Python's exit."""
    answer: Future[Answer] = Future()

    def ask() -> None:
        try:
            answer.set_result(question())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=ask, name="lagrange-dask", daemon=True).start()
    return answer


def explained(error: Exception, client: Any) -> Exception:
    """An error that names the cause, where Dask's own does not."""
    closed = getattr(client, "status", "running") != "running"
    if closed or getattr(error, "reason", "") == "scheduler-connection-lost":
        return SchedulerLost("the connection to the Dask scheduler was lost")
    if str(error).startswith("Error during deserialization of the task graph"):
        return ImportError(
            "the Dask scheduler could not read the task: install this version of lagrange on the"
            " scheduler, as on every worker"
        )
    if isinstance(error, AttributeError | ModuleNotFoundError) and "'lagrange" in str(error):
        return ImportError(f"a worker lacks this version of lagrange: {error}")
    return error
