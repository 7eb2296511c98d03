"""Keeps a run's limits while a large model is built."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING

from lagrange.modelling.model import LinearModel

if TYPE_CHECKING:
    from lagrange.run.run import Run


def build_aside(build: Callable[[], LinearModel], run: "Run") -> LinearModel:
    """One step on a large matrix outlasts a limit's grace, so a thread takes the steps.

    `build` should call `run.check()` between them, to end soon after the run does.
    """
    pool = ThreadPoolExecutor(1, "lagrange-model")
    future = pool.submit(build)
    pool.shutdown(wait=False)
    while wait([future], 0.02).not_done:
        run.check()
    return future.result()
