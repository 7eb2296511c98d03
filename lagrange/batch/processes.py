"""An executor of local processes.

In the standard pool and in loky's, one dead worker fails every pending call, and a running call
cannot be asked for what it has so far. The standard pool also runs the user's script again.
"""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from lagrange.run.options import DoubtfulOption
from lagrange.run.worker import Worker, WorkerLost


class Processes(Executor):
    """Each of `workers` threads drives one process, which it starts when it needs one."""

    def __init__(self, workers: int, threads: int) -> None:
        self._drivers = ThreadPoolExecutor(workers, "lagrange-batch")
        self._threads = threads
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._drivers.submit(self._call, partial(function, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Drop the calls that wait, interrupt those that run, and end the processes."""
        self._drivers.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            workers = list(self._workers.values())
        for worker in workers:
            worker.interrupt()
        for worker in workers:
            worker.wait()
        self._drivers.shutdown()
        for worker in workers:
            worker.close()

    def _call(self, call: Callable[[], Any]) -> Any:
        worker = self._worker()
        try:
            answer = worker.call(partial(_without_doubts, call))
        except WorkerLost:
            if self._closed:
                raise CancelledError from None
            raise _death(worker.wait()) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _worker(self) -> Worker:
        driver = threading.get_ident()
        with self._lock:
            if self._closed:
                raise CancelledError
            if (worker := self._workers.get(driver)) is not None:
                if worker.alive:
                    return worker
                worker.close()
            self._workers[driver] = Worker(threads=self._threads)
            return self._workers[driver]


def _without_doubts(call: Callable[[], Any]) -> Any:
    warnings.simplefilter("ignore", DoubtfulOption)  # the batch has warned its caller
    return call()


def _death(status: int) -> ChildProcessError:
    cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    return ChildProcessError(
        f"its worker {cause}" + ", perhaps for lack of memory" * (status == -9)
    )
