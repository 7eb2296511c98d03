"""Loads or times on a grid, rounded so that every feasible route remains a walk through it.

A walk reaches a customer in some layer, drops by the customer's size, and drops again along the
next arc. The layer is the load on board, or the time that is left.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lagrange.fleet.costs import LENIENT
from lagrange.fleet.relaxation.network import Network
from lagrange.fleet.rules import ALLOWANCE

MOST_LAYERS = 2**16
_FINE = 2**20  # sizes are whole multiples of a layer over this, so their sums are exact
_LOADS_PER_STOP, _TIMES_PER_STOP = 4, 20  # layers, at first
_FEWEST_STOPS = 12  # a shorter route gets as many layers, as its packing matters more
_SPARE_SHARE = 0.005  # of the layers, which small customers may add before the grid is refined
_FINER = 1, 1.5, 2, 3  # how much finer it is tried then
_EXACT_WITHIN = 2.0  # a grid that needs no rounding is taken if it is at most this much finer


class Layers(NamedTuple):
    grid: tuple[float, float]
    """So many layers stand for so much load or time."""
    size: np.ndarray
    """By node, in layers. A walk rounds it up or down."""
    tops: np.ndarray
    """By type of vehicle, the highest layer in which it starts."""
    rate: np.ndarray
    """By layer, what the load adds to the cost of a unit of distance."""
    lowest: np.ndarray
    """By node, the lowest layer in which it may be reached."""
    highest: np.ndarray
    """By node. A walk that reaches it in a higher layer waits until this one."""
    drop: np.ndarray
    """By arc, the layers that it takes beyond its tail's size. Empty for layers of load."""
    spare: int
    """The layers that were added because some steps are shorter than a layer."""

    @property
    def top(self) -> int:
        return len(self.rate) - 1

    @property
    def timed(self) -> bool:
        return bool(self.drop.size)

    @property
    def whole(self) -> np.ndarray:
        return self.size.astype(np.int64)

    @property
    def fraction(self) -> np.ndarray:
        return self.size % 1


def choose_layers(network: Network, fineness: float, most: float) -> Layers | None:
    """About `fineness` times the layers of a first ascent, or None if `most` are too few.

    On a long route, cycles cost the bound more than rounded times do. So layers of time grow only
    with the root of a route's stops, which leaves the work for the ng-sets.
    """
    most, stops = min(most, MOST_LAYERS), max(network.stops, _FEWEST_STOPS)
    if network.timed:
        wanted = fineness * _TIMES_PER_STOP * math.sqrt(stops * _FEWEST_STOPS)
    else:
        wanted = fineness * _LOADS_PER_STOP * stops
    while True:
        layers = (_choose_times if network.timed else _choose_loads)(network, min(wanted, most))
        if layers.top <= most:
            return layers
        if (wanted := min(wanted, most) / 2) < 1:
            return None


def on_grid(network: Network, grid: tuple[float, float]) -> Layers:
    return (_by_time if network.timed else _by_load)(network, grid)


def _choose_loads(network: Network, wanted: float) -> Layers:
    demand, full = network.demand, network.full
    if not full or (network.costs.capacity[0] >= demand.sum() and not network.load_cost):
        return _by_load(network, (0, 1))  # loads do not matter, and a layer counts a stop
    is_whole = (demand % 1 == 0).all() and full < 2**53 and demand[1:].min() > 0
    unit = math.gcd(*map(int, demand)) if is_whole else 0
    for finer in _FINER:
        if unit and full // unit <= _EXACT_WITHIN * finer * wanted:
            return _by_load(network, (1, unit))
        layers = _by_load(network, (math.ceil(finer * wanted), full))
        if layers.spare <= _SPARE_SHARE * finer * layers.top:
            break
    return layers


def _by_load(network: Network, grid: tuple[float, float]) -> Layers:
    """A customer smaller than a layer takes a whole one, and each vehicle gains as much room."""
    scale = Fraction(grid[0]) / Fraction(grid[1]) * _FINE
    fine = np.array([int(Fraction(demand) * scale) for demand in network.demand.tolist()])
    rising, tops, spare = np.sort(fine[1:]), [], 0
    for capacity in network.costs.capacity.tolist():
        room = int(fine.sum())
        if capacity < math.inf:
            room = min(room, int(Fraction(capacity) * (1 + Fraction(ALLOWANCE)) * scale))
        added = int((_FINE - rising[rising.cumsum() <= room]).clip(0).sum())
        tops.append(-(-(room + added) // _FINE))
        spare = -(-added // _FINE)
    size, top = np.r_[0, fine[1:].clip(_FINE) / _FINE], max(tops)
    weight = (np.arange(top + 1) - spare).clip(0) * (grid[1] / grid[0] if grid[0] else 0.0)
    lowest, highest = np.zeros(network.n, np.int64), np.full(network.n, top)
    none = np.zeros((0, 0), np.int32)
    return Layers(
        grid, size, np.array(tops), network.load_cost * weight, lowest, highest, none, spare
    )


def _choose_times(network: Network, wanted: float) -> Layers:
    """The unit is a round number, as windows and service times mostly are."""
    costs = network.costs
    longest = np.max(costs.travel, axis=1, initial=0, where=costs.travel < np.inf)
    end = min(costs.earliest.max() + longest.sum(), (costs.latest + longest)[1:].max())
    unit = (min(costs.latest[0], end) - costs.earliest[0]) / wanted
    if not unit > 0:
        return _by_time(network, (1, 1.0))
    power = 10.0 ** math.floor(math.log10(unit))
    return _by_time(network, (1, power * next(m for m in (1, 2, 2.5, 5, 10) if m * power >= unit)))


def _by_time(network: Network, grid: tuple[float, float]) -> Layers:
    """Times round down. An arc shorter than a layer takes one, and the windows close as much later.

    The nudge of 2^-30 lets 0.3 be three layers of 0.1. That of 2^-15 makes up for it on any route.
    """
    costs, order, unit = network.costs, network.order, grid[1] / grid[0]
    allowed, start = network.distance < np.inf, costs.earliest[0]
    steps = np.floor(costs.travel[np.ix_(order, order)] / unit + 2.0**-30)
    opens = np.floor((costs.earliest[order] - start).clip(0) / unit + 2.0**-30)
    closes = np.floor((costs.latest[order] * LENIENT - start) / unit + 2.0**-15)
    longest = np.max(steps, axis=1, initial=0, where=allowed)
    end = min(closes[0], opens.max() + longest.sum(), (closes + longest)[1:].max())
    spare = int((allowed & (steps == 0))[1:, 1:].any(axis=1).sum())
    top = int(np.clip(end, 0, 2 * MOST_LAYERS)) + spare + 1
    steps[1:, 1:] = (steps[1:, 1:] - 1).clip(0)
    lowest = top - spare - closes.clip(-top, top - spare - 1).astype(np.int64)
    highest = top - opens.clip(max=top).astype(np.int64)
    lowest[0], size = 0, np.sign(np.arange(network.n, dtype=float))
    drop, tops = steps.clip(max=top + 1).astype(np.int32), np.full(len(costs.capacity), top)
    return Layers(grid, size, tops, np.zeros(top + 1), lowest, highest, drop, spare)
