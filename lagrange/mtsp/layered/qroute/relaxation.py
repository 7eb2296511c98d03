"""The bound over all arcs, its certificate, and the arcs that cheap walks take."""

import math
from typing import NamedTuple

import numpy as np

from lagrange.mtsp.costs import costs_of, depot_swap
from lagrange.mtsp.geometry import neighbourly_order
from lagrange.mtsp.layered.qroute import dense
from lagrange.mtsp.layered.relaxation.certificate import certificate_arrays, on_layers
from lagrange.mtsp.layered.relaxation.loads import least_totals
from lagrange.mtsp.layered.relaxation.prices import rounding_share
from lagrange.mtsp.layered.relaxation.prizes import Prizes
from lagrange.mtsp.layered.relaxation.start import Opening
from lagrange.mtsp.problem import MTSP
from lagrange.routing.stays import Tolls, tolls_of
from lagrange.run.pace import spans
from lagrange.run.relaxation import Relaxation
from lagrange.run.run import Run
from lagrange.run.warm_start import saved_multipliers

NAME = "qroute"


class Values(NamedTuple):
    bound: float
    prizes: Prizes
    tolls: Tolls
    to_go: dense.Labels


class QRouteRelaxation(Relaxation[Prizes, Values]):
    """For separable costs. It takes the least weight that a load can have."""

    def __init__(self, problem: MTSP, run: Run, opening: Opening) -> None:
        layers, scale, first, _ = opening
        self.problem, self.run, self.layers, self.scale = problem, run, layers, scale
        costs = self.costs = costs_of(problem)
        assert costs.separable  # or its rates would be a mere fit
        least = least_totals(layers.load, costs.weight) + costs.weight[0]
        weight = np.minimum.accumulate(least[::-1])[::-1].copy()  # finite where no set has the load
        self.arcs = dense.Arcs(costs.fixed, costs.rate, weight, *layers)
        self._into = dense.Blocks.of(self.arcs, neighbourly_order(costs))
        self.home = costs.fixed[:, 0] + costs.rate[:, 0] * weight[0]
        shapes = {name: part.shape for name, part in first._asdict().items()}
        self._saved = saved_multipliers(run, shapes, NAME)
        if run.certificate is None or not on_layers(problem, layers, run.certificate.multipliers):
            self._saved = None
        self._first = first

    def start(self) -> Prizes:
        if self._saved is None:
            return self._first
        return Prizes(**self._saved | {"visit": self._saved["visit"][depot_swap(self.problem)]})

    def evaluate(self, prizes: Prizes, /) -> Values:
        """Any numbers will do as multipliers: they are first made finite and the cuts' positive."""
        clusters, n, dearest = self.layers.clusters, self.costs.n, 8 * self.scale.tour
        visit, stay, enter = (
            np.nan_to_num(part.astype(float)).clip(max=dearest) for part in prizes
        )
        visit, stay, enter = prizes = Prizes(
            np.r_[0, visit[1:].clip(-dearest)], stay.clip(0), enter.clip(0)
        )
        tolls, to_go = tolls_of(clusters, stay, enter), dense.Labels.none(len(stay), n)
        to_go.best[0] = to_go.second[0] = self.home - tolls.earned[0, clusters.own]
        for span in spans(1, len(stay), len(stay) * n * n / 4):
            self.run.check()
            dense.fill_to_go(self.arcs, self._into, visit, tolls, to_go, *span)
        # A toll sums a multiplier for each load and cluster, and a tour n arcs of a few terms.
        size = abs(visit).sum() + 4 * n * (stay.sum() + enter.sum())
        bound = float(to_go.best[-1, 0] + visit.sum() + enter.sum())
        margin = math.ulp(1.0) * (len(stay) + 8 * n) * float(size)
        return Values((bound - margin) * (1 - rounding_share(n)), prizes, tolls, to_go)

    def offer(self, _: Prizes, values: Values, /) -> None:
        visit, stay, enter = values.prizes
        arrays = {"visit": visit[depot_swap(self.problem)], "stay": stay, "enter": enter}
        self.run.offer_dual(
            min(values.bound, self.run.cutoff),
            NAME,
            lambda: certificate_arrays(self.problem, self.layers, []) | arrays,
        )

    def losses(self, values: Values, width: int) -> np.ndarray:
        """What the cheapest walk over each arc loses, from the `width` best states of a layer."""
        to_go, n = values.to_go, self.costs.n
        so_far, through = dense.Labels.none(*to_go.best.shape), np.full((n, n), np.inf)
        so_far.best[-1, 0] = 0
        for left in range(len(to_go.best) - 1, 0, -1):
            if left % 16 == 0:
                self.run.check()
            whole = so_far.best[left] + to_go.best[left]
            tails = np.argpartition(whole, width - 1)[:width]
            tails = tails[whole[tails] < np.inf]
            dense.lower_losses(
                self.arcs, values.prizes.visit, values.tolls, to_go, so_far, left, tails, through
            )
        return through - to_go.best[-1, 0]
