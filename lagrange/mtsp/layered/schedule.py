"""Every number that tunes the layered method. None of them bears on a bound's validity.

A *scaled gap* is the gap over the cost of a mean leg: 1.5 is 1% at 150 nodes. A *cost unit* is a
mean leg's cost over n.
"""

import math
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One ascent, the search after it, and the size of the relaxation on which both work."""

    iterations: int
    core_edges: int
    """At 100 nodes; it grows as n^1.5."""
    period: int
    """The most iterations between two evaluations on the whole graph."""
    buckets: int
    """For each node, on average."""
    ng_work: float
    """What the ng-sets may cost one evaluation, in states."""
    width: int
    """Partial tours that the search keeps at each depth."""
    heat: float = 1.0
    """The first temperature in cost units, for each unit of scaled gap."""
    cooling: float = 5.0
    """The first temperature over the last. A cold end does more for late phases than iterations."""
    steered_from: float = math.inf
    """From this progress on, it works for the search's bound. A hot ascent would overshoot."""
    scout_width: int = 1
    products: bool = True
    """Whether the per-product multipliers move."""
    time_share: float = 0.7
    """Of the time left, at most, which leaves the search enough to follow."""

    def unsteered(self) -> "Phase":
        return replace(self, steered_from=math.inf)


def _phases(names: str, *rows: tuple[Any, ...]) -> tuple[Phase, ...]:
    return tuple(Phase(**dict(zip(names.split(), row, strict=True))) for row in rows)


@dataclass(frozen=True, kw_only=True)
class Start:
    ng_size: int = 6
    """Enough to forbid the 2-cycles that walks would take."""
    tempting_trip: float = 2.2
    """A partner is in a first ng-set if the round trip costs at most this many cheap arcs."""
    toll: float = 0.87
    """Of a cluster's isolation. The whole isolation overshoots where several ways lead in."""
    swaps_per_leg: float = 40.0
    """A mean leg dearer than this many swaps of neighbours is mostly a cost that no tour avoids."""
    rescalings: int = 12
    """The most ascents spent on settling such costs."""
    rescaled_gaps: float = 3.0
    """The part of a tour that counts as open to choice meanwhile, in gaps."""


@dataclass(frozen=True, kw_only=True)
class QRoute:
    """The ascent on candidate arcs. Temperatures and steps are in mean legs."""

    iterations: int = 300
    opening_share: float = 0.35
    """Of the time left, at most, where the layered relaxation follows."""
    candidates: int = 14
    new_candidates: int = 5
    """Arcs out of each node, and how many of them at least may change at a pricing."""
    hot: float = 0.15
    cold: float = 0.01
    first_step: float = 0.15
    last_step: float = 0.01
    usual_nodes: int = 200
    hot_growth: float = 0.8
    step_decay: float = 0.15
    """Past that size, as these powers of n. A long walk crowds wherever prizes are a bit high."""
    by_load: float = 0.7
    """A visit's step grows as this power of its load, as a cluster's price is by the load."""
    stay_step: float = 4.0
    enter_step: float = 0.3
    """Times the square root of the isolation."""
    extra_isolation: float = 0.15
    """Lets the cuts on sets with next to no isolation move too."""
    blend: float = 0.1
    noise: float = 0.02
    pricings: int = 12
    least_period: int = 3
    """All arcs are priced this often in an ascent, with at least so many iterations between."""
    overfitted: float = 0.1
    """Pricing is due at once while the candidates overstate the bound by this share of a tour."""
    haste: float = 0.6
    """Pricings are evenly spaced in this power of the progress: most arcs are found early."""
    priced_states: int = 100
    """The best of each layer, from which missing arcs are sought. Larger problems price less."""
    memory: float = 0.5
    idle: float = 2e-3
    """A candidate may leave once its flow, fading by `memory` at each pricing, is below this."""


