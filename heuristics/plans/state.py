"""The arrays of a search for plans. Node 0 is the depot."""

from typing import NamedTuple

import numpy as np

Routes = list[list[int]]
"""Each route's stops in driving order, without the depot."""

# The columns of `Plan.figures`. A route's COST leaves out its vehicle and its penalties.
LOAD, LENGTH, COST, HOME_LEG, LATENESS, FORBIDDEN = range(6)
# The columns of `Plan.times`. A late vehicle is set back to the window's close, and the time that
# it gains so is its lateness (Nagata, Bräysy and Dullaert, 2010).
START, LATE_SO_FAR, LAST_START, LATE_FROM_HERE = range(4)
# The entries of `Plan.tally`.
SLOTS, TOUCHED, LOOSE, SAVED, WORK, OVERLOADED, LATE = range(7)
# The entries of `Plan.weight`.
PER_LOAD, PER_TIME = range(2)


class Instance(NamedTuple):
    """A leg costs `distance * (empty_cost + load_cost * load on board)`."""

    distance: np.ndarray
    distance_to: np.ndarray
    """The transpose, so that both legs of an insertion are read from rows."""
    travel: np.ndarray
    """From the start of service at one node to the arrival at the next. Empty without windows."""
    travel_to: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    hire: np.ndarray
    """The cost of a vehicle of each type."""
    nearest: np.ndarray
    """Each stop, and then the stops nearest to it."""
    orders: np.ndarray
    """Each row has a key for every stop, by which removed stops may be sorted."""
    empty_cost: float
    load_cost: float
    collect: bool
    reversible: bool
    """Whether a route is worth trying in the other direction."""
    barrier: float
    """The length that stands for a forbidden arc."""
    load_unit: float
    time_unit: float
    """A typical demand and a typical leg's time, in which violations are measured."""
    leg_cost: float
    """That of a short leg, in which temperatures and weights are measured."""
    most_weight: float
    """At this weight, any violation outweighs any saving."""


class Plan(NamedTuple):
    """A plan under search. It may overload vehicles and miss windows, at a penalty.

    Routes sit in slots, which may be empty.
    """

    stops: np.ndarray
    """For each slot: its stops, and then 0."""
    size: np.ndarray
    vehicle: np.ndarray
    """For each slot: its type of vehicle, or -1 if it is empty."""
    figures: np.ndarray
    slot_of: np.ndarray
    """For each stop; -1 while it is removed."""
    leg: np.ndarray
    """For each stop: the length of the leg to it."""
    times: np.ndarray
    spare: np.ndarray
    """For each type: the vehicles that have no route."""
    weight: np.ndarray
    """The penalty for a unit of each kind of violation."""
    tally: np.ndarray
    random_state: np.ndarray
    loose: np.ndarray
    """The removed stops."""
    touched: np.ndarray
    """The slots that this step has changed."""
    saved_at: np.ndarray
    """For each slot: where `saved` has its vehicle, size and stops as they were, or -1."""
    saved: np.ndarray
    priced_for: np.ndarray
    """For each slot: the work count at which an insertion last looked at it."""
    best: np.ndarray
    """The best plan so far: each route's stops and then 0, and -1 after the last."""
    best_score: np.ndarray
    """Its violation and its cost, which are compared in that order."""


def empty_plan(instance: Instance, vehicles: np.ndarray, seed: int) -> Plan:
    n = len(instance.demand)
    slots = min(int(vehicles.sum()), n - 1)
    # A route holds at most twice what fits, unless the vehicles are too few to promise that.
    fitting = int((np.sort(instance.demand).cumsum() <= instance.capacity.max()).sum())
    width = min(n, max(2 * fitting, 2 * n // slots) + 2)
    times = np.zeros((n, 4))
    times[0] = instance.earliest[0], 0, instance.latest[0], 0
    return Plan(
        stops=np.zeros((slots, width), np.uint32),
        size=np.zeros(slots, np.int64),
        vehicle=np.full(slots, -1, np.int64),
        figures=np.zeros((slots, 6)),
        slot_of=np.full(n, -1, np.int64),
        leg=np.zeros(n),
        times=times,
        spare=vehicles.astype(np.int64),
        weight=np.full(2, instance.most_weight),
        tally=np.zeros(7, np.int64),
        random_state=np.array([seed], np.uint64),
        loose=np.zeros(n, np.uint32),
        touched=np.zeros(slots, np.int64),
        saved_at=np.full(slots, -1, np.int64),
        saved=np.zeros(n + 2 * slots, np.int64),
        priced_for=np.full(slots, -1, np.int64),
        best=np.full(n + slots, -1, np.int64),
        best_score=np.full(2, np.inf),
    )
