"""A step removes strings of nearby stops and inserts each where it costs least.

This follows Christiaens and Vanden Berghe (2020). Here an insertion is also priced for the load's
cost and for lateness, in constant time, and a plan may break a capacity or a window at a penalty.
Each penalty's weight rises while the plan breaks that rule and falls while it keeps it.
"""

import math

import numpy as np

from heuristics.plans.state import (
    COST,
    FORBIDDEN,
    HOME_LEG,
    LAST_START,
    LATE,
    LATE_FROM_HERE,
    LATE_SO_FAR,
    LATENESS,
    LENGTH,
    LOAD,
    LOOSE,
    OVERLOADED,
    PER_LOAD,
    PER_TIME,
    SAVED,
    SLOTS,
    START,
    TOUCHED,
    WORK,
    Instance,
    Plan,
)
from subgradient.jit import bare_kernel, inlined_kernel

_MEAN_REMOVED, _LONGEST_STRING, _MEAN_SPARED = 10, 10, 30  # stops
_WEIGHT_RISE, _WEIGHT_FALL = 1e-4, 1e-5  # in one step
_LEAST_WEIGHT = 0.1  # of a short leg's cost
_BLINK = 0.01  # the chance that an insertion overlooks a place
_LEAST_VIOLATION = 0.01  # added to each, so that a tiny one is not nearly free
_FEW_ROUTES = 48  # with more, an insertion looks only at the routes of nearby stops

# The chances of the variations of a step.
_SEEK_VIOLATION = 0.1  # it starts from a route that breaks a rule
_JOIN = 0.1  # it begins with `_join`, a move that is too long for strings
_LONG_STRING = 0.01  # a string may be a whole route, which frees its vehicle
_CHANGE_VEHICLE = 0.2  # a route tries another type
_NEW_ROUTE = 0.02  # the first stop opens a route, which seldom pays for one stop alone

U = np.uint64


@inlined_kernel
def _random(state: np.ndarray) -> float:
    """Uniform in [0, 1), from the top bits of Knuth's 64-bit congruential generator."""
    state[0] = state[0] * U(6364136223846793005) + U(1442695040888963407)
    return np.int64(state[0] >> U(11)) * 2.0**-53


@inlined_kernel
def _violation(excess: float, unit: float) -> float:
    return excess / unit + _LEAST_VIOLATION if excess > 0 else 0.0


@inlined_kernel
def _vehicle_price(instance: Instance, plan: Plan, vehicle: int, load: float) -> float:
    overload = _violation(load - instance.capacity[vehicle], instance.load_unit)
    return instance.hire[vehicle] + plan.weight[PER_LOAD] * overload


@inlined_kernel
def _best_vehicle(instance: Instance, plan: Plan, own: int, load: float) -> tuple[int, float]:
    """Of a route's own vehicle and the spare ones. The smallest wins a tie."""
    chosen, least = -1, np.inf
    for vehicle in range(len(plan.spare)):
        if vehicle == own or plan.spare[vehicle] > 0:
            price = _vehicle_price(instance, plan, vehicle, load)
            if price < least:
                chosen, least = vehicle, price
    return chosen, least


@inlined_kernel
def _assign(plan: Plan, slot: int, vehicle: int) -> None:
    if plan.vehicle[slot] >= 0:
        plan.spare[plan.vehicle[slot]] += 1
    if vehicle >= 0:
        plan.spare[vehicle] -= 1
    plan.vehicle[slot] = vehicle


@inlined_kernel
def _value(instance: Instance, plan: Plan, slot: int) -> float:
    """A route's cost with its vehicle and its penalties."""
    if plan.size[slot] == 0:
        return 0.0
    figures = plan.figures[slot]
    late = plan.weight[PER_TIME] * _violation(figures[LATENESS], instance.time_unit)
    return figures[COST] + late + _vehicle_price(instance, plan, plan.vehicle[slot], figures[LOAD])


@bare_kernel
def _retime(instance: Instance, plan: Plan, slot: int) -> None:
    stops, size, times = plan.stops[slot], plan.size[slot], plan.times
    last, clock, late = np.uint32(0), instance.earliest[0], 0.0
    for p in range(size + 1 if size else 0):
        stop = stops[p]
        clock = max(clock + _travel(instance, instance.travel[last, stop]), instance.earliest[stop])
        late += max(clock - instance.latest[stop], 0.0)
        last, clock = stop, min(clock, instance.latest[stop])
        if stop:
            times[stop, START], times[stop, LATE_SO_FAR] = clock, late
    plan.figures[slot, LATENESS] = late
    clock, late = instance.latest[0], 0.0
    for p in range(size):
        stop = stops[size - 1 - p]
        clock = min(clock - _travel(instance, instance.travel[stop, last]), instance.latest[stop])
        late += max(instance.earliest[stop] - clock, 0.0)
        last, clock = stop, max(clock, instance.earliest[stop])
        times[stop, LAST_START], times[stop, LATE_FROM_HERE] = clock, late
    plan.tally[WORK] += 2 * size


