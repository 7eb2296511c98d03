"""A first plan by the savings of Clarke and Wright (1964), on lengths and the largest capacity."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from heuristics.plans.state import Instance, Routes

_MOST_PAIRS, _PAIRS_AT_ONCE = 150_000, 20_000


def savings_routes(instance: Instance, check: Callable[[], Any]) -> Routes:
    """Join routes end to end, wherever that saves most. The heaviest route comes first."""
    distance, n = instance.distance, len(instance.demand)
    near = instance.nearest[1:, 1 : 1 + _MOST_PAIRS // n]
    tails, heads = np.repeat(np.arange(1, n), near.shape[1]), near.ravel()
    with np.errstate(invalid="ignore"):
        saving = distance[tails, 0] + distance[0, heads] - distance[tails, heads]
    order = np.argsort(-saving, kind="stable")[: int((saving >= 0).sum())]

    symmetric, capacity = instance.distance_to is distance, instance.capacity[-1]
    # Both are kept up to date at the ends of routes only.
    route_at, load_at = {stop: deque([stop]) for stop in range(1, n)}, instance.demand.tolist()
    pairs = zip(tails[order].tolist(), heads[order].tolist(), strict=True)
    for count, (tail, head) in enumerate(pairs, 1):
        if count % _PAIRS_AT_ONCE == 0:
            check()
        first, second = route_at.get(tail), route_at.get(head)
        if first is None or second is None or first is second:
            continue
        load = load_at[tail] + load_at[head]
        if load > capacity or not (symmetric or (first[-1], second[0]) == (tail, head)):
            continue
        if first[-1] != tail:
            first.reverse()
        first.extend(second if second[0] == head else reversed(second))
        del route_at[tail], route_at[head]
        for end in first[0], first[-1]:
            route_at[end], load_at[end] = first, load
    starts = [stop for stop, route in route_at.items() if route[0] == stop]
    return [list(route_at[stop]) for stop in sorted(starts, key=lambda stop: -load_at[stop])]
