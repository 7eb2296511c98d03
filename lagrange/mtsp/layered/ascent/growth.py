"""Where to make the relaxation stronger: more buckets and larger ng-sets, led by the last flow."""

from collections import Counter

import numpy as np

from lagrange.mtsp.layered.ascent.core import Mixture
from lagrange.mtsp.layered.relaxation.graph import (
    LARGEST_NG_SET,
    Graph,
    bucket_starts,
    number_buckets,
)
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values, footprint
from lagrange.mtsp.layered.relaxation.walks import START
from lagrange.mtsp.layered.schedule import Phase

_MOST_STATES = 2**27  # that the checker takes

# Above these scaled gaps, finer buckets and reduced-cost fixing cost more than they give. Finer
# buckets also pay below a plain gap, which is the wider of the two past 160 nodes.
_BUCKETS_GAP, _BUCKETS_SHARE, _FIXING_GAP = 8.0, 0.05, 4.0
_BUCKET_GROWTH = 3.0  # a faster one leaves too many multipliers untrained
_MOST_LINKS = 3_000_000  # past so many, time and memory do more in ng-sets than in buckets
_FLOW_SHARE = 0.7  # of the new buckets; the rest go to loads that the flow may move to

# On a large graph the ng-sets' work may still grow by a factor, up to a multiple of the phase's.
_NG_GROWTH, _NG_EXCESS = 1.7, 5.0
# Shares of the memory limit. More would leave no room to branch, or to search from both ends.
_NG_MEMORY, _NG_MEMORY_UNFIXED = 0.22, 0.35
_SAMPLES, _LONGEST_CYCLE = 200, 16  # the walks that are drawn to find cycles, and what counts
_RARE = 6  # a cycle that is seen less often in them is not worth a larger ng-set

Cycles = Counter[tuple[int, frozenset[int]]]


def refine(relaxation: LayeredRelaxation, phase: Phase, values: Values, flow: Mixture) -> None:
    """Drop what the last phase ruled out, and add the buckets and ng-sets of the next."""
    run, graph = relaxation.run, relaxation.graph
    cycles, bucket = count_cycles(graph, flow, run.rng), graph.bucket
    run.check()
    gap = relaxation.scaled_gap(values.bound)
    if gap < max(_BUCKETS_GAP, _BUCKETS_SHARE * relaxation.costs.n):
        growth = min(_BUCKET_GROWTH, _MOST_LINKS / len(graph.tail_bucket))
        per_node = min(phase.buckets, growth * graph.buckets / relaxation.costs.n)
        bucket = finer_buckets(graph, flow, per_node, _FLOW_SHARE)
    if gap < _FIXING_GAP:
        relaxation.fix_by_reduced_cost(values)
    graph, memory = relaxation.graph, run.limits.memory
    grown = min(_NG_GROWTH * graph.work_by_node().sum(), _NG_EXCESS * phase.ng_work)
    larger = larger_ng_sets(graph, cycles, max(phase.ng_work, grown), _RARE)
    run.check()
    pieces = (bucket.max() + 1) / graph.buckets  # finer buckets cut the links in proportion
    ng_memory = _NG_MEMORY if gap < _FIXING_GAP else _NG_MEMORY_UNFIXED
    for ng_sets, share in (larger, ng_memory), (graph.ng_sets, 1 / 2):
        checkable = len(bucket) * (1 << (ng_sets >= 0).sum(axis=1)).sum() <= _MOST_STATES
        if checkable and footprint(graph.links, bucket, ng_sets, pieces) <= share * memory:
            relaxation.refine(bucket, ng_sets)
            return


def finer_buckets(graph: Graph, flow: Mixture, per_node: float, share: float) -> np.ndarray:
    """Halve the buckets that most of the flow passes, until nodes have `per_node` on average."""
    layers, n = graph.bucket.shape
    weights = share * flow.by_node_and_load(graph).ravel() + (1 - share) / layers
    starts = bucket_starts(graph.bucket).T.flatten()
    while (missing := int(per_node * (n - 1)) + 1 - starts.sum()) > 0:
        bucket, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        below = np.cumsum(weights) - weights
        below -= below[first][bucket]
        lesser_half = np.minimum(below, np.add.reduceat(weights, first)[bucket] - below) * (
            bucket > 0
        )
        best = np.maximum.reduceat(lesser_half, first)
        cuts = np.flatnonzero((lesser_half == best[bucket]) & (lesser_half > 0))
        if not len(cuts):
            break
        cuts = cuts[np.unique(bucket[cuts], return_index=True)[1]]
        cuts = cuts[np.argsort(-lesser_half[cuts], kind="stable")]
        starts[cuts[: min(missing, (len(cuts) + 1) // 2)]] = True
    return number_buckets(starts.reshape(n, layers).T)


def count_cycles(graph: Graph, flow: Mixture, rng: np.random.Generator) -> Cycles:
    """How often sampled walks return to a node, by the nodes between whose ng-sets lack it."""
    n, cycles, found = len(graph.load), Cycles(), Counter[tuple[int, ...]]()
    for walk in _sample_walks(graph, flow, rng, _SAMPLES):
        seen: dict[int, int] = {}
        for step, node in enumerate(walk):
            if 0 < step - seen.get(node, step) <= _LONGEST_CYCLE:
                found[tuple(walk[seen[node] : step])] += 1
            seen[node] = step
    owners = [{node, *np.nonzero(graph.ng_sets == node)[0].tolist()} for node in range(n)]
    for cycle, count in found.items():
        cycles[cycle[0], frozenset(cycle) - owners[cycle[0]]] += count
    return cycles


def larger_ng_sets(graph: Graph, cycles: Cycles, budget: float, rare: int) -> np.ndarray:
    """Forbid the cycles that are most frequent for their price, while a pass's work fits."""
    ng_sets = [[node for node in row if node >= 0] for row in graph.ng_sets.tolist()]
    work = graph.work_by_node()

    def worth(cycle: tuple[int, frozenset[int]]) -> float:
        return cycles[cycle] / (1 + sum(work[i] for i in cycle[1]))

    frequent = (cycle for cycle, count in cycles.items() if count >= rare)
    for node, between in sorted(frequent, key=worth, reverse=True):
        blind = [i for i in between if node not in ng_sets[i]]
        fits = all(len(ng_sets[i]) < LARGEST_NG_SET for i in blind)
        if fits and work.sum() + work[blind].sum() <= budget:
            work[blind] *= 2
            for i in blind:
                ng_sets[i].append(node)
    size = max(map(len, ng_sets))
    return np.array([row + [-1] * (size - len(row)) for row in ng_sets], np.int32)


def _sample_walks(
    graph: Graph, flow: Mixture, rng: np.random.Generator, count: int
) -> list[list[int]]:
    source, target, link, _ = flow.core.edges
    begins = np.flatnonzero(np.r_[True, source[1:] != source[:-1]])
    first, last = np.zeros((2, len(flow.on_states)), int)
    first[source[begins]], last[source[begins]] = begins, np.r_[begins[1:], len(source)] - 1
    before = np.r_[0, np.cumsum(flow.choice.clip(0, 1))]
    head = graph.links.head[flow.core.links]
    supply, steps = flow.core.sources.supply, []
    states = START + rng.choice(len(supply), count, p=supply)
    while states.any():
        drawn = np.searchsorted(before, before[first[states]] + rng.random(count)) - 1
        edges = drawn.clip(first[states], last[states])
        steps.append(np.where(states, head[link[edges]], 0))
        states = np.where(states, target[edges], 0)
    return [walk[walk > 0].tolist() for walk in np.transpose(steps)]
