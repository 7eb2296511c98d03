"""What runs for each method's options."""

from lagrange.mtsp import models
from lagrange.mtsp.auto.plan import solve_auto
from lagrange.mtsp.classic.method import solve_classic
from lagrange.mtsp.grasp import solve_grasp
from lagrange.mtsp.options import Classic, CutAndBranch, Grasp
from lagrange.mtsp.problem import MTSP
from lagrange.run.options import LP, MILP, Auto, Benders
from lagrange.run.result import Status
from lagrange.run.run import Run


def _classic_then_lp(problem: MTSP, options: Classic, run: Run) -> Status | None:
    ended = solve_classic(problem, options, run)
    if ended is None and options.lp_fallback:
        models.fallback(problem, run)
    return ended


METHODS = {
    Auto: solve_auto,
    Classic: _classic_then_lp,
    LP: models.solve_lp,
    MILP: models.solve_milp,
    CutAndBranch: models.solve_cut_and_branch,
    Benders: models.solve_benders,
    Grasp: solve_grasp,
}
