"""A fair bound early on, from a simpler relaxation that suits the problem."""

from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.layered.background import BackgroundSearch
from lagrange.mtsp.layered.qroute.driver import open_with_qroute, suits
from lagrange.mtsp.layered.relaxation.start import Opening, first_opening
from lagrange.mtsp.layered.schedule import Schedule
from lagrange.mtsp.precedence.relaxation import ascend_precedence
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run

_FAIR_GAP = 0.1


def open_layered(
    problem: MTSP, run: Run, schedule: Schedule, background: BackgroundSearch
) -> Opening:
    resumed = run.certificate is not None and run.certificate.relaxation == "layered"
    if resumed or problem.n < schedule.least_opened_nodes:
        return first_opening(problem, run, schedule)
    if suits(costs_of(problem), schedule):
        opening = first_opening(problem, run, schedule)
        return open_with_qroute(problem, run, opening, schedule, background)
    if run.gap > _FAIR_GAP:
        iterations = schedule.precedence_iterations * max(1, problem.n / 200) ** 3
        iterations = int(min(iterations, run.limits.iterations))
        ascend_precedence(problem, run, iterations, share=schedule.qroute.opening_share)
    return first_opening(problem, run, schedule)
