"""One pass of the search, from the empty partial tour to whole ones, with its shards on threads."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.state import Values
from lagrange.mtsp.layered.search.candidates import BOUND, Layer, Scratch
from lagrange.mtsp.layered.search.extension import Advance, Guide, Trail, extend
from lagrange.mtsp.layered.search.pacing import Bottleneck, Pacer
from lagrange.run.run import Run

_SHARD_SIZE = 4096  # whose candidates fit a core's own cache
_LARGEST_SHARD = 2**16
_MOST_SHARDS = 1024
_LEAST_SHARDED, _LEAST_THREADED = 512, 400
_CAUTION = 0.95  # it aims at this share of the timely width: narrowing late wastes the work before
_HEADROOM = 0.5  # a beam's limit rises from layer to layer by at most this share of a doubling
_OPTIMISM = 1.15  # each doubling of the width gains a little more than the last
NO_BLOOM = np.zeros(0, np.uint64)


class _Extended(NamedTuple):
    layer: Layer
    least: float
    limit: float
    """No extension with a lower bound is missing."""


class Sweep:
    """A layer holds up to `width` partial tours that can lift the bound, or else a `beam` of any.

    It narrows where it would overrun the time limit.
    """

    def __init__(
        self,
        run: Run,
        graph: Graph,
        guide: Guide,
        values: Values,
        width: int,
        beam: int = 0,
    ) -> None:
        self._run, self._graph, self._guide, n = run, graph, guide, len(graph.load)
        self._width, self._beam = width, beam
        self.layer, self._spare = (_empty_layer(n, width, self._shards(1)) for _ in range(2))
        self._scratch = [
            Scratch.for_quota(n, min(width, _LARGEST_SHARD))
            for _ in range(min(run.limits.threads, self._shards(width)))
        ]
        self.pacer = Pacer(run, n, width, guide.backwards)
        self.count, self.least = 1, values.bound
        """The layer's partial tours, and their least bound."""
        self.dropped = self._cutoff = self._beam_limit = run.cutoff
        """No partial tour with a lower bound has been dropped."""
        self._fullest, self._floor = Bottleneck(), values.bound
        self._profile = list[float]()
        self.layer.unserved[0] = all_customers(n)
        self.layer.costs[0] = values.bound, 0, values.constant, values.multipliers.constant
        self.layer.places[0] = 0, len(graph.bucket) - 1, 0
        self.layer.starts[0, 1:] = 1

    def aim(self, floor: float, narrower: Bottleneck) -> None:
        """Drop from the start what the fullest layer would drop anyway, which halves the work."""
        self._floor, self.pacer.narrower = floor, narrower
        self.dropped = min(self.dropped, floor + narrower.gain_at(self._width))

    @property
    def bottleneck(self) -> Bottleneck:
        return self._fullest._replace(
            gain=self.dropped - self._floor,
            profile=tuple(self._profile),
            seconds=self.pacer.seconds,
            extended=self.pacer.extended,
        )

    def step(self, bloom: np.ndarray = NO_BLOOM, room: float = math.inf) -> Trail:
        """Go one customer on, to a layer of at most `room`. Returns the old layer's trail."""
        trail = Trail(np.empty(self.count, np.int32), np.empty(self.count, np.int16))
        pacer = self.pacer
        width, beam = pacer.widths() if self._width >= _LEAST_SHARDED else (math.inf, math.inf)
        if (aimed := _CAUTION * width) < self._width and pacer.before_peak:
            self.dropped = min(self.dropped, self._floor + pacer.narrower.gain_at(aimed))
        width = min(width, self._width, room)
        beam, attempt = min(beam, self._beam, width), partial(self._extend, bloom, trail)
        tapering = self.count <= beam < self._fullest.states
        if beaming := tapering or self._beam == self._width:
            new = attempt(beam, max(self.dropped, self._beam_limit))
            if 2 * _count(new.layer) < beam and self._beam_limit < self._cutoff:
                new = attempt(beam, self._cutoff)
            beaming = new.limit >= self.dropped or beam == width
        if not beaming:
            new = attempt(width, self.dropped)
            if beam and not _count(new.layer) and self.dropped < self._cutoff:
                new = attempt(beam, self._cutoff)
        self.layer, self._spare, self.least = new.layer, self.layer, new.least
        pacer.count_layer(self.count)
        self.count = _count(new.layer)
        self._note(new.limit)
        return trail

    def _extend(self, bloom: np.ndarray, trail: Trail, width: float, limit: float) -> _Extended:
        run, layer = self._run, self.layer
        first = np.r_[0, np.cumsum(np.diff(layer.starts.sum(axis=0)))]
        waiting = list(range(len(first) - 1))
        starts = np.empty((len(waiting), self._shards(min(width, self.count)) + 1), np.int64)
        following = self._spare._replace(starts=starts)
        quota = int(max(1, min(_LARGEST_SHARD, width / len(waiting))))
        advance = Advance(layer, following, trail, bloom, quota, limit)
        kernel = partial(extend, self._graph, self._guide, advance)

        def work(scratch: Scratch) -> list[tuple[float, float]]:
            answers: list[tuple[float, float]] = []
            while True:
                run.check()
                try:
                    shard = waiting.pop()
                except IndexError:
                    return answers
                answers.append(kernel(scratch, shard, first[shard]))

        workers = len(waiting) if self.count > _LEAST_THREADED else 1
        answers = [answer for some in run.map(work, self._scratch[:workers]) for answer in some]
        return _Extended(following, *map(min, zip(*answers, strict=True)))

    def _note(self, limit: float) -> None:
        """Learn from the new layer, which lacks nothing below this limit."""
        bounds = self.layer.costs[: self.layer.starts[0, -1], BOUND]  # of one shard
        if len(bounds) and self._width >= _LEAST_SHARDED:
            doubling = limit - float(np.partition(bounds, len(bounds) // 2)[len(bounds) // 2])
            self._beam_limit = min(self._cutoff, limit + _HEADROOM * doubling)
            if limit < self.dropped or (
                limit == self.dropped and self.count > self._fullest.states
            ):
                self._fullest = Bottleneck(self.count, doubling=_OPTIMISM * doubling)
        self.dropped = min(self.dropped, limit)
        self._profile.append(
            self.count * np.count_nonzero(bounds < self.dropped) / max(1, len(bounds))
        )

    def _shards(self, states: float) -> int:
        """They depend on no thread count, so that the result does not."""
        if self._width < _LEAST_SHARDED:
            return 1
        return min(_MOST_SHARDS, 2 * math.ceil(max(1, states) / _SHARD_SIZE / 2))


def all_customers(n: int) -> np.ndarray:
    nodes = np.arange(64 * math.ceil(n / 64))
    return np.packbits((nodes > 0) & (nodes < n), bitorder="little").view("<u8")


def layer_bytes(n: int) -> int:
    """For each unit of a sweep's width."""
    return 2 * (8 * math.ceil(n / 64) + 44)


def _count(layer: Layer) -> int:
    return int((layer.starts[:, -1] - layer.starts[:, 0]).sum())


def _empty_layer(n: int, width: int, shards: int) -> Layer:
    return Layer(
        np.empty((width, math.ceil(n / 64)), np.uint64),
        np.empty((width, 4)),
        np.empty((width, 3), np.int32),
        np.zeros((1, shards + 1), np.int64),
    )