@dataclass(frozen=True, kw_only=True)
class Piecewise:
    """The ascent for large problems. Temperatures are in mean legs, and steps in temperatures."""

    iterations: int = 1_500
    growth: float = 4.0
    """Of the first ascent, and from each to the next."""
    most_iterations: int = 200_000
    opening_share: float = 0.18
    second_share: float = 0.04
    """Of the time left, at most, for each of two ascents where another relaxation follows."""
    second_iterations: int = 30_000
    stalled: float = 0.1
    """With no time limit, ascents go on while they close this share of the gap."""
    first_share: float = 0.6
    share_beside_dives: float = 0.2
    """Of the time left, at most: for the first ascent, and for later ones if dives pay."""
    seconds_per_arc: float = 2e-7
    """What all arcs take to set out and price a few times. With less time it is of no use."""
    hot: float = 0.1
    warm: float = 0.015
    cold: float = 0.001
    """Where the first ascent starts, where later ones do, and where the first one ends."""
    cooling: float = 2.0
    coldest: float = 2e-4
    """From the end of one ascent to that of the next."""
    step: float = 2.5
    blend: float = 0.06
    noise: float = 2e-4
    """As in `subgradient.Momentum`. The ascent shakes once step times blend passes 0.2."""
    presence_step: float = 0.06
    stay_step: float = 0.8
    enter_step: float = 0.02
    level_step: float = 0.2
    ends_step: float = 6.0
    """Relative to an arc's. The level's is times the customers in a step of weight."""
    least_size: float = 0.1
    lasting_size: float = 0.5
    """In steps of weight: a set counts as no lighter, and a cluster so heavy is never dropped."""
    usual_toll: float = 0.3
    usual_arc: float = 10.0
    """In legs. Past them a set's steps grow as the root of its toll, and an arc's as its cost."""
    period: int = 20
    patience: float = 0.25
    longest_period: int = 150
    """Iterations between renewals: the first, and this share of those done, up to the longest."""
    settling: float = 0.9
    """From this progress on no cut comes in and no arc leaves."""
    neighbours: int = 5
    promise: float = 6.0
    idle: float = 1e-4
    """Candidates: the first of each node, the loss in temperatures to join, the flow to stay."""
    regret: float = 0.3
    """One that is within so many legs of a node's best at any knot stays too: it keeps that
    node's multipliers near those of its neighbours, on which the pricing of other arcs relies."""
    isolation_per_member: float = 2e-4
    toll: float = 0.4
    """In short arcs, for a large cluster to be worth its work; its first toll, in isolations."""
    slack: float = 0.5
    violation: float = 0.005
    """A cut leaves once its multipliers are so many temperatures, and joins if so violated."""
    set_work: float = 30.0
    """The most that the clusters' squared sizes, which pricing takes, add up to; times n^2."""
    window: float = 2.0
    """Half the width, in knots, of the weights at which sets are grown."""
    seeding: float = 4.0
    """The chance to grow a set from a customer, over its flow in the window."""
    usual_set: float = 24.0
    large_sets: float = 0.7
    largest_set: int = 600
    """A set may grow to the usual size, over a uniform draw to that power."""
    overlap: float = 1.5
    pivots: int = 2
    """In one renewal: new sets for each customer, and new cuts for each set."""


@dataclass(frozen=True, kw_only=True)
class Dive:
    """From the piecewise relaxation's flow to a tour."""

    iterations: int = 4_000
    period: int = 40
    """At most, and between two rewards."""
    share: float = 0.6
    """Of the time left, at most."""
    temperature: float = 0.004
    seeding: float = 1.0
    """As in `Piecewise`."""
    first_reward: float = 0.06
    growth: float = 130.0
    """A whole arc's rewards add up to the first, in legs, times the growth to the progress."""
    lean: float = 0.3
    """The best tour's arcs start with a reward of up to so many legs."""
    leisure: float = 4.0
    """On a map local search does as well, so dives need so many times the next ascent's time."""
    whole: float = 0.995
    """It ends once the arcs' squared flows add up to this share of n."""
    kicks: int = 1
    """For each node, on the tour found."""
    gain: float = 0.1
    effort: float = 3.0
    """Once a dive closes this share of the gap, dives get so many times the ascents' iterations."""


@dataclass(frozen=True, kw_only=True)
class Ascent:
    hottest: float = 9.0
    coldest: float = 0.01
    """The range of first temperatures. Smoothing costs the bound about n times the temperature."""
    step: float = 0.05
    """As a share of the temperature."""
    blend: float = 0.1
    noise: float = 0.02
    """Those of `subgradient.Momentum`."""
    visit_step: float = 0.06
    """Times n: a visit's multiplier is a whole leg's worth, a product's an n-th of that."""
    by_load: float = 0.7
    """As in `QRoute`."""
    order_step: float = 0.04
    """Short, as all of mu tends to move as one."""
    load_step: float = 3.0
    """Of theta, times the square root of n over the number of layers."""
    stay_step: float = 5.0
    enter_step: float = 0.7
    """Both times a visit's step and the square root of the isolation in legs."""
    extra_isolation: float = 0.1
    """As in `QRoute`."""
    damped_above: float = 4.0
    """At higher temperatures the products' steps stop growing, or they would overfit the core."""
    slack: float = 0.2
    """The loss, in legs, within which the first core takes every walk."""
    overfitted: float = 0.3
    """Evaluations come sooner once the core's value is this share of the gap above the graph's."""
    neighbours: int = 10
    shortlisted: int = 6
    """So many evaluations in a row take only arcs to near neighbours or from earlier cores."""