@inlined_kernel
def _travel(instance: Instance, time: float) -> float:
    return time if time < np.inf else instance.time_unit  # a forbidden arc pays by its length


@bare_kernel
def measure(instance: Instance, plan: Plan, slot: int) -> None:
    """Bring all that is known of a route up to date with its stops."""
    stops, size = plan.stops[slot], plan.size[slot]
    stops[size] = last = np.uint32(0)
    load = length = carried = leg = forbidden = 0.0
    for p in range(size + 1 if size else 0):
        stop = stops[p]
        leg = min(instance.distance[last, stop], instance.barrier)
        forbidden += leg == instance.barrier
        length += leg
        carried += leg * load if instance.collect else length * instance.demand[stop]
        load += instance.demand[stop]
        plan.leg[stop], plan.slot_of[stop], last = leg, slot, stop
    figures = plan.figures[slot]
    figures[LOAD], figures[LENGTH], figures[HOME_LEG] = load, length, leg
    figures[COST] = instance.empty_cost * length + instance.load_cost * carried
    figures[FORBIDDEN] = forbidden
    plan.tally[WORK] += 2 * size
    if len(instance.travel):
        _retime(instance, plan, slot)


@bare_kernel
def _touch(instance: Instance, plan: Plan, slot: int) -> float:
    """Save a route before this step first changes it. Returns its value then, and later 0."""
    if plan.saved_at[slot] >= 0:
        return 0.0
    at, size = plan.tally[SAVED], plan.size[slot]
    plan.saved_at[slot], plan.touched[plan.tally[TOUCHED]] = at, slot
    plan.saved[at], plan.saved[at + 1] = plan.vehicle[slot], size
    for p in range(size):
        plan.saved[at + 2 + p] = plan.stops[slot, p]
    plan.tally[SAVED] += size + 2
    plan.tally[TOUCHED] += 1
    return _value(instance, plan, slot)


@bare_kernel
def _end_step(instance: Instance, plan: Plan, undo: bool) -> None:
    for k in range(plan.tally[TOUCHED]):
        slot = plan.touched[k]
        at, plan.saved_at[slot] = plan.saved_at[slot], -1
        if undo:
            _assign(plan, slot, plan.saved[at])
            plan.size[slot] = plan.saved[at + 1]
            for p in range(plan.size[slot]):
                plan.stops[slot, p] = plan.saved[at + 2 + p]
            measure(instance, plan, slot)
    plan.tally[TOUCHED] = plan.tally[SAVED] = plan.tally[LOOSE] = 0
    while plan.tally[SLOTS] and plan.size[plan.tally[SLOTS] - 1] == 0:
        plan.tally[SLOTS] -= 1


@inlined_kernel
def cheapest_place(
    instance: Instance, plan: Plan, stop: int, slot: int, limit: float, blink: float
) -> tuple[float, int]:
    """What inserting a stop adds to a route's cost and lateness, and where; -1 if over `limit`."""
    stops, figures, times = plan.stops[slot], plan.figures[slot], plan.times
    leaving, reaching = instance.distance[stop], instance.distance_to[stop]
    demand, rate, barrier = instance.demand[stop], instance.load_cost, instance.barrier
    was_late = _violation(figures[LATENESS], instance.time_unit)
    plan.leg[0] = figures[HOME_LEG]
    place, last, driven, served = -1, np.uint32(0), 0.0, 0.0
    for p in range(plan.size[slot] + 1):
        following = stops[U(p)]
        there, onward = min(reaching[last], barrier), min(leaving[following], barrier)
        detour = there + onward - plan.leg[following]
        extra = instance.empty_cost * detour
        if rate > 0:
            ahead = driven + plan.leg[following]
            if instance.collect:
                extra += rate * (detour * served + demand * (onward + figures[LENGTH] - ahead))
            else:
                extra += rate * (detour * (figures[LOAD] - served) + demand * (driven + there))
            driven, served = ahead, served + instance.demand[following]
        if extra < limit and len(instance.travel):
            clock = times[last, START] + _travel(instance, instance.travel_to[stop, last])
            late = max(clock - instance.latest[stop], 0.0)
            clock = min(max(clock, instance.earliest[stop]), instance.latest[stop])
            clock += _travel(instance, instance.travel[stop, following])
            late += max(clock - times[following, LAST_START], 0.0)
            late += times[last, LATE_SO_FAR] + times[following, LATE_FROM_HERE]
            extra += plan.weight[PER_TIME] * (_violation(late, instance.time_unit) - was_late)
        if extra < limit and (limit == np.inf or _random(plan.random_state) >= blink):
            limit, place = extra, p
        last = following
    plan.tally[WORK] += plan.size[slot] + 4
    return limit, place


