"""Multipliers on a grid, and the prices of links under them, rounded so that bounds are safe."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.costs import TourCosts
from heuristics.jit import fast_kernel
from lagrange.mtsp.layered.graph import Graph

_TICKS_PER_UNIT = 4096


class Multipliers(NamedTuple):
    """Whole numbers of `tick`, a power of two, so that their sums are exact."""

    tick: float
    omega: np.ndarray
    """Of each band and product: what comes in goes out. int32."""
    mu: np.ndarray
    """Of each pair of customers: one comes first. Symmetric, int32."""
    visit: np.ndarray
    """Of each customer: it is visited once. int64."""
    theta: np.ndarray
    """Of each link: its products add up to its load. int64."""

    @property
    def constant(self) -> int:
        return int(self.visit.sum()) - int(self.mu.sum())


def tick_for(unit: float) -> float:
    return math.ldexp(1.0, math.frexp(unit / _TICKS_PER_UNIT)[1] - 1)


def admissible(
    graph: Graph,
    tick: float,
    omega: np.ndarray,
    mu: np.ndarray,
    visit: np.ndarray,
    theta: np.ndarray,
) -> Multipliers:
    """Any numbers of ticks made valid: whole, small enough to add exactly, 0 where no row is.

    None may move an arc by more than a few tours' cost. That loses nothing, and keeps one very
    dear arc from coarsening the checker's grid.
    """
    most = 8 * _TICKS_PER_UNIT * len(mu) ** 2
    omega, mu = (_whole(part, min(most, 2**29), np.int32) for part in (omega, mu))
    visit, theta = _whole(visit, most, np.int64), _whole(theta, most // len(graph.band), np.int64)
    theta[: graph.first_link[1]] = 0
    omega[np.arange(len(omega)), graph.node_of_band] = 0
    omega[0] = omega[:, 0] = mu[0] = visit[0] = 0
    mu = np.triu(mu, 1)
    return Multipliers(tick, omega, np.ascontiguousarray(mu + mu.T), visit, theta)


def _whole(ticks: np.ndarray, most: int, kind: type) -> np.ndarray:
    return np.rint(ticks).clip(-most, most).astype(kind, "C")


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


def rounding_share(n: int) -> float:
    """Exceeds the relative error of a sum over products, summed again along a tour."""
    return 4 * (n + 8) * math.ulp(1.0)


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

    That margin holds for sums in any order, which leaves the compiler free to vectorise them.
    """
    tail, head, _, _ = graph.links
    load, tail_band, head_band = graph.load, graph.tail_band, graph.head_band
    factor, table, stride = carrying
    tick, omega, mu, visit, theta = multipliers
    n, total = len(load), len(graph.band) - 1
    for link in range(start, stop):
        i, j = np.uint32(tail[link]), np.uint32(head[link])
        leaving, entering = np.uint32(tail_band[link]), np.uint32(head_band[link])
        rate, row, slope = factor[i, j], np.uint64((i * n + j) * stride), tick * theta[link]
        cost = fixed[i, j] + rate * table[row, 0]
        size = cost + abs(tick * visit[j]) + 2 * abs(slope) * total
        for k in range(np.uint64(1), np.uint64(n)):
            ticks = omega[leaving, k] + mu[i, k] - omega[entering, k] + mu[j, k]
            carried, adjustment = rate * table[row, k], tick * ticks
            reduced = carried + adjustment - slope * load[k]
            rides = (k != i) & ((k == j) | (i == 0) | (reduced < 0))
            cost += reduced if rides else 0.0
            size += abs(adjustment) + (carried if rides else 0.0)
        price[link] = cost - tick * visit[j] - share * size
