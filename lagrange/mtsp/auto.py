"""The default sequence: a first bound and tour, the precedence relaxation, then the layered one."""

from lagrange.mtsp import tours
from lagrange.mtsp.first_bound import first_bound
from lagrange.mtsp.layered.rounds import solve_layered
from lagrange.mtsp.models import fallback
from lagrange.mtsp.precedence import ascend_precedence, solve_precedence
from lagrange.mtsp.problem import MTSP
from lagrange.run.options import Auto
from lagrange.run.result import Status
from lagrange.run.run import Run

_MOST_LAYERED_NODES = 500
_BYTES_PER_ARC = 1_000
_SECONDS_PER_CUBED_NODE = 2e-7  # until the layered bound passes the precedence bound
_OPENING_ITERATIONS = 100
_OPENING_NODES = 80  # below this the layered relaxation is just as quick to give a bound


def solve_auto(problem: MTSP, options: Auto, run: Run) -> Status | None:
    if not (options.layered and _layered_pays(problem.n, run)):
        return solve_precedence(problem, options, run)
    first_bound(problem, run)
    run.stage = "heuristic"
    tours.first_tour(problem, run)
    run.check()
    if problem.n >= _OPENING_NODES and run.gap > 0.1:
        ascend_precedence(problem, run, int(min(_OPENING_ITERATIONS, run.limits.iterations)))
    solve_layered(problem, run)
    if options.lp_fallback:
        fallback(problem, run)
    return Status.memory_limit


def _layered_pays(n: int, run: Run) -> bool:
    return (
        1 < n <= _MOST_LAYERED_NODES
        and _BYTES_PER_ARC * n**2 <= run.limits.memory
        and _SECONDS_PER_CUBED_NODE * n**3 <= run.seconds_left
    )