@dataclass(frozen=True, kw_only=True)
class Scouting:
    share: float = 0.9
    """Of the flow, which starts at partial tours. The rest keeps the first layers' multipliers."""
    renewed: float = 0.4
    """Of the sample, for each core. With all of it the ascent and the search chase each other."""
    sample: float = 0.04
    """Partial tours for each edge of the core."""


@dataclass(frozen=True, kw_only=True)
class Combs:
    least_nodes: int = 60
    gap: float = 4.0
    """Smaller maps are proven without them, and a wider scaled gap has other causes."""
    fixed_share: float = 0.93
    """Of the best tour's cost. Where the load counts for more, combs only slow the ascent."""
    step: float = 0.005
    blend: float = 0.1
    noise: float = 0.02
    """As in `Ascent`, and the step like a visit's."""
    violation: float = 0.03
    new_per_node: float = 0.3
    most_per_node: float = 2.0
    settling: float = 0.85
    """From this progress on none comes in."""


@dataclass(frozen=True, kw_only=True)
class Refinement:
    buckets_gap: float = 8.0
    fixing_gap: float = 4.0
    """Above these scaled gaps, finer buckets and reduced-cost fixing cost more than they give."""
    buckets_share: float = 0.05
    """Finer buckets also pay below this plain gap, which is the wider past 160 nodes."""
    bucket_growth: float = 3.0
    """A faster one leaves too many multipliers untrained."""
    most_links: int = 3_000_000
    """Past so many, time and memory do more for the bound in ng-sets than in buckets."""
    flow_share: float = 0.7
    """Of the new buckets. The rest go to loads that the flow may move to."""
    ng_growth: float = 1.7
    ng_excess: float = 5.0
    """On a large graph the ng-sets' work may still grow so much, up to so many times a phase's."""
    ng_memory: float = 0.22
    ng_memory_unfixed: float = 0.35
    """Of the memory limit. More would leave no room to branch, or to search from both ends."""
    samples: int = 200
    """Walks drawn to find cycles."""
    rare: int = 6
    """A cycle seen less often in them is not worth a larger ng-set."""
    longest_cycle: int = 16


@dataclass(frozen=True, kw_only=True)
class Searching:
    reach: float = 30.0
    reach_in_branch: float = 4.0
    """A proof is tried if it should need at most so many times the width: two ascents' work."""
    least_mirrored: int = 8_000
    backward_share: float = 0.5
    """From that width a search follows one from the tour's end, of this share of it."""
    backward_gain: float = 0.55
    """Over the forward search's, until a backward one has shown its own."""
    optimism: float = 1.15
    """Each doubling of the width gains a little more than the last."""
    spare_width: float = 1.4
    """Over the width that should just reach the cutoff."""
    trial: int = 10
    """A search so many times narrower shows a wide one where to aim."""
    fullness: float = 0.15
    """Of the width: what the layers to come hold on average, unless a narrower search shows."""
    reserve: float = 0.03
    backward_reserve: float = 0.62
    """Of the time left at its start, what a sweep narrows to leave unused."""
    taper: float = 0.04
    taper_time: float = 0.25
    """Past its bottleneck a search goes on as a beam: its shares of the width and the time left."""
    headroom: float = 0.5
    """A beam's limit rises from one layer to the next by at most this share of a doubling."""
    widest: int = 2**26
    widest_beam: int = 30_000
    """Wider searches drop what cannot lift their bound, but for a narrow beam at their end."""
    last_beam_share: float = 0.15
    """Of the time left after the phases."""
    last_beam_growth: float = 10.0
    last_beam_width: int = 300_000
    beam_for_search: float = 0.2
    """The width of a beam that takes as long as a search, over that search's."""
    near_proof: float = 0.6
    """The search that closes so small a scaled gap finds the best tour too."""
    widening: float = 12.0
    longest_step: float = 24.0
    """From one final search to the next, so that the last takes most of the time; and at most."""
    overshoot: float = 1.3
    """Over the width that time seems to allow. A search can narrow, but never widen."""
    caution: float = 0.95
    """Of that width, at which it aims: to narrow at the fullest layer wastes the work before."""
    before_branching: int = 64
    """With ample time, branching takes over from searches of so many times the last phase's."""


