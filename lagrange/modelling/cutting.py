"""The cutting-plane loop of cut-and-branch, Benders decomposition and outer approximation."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lagrange.modelling.memory import memory_needed
from lagrange.modelling.model import LinearModel, Rows, SolverReport
from lagrange.modelling.request import BOUNDING_SOLVERS, solver_name
from lagrange.modelling.solving import solve_model
from lagrange.run.result import Status

if TYPE_CHECKING:
    from lagrange.run.run import Run

_NEAR_THE_INCUMBENT = 1e-5  # a solver that gives no bound has nothing more to find from here on
_REMEMBERED = 8  # solutions, as a solver may go round among ties


def cutting_planes(
    master: LinearModel,
    separate: Callable[[np.ndarray], Sequence[Rows]],
    run: "Run",
    *,
    solver: str | None = None,
    meanwhile: Callable[[], object] | None = None,
) -> tuple[LinearModel, SolverReport]:
    """Solve a relaxation of the run's problem, offer its bound, cut its solution off, and repeat.

    `separate(values)` offers the run any solution that it finds, and returns the cuts. Each round
    counts as an iteration. Returns the last master and its outcome when there is no cut, the cuts
    change nothing or outgrow the memory, or the solver does not finish.
    """
    integral = master.integer.any()
    offer_bound = run.offer_solver_bound if integral else run.offer_bound
    boundless = integral and solver_name(solver) not in BOUNDING_SOLVERS
    seen: list[np.ndarray] = []
    while True:
        outcome = solve_model(master, run, solver=solver, cutoff=run.cutoff, meanwhile=meanwhile)
        offer_bound(outcome.bound)
        values = outcome.values
        cuts = [] if values is None else separate(values)
        run.iterated()
        if values is None or outcome.status is not Status.optimal or not cuts:
            return master, outcome
        futile = boundless and master.cost @ values >= run.upper_bound * (1 - _NEAR_THE_INCUMBENT)
        # A MILP's cuts follow from its whole values, and only noise tells the rest apart.
        point = values[master.integer] if integral else values
        if futile or any(np.allclose(point, earlier, rtol=1e-9, atol=0) for earlier in seen):
            return master, outcome
        master, seen = master.with_rows(*cuts), [*seen[1 - _REMEMBERED :], point]
        if (
            memory_needed(len(master.cost), len(master.row_lower), master.matrix.nnz)
            > run.spare_memory
        ):
            return master, SolverReport(Status.memory_limit, outcome.bound)
