"""Kernels of the smoothed dual. They only steer the ascent, so float32 and fast-math are enough."""

from typing import Any, NamedTuple

import numpy as np

from lagrange.mtsp.layered.relaxation.walks import END, START, Edges
from subgradient.jit import fast_kernel

F = np.float32
_NEGLIGIBLE = 1e-4
_MASKED = F(1e29)


class CoreLinks(NamedTuple):
    """A core's links. Rows of products are padded to whole vectors."""

    tail: np.ndarray
    head: np.ndarray
    tail_bucket: np.ndarray
    head_bucket: np.ndarray
    number: np.ndarray
    """In the whole graph."""
    forced: np.ndarray
    """The cost with the depot's product and the head's."""
    rides_above: np.ndarray
    fits_up_to: np.ndarray
    """A product with a load above the first must ride, and one above the second cannot."""
    rate: np.ndarray
    row: np.ndarray
    table: np.ndarray
    """Product k costs `rate[link] * table[row[link], k]`."""
    load: np.ndarray


class Duals(NamedTuple):
    """Multipliers, or their gradient.

    As multipliers, mu is huge at the products that a node never chooses freely: the depot's, its
    own and the padding.
    """

    omega: np.ndarray
    mu: np.ndarray
    visit: np.ndarray
    theta: np.ndarray


class Lines(NamedTuple):
    """A link entered with load r costs `price + slope * r`."""

    price: np.ndarray
    slope: np.ndarray


class Spread(NamedTuple):
    """One unit of flow over a core."""

    on_edges: np.ndarray
    on_links: np.ndarray
    load_on_links: np.ndarray
    to_go: np.ndarray
    partition: np.ndarray
    """For each state, the sum of the weights of the walks from it."""
    reach: np.ndarray
    """Its flow for each unit of that sum."""


@fast_kernel
def price_core(links: CoreLinks, duals: Duals, lines: Lines) -> None:
    (omega, mu, visit, theta), table, load = duals, links.table, links.load
    for link in range(len(links.tail)):
        i, j, row, factor = links.tail[link], links.head[link], links.row[link], links.rate[link]
        leaving, entering = links.tail_bucket[link], links.head_bucket[link]
        served, spare = links.rides_above[link], links.fits_up_to[link]
        slope = theta[links.number[link]]
        free = omega[leaving, j] + mu[i, j] - slope * load[j]
        for k in range(len(load)):
            reduced = factor * table[row, k] - slope * load[k] + omega[leaving, k]
            reduced += mu[i, k] + mu[j, k] - omega[entering, k]
            ceiling = _MASKED if load[k] > served else (F(0) if load[k] <= spare else -_MASKED)
            free += reduced if reduced < ceiling else F(0)
        lines.price[link], lines.slope[link] = links.forced[link] + free - visit[j], slope


@fast_kernel
def spread_flow(
    edges: Edges,
    supply: np.ndarray,
    extra: np.ndarray,
    lines: Lines,
    temperature: float,
    spread: Spread,
) -> float:
    """Send each source's supply over all walks, each in proportion to `exp(-cost / temperature)`.

    An edge costs its link's line plus `extra`. Returns the mean of the sources' soft minima.
    """
    (source, target, link, left), (price, slope), count = edges, lines, np.uint64(len(extra))
    weight, on_links, load_on_links, to_go, partition, reach = spread
    for state in range(len(to_go)):
        to_go[state], partition[state], reach[state] = 1e300, 0.0, 0.0
    to_go[END], partition[END] = 0.0, 1.0
    for step in range(count):
        edge: Any = count - step - np.uint64(1)
        via = price[link[edge]] + slope[link[edge]] * F(left[edge]) + extra[edge]
        via += to_go[target[edge]]
        weight[edge], best = via, to_go[source[edge]]
        to_go[source[edge]] = via if via < best else best
    coldness = 1 / (32 * temperature)
    for edge in range(count):
        # (1 - x/32)^32 is close enough to exp(-x), and it vectorises and ends at exactly 0.
        power = 1 - (weight[edge] - to_go[source[edge]]) * coldness
        power = power if power > 0.5 else 0.0
        for _ in range(5):
            power *= power
        weight[edge] = power
    for step in range(count):
        edge = count - step - np.uint64(1)
        partition[source[edge]] += weight[edge] * partition[target[edge]]
    for at in range(len(on_links)):
        on_links[at], load_on_links[at] = 0.0, 0.0
    value = 0.0
    for at in range(len(supply)):
        reach[START + at] = supply[at] / partition[START + at]
        value += supply[at] * (to_go[START + at] - temperature * np.log(partition[START + at]))
    for edge in range(count):
        share = reach[source[edge]] * weight[edge]
        reach[target[edge]] += share
        flow = weight[edge] = share * partition[target[edge]]
        on_links[link[edge]] += flow
        load_on_links[link[edge]] += flow * left[edge]
    return value


@fast_kernel
def add_violations(
    links: CoreLinks, duals: Duals, spread: Spread, softness: float, gradient: Duals
) -> None:
    """Fill `gradient`, which comes zeroed.

    A free product's share of a link's flow falls from 1 to 0 as its reduced cost passes through a
    range of width `softness`.
    """
    (omega, mu, _, theta), table, load = duals, links.table, links.load
    balance, order, visits, mismatch = gradient
    n, width, steepness = len(order), len(load), F(1 / softness)
    riding = np.empty(width, F)
    for link in range(len(links.tail)):
        if spread.on_links[link] < _NEGLIGIBLE:
            continue
        i, j, row, factor = links.tail[link], links.head[link], links.row[link], links.rate[link]
        leaving, entering = links.tail_bucket[link], links.head_bucket[link]
        served, spare = links.rides_above[link], links.fits_up_to[link]
        slope, flow = theta[links.number[link]], F(spread.on_links[link])
        carried = flow * load[j]
        for k in range(width):
            reduced = factor * table[row, k] - slope * load[k] + omega[leaving, k]
            reduced += mu[i, k] + mu[j, k] - omega[entering, k]
            share = F(0.5) - reduced * steepness
            share = share if (share > F(0)) & (load[k] <= spare) else F(0)
            must = (load[k] > served) & (reduced < _MASKED)
            riding[k] = flow if must | (share > F(1)) else flow * share
            carried += riding[k] * load[k]
        if i:
            for k in range(width):
                balance[leaving, k] += riding[k]
                order[i, k] += riding[k]
            balance[leaving, j] += flow
            order[i, j] += flow
            mismatch[links.number[link]] = spread.load_on_links[link] - carried
        for k in range(width):
            balance[entering, k] -= riding[k]
            order[j, k] += riding[k]
        visits[j] -= flow
    for first in range(1, n):
        visits[first] += 1
        for second in range(1, first):
            both = order[first, second] + order[second, first] - F(2)
            order[first, second], order[second, first] = both, both
