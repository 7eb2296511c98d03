"""The published Lagrangian method (Sarubbi 2008, section 4.6.3)."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from heuristics.construction import largest_demands_first
from heuristics.moves import Moves
from heuristics.search import LocalSearch
from lagrange.mtsp import pricing, tours
from lagrange.mtsp.numbering import renumbered
from lagrange.mtsp.problem import MTSP
from lagrange.run.result import Status
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers
from subgradient import Evaluation, Polyak, ascend

if TYPE_CHECKING:
    from lagrange.mtsp.options import Classic

_HEURISTIC_PERIOD = 40
_NEIGHBOURS = 30  # all pairs would cost more time and give no better tours
_BYTES_PER_ARC = 120


class ClassicRelaxation:
    """The ordered model with its flow, total, leave and ride rows dualised.

    Multipliers are one float64 vector of `size` entries, with the depot at node 0. Each adds itself
    times (left side - right side) of its row to the cost. `split` names the parts, in this order:

        pi[i, k]  out_ik - in_ik = 1 at the depot, -1 at node k, else 0; but pi[0, 0]: out_00 = 1
        enter     -in_00 = -1
        tau       Σ f_ijk = n (n + 1) / 2
        sigma[i]  Σ_jk f_ijk - Σ_l (n - l) p_li = 0
        rho[k]    Σ_ij f_ijk - Σ_l l p_lk = 0; rho[0] has no row and counts as 0
    """

    def __init__(self, problem: MTSP) -> None:
        n = problem.n
        self.problem, self.size = problem, n * n + 2 * n + 2
        self._shapes = {"pi": (n, n), "enter": (1,), "tau": (1,), "sigma": (n,), "rho": (n,)}
        self._base = problem._costs.fixed * (1 - pricing.rounding(n))

    def split(self, multipliers: np.ndarray) -> dict[str, np.ndarray]:
        """Views of a vector's parts. `enter` and `tau` have one entry each."""
        parts, start = {}, 0
        for name, shape in self._shapes.items():
            parts[name] = multipliers[start : (start := start + math.prod(shape))].reshape(shape)
        return parts

    def start(self, run: Run) -> np.ndarray:
        """The multipliers of the run's certificate if it is ours, or else zeros."""
        saved = saved_multipliers(run, self._shapes, "classic")
        if saved is None:
            return np.zeros(self.size)
        return np.concatenate([part.ravel() for part in self._renumbered(saved).values()])

    def offer(self, run: Run, multipliers: np.ndarray) -> Evaluation:
        """Offer the safe bound of any finite multipliers, with its certificate.

        Returns the bound, a subgradient and each node's successor.
        """
        costs, n = self.problem._costs, self.problem.n
        parts = self.split(np.array(multipliers, float))
        pi, (enter,), (tau,), sigma, rho = parts.values()
        rho[0] = 0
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
        run.offer_dual(bound, "classic", partial(self._renumbered, parts))
        if successor is None:
            return Evaluation(bound, np.zeros(self.size))
        out = pricing.flows(costs, successor, leaving, entering).astype(float)
        return Evaluation(bound, self._violations(out, successor, position), successor)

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


def solve_classic(problem: MTSP, options: "Classic", run: Run) -> Status | None:
    costs, run.stage = problem._costs, "classic"
    if costs.congested:
        run.message = "the classic bound ignores congestion"
    tours.offer(problem, run, first := largest_demands_first(costs, run.rng))
    search = LocalSearch(costs, Moves.SWAP | Moves.INSERTION, _NEIGHBOURS, run.check)
    tours.descend(problem, run, search, first)
    if not pricing.fits_in_memory(run, _BYTES_PER_ARC * problem.n**2):
        return Status.memory_limit
    relaxation, dearest = ClassicRelaxation(problem), pricing.dearest_tour(costs)
    rule = Polyak(
        lambda: min(run.upper_bound, dearest),
        target_factor=options.target_factor,
        patience=options.patience,
    )
    for current in ascend(partial(relaxation.offer, run), relaxation.start(run), rule):
        pricing.count_iteration(run, current.value, dearest)
        if current.improved or current.iteration % _HEURISTIC_PERIOD == 0:
            tour = largest_demands_first(costs, run.rng, successor=current.solution)
            tours.descend(problem, run, search, tour)
    run.check()
    if options.lp_fallback:
        from lagrange.mtsp.models import fallback

        fallback(problem, run)
    return None
