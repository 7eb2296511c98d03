"""The work of each phase of the layered relaxation. Nothing here bears on a bound's validity.

These are the settings that differ from phase to phase, or that tests change in order to reach every
step on a tiny problem. All other numbers are constants beside their use.

A *scaled gap* is the gap over the cost of a mean leg: 1.5 is 1% at 150 nodes. A *cost unit* is a
mean leg's cost over n.
"""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One ascent, the search after it, and the size of the relaxation on which both work."""

    iterations: int
    core_edges: int
    """The size of the core at 100 nodes. It grows as n^1.5."""
    period: int
    """The most iterations between two passes over the graph."""
    buckets: int
    """For each node, on average."""
    ng_work: float
    """The most states that the ng-sets may add to a pass."""
    width: int
    """The partial tours that the search keeps at each depth."""
    heat: float = 1.0
    """The first temperature in cost units, for each unit of scaled gap."""
    cooling: float = 5.0
    """The first temperature over the last. A cold end does more for late phases than iterations."""
    steered_from: float = math.inf
    """From this share of the ascent on, it raises the search's bound instead of the depot's."""
    scout_width: int = 1
    """The width of the narrow search that shows a steered ascent its partial tours."""
    overlapped: bool = False
    """Whether passes may run beside the ascent. In a hot one, cores go stale too soon for that."""
    products: bool = True
    """Whether the multipliers of the single products move."""
    time_share: float = 0.7
    """The most of the time left that the ascent takes, so that the search can still follow."""

    def unsteered(self) -> "Phase":
        return replace(self, steered_from=math.inf)


def _phase(number: int) -> Phase:
    """Each is about twice the work of the last, so a run cut off anywhere has wasted little."""
    late = number >= 5  # these start near the best multipliers, so they are cooler
    return Phase(
        iterations=round(140 * 1.45**number),
        core_edges=round(22_000 * 1.3**number),
        period=round(22 * 1.3**number),
        buckets=min(96, 1 + 2 * number**2),
        ng_work=2.2e6 * 1.6**number,
        width=round(min(max(900, 300 * 3.2**number), 3_125 * 2**number)),
        heat=2.4 / number if late else 1.0,
        cooling=5.0 if number < 3 else 8.0 if late else 11.0,
        steered_from=math.inf if number < 3 else 0.0 if late else 0.4,  # heat would overshoot
        scout_width=round(300 * 2.1**number),
        overlapped=number >= 2,
    )


@dataclass(frozen=True, kw_only=True)
class Combs:
    least_nodes: int = 60
    """Smaller maps are proven without combs."""
    gap: float = 4.0
    """They are sought only below this scaled gap, as a wider one has other causes."""
    fixed_share: float = 0.93
    """The least share of fixed costs in the best tour. With more load they only slow the ascent."""
    step: float = 0.005
    """Their multipliers' step, over n times that of a product's."""
    violation: float = 0.03
    """The least with which a comb joins."""
    settling: float = 0.85
    """From this share of an ascent on, none joins."""


@dataclass(frozen=True, kw_only=True)
class Searching:
    reach: float = 30.0
    """A phase tries for a proof if that should need at most so many times its width."""
    reach_in_branch: float = 4.0
    """The same in a branch, where it is about the work of two ascents."""
    least_mirrored: int = 8_000
    """From this width on, a search follows one from the tour's end."""
    taper: float = 0.04
    """Past its fullest layer, a search goes on as a beam of this share of its width."""
    widest: int = 2**26
    last_beam_width: int = 300_000
    """The widest beam that looks for a better tour once the phases are over."""
    near_proof: float = 0.6
    """Below this scaled gap that beam is left out: the search that closes it finds the tour too."""
    before_branching: int = 64
    """With ample time, branching takes over from searches so many times as wide as a phase's."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    phases: tuple[Phase, ...] = tuple(map(_phase, range(9)))
    branch: Phase = Phase(
        iterations=300,
        core_edges=70_000,
        period=100,
        buckets=0,
        ng_work=0,
        width=200_000,
        heat=0.5,
        steered_from=0.0,
        scout_width=10_000,
    )
    """The work on each branch, which keeps the last phase's buckets and ng-sets."""
    widest_branch: Phase = replace(
        branch,
        iterations=400,
        core_edges=100_000,
        width=2**26,
        heat=0.35,
        cooling=8,
        scout_width=25_000,
    )
    """The same after a search that filled the memory, which narrow ones need hours to pass."""
    time_for_branching: float = 30.0
    """The time left that counts as ample, in multiples of the last ascent's."""
    enumerated_nodes: int = 14
    """Up to this size, plain enumeration is quicker than any relaxation."""
    local_search: bool = True
    combs: Combs = Combs()
    search: Searching = Searching()


SCHEDULE = Schedule()
