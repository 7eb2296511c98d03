"""What has multipliers: the candidate arcs, some sets of customers, and pivots in those sets."""

from typing import NamedTuple

import numpy as np

from lagrange.routing.sets import Arcs, Lists, exits_of


class Cuts(NamedTuple):
    """A cut says that the tour is in a set whenever it serves one member, the pivot."""

    members: Lists
    set: np.ndarray
    pivot: np.ndarray


class Structure(NamedTuple):
    arcs: Arcs
    cuts: Cuts
    exits: Lists
    """The candidate arcs that leave each set."""

    @staticmethod
    def of(arcs: Arcs, cuts: Cuts) -> "Structure":
        return Structure(arcs, cuts, exits_of(cuts.members, arcs))


class Multipliers(NamedTuple):
    """The first four have a column for each knot."""

    share: np.ndarray
    """By candidate arc: what its tail pays beyond half of its cost, and its head is spared."""
    presence: np.ndarray
    """By cut: what its pivot pays on leaving, and any exit from its set earns. Not negative."""
    stay: np.ndarray
    """By set: what its members pay for each step of weight, and exits repay. Not negative."""
    level: np.ndarray
    """One row: the price of a step of weight, as every weight is on board at one customer."""
    enter: np.ndarray
    """By set: what any exit earns. Not negative."""
    ends: np.ndarray
    """What the first customer earns, and the last."""


SIGNED = "presence", "stay", "enter"


class Point(NamedTuple):
    structure: Structure
    multipliers: Multipliers
