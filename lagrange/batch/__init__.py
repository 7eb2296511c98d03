"""Many problems at once, in local processes or on Dask."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from lagrange.batch import folder
from lagrange.batch.pools import Job, open_pool
from lagrange.batch.rows import (
    Describe,
    ProblemOrPath,
    Problems,
    ResultOrError,
    check_method,
    load,
    named,
    split_options,
)
from lagrange.run.cluster import SchedulerLost
from lagrange.run.options import Method, warn_of_ignored, warn_of_percentage
from lagrange.run.result import Result
from lagrange.solving import choose_method


def solve_many(
    problems: Problems,
    *,
    executor: Any = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> list[ResultOrError]:
    """Solve problems or files side by side, and return their results in input order.

    Where one fails, its exception stands in place of its result. `executor` is a
    `distributed.Client` or a `concurrent.futures.Executor`; without one, `workers` local processes
    run. Each result is saved in the folder `out` as it ends, and a rerun skips the finished ones.
    `options` are the method and limits of `solve`, for each problem, and the options of `read`.
    After Ctrl-C, the KeyboardInterrupt's `results` holds the list so far, with None for the rest.
    """
    batch = Batch(problems, out, options)
    results: list[Any] = [None] * len(batch.inputs)

    def keep(index: int, entry: Entry) -> None:
        results[index] = entry.outcome

    try:
        batch.run(executor, workers, keep)
    except BaseException as ending:  # Ctrl-C, or the loss of a scheduler
        vars(ending)["results"] = results
        raise
    return results


class Entry(NamedTuple):
    """How one problem ended, and the file that holds its result."""

    outcome: ResultOrError
    path: Path | None = None
    skipped: bool = False


class Batch:
    """Files are read and results saved here, so a cluster needs no access to either."""

    def __init__(
        self,
        problems: Problems,
        out: str | os.PathLike[str] | None,
        options: dict[str, Any],
        describe: Describe = None,
    ) -> None:
        options = dict(options)
        self._method: str | Method = options.pop("method", "auto")
        check_method(self._method)
        self._reading, self._limits = split_options(options)
        warn_of_percentage(float(self._limits["gap"]), stacklevel=3)
        self._describe = describe
        self.inputs = named(problems)
        self._out = None if out is None else Path(out)
        self._running: dict[Any, tuple[int, Job]] = {}
        self._suspects: list[tuple[int, Job, Exception]] = []
        self._ended: SimpleQueue[Any] = SimpleQueue()

    def run(self, executor: Any, workers: int | None, report: Callable[[int, Entry], None]) -> None:
        """Solve every problem, and `report` each with its index as it ends."""
        self._report = report
        self._pool = open_pool(executor, workers, len(self.inputs), self._limits)
        try:
            if self._out is not None:
                folder.prepare(self._out)
            for index, (name, source) in enumerate(self.inputs):
                # Enough in hand to keep every worker busy, without holding every problem.
                self._collect(keep=2 * self._pool.slots() - 1)
                self._start(index, name, source)
            self._collect(keep=0)
            for index, job, blame in self._suspects:
                report(index, _saved(self._pool.solve_alone(job, blame), job.path))
        finally:
            self._pool.close()
            for future in list(self._running):
                if future.done():
                    with suppress(SchedulerLost):
                        self._finish(future, closing=True)
                else:
                    with suppress(Exception):  # a closed client's refusal would hide the cause
                        future.cancel()

    def _start(self, index: int, name: str, source: ProblemOrPath) -> None:
        path = earlier = None
        try:
            problem = load(source, self._reading, self._describe)
            method = choose_method(problem, self._method)
            warn_of_ignored(method, problem.kind, stacklevel=4)
            options = {"method": method, **self._limits}
            if self._out is not None:
                label = "" if name == f"problem {index}" else name  # its place may change
                path = folder.result_path(self._out, label, problem, options)
                earlier = folder.earlier_result(path, problem)
        except Exception as error:
            return self._report(index, Entry(error))
        if earlier is not None and folder.finished(earlier):
            return self._report(index, Entry(earlier, path, skipped=True))
        job = Job(problem, options | {"start": earlier}, path)
        future = self._pool.submit(job)
        self._running[future] = index, job
        future.add_done_callback(self._ended.put)
        return None

    def _collect(self, keep: int) -> None:
        while len(self._running) > keep or not self._ended.empty():
            with suppress(Empty):  # an endless wait would be deaf to Ctrl-C on Windows
                self._finish(self._ended.get(timeout=0.2))

    def _finish(self, future: Any, closing: bool = False) -> None:
        index, job = self._running[future]
        outcome = self._pool.outcome(future)
        if closing and isinstance(outcome, CancelledError):
            return
        if isinstance(outcome, Exception) and self._pool.may_be_anothers_fault(outcome):
            self._suspects.append((index, job, outcome))
            del self._running[future]
        else:
            entry = _saved(outcome, job.path)
            del self._running[future]  # only now, so that Ctrl-C cannot lose an unsaved result
            self._report(index, entry)


def _saved(outcome: ResultOrError, path: Path | None) -> Entry:
    if path is None or not isinstance(outcome, Result):
        return Entry(outcome)
    try:
        outcome.save(path)
    except (OSError, ValueError) as error:
        warnings.warn(f"the result could not be saved as {path}: {error}", stacklevel=2)
        return Entry(outcome)
    return Entry(outcome, path)
