"""Multipliers on a grid, and the prices of links under them, rounded so that bounds are safe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts
from lagrange.mtsp.layered.relaxation.combs import are_combs, least_entries
from lagrange.mtsp.layered.relaxation.graph import Graph
from subgradient.jit import fast_kernel

_TICKS_PER_UNIT = 4096
_LARGEST_COMB = 2**44  # in ticks, over the number of labels


class Multipliers(NamedTuple):
    """Whole numbers of `tick`, a power of two, so that their sums are exact."""

    tick: float
    omega: np.ndarray
    """Of each bucket and product: what comes in goes out. int32."""
    mu: np.ndarray
    """Of each pair of customers: one comes first. Symmetric, int32."""
    visit: np.ndarray
    """Of each customer: it is visited once. int64."""
    theta: np.ndarray
    """Of each link: its products add up to its load. int64."""
    stay: np.ndarray
    """Of each load and cluster: a stay unloads at most the cluster's load. Not negative, int64."""
    enter: np.ndarray
    """Of each cluster: it is entered. Not negative, int64."""
    comb: np.ndarray = np.zeros(0, np.int64)
    """Of each comb: its sets are entered often enough. Positive, int64."""
    comb_labels: np.ndarray = np.zeros((0, 0), np.int32)

    @property
    def constant(self) -> int:
        combs = int(self.comb @ least_entries(self.comb_labels))
        return int(self.visit.sum()) + int(self.enter.sum()) - int(self.mu.sum()) + combs

    @property
    def fixed_rows(self) -> list[np.ndarray]:
        """Those whose rows depend on the graph alone."""
        return [self.omega, self.mu, self.visit, self.theta, self.stay, self.enter]

    def with_combs(self, labels: np.ndarray, costs: np.ndarray) -> "Multipliers":
        """With these combs in place of its own, at whole ticks that add exactly."""
        assert are_combs(labels)
        comb = _whole(costs, 1 / self.tick, _LARGEST_COMB // max(1, labels.size)).astype(np.int64)
        return self._replace(
            comb=comb[comb > 0], comb_labels=labels[comb > 0].astype(np.int32, "C")
        )


class Scale(NamedTuple):
    """The sizes of a problem's costs."""

    unit: float
    """About the part of a tour's cost that is still open to choice, over n^2."""
    tour: float
    """About a good tour's whole cost."""


def on_grid(graph: Graph, scale: Scale, parts: Sequence[np.ndarray], size: float) -> Multipliers:
    """Any multiples of `size` made valid: whole ticks that add exactly, and 0 where no row is.

    None may move an arc by more than a few tours' cost. That loses nothing, and keeps one very
    dear arc from coarsening the checker's grid.
    """
    layers, n = graph.bucket.shape
    dearest, large = 8 * scale.tour / size, 2**51 // (layers * n)
    ceilings = dearest, dearest, dearest, dearest / layers, dearest, dearest
    rooms = 2**29, 2**29, large * layers, large, large, large * layers
    tick = _power_below(scale.unit / _TICKS_PER_UNIT)
    for part, ceiling, room in zip(parts, ceilings, rooms, strict=True):
        if ceiling * size > tick * room:
            largest = min(ceiling, float(np.nan_to_num(abs(part)).max(initial=0))) * size
            tick = max(tick, 2 * _power_below(largest / room))
    omega, mu, visit, theta, stay, enter = (
        _whole(part, size / tick, min(room, ceiling * size / tick))
        for part, ceiling, room in zip(parts, ceilings, rooms, strict=True)
    )
    theta[: graph.first_link[1]] = 0
    omega[np.arange(len(omega)), graph.node_of_bucket] = 0
    omega[0] = omega[:, 0] = mu[0] = visit[0] = 0
    mu = np.triu(mu, 1)
    omega, mu = omega.astype(np.int32, "C"), (mu + mu.T).astype(np.int32, "C")
    visit, theta, stay, enter = (
        part.astype(np.int64, "C") for part in (visit, theta, stay.clip(0), enter.clip(0))
    )
    return Multipliers(tick, omega, mu, visit, theta, stay, enter)


def _power_below(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1] - 1) if value else 0.0


def _whole(part: np.ndarray, factor: float, most: float) -> np.ndarray:
    """Whole numbers up to `most`, with 0 for NaN, which would be cast to the least integer."""
    ticks = np.rint(part * factor).clip(-int(most), int(most))
    ticks[ticks != ticks] = 0
    return ticks


class Carrying(NamedTuple):
    """Product k costs `factor[i, j] * table[(i * n + j) * stride, k]` on arc (i, j)."""

    factor: np.ndarray
    table: np.ndarray
    stride: int


def carrying_of(costs: TourCosts) -> Carrying:
    """One form for separable and general costs, without an n^3 array for the former."""
    if costs.separable:
        return Carrying(costs.rate, costs.weight[None], 0)
    return Carrying(np.ones_like(costs.rate), costs.carrying.reshape(-1, costs.n), 1)


@fast_kernel
def price_links(
    graph: Graph,
    fixed: np.ndarray,
    carrying: Carrying,
    multipliers: Multipliers,
    share: float,
    price: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Each link's cost at load 0, less `share` of the sizes of its terms.

    A product rides if it is too large to have been served, and cannot if it is too large for what
    is on board. The margin holds for sums in any order, so the compiler may vectorise them.
    """
    tail, head, low, high = graph.links
    load, tail_bucket, head_bucket = graph.load, graph.tail_bucket, graph.head_bucket
    factor, table, stride = carrying
    tick, omega, mu, visit, theta = multipliers[:5]
    n, total = len(load), len(graph.bucket) - 1
    for link in graph.listed[start:stop]:
        i, j = np.uint32(tail[link]), np.uint32(head[link])
        leaving, entering = np.uint32(tail_bucket[link]), np.uint32(head_bucket[link])
        rate, row, slope = factor[i, j], np.uint64((i * n + j) * stride), tick * theta[link]
        cost = fixed[i, j] + rate * table[row, 0]
        size = cost + abs(tick * visit[j]) + 2 * abs(slope) * total
        served, spare = total - low[link] - load[i], high[link] - load[j]
        for k in range(np.uint64(1), np.uint64(n)):
            ticks = omega[leaving, k] + mu[i, k] - omega[entering, k] + mu[j, k]
            carried, adjustment = rate * table[row, k], tick * ticks
            reduced = carried + adjustment - slope * load[k]
            chosen = (reduced < 0) & (load[k] <= spare)
            rides = (k != i) & ((k == j) | (load[k] > served) | chosen)
            cost += reduced if rides else 0.0
            size += abs(adjustment) + (carried if rides else 0.0)
        price[link] = cost - tick * visit[j] - share * size
