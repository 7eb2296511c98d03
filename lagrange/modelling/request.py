"""What the solver's process is asked to do."""

import math
from typing import Any, NamedTuple

from lagrange.modelling.model import LinearModel

ALGORITHMS: dict[str, dict[str, Any]] = {
    "interior point": {"solver": "ipm", "run_crossover": "off", "presolve": "off"},
    "interior point, crossover": {"solver": "ipm", "run_crossover": "on", "presolve": "off"},
    "dual simplex": {"solver": "simplex", "simplex_strategy": 1},
    "primal simplex": {"solver": "simplex", "simplex_strategy": 4},
}
"""HiGHS's ways to solve an LP. All but the first end at a vertex.

After presolve, an unfinished interior point's duals prove nothing. Without it they give a bound.
"""
DEFAULT_ALGORITHM = "interior point, crossover"
DEFAULT_SOLVER = "HIGHS"
BOUNDING_SOLVERS = "HIGHS", "SCIPY"
"""Those whose MILP tolerances we set and whose dual bound we read. Others give only solutions."""


def solver_name(solver: str | None) -> str:
    return (solver or DEFAULT_SOLVER).upper()


class Request(NamedTuple):
    model: LinearModel
    solver: str = DEFAULT_SOLVER
    deadline: float = math.inf  # by time.monotonic, which the processes of a machine share
    cutoff: float = math.inf
    gap: float = 0.0
    algorithm: str = DEFAULT_ALGORITHM
    nodes: int | None = None
