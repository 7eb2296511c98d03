"""What the default method's plan knows of a relaxation."""

from collections.abc import Iterator
from typing import NamedTuple


class Engine(NamedTuple):
    """A relaxation with its own multipliers, which advances by one slice of work at a time.

    Work is counted in a unit that is the same on every machine: what one node adds to an iteration
    of the piecewise relaxation.
    """

    slices: Iterator[float]
    """Each step does a slice, a few times longer than the last, and yields the engine's own bound.

    It ends when the engine can do no more. It offers its bounds and tours to the run as they come.
    """
    trial_slices: int
    """How many slices it takes before their progress says anything about later ones."""
    trial_work: float
    """The work of those slices together."""
    persistence: float
    """The share of its last slice's rate of progress that it is expected to keep up.

    That is well below 1 for a relaxation that levels off, and above 1 for an engine whose last
    search gains more than any slice before it.
    """
    iteration_work: float = 0.0
    """The work of one iteration, if that stays the same. It measures the machine's speed."""
