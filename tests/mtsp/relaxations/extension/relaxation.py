"""A model of a new relaxation: on fixed costs alone, dualise "each node is entered once"."""

from dataclasses import dataclass

import numpy as np

from lagrange.mtsp.assignment.pricing import rounding
from lagrange.mtsp.costs import costs_of, renumbered
from lagrange.mtsp.problem import MTSP
from lagrange.run.options import Method
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers
from subgradient import Evaluation, Momentum, ascend


@dataclass(frozen=True)
class Degree(Method):
    name = "degree"
    iterations: int = 500


class DegreeRelaxation(Relaxation[np.ndarray, Evaluation]):
    def __init__(self, problem: MTSP, run: Run) -> None:
        self._problem, self._run, self._fixed = problem, run, costs_of(problem).fixed

    def start(self) -> np.ndarray:
        n = self._problem.n
        saved = saved_multipliers(self._run, {"prize": (n,)}, "degree")
        return renumbered(self._problem, saved["prize"]) if saved else np.zeros(n)

    def evaluate(self, prize: np.ndarray) -> Evaluation:
        n = len(prize)
        reduced = self._fixed - prize
        paid, entries = reduced.min(axis=1), np.bincount(reduced.argmin(axis=1), minlength=n)
        margin = rounding(n) * (abs(paid).sum() + abs(prize).sum())
        return Evaluation(paid.sum() + prize.sum() - margin, 1.0 - entries)

    def offer(self, prize: np.ndarray, evaluation: Evaluation) -> None:
        self._run.offer_dual(
            evaluation.value, "degree", lambda: {"prize": renumbered(self._problem, prize)}
        )


def solve_degree(problem: MTSP, options: Degree, run: Run) -> None:
    run.begin_stage("degree")
    relaxation = DegreeRelaxation(problem, run)
    rule = Momentum(problem.fixed_cost.mean(), options.iterations)
    for _ in ascend(relaxation.evaluate_and_offer, relaxation.start(), rule):
        run.iterated()
