"""Keeps the caller's executor full of branches. It may fail at any moment."""

import math
import time
import warnings
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from lagrange.mtsp.layered.branching.branch import Explored, Job, Task, explore
from lagrange.mtsp.layered.branching.tree import Tree
from lagrange.run.cluster import SchedulerLost, ask_aside, explained
from subgradient.jit import source

_DESERTED_SECONDS = 10.0  # time enough for a cluster to restart a worker
_POLL_SECONDS = 0.01


class _Sent(NamedTuple):
    task: Task
    future: Any
    worker: str | None


class _Pool:
    """A `concurrent.futures` executor, which keeps nothing between calls."""

    def __init__(self, executor: Any, job: Job, threads: int) -> None:
        self._executor, self._job = executor, job
        self._size = getattr(executor, "_max_workers", threads)

    def vacancies(self, sent: list[_Sent]) -> list[str | None]:
        return [None] * (self._size - len(sent))

    def submit(self, task: Task, worker: str | None) -> Any:
        return self._executor.submit(partial(_explore_alike, self._job, task, source.DIGEST))

    def outcome(self, future: Any) -> Explored | None:
        return future.result() if future.done() else None


class _Cluster:
    """A Dask client. Dask itself gives a lost worker's branches, and the job, to another.

    Whatever waits for the scheduler does so on a thread aside, so that the run's limits hold.
    """

    def __init__(self, client: Any, job: Job) -> None:
        self._client, self._job = client, job
        self._shared: Any = None
        self._threads: dict[str | None, int] = {}
        self._census: Future[dict[str | None, int]] | None = None
        self._fetching: dict[int, Future[Explored]] = {}  # by the id of Dask's future
        self._asked_at, self._staffed_at = -math.inf, time.monotonic()

    def vacancies(self, sent: list[_Sent]) -> list[str | None]:
        """A worker for each idle thread."""
        self._count_workers()
        idle = Counter(self._threads) - Counter(each.worker for each in sent)
        return list(idle.elements())[: max(0, sum(self._threads.values()) - len(sent))]

    def _count_workers(self) -> None:
        """Raises if there is no worker or no answer for long, as tasks would wait for ever."""
        now = time.monotonic()
        if self._census is None:
            if now - self._asked_at > _DESERTED_SECONDS / 20:
                self._asked_at, self._census = now, ask_aside(self._client.nthreads)
        elif self._census.done():
            self._threads, self._census = self._census.result(), None
            self._staffed_at = now if self._threads else self._staffed_at
            if now - self._staffed_at > _DESERTED_SECONDS:
                raise TimeoutError(f"it has had no worker for {_DESERTED_SECONDS:g} s")
        elif now - self._asked_at > _DESERTED_SECONDS:
            raise SchedulerLost(f"the scheduler has not answered for {_DESERTED_SECONDS:g} s")

    def submit(self, task: Task, worker: str | None) -> Any:
        """The worker is named, or Dask would queue every branch where the job already is."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if self._shared is None:  # unlike scattered data, a task outlives its worker
                self._shared = self._client.submit(partial(_itself, self._job), pure=False)
            return self._client.submit(
                partial(_explore_alike, task=task, digest=source.DIGEST),
                self._shared,
                pure=False,
                workers=worker,
                allow_other_workers=True,
            )

    def outcome(self, future: Any) -> Explored | None:
        """A result that is lost with its worker is explored again, and so it still arrives."""
        if id(future) not in self._fetching:
            if not future.done():
                return None
            self._fetching[id(future)] = ask_aside(future.result)
        if not self._fetching[id(future)].done():
            return None
        return self._fetching.pop(id(future)).result()


def explore_remotely(tree: Tree, executor: Any) -> None:
    """Returns when no branch is left or fits, or with a warning if the executor fails.

    Nothing can stop a task on another machine, so each carries the time left as its limit.
    """
    run, sent = tree.run, list[_Sent]()
    is_dask = hasattr(executor, "nthreads")
    crew = (
        _Cluster(executor, tree.job) if is_dask else _Pool(executor, tree.job, run.limits.threads)
    )
    try:
        while sent or (tree.waiting and tree.fits):
            try:
                _fill(tree, crew, sent)
                outcomes = [crew.outcome(each.future) for each in sent]
            except Exception as error:  # a fault of our own will show again in the local run
                cause = explained(error, executor)
                reason = f"{type(cause).__name__}: {cause!s:.200}".removesuffix(": ")
                message = f"the executor failed, so the branches go on locally ({reason})"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
                for each in sent:
                    tree.add(each.task.branch)
                return
            ended = list(zip(sent, outcomes, strict=True))
            sent = [each for each, outcome in ended if outcome is None]
            for each, outcome in ended:
                if outcome is not None:
                    tree.merge(each.task, outcome)
            run.check()
            if not any(outcomes):
                time.sleep(_POLL_SECONDS)
    finally:
        for each in sent:
            with suppress(Exception):
                each.future.cancel()


def _fill(tree: Tree, crew: _Pool | _Cluster, sent: list[_Sent]) -> None:
    """Send the best branches to idle workers, while there are iterations left to promise."""
    run, vacancies = tree.run, crew.vacancies(sent)[: tree.waiting]
    for worker in vacancies if vacancies and tree.fits else ():
        share = math.inf
        if run.limits.iterations < math.inf:
            promised = sum(each.task.limits.iterations for each in sent)
            left = run.limits.iterations - run.iterations - promised
            share = min(left, tree.job.phase.iterations + 1)
        if share > 0:
            task = tree.take(share, run.seconds_left)
            try:
                sent.append(_Sent(task, crew.submit(task, worker), worker))
            except Exception:
                tree.add(task.branch)
                raise


def _explore_alike(job: Job, task: Task, digest: str) -> Explored:
    """Another version could read a branch differently, and its bound would then be false."""
    if digest != source.DIGEST:
        raise ImportError("a worker has another version of lagrange than this process")
    return explore(job, task)


def _itself(job: Job) -> Job:
    return job
