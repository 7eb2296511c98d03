"""The search from the tour's end, whose gain on the dual bound adds to that of the forward search.

A *suffix* is a tour from some customer on. Its bound is its cost plus the cheapest relaxed walk
that leads to it. So a suffix that the backward search did not keep costs at least that search's
bound less that walk, which is far more than the relaxation knew.
"""

import math
from typing import NamedTuple

import numpy as np

from lagrange.mtsp.costs import rounding_share
from lagrange.mtsp.layered.relaxation import walks
from lagrange.mtsp.layered.relaxation.graph import Graph, Links, build_graph, number_buckets
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values, fill_to_go
from lagrange.mtsp.layered.search.extension import Guide, note_suffixes
from lagrange.mtsp.layered.search.guide import padded, ranked_options
from lagrange.mtsp.layered.search.pacing import Bottleneck
from lagrange.mtsp.layered.search.sweep import Sweep, all_customers
from lagrange.routing.stays import Tolls
from lagrange.run.run import Run

_SUFFIXES_PER_WORD = 4  # of a Bloom filter at most, which lets 1% of the others through
BLOOM_BYTES = 3  # for a suffix, on average


class Suffixes(NamedTuple):
    """What a backward search found. It kept every suffix whose bound is below its own."""

    bound: float
    least: np.ndarray
    """The least bound among those kept, by the load served before and the first customer."""
    blooms: list[np.ndarray]
    """For each length from 1 on, a Bloom filter of those kept."""


class Mirror:
    """The layered graph with every link reversed, where the load left is that served before."""

    def __init__(
        self, relaxation: LayeredRelaxation, values: Values, forward: Guide, run: Run
    ) -> None:
        assert not relaxation.costs.congested
        self._run, self._values, self._forward = run, values, forward
        self.bottleneck = Bottleneck()
        graph, (_, omega, mu, *_) = values.graph, values.multipliers
        leaving = (len(graph.bucket) - 1 - np.arange(len(graph.bucket))[:, None] - graph.load).clip(
            0
        )
        original = np.take_along_axis(graph.bucket, leaving, axis=0)
        bucket = number_buckets(np.diff(original, axis=0, prepend=-1) != 0)
        self._graph, self.lengths = _reversed(relaxation, values, bucket)
        fill_to_go(self._run, self._graph, self.lengths)
        twin = np.empty(self._graph.buckets, int)
        twin[bucket] = original
        self._guide = forward._replace(
            lengths=self.lengths,
            options=ranked_options(self._run, self._graph, self.lengths, values),
            entering=padded(-(omega[twin] + mu[self._graph.node_of_bucket])),
            predecessor=np.zeros_like(forward.predecessor),
            backwards=True,
        )

    def search(self, width: int, bloom_bytes: float = math.inf) -> Suffixes:
        n = len(self._graph.load)
        sweep = Sweep(self._run, self._graph, self._guide, self._values, width)
        sweep.aim(self._values.bound, self.bottleneck)
        least, blooms = np.full(self._graph.bucket.shape, np.inf), list[np.ndarray]()
        while len(blooms) < n - 1:
            sweep.step(room=sweep.pacer.share_of(bloom_bytes / BLOOM_BYTES))
            if not sweep.count:
                break
            words = 1 << (sweep.count // _SUFFIXES_PER_WORD).bit_length()
            blooms.append(np.zeros(words, np.uint64))
            note_suffixes(sweep.layer, all_customers(n), least, blooms[-1])
            bloom_bytes -= blooms[-1].nbytes
        self.bottleneck = sweep.bottleneck
        return Suffixes(sweep.dropped, least, blooms)

    def forward_guide(self, suffixes: Suffixes) -> Guide:
        """The forward search's guide, with its costs to go raised by what was found."""
        run, graph, forward = self._run, self._values.graph, self._forward
        tick, total, share = forward.tick, len(graph.bucket) - 1, rounding_share(len(graph.load))
        node = np.repeat(np.arange(len(graph.load)), np.diff(graph.first_column))
        # A memory of served nodes leaves the rest of the ng-set to the suffix.
        opposite = (
            graph.first_column[node] + graph.first_column[node + 1] - 1 - np.arange(len(node))
        )
        constant, visit = tick * self._values.multipliers.constant, tick * forward.visit[node]
        known = visit - constant - share * (abs(visit) + abs(constant) + abs(suffixes.bound))
        least = np.minimum(suffixes.least, suffixes.bound)
        least -= share * abs(least)
        to_go, unkept = np.empty(graph.table_shape), np.full(graph.table_shape, -np.inf)
        lengths, to_go[0] = forward.lengths._replace(to_go=to_go), forward.lengths.to_go[0]
        served = total - graph.load[node]
        for left in range(1, total + 1):
            run.check()
            walks.fill_to_go(graph, lengths, left, left + 1)
            before = served - left
            walk = np.where(
                (before >= 0) & (node > 0), self.lengths.to_go[before, opposite], np.inf
            )
            base = known - (walk + share * abs(walk))
            unkept[left, :-1] = base + suffixes.bound
            np.maximum(to_go[left, :-1], base + least[before, node], out=to_go[left, :-1])
        options = ranked_options(run, graph, lengths, self._values)
        return forward._replace(lengths=lengths, options=options, unkept=unkept)


def _reversed(
    relaxation: LayeredRelaxation, values: Values, bucket: np.ndarray
) -> tuple[Graph, walks.Lengths]:
    """Returns and the depot's links change places. A link earns its new head's visit."""
    graph, (price, slope, (paid, earned), _) = values.graph, values.lengths
    (tail, head, low, high), total, n = graph.links, len(bucket) - 1, len(graph.load)
    visit, share = values.multipliers.tick * values.multipliers.visit, rounding_share(n)
    # A walk's sum in this order has other partial sums, and so its own rounding.
    size = 2 * abs(slope) * total + abs(visit[head]) + abs(visit[tail])
    price = price + slope * total + visit[head] - visit[tail] - share * size
    inner, first = np.flatnonzero(tail), np.flatnonzero(tail == 0)
    last = np.flatnonzero(relaxation.home < np.inf)
    zeros = np.zeros_like(last)
    links = Links(
        np.r_[head[inner], zeros],
        np.r_[tail[inner], last],
        total - np.r_[high[inner], zeros],
        total - np.r_[low[inner], zeros],
    )
    mirrored, origin = build_graph(
        relaxation.costs,
        graph.load,
        graph.least_demand,
        graph.clusters,
        links,
        bucket,
        graph.ng_sets,
    )
    returns = (
        values.lengths.to_go[0, graph.first_column[last]] + earned[0, graph.clusters.own[last]]
    )
    returns -= visit[last] + share * (abs(visit[last]) + abs(earned[0]).max())
    home = np.full(n + 1, np.inf)
    home[head[first]] = price[first] + paid[total, graph.clusters.own[head[first]]]
    to_go = np.empty(graph.table_shape)
    to_go[0] = np.repeat(home, np.r_[np.diff(graph.first_column), 1])
    return mirrored, walks.Lengths(
        np.r_[price[inner], returns][origin],
        np.r_[-slope[inner], zeros][origin],
        Tolls(-earned[::-1], -paid[::-1]),
        to_go,
    )
