"""The relaxation of the published method (Sarubbi 2008, section 4.6.3)."""

import math

import numpy as np

from lagrange.mtsp.assignment import pricing
from lagrange.mtsp.costs import costs_of, renumbered
from lagrange.mtsp.problem import MTSP
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers
from subgradient import Evaluation


class ClassicRelaxation(Relaxation[np.ndarray, Evaluation]):
    """The ordered model with its flow, total, leave and ride rows dualised.

    Multipliers are one float64 vector of `size` entries, with the depot at node 0. Each adds itself
    times (left side - right side) of its row to the cost. `split` names the parts, in this order:

        pi[i, k]  out_ik - in_ik = 1 at the depot, -1 at node k, else 0; but pi[0, 0]: out_00 = 1
        enter     -in_00 = -1
        tau       Σ f_ijk = n (n + 1) / 2
        sigma[i]  Σ_jk f_ijk - Σ_l (n - l) p_li = 0
        rho[k]    Σ_ij f_ijk - Σ_l l p_lk = 0; rho[0] has no row and counts as 0
    """

    def __init__(self, problem: MTSP, run: Run) -> None:
        n = problem.n
        self.problem, self._run, self.size = problem, run, n * n + 2 * n + 2
        self._shapes = {"pi": (n, n), "enter": (1,), "tau": (1,), "sigma": (n,), "rho": (n,)}
        self._base = costs_of(problem).fixed * (1 - pricing.rounding(n))

    def split(self, multipliers: np.ndarray) -> dict[str, np.ndarray]:
        """Views of a vector's parts. `enter` and `tau` have one entry each."""
        parts, start = {}, 0
        for name, shape in self._shapes.items():
            parts[name] = multipliers[start : (start := start + math.prod(shape))].reshape(shape)
        return parts

    def start(self) -> np.ndarray:
        """The multipliers of the run's certificate if it is ours, or else zeros."""
        saved = saved_multipliers(self._run, self._shapes, "classic")
        if saved is None:
            return np.zeros(self.size)
        return np.concatenate([part.ravel() for part in self._renumbered(saved).values()])

    def evaluate(self, multipliers: np.ndarray) -> Evaluation:
        """The bound of any finite multipliers, a subgradient and each node's successor."""
        costs, n, run = costs_of(self.problem), self.problem.n, self._run
        pi, (enter,), (tau,), sigma, rho = self._admissible(multipliers).values()
        leaving, entering = pi + ((tau + sigma)[:, None] + rho), pi.copy()
        entering[0, 0] = enter
        position = best_positions(sigma, rho)
        total = n * (n + 1) / 2
        constant = enter - pi[0].sum() + pi.diagonal()[1:].sum() - tau * total
        constant -= (sigma * (n - position) + rho * position).sum()
        size = abs(pi).sum() + abs(enter) + n * (n * abs(tau) + abs(sigma).sum() + abs(rho).sum())
        prices = pricing.price_arcs(costs, run, self._base, leaving, entering)
        bound, successor = pricing.choose_arcs(
            run, prices, constant - 4 * pricing.rounding(n) * size
        )
        if successor is None:
            return Evaluation(bound, np.zeros(self.size))
        out = pricing.flows(costs, successor, leaving, entering).astype(float)
        return Evaluation(bound, self._violations(out, successor, position), successor)

    def offer(self, multipliers: np.ndarray, evaluation: Evaluation) -> None:
        self._run.offer_dual(
            evaluation.value, "classic", lambda: self._renumbered(self._admissible(multipliers))
        )

    def _admissible(self, multipliers: np.ndarray) -> dict[str, np.ndarray]:
        parts = self.split(np.array(multipliers, float))
        parts["rho"][0] = 0
        return parts

    def _violations(
        self, out: np.ndarray, successor: np.ndarray, position: np.ndarray
    ) -> np.ndarray:
        n, slope = self.problem.n, np.empty(self.size)
        pi, enter, tau, sigma, rho = self.split(slope).values()
        into = out[np.argsort(successor)]
        np.subtract(out, into, out=pi)
        pi[0] -= 1
        pi[np.diag_indices(n)] += 1
        pi[0, 0], enter[0] = out[0, 0] - 1, 1 - into[0, 0]
        sigma[:] = out.sum(axis=1) - (n - position)
        rho[:] = out.sum(axis=0) - position
        tau[0], rho[0] = sigma.sum(), 0
        return slope

    def _renumbered(self, parts: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {
            name: part.astype(float) if name in ("enter", "tau") else renumbered(self.problem, part)
            for name, part in parts.items()
        }


def best_positions(sigma: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The assignment on -sigma_i (n - l) - rho_i l with the depot first, which a sort solves."""
    position = np.zeros(len(sigma))
    position[1 + np.argsort(rho[1:] - sigma[1:], kind="stable")] = np.arange(1, len(sigma))
    return position
