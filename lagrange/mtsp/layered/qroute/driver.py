"""The q-route relaxation as the layered one's opening."""

from heuristics.costs import TourCosts, outweighing
from lagrange.mtsp.geometry import is_map
from lagrange.mtsp.layered.background import BackgroundSearch
from lagrange.mtsp.layered.qroute.ascent import ascend_qroute
from lagrange.mtsp.layered.qroute.relaxation import QRouteRelaxation
from lagrange.mtsp.layered.relaxation.start import Opening
from lagrange.mtsp.layered.schedule import Schedule
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run


def suits(costs: TourCosts, schedule: Schedule) -> bool:
    """Whether it can price the problem. Off a map, the precedence relaxation is stronger."""
    priced = costs.separable and not costs.congested and costs.n > 3
    return priced and not outweighing(costs.weight[1:]).any() and is_map(costs)


def open_with_qroute(
    problem: MTSP, run: Run, opening: Opening, schedule: Schedule, background: BackgroundSearch
) -> Opening:
    """Settle the visits and the cuts, which the layered ascent would do far more slowly."""
    values = ascend_qroute(QRouteRelaxation(problem, run, opening), schedule.qroute, background)
    return opening._replace(prizes=values.prizes, bound=values.bound)
