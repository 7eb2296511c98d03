"""Solves a model within a run's limits."""

import math
import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from lagrange.modelling.memory import callers_share, require_memory
from lagrange.modelling.model import LinearModel, SolverReport
from lagrange.modelling.relay import Relay
from lagrange.modelling.request import DEFAULT_ALGORITHM, Request, solver_name
from lagrange.run.result import Status

if TYPE_CHECKING:  # the solver's process has no use for numba, which the run imports
    from lagrange.run.run import Run

_POLL_SECONDS = 0.01
_KEPT_BYTES = 2**28  # a process that has grown past this is not kept for the next model
_WARM_UP = Request(LinearModel([1], [[1]], 0, 1))


def solve_model(
    model: LinearModel,
    run: "Run",
    *,
    solver: str | None = None,
    seconds: float | None = None,
    cutoff: float | None = None,
    gap: float = 0.0,
    nodes: int | None = None,
    algorithm: str = DEFAULT_ALGORITHM,
    meanwhile: Callable[[], object] | None = None,
) -> SolverReport:
    """Solve an LP or a MILP, calling `run.check()` often. Nothing is offered to the run.

    `seconds` is a limit within the run's own, start-up aside.
    Only solutions below `cutoff` are sought, and it sets the scale, so give one if there is one.
    A MILP may stop at the relative `gap`, and HiGHS stops after so many `nodes` of its search.
    `meanwhile` is called over and over while the solver works, and should take milliseconds.
    Raises ModelTooLarge, InvalidProblem for an unfit `solver`, and SolverError.
    """
    run.check()
    cutoff = math.inf if cutoff is None else cutoff
    rows, columns = model.matrix.shape
    if columns == 0:
        if (model.row_lower > 0).any() or (model.row_upper < 0).any():
            return SolverReport(Status.infeasible, cutoff)
        return SolverReport(Status.optimal, min(0.0, cutoff), np.zeros(0), np.zeros(rows))
    require_memory(columns, rows, model.matrix.nnz, run.spare_memory)

    relay, reply = Relay.take(), None
    memory = run.spare_memory - callers_share(columns, rows, model.matrix.nnz)

    def ask(request: Request, allowed: float) -> SolverReport | Status:
        end = time.monotonic() + allowed
        relay.requests.put(request._replace(deadline=end - _time_to_answer(allowed)))
        return _wait(relay, run, end, memory, meanwhile)

    try:
        # Or a loop of short solves would spend each one's seconds on starting a process.
        ready = ask(_WARM_UP, math.inf) if relay.fresh else None
        request = Request(model, solver_name(solver), math.inf, cutoff, gap, algorithm, nodes)
        allowed = min(run.seconds_left, math.inf if seconds is None else seconds)
        reply = ready if isinstance(ready, Status) else ask(request, allowed)
    finally:
        if isinstance(reply, SolverReport) and relay.memory() < _KEPT_BYTES:
            relay.release()
        else:
            relay.kill()
    if isinstance(reply, Status):
        return SolverReport(reply, min(model.dual_bound(), cutoff))
    return reply


def _time_to_answer(allowed: float) -> float:
    """Solvers look at the clock seldom, and what one has found is lost if it is killed."""
    return min(0.2 + allowed / 12, allowed / 3, 30.0)


def _wait(
    relay: Relay, run: "Run", end: float, memory: int, meanwhile: Callable[[], object] | None
) -> SolverReport | Status:
    """The solver's report, or the limit that it has passed."""
    while True:
        with suppress(queue.Empty):
            reply = relay.replies.get(timeout=0 if meanwhile else _POLL_SECONDS)
            if isinstance(reply, MemoryError):
                return Status.memory_limit
            if isinstance(reply, Exception):
                raise reply
            return reply
        run.check()
        if time.monotonic() >= end:
            return Status.time_limit
        if relay.memory() > memory:
            return Status.memory_limit
        if meanwhile:
            meanwhile()