@inlined_kernel
def _insert(instance: Instance, plan: Plan, stop: int, alone: bool) -> tuple[float, float]:
    """Put a stop where it costs least, or `alone` if a vehicle is spare.

    Returns what `_touch` does, and the value that the stop adds.
    """
    demand, slots, touched = instance.demand[stop], plan.tally[SLOTS], plan.tally[TOUCHED]
    free = min(slots, len(plan.size) - 1)
    while free >= 0 and plan.size[free]:
        free -= 1
    everywhere = slots <= _FEW_ROUTES
    others = slots if everywhere else min(_FEW_ROUTES, instance.nearest.shape[1])
    stamp = plan.tally[WORK] = plan.tally[WORK] + 2 * others + 1
    least, chosen, place, chosen_vehicle = np.inf, free, free, free
    # An empty route, then those just changed, then others nearby, and at need all the rest: a
    # heavy stop for which no near route has room often fits into a far one.
    near, is_settled = touched + others, everywhere
    for k in range(-1, near + slots):
        if least < np.inf and (alone or (k >= near and is_settled)):
            break
        if k < touched:
            slot = free if k < 0 else plan.touched[k]
        elif k < near:
            slot = k - touched if everywhere else plan.slot_of[instance.nearest[stop, k - touched]]
        else:
            slot = k - near
        if slot < 0 or plan.priced_for[slot] == stamp:
            continue
        plan.priced_for[slot] = stamp
        if k >= 0 and not 0 < plan.size[slot] < plan.stops.shape[1] - 1:
            continue
        vehicle, load, extra = plan.vehicle[slot], plan.figures[slot, LOAD], 0.0
        has_room = k >= 0 and load + demand <= instance.capacity[vehicle]
        if not has_room:
            if k >= near and least < np.inf:
                continue
            paid = 0.0 if k < 0 else _vehicle_price(instance, plan, vehicle, load)
            vehicle, extra = _best_vehicle(instance, plan, vehicle, load + demand)
            extra -= paid
        if extra < least:
            added, found = cheapest_place(instance, plan, stop, slot, least - extra, _BLINK)
            if found >= 0:
                least, chosen, place, chosen_vehicle = added + extra, slot, found, vehicle
                is_settled |= has_room and k < near
    if chosen == free:
        chosen = 0
        while plan.size[chosen]:
            chosen += 1
        plan.tally[SLOTS] = max(slots, chosen + 1)
    before = _touch(instance, plan, chosen) if plan.saved_at[chosen] < 0 else 0.0
    _assign(plan, chosen, chosen_vehicle)
    _put(instance, plan, stop, chosen, place)
    return before, least


@inlined_kernel
def _put(instance: Instance, plan: Plan, stop: int, slot: int, place: int) -> None:
    """Keeps what insertions need up to date. The route's cost waits for `measure`."""
    stops, figures = plan.stops[slot], plan.figures[slot]
    last, following = stops[place - 1] if place else np.uint32(0), stops[place]
    plan.size[slot] += 1
    for p in range(plan.size[slot], place, -1):
        stops[U(p)] = stops[U(p - 1)]
    stops[place], plan.slot_of[stop], plan.leg[0] = stop, slot, figures[HOME_LEG]
    there = min(instance.distance_to[stop, last], instance.barrier)
    onward = min(instance.distance[stop, following], instance.barrier)
    figures[LENGTH] += there + onward - plan.leg[following]
    plan.leg[stop], plan.leg[following] = there, onward
    figures[HOME_LEG] = plan.leg[0]
    figures[LOAD] += instance.demand[stop]
    if len(instance.travel):
        _retime(instance, plan, slot)


