"""Dynamic programming over (unserved set, node): a beam, an anytime bound and a proof in one."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lagrange.mtsp import tours
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values, footprint
from lagrange.mtsp.layered.search.candidates import COST, NODE, PARENT, Layer
from lagrange.mtsp.layered.search.extension import Guide
from lagrange.mtsp.layered.search.guide import guide_of, ranked_options
from lagrange.mtsp.layered.search.mirror import BLOOM_BYTES, Mirror
from lagrange.mtsp.layered.search.pacing import Bottleneck
from lagrange.mtsp.layered.search.proof import Chain
from lagrange.mtsp.layered.search.sweep import NO_BLOOM, Sweep, layer_bytes
from lagrange.mtsp.layered.search.trails import STATE_BYTES, Trails
from lagrange.run.run import Run

_POLISHED = 4
_BACKWARD_SHARE = 0.5  # the width of the search from the tour's end, over the forward one's
_BACKWARD_GAIN = 0.55  # its gain over the forward one's, until it has shown its own
_SPARE_WIDTH = 1.4  # a try for a proof is so much wider than what should just reach the cutoff
_MIRRORED_FOOTPRINTS = 1.6
_TRAIL_LAYERS = 12  # full ones, that the trails of the widest search have room for
_BLOOM_DEPTH = 0.12  # likewise for its Bloom filters, as a share of all layers


class Reached(NamedTuple):
    width: int = 0
    bound: float = -math.inf
    mirrored: bool = False
    doubling: float = 0.0
    """What twice the width should add to the bound."""
    seconds: float = 0.0
    """Of the sweeps, which grow with the width."""
    beam: bool = False

    def worth_over(self, earlier: "Reached") -> float | None:
        """What its better relaxation gained, in doublings of the width, if the two compare."""
        if not (0 < self.doubling < math.inf and self.mirrored and earlier.mirrored):
            return None
        return (self.bound - earlier.bound) / self.doubling - math.log2(self.width / earlier.width)


class Search:
    """Extends partial tours a customer at a time, and drops those that reach the cutoff."""

    def __init__(
        self, relaxation: LayeredRelaxation, values: Values, run: Run | None = None
    ) -> None:
        """It works for the relaxation's run, unless another thread's is given."""
        assert values.graph is relaxation.graph
        self.relaxation, self.values, self._run = relaxation, values, run or relaxation.run
        self.schedule = relaxation.schedule
        self._guide, self._chain = guide_of(relaxation, values), Chain(relaxation, values)
        graph, n, memory = relaxation.graph, relaxation.costs.n, self._run.limits.memory
        tables = footprint(graph.links, graph.bucket, graph.ng_sets)
        fits = _MIRRORED_FOOTPRINTS * tables < 0.6 * memory
        self._can_mirror = fits and not relaxation.costs.congested
        free = max(0.0, 0.85 * memory - tables * (_MIRRORED_FOOTPRINTS if self._can_mirror else 1))
        trail, bloom = STATE_BYTES * _TRAIL_LAYERS, BLOOM_BYTES * _BLOOM_DEPTH * n
        affordable = free / (layer_bytes(n) + trail + bloom)
        self._trail_bytes, self._bloom_bytes = affordable * trail, affordable * bloom
        self.widest = int(min(self.schedule.search.widest, max(1, affordable)))
        """The width that the memory limit allows."""
        self._bottleneck = Bottleneck()
        self.last = Reached()
        self.reached = 0
        """The greatest width so far."""
        self.last_beam: tuple[int, float] | None = None
        """Its width and seconds."""

    def run(self, width: int, *, beam: bool = True) -> float:
        """Keep at most `width` partial tours a layer, offer what is found, and return the bound.

        Once some are dropped, only a `beam` fills its layers with those that bound no better.
        """
        run, n, tuning = self._run, self.relaxation.costs.n, self.schedule.search
        run.begin_stage("search")
        width = min(width, self.widest)
        began, self.reached = run.seconds, max(self.reached, width)
        if self._can_mirror and width >= tuning.least_mirrored and run.cutoff < math.inf:
            mirror = self._mirror
            suffixes = mirror.search(math.ceil(_BACKWARD_SHARE * width), self._bloom_bytes)
            guide, backward, blooms = (
                mirror.forward_guide(suffixes),
                suffixes.bound,
                suffixes.blooms,
            )
            behind = mirror.bottleneck
        else:
            guide, backward, blooms, behind = self._one_way_guide, 0.0, [], Bottleneck()
        narrowest = width if beam else int(tuning.taper * width)
        sweep = Sweep(run, self.values.graph, guide, self.values, width, narrowest)
        sweep.aim(backward or self.values.bound, Bottleneck() if beam else self._bottleneck)
        trails = Trails(self._trail_bytes)
        for unserved in range(n - 1, 0, -1):
            bloom = blooms[unserved - 1] if unserved <= len(blooms) else NO_BLOOM
            trails.add(sweep.step(bloom, trails.room))
            self._offer(min(sweep.least, sweep.dropped), backward)
            if not sweep.count:
                bound = sweep.dropped
                break
        else:
            bound = min(sweep.dropped, self._finish(sweep.layer, trails))
            self._offer(bound, backward)
        ahead = self._bottleneck = sweep.bottleneck
        doubling, seconds = ahead.doubling + behind.doubling, ahead.seconds + behind.seconds
        self.last = Reached(width, bound, bool(backward), doubling, seconds, beam)
        if beam:
            self.last_beam = width, run.seconds - began
        return bound

    def release(self) -> None:
        """Free the tables that it would make again for another run."""
        for name in "_mirror", "_one_way_guide":
            vars(self).pop(name, None)

    def width_to_close(self) -> float:
        """The width at which a search should reach the cutoff, judging by the last one."""
        (width, bound, mirrored, doubling, *_), tuning = self.last, self.schedule.search
        least, gap = 2.0 * width, self._run.cutoff - bound
        if not 0 < doubling < math.inf:
            return math.inf
        if self._can_mirror and not mirrored:
            gap -= _BACKWARD_GAIN * self._bottleneck.gain
            doubling *= 1 + _BACKWARD_GAIN
            least = max(least, tuning.least_mirrored)
        return max(least, _SPARE_WIDTH * width * 2 ** min(64.0, gap / doubling))

    @cached_property
    def _one_way_guide(self) -> Guide:
        values = self.values
        options = ranked_options(self._run, values.graph, values.lengths, values)
        return self._guide._replace(options=options)

    @cached_property
    def _mirror(self) -> Mirror:
        return Mirror(self.relaxation, self.values, self._guide, self._run)

    def _finish(self, layer: Layer, trails: Trails) -> float:
        """Offer the best complete tours, polished, and return the least cost among them."""
        states = layer.states()
        totals = layer.costs[states, COST] + self.relaxation.home[layer.places[states, NODE]]
        for state in states[np.argsort(totals, kind="stable")[:_POLISHED]]:
            tour = [*trails.path(layer.places[state, PARENT]), layer.places[state, NODE]]
            offer = tours.polish if self.schedule.local_search else tours.offer
            offer(self.relaxation.problem, self._run, np.array(tour, np.int64))
        return float(totals.min())

    def _offer(self, bound: float, backward: float) -> None:
        # Rivals for a state are compared by rounded costs. Whole numbers below 2^53 are exact.
        bound = min(bound, self._run.cutoff)
        exact = self._run.integral and bound < 2**53
        bound = float(bound if exact else bound * self._guide.deflation)
        self._run.offer_bound(bound, partial(self._chain.proof, bound, backward))