@dataclass(frozen=True, kw_only=True)
class Tours:
    local_search: bool = True
    kicks: int = 100
    """After each phase's beam."""
    work: float = 150.0
    """Of local search for each node and dual iteration, where no core is spare."""
    promising: float = 0.015
    """A fresh start that ends this near the best tour shows that local search pays."""
    poor_hope: float = 0.15
    beam_hope: float = 0.3
    """Gains credited in advance to local search that does not pay, and to beams; else 1."""
    beam_width: int = 3_000
    """Many narrow beams on changing multipliers find more than a wide one."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    phases: tuple[Phase, ...] = _phases(
        "iterations core_edges period buckets ng_work width heat cooling steered_from scout_width",
        (150, 25_000, 20, 1, 0, 300, 1.0, 5, math.inf, 1),
        (200, 28_000, 30, 3, 3e6, 1_000, 1.0, 5, math.inf, 1),
        (300, 34_000, 40, 8, 6e6, 3_000, 1.0, 6, math.inf, 1),
        (400, 45_000, 55, 18, 1e7, 10_000, 1.0, 10, 0.4, 3_000),
        (500, 60_000, 65, 32, 16e6, 30_000, 1.0, 12, 0.4, 5_000),
        (700, 75_000, 80, 48, 25e6, 100_000, 0.5, 8, 0.0, 10_000),
        (1_100, 100_000, 100, 64, 4e7, 200_000, 0.4, 8, 0.0, 25_000),
        (1_800, 140_000, 130, 80, 6e7, 400_000, 0.35, 8, 0.0, 60_000),
        (3_000, 200_000, 170, 96, 9e7, 800_000, 0.3, 8, 0.0, 120_000),
    )
    """Each is about twice the work of the last, so a run cut off anywhere has wasted little."""
    least_opened_nodes: int = 80
    """Below this the layered ascent needs no opening."""
    most_layered_nodes: int = 400
    seconds_per_cubed_node: float = 5e-7
    """Past either, the layered relaxation would not overtake the simpler ones."""
    least_piecewise_nodes: int = 180
    seconds_to_overtake: float = 8.0
    overtaking_power: float = 6.0
    """From that size the piecewise relaxation opens. The layered one needs so long to pass it
    at 200 nodes, and longer as this power of the size."""
    trial_phases: int = 3
    hopeless: float = 3.5
    """If it is then still behind by this scaled gap, the piecewise relaxation takes over again."""
    rounded_size: float = 1.3
    """A map whose weights the loads must phase counts as so many times its size in both."""
    precedence_iterations: int = 100
    """Of the opening, where the q-route relaxation gives none."""
    least_phases: int = 5
    fading: float = 0.7
    least_worth: float = 0.15
    """From that phase on, the next must be worth the width that its time takes from the search.
    It counts as worth this share of the last one, or at least so many doublings of the width."""
    wide_gap: float = 3.0
    """On a wider scaled gap phases are short: refining gains more than ascent or search."""
    short_iterations: int = 250
    short_width: int = 3_000
    short_share: float = 0.88
    time_for_short_phase: float = 1.2
    time_for_phase: float = 5.0
    time_for_branching: float = 30.0
    """What the time left must be for each, in multiples of the last ascent's."""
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
    wide_branch: Phase = replace(
        branch,
        iterations=400,
        core_edges=100_000,
        width=2**26,
        heat=0.35,
        cooling=8,
        scout_width=25_000,
    )
    """Where memory has ended the widening. Narrow ones would take hours to catch up with it."""
    largest_batch: int = 16
    """Of branches, between two exchanges of bounds and tours."""
    start: Start = Start()
    qroute: QRoute = QRoute()
    piecewise: Piecewise = Piecewise()
    dive: Dive = Dive()
    ascent: Ascent = Ascent()
    scouting: Scouting = Scouting()
    combs: Combs = Combs()
    refinement: Refinement = Refinement()
    search: Searching = Searching()
    tours: Tours = Tours()

    def for_mixed_round(self) -> "Schedule":
        """There the load says nothing of the weight, so the products' multipliers do the work."""
        return replace(self, ascent=replace(self.ascent, order_step=0.25, damped_above=9.0))

    def time_for_next_phase(self, wide: bool, worth: float | None) -> float:
        """In multiples of the last ascent's, given that phase's worth in doublings of the width."""
        if wide or worth is None:
            return self.time_for_short_phase if wide else self.time_for_phase
        return 2 / (1 - 0.5 ** max(self.least_worth, self.fading * worth))

    def shortened(self, phase: Phase) -> Phase:
        iterations = min(phase.iterations, max(self.short_iterations, phase.iterations // 2))
        width = min(phase.width, self.short_width)
        return replace(phase, iterations=iterations, width=width, time_share=self.short_share)


SCHEDULE = Schedule()
