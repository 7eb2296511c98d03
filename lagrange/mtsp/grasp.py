"""The published GRASP (Sarubbi 2008, sections 2.7 and 3.5): tours, and only the first bound."""

from itertools import islice

from heuristics import published_grasp
from heuristics.search import LocalSearch
from lagrange.mtsp import tours
from lagrange.mtsp.assignment.first_bound import first_bound
from lagrange.mtsp.costs import costs_of
from lagrange.mtsp.options import Grasp
from lagrange.mtsp.problem import MTSP
from lagrange.run.run import Run, Stop

_ITERATIONS_PER_NODE = 100  # about what the thesis's best tours took, from 40 nodes on


def solve_grasp(problem: MTSP, options: Grasp, run: Run) -> None:
    first_bound(problem, run)
    run.begin_stage("grasp")
    costs, alphas = costs_of(problem), (options.alpha_start, options.alpha_end)
    tours.offer(problem, run, published_grasp.construct(costs, alphas, run.rng, run.check))
    run.check()
    search = LocalSearch(costs, neighbours=1, check=run.check)
    count = options.iterations or _ITERATIONS_PER_NODE * problem.n
    try:
        for tour in islice(published_grasp.iterations(search, alphas, run.rng), count):
            if tour is not None:
                tours.offer(problem, run, tour)
            run.iterated()
    except Stop:
        tours.offer(problem, run, search.tour)  # a large problem may not finish one descent
        raise
    run.note_open_gap('GRASP only seeks tours; "auto" raises the bound')