@inlined_kernel
def _remove_string(instance: Instance, plan: Plan, stop: int, length: int) -> None:
    """Remove so many stops around this one. Half of the time, some in their middle stay."""
    slot, state = plan.slot_of[stop], plan.random_state
    stops, size = plan.stops[slot], plan.size[slot]
    at = spared = kept = 0
    while stops[at] != stop:
        at += 1
    if 1 < length < size and _random(state) < 0.5:
        spared = min(size - length, 1 + int(-math.log(1 - _random(state)) * _MEAN_SPARED))
    span = length + spared
    lowest, highest = max(0, at - span + 1), min(at, size - span)
    first = lowest + int(_random(state) * (highest - lowest + 1))
    gap = first + 1 + int(_random(state) * (length - 1))
    for p in range(size):
        if first <= p < first + span and not gap <= p < gap + spared:
            plan.loose[plan.tally[LOOSE]], plan.slot_of[stops[p]] = stops[p], -1
            plan.tally[LOOSE] += 1
        else:
            stops[kept] = stops[p]
            kept += 1
    plan.size[slot] = kept
    if kept == 0:
        _assign(plan, slot, -1)
    measure(instance, plan, slot)


@bare_kernel
def _reverse(stops: np.ndarray, first: int, last: int) -> None:
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first, last = first + 1, last - 1


@bare_kernel
def _join(instance: Instance, plan: Plan, stop: int, other: int) -> float:
    """Make `other` follow `stop`: swap their routes' tails, or reverse the part between them."""
    one, two = plan.slot_of[stop], plan.slot_of[other]
    first, second = plan.stops[one], plan.stops[two]
    p = q = 0
    while first[p] != stop:
        p += 1
    while second[q] != other:
        q += 1
    tail, other_tail = plan.size[one] - p - 1, plan.size[two] - q
    if max(p + 1 + other_tail, q + tail) >= len(first):
        return 0.0
    before = _touch(instance, plan, one) + _touch(instance, plan, two)
    if one == two:
        _reverse(first, min(p, q) + 1, max(p, q))
    else:
        for k in range(other_tail):
            first[p + 1 + k] = second[q + k]
        for k in range(tail):
            second[q + k] = plan.saved[plan.saved_at[one] + 3 + p + k]
        plan.size[one], plan.size[two] = p + 1 + other_tail, q + tail
        if q + tail == 0:
            _assign(plan, two, -1)
        measure(instance, plan, two)
    measure(instance, plan, one)
    return before


