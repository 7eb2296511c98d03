"""The precedence relaxation: product k flows through node i exactly when i comes before k.

For customers i ≠ k it dualises out_ik - in_ik = 0 by omega_ik, and
out_ik + in_ik + out_ki + in_ki = 2 by the symmetric mu_ik. Flows that every tour has are fixed.
"""

from functools import partial

import numpy as np

from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.assignment.first_bound import known_costs
from lagrange.mtsp.costs import costs_of, renumbered
from lagrange.mtsp.problem import MTSP
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers
from subgradient import Evaluation


class PrecedenceRelaxation(Relaxation[np.ndarray, Evaluation]):
    """Multipliers are omega and mu stacked, with the depot at node 0."""

    def __init__(self, problem: MTSP, run: Run) -> None:
        self.problem, self.run, self._base = problem, run, known_costs(costs_of(problem))

    def start(self) -> np.ndarray:
        shape = self.problem.n, self.problem.n
        saved = saved_multipliers(self.run, {"omega": shape, "mu": shape}, "precedence")
        if saved is None:
            return np.zeros((2, *shape))
        return admissible(*map(partial(renumbered, self.problem), saved.values()))

    def evaluate(self, multipliers: np.ndarray) -> Evaluation:
        """The bound of `admissible` multipliers, a subgradient and each node's successor."""
        costs, n, run = costs_of(self.problem), self.problem.n, self.run
        omega, mu = multipliers
        leaving, entering = omega + mu, omega - mu
        base = self._base + leaving
        base[0] -= entering.sum(axis=1)
        size = abs(multipliers).sum()
        constant = -mu.sum(axis=1).sum() - 6 * pricing.rounding(n) * size
        # No product is free on the depot's arcs, nor products 0, i and j on arc (i, j).
        leaving[0] = leaving[:, 0] = leaving[np.diag_indices(n)] = np.inf
        entering[0] = entering[np.diag_indices(n)] = -np.inf
        prices = pricing.price_arcs(costs, run, base, leaving, entering)
        bound, successor = pricing.choose_arcs(run, prices, constant)
        if successor is None:
            return Evaluation(bound, np.zeros_like(multipliers))
        out = pricing.flows(costs, successor, leaving, entering)
        return Evaluation(bound, _violations(out, successor), successor)

    def offer(self, multipliers: np.ndarray, evaluation: Evaluation) -> None:
        named = {"omega": multipliers[0], "mu": multipliers[1]}.items()
        self.run.offer_dual(
            evaluation.value,
            "precedence",
            lambda: {name: renumbered(self.problem, part) for name, part in named},
        )


def admissible(omega: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """The two stacked, with mu symmetric and zeros wherever there is no row."""
    return _without_missing_rows(np.stack([omega, (mu + mu.T) / 2]).astype(float))


def _violations(out: np.ndarray, successor: np.ndarray) -> np.ndarray:
    out[0] = out[np.arange(len(out)), successor] = True
    leaves = out.astype(np.float32)
    enters = leaves[np.argsort(successor)]
    through = leaves + enters
    shared = (through + through.T) / 2 - 1  # mu_ik and mu_ki share one row
    return _without_missing_rows(np.stack([leaves - enters, shared]))


def _without_missing_rows(stacked: np.ndarray) -> np.ndarray:
    nodes = np.arange(stacked.shape[1])
    stacked[:, 0] = stacked[:, :, 0] = stacked[:, nodes, nodes] = 0
    return stacked
