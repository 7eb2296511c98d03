"""Where a batch runs, and the share of cores and memory that each of its problems gets."""

import time
import warnings
from concurrent.futures import BrokenExecutor, Executor, wait
from pathlib import Path
from typing import Any, NamedTuple

from lagrange.batch.processes import Processes
from lagrange.batch.rows import ResultOrError
from lagrange.problem.base import Problem
from lagrange.problem.validation import whole
from lagrange.run.cluster import SchedulerLost, ask_aside, explained
from lagrange.run.machine import free_memory, usable_cores
from lagrange.run.result import Interrupted, Result
from lagrange.solving import solve

_PROCESS_BYTES = 2**28  # what a worker takes before it solves anything
_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 60.0  # for a dead worker's successor to join, or a result to be fetched


class Job(NamedTuple):
    """A problem, the options of its `solve`, and the file in which its result belongs."""

    problem: Problem
    options: dict[str, Any]
    path: Path | None


class LocalPool:
    """Processes of our own, or the caller's `concurrent.futures` executor on this machine."""

    def __init__(
        self, executor: Executor | None, workers: int | None, count: int, options: dict[str, Any]
    ) -> None:
        cores, memory = usable_cores(), free_memory()
        if workers is None:
            need = _PROCESS_BYTES + options.get("memory_limit", _PROCESS_BYTES)
            workers = max(1, int(min(cores // options.get("threads", 1), memory // need)))
        if executor is not None:
            workers = getattr(executor, "_max_workers", workers)
        self._workers = min(whole("workers", workers, 1), max(1, count))
        self._share = {
            "threads": options.get("threads", max(1, cores // self._workers)),
            "memory_limit": max(1, memory // 2 // self._workers),
        }
        self._own = executor is None
        self._executor = executor or Processes(self._workers, self._share["threads"])

    def slots(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Any:
        """Checkpoints at the job's path keep a long run's progress if a process is killed."""
        checkpoint = {"checkpoint": job.path.absolute()} if job.path else {}
        call = _solve, job.problem, self._share | job.options | checkpoint
        try:
            return self._executor.submit(*call)
        except BrokenExecutor as error:
            self._take_over(error)
            return self._executor.submit(*call)

    def outcome(self, future: Any) -> ResultOrError:
        try:
            return future.result()
        except Exception as error:
            return error

    def may_be_anothers_fault(self, outcome: ResultOrError) -> bool:
        """In the standard pool, one dead worker fails every pending call."""
        return isinstance(outcome, BrokenExecutor)

    def solve_alone(self, job: Job, blame: Exception) -> ResultOrError:
        self._take_over(blame)
        future = self.submit(job)
        while not future.done():
            wait([future], _POLL_SECONDS)  # an endless wait would be deaf to Ctrl-C on Windows
        return future.exception() or future.result()

    def _take_over(self, error: Exception) -> None:
        if not self._own:
            message = f"the executor broke, so the batch goes on in local processes: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._executor, self._own = Processes(self._workers, self._share["threads"]), True

    def close(self) -> None:
        if self._own:
            self._executor.shutdown()


class DaskPool:
    """A `distributed.Client`, which itself moves a dead worker's problems to another."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def slots(self) -> int:
        return max(1, sum(self._threads().values()))

    def submit(self, job: Job, worker: str | None = None) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # each problem is sent once
            try:
                return self._client.submit(
                    _solve_on_dask, job.problem, job.options, pure=False, workers=worker
                )
            except Exception as error:
                raise explained(error, self._client) from error

    def outcome(self, future: Any) -> ResultOrError:
        """Raises SchedulerLost, which is no fault of one problem."""
        try:
            return future.result(_PATIENCE_SECONDS)
        except Exception as error:
            cause = explained(error, self._client)
        if isinstance(cause, SchedulerLost):
            raise cause
        return cause

    def _threads(self) -> dict[str, int]:
        """Each worker's threads, by its address."""
        try:
            return ask_aside(self._client.nthreads).result(_PATIENCE_SECONDS)
        except (OSError, AttributeError) as error:  # a closed client has no scheduler to ask
            raise SchedulerLost("the Dask scheduler was lost, or does not answer") from error

    def may_be_anothers_fault(self, outcome: ResultOrError) -> bool:
        """Dask blames a worker's death on every task that the worker held."""
        from distributed import KilledWorker

        return isinstance(outcome, KilledWorker)

    def solve_alone(self, job: Job, blame: Exception) -> ResultOrError:
        """The job is tied to one worker, so that it can kill no more. If it does, `blame` holds."""
        if (worker := self._living_worker()) is None:
            return blame
        future = self.submit(job, worker)
        try:
            while not future.done():
                if worker not in self._threads():
                    return blame
                time.sleep(_POLL_SECONDS)
            return self.outcome(future)
        finally:
            future.release()

    def _living_worker(self) -> str | None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not (workers := self._threads()) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return next(iter(workers), None)

    def close(self) -> None:
        """The client is the caller's."""


def open_pool(
    executor: Any, workers: int | None, count: int, options: dict[str, Any]
) -> LocalPool | DaskPool:
    if executor is not None and workers is not None:
        raise ValueError("give an executor or a number of workers, not both")
    if executor is None or isinstance(executor, Executor):
        return LocalPool(executor, workers, count, options)
    if hasattr(executor, "scheduler_info") and hasattr(executor, "submit"):
        return DaskPool(executor)
    raise TypeError(
        "executor must be a distributed.Client or a concurrent.futures.Executor,"
        f" not {executor!r:.60}"
    )


def _solve(problem: Problem, options: dict[str, Any]) -> Result:
    try:
        return solve(problem, **options)
    except Interrupted as interruption:
        return interruption.result


def _solve_on_dask(problem: Problem, options: dict[str, Any]) -> Result:
    """A Dask worker runs one task on each of its threads, so each gets one core."""
    from distributed import get_worker

    worker, free = get_worker(), free_memory()
    limit = worker.memory_manager.memory_limit
    memory = min(limit, free) // worker.state.nthreads if limit else free // usable_cores()
    return _solve(problem, {"threads": 1, "memory_limit": max(1, memory // 2)} | options)