@bare_kernel
def _ruin(instance: Instance, plan: Plan) -> float:
    """Remove a string from each of a few routes near one stop. Returns as `_touch`."""
    state, n, slots = plan.random_state, len(instance.demand), plan.tally[SLOTS]
    seed = 1 + int(_random(state) * (n - 1))
    if _random(state) < _SEEK_VIOLATION:
        offset = int(_random(state) * slots)
        for k in range(slots):
            slot = k + offset - slots * (k + offset >= slots)
            if _violations(instance, plan, slot) != (0.0, 0.0, 0.0):
                seed = plan.stops[slot, int(_random(state) * plan.size[slot])]
                break
    nearest, before = instance.nearest[seed], 0.0
    if len(nearest) > 1 and _random(state) < _JOIN:
        other = nearest[1 + int(_random(state) * min(len(nearest) - 1, 10))]
        before += _join(instance, plan, seed, other)
    longest = min(_LONGEST_STRING, (n - 1) / slots)
    strings = int(1 + _random(state) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    stamp = plan.tally[WORK] = plan.tally[WORK] + 1
    for stop in nearest:
        slot = plan.slot_of[stop]
        if slot < 0 or plan.priced_for[slot] == stamp:
            continue
        plan.priced_for[slot] = stamp
        before += _touch(instance, plan, slot)
        length = int(1 + _random(state) * min(plan.size[slot], longest))
        if _random(state) < _LONG_STRING:
            length = int(1 + _random(state) * min(2 * plan.size[slot], 100))
        _remove_string(instance, plan, stop, min(length, plan.size[slot]))
        if len(plan.spare) > 1 and plan.size[slot] and _random(state) < _CHANGE_VEHICLE:
            vehicle = int(_random(state) * len(plan.spare))
            if plan.spare[vehicle]:
                _assign(plan, slot, vehicle)
        strings -= 1
        if strings == 0:
            break
    return before


@bare_kernel
def _sort(loose: np.ndarray, count: int, orders: np.ndarray, state: np.ndarray) -> None:
    """Put the removed stops in one of the orders, with ties at random."""
    key = orders[int(_random(state) * len(orders))]
    for k in range(count):
        other = k + int(_random(state) * (count - k))
        stop, loose[other] = loose[other], loose[k]
        p = k
        while p and key[loose[p - 1]] > key[stop]:
            loose[p], p = loose[p - 1], p - 1
        loose[p] = stop


@bare_kernel
def _settle(instance: Instance, plan: Plan) -> float:
    """Give each changed route its better direction and best vehicle. Returns their value."""
    value = 0.0
    for k in range(plan.tally[TOUCHED]):
        slot = plan.touched[k]
        if plan.size[slot] == 0:
            continue
        measure(instance, plan, slot)
        if instance.reversible:
            stops, size = plan.stops[slot], plan.size[slot]
            last, load, length, carried = np.uint32(0), 0.0, 0.0, 0.0
            for p in range(size + 1):  # against the direction of the reversed route
                leg = min(instance.distance_to[last, stops[p]], instance.barrier)
                last, length = stops[p], length + leg
                carried += length * instance.demand[last] if instance.collect else leg * load
                load += instance.demand[last]
            turned = instance.empty_cost * length + instance.load_cost * carried
            if turned < plan.figures[slot, COST]:
                _reverse(stops, 0, size - 1)
                measure(instance, plan, slot)
        load = plan.figures[slot, LOAD]
        _assign(plan, slot, _best_vehicle(instance, plan, plan.vehicle[slot], load)[0])
        value += _value(instance, plan, slot)
    return value


@inlined_kernel
def _violations(instance: Instance, plan: Plan, slot: int) -> tuple[float, float, float]:
    figures = plan.figures
    overload = figures[slot, LOAD] - instance.capacity[plan.vehicle[slot]]
    late = _violation(figures[slot, LATENESS], instance.time_unit)
    return _violation(overload, instance.load_unit), late, figures[slot, FORBIDDEN]


@bare_kernel
def review(instance: Instance, plan: Plan) -> None:
    """Note which rules the plan breaks, and keep it if it is the best so far."""
    overloads = lateness = forbidden = cost = 0.0
    for slot in range(plan.tally[SLOTS]):
        if plan.size[slot]:
            overload, late, arcs = _violations(instance, plan, slot)
            overloads, lateness, forbidden = overloads + overload, lateness + late, forbidden + arcs
            cost += plan.figures[slot, COST] + instance.hire[plan.vehicle[slot]]
    plan.tally[OVERLOADED], plan.tally[LATE] = overloads > 0, lateness > 0
    plan.tally[WORK] += plan.tally[SLOTS]
    violation, score = overloads + lateness + forbidden, plan.best_score
    if violation < score[0] or (violation == score[0] and cost < score[1]):
        score[0], score[1], at = violation, cost, 0
        for slot in range(plan.tally[SLOTS]):
            for p in range(plan.size[slot] + 1 if plan.size[slot] else 0):
                plan.best[at], at = plan.stops[slot, p], at + 1
        plan.best[at] = -1


@bare_kernel
def anneal(instance: Instance, plan: Plan, temperature: float, steps: int, work: int) -> int:
    """Take up to so many steps, or as many as `work` allows. Returns their number.

    Stops that are loose at the start are inserted by the first step, whatever they cost.
    """
    enough = plan.tally[WORK] + work
    for step in range(steps):
        before = np.inf if plan.tally[LOOSE] else _ruin(instance, plan)
        _sort(plan.loose, plan.tally[LOOSE], instance.orders, plan.random_state)
        alone = _random(plan.random_state) < _NEW_ROUTE
        tolerated, rise = -temperature * math.log(1 - _random(plan.random_state)), -before
        for k in range(plan.tally[TOUCHED]):
            rise += _value(instance, plan, plan.touched[k])
        for k in range(plan.tally[LOOSE]):
            untouched, added = _insert(instance, plan, plan.loose[k], alone and k == 0)
            before, rise = before + untouched, rise + added
            if rise > tolerated:  # further stops seldom make a plan cheaper
                break
        else:
            rise = _settle(instance, plan) - before
        undo = rise > tolerated
        _end_step(instance, plan, undo)
        if not undo and rise != 0:
            review(instance, plan)
        for rule in range(2):
            weight = plan.weight[rule]
            if plan.tally[OVERLOADED + rule] == 0:
                weight = max(weight * (1 - _WEIGHT_FALL), _LEAST_WEIGHT * instance.leg_cost)
            elif weight < instance.most_weight:
                weight *= 1 + _WEIGHT_RISE * (10 if plan.best_score[0] else 1)  # no plan yet
            else:  # the search is stuck, and a low weight frees it
                weight = _LEAST_WEIGHT * instance.leg_cost
            plan.weight[rule] = weight
        if plan.tally[WORK] >= enough:
            return step + 1
    return steps
