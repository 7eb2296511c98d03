"""Where to make the relaxation stronger: more bands and more memory, led by the last flow."""

from collections import Counter

import numpy as np

from lagrange.mtsp.layered.core import Flow
from lagrange.mtsp.layered.graph import Graph, band_starts, number_bands

MOST_WATCHED = 12
_SAMPLES = 200
_RARE = 6  # a cycle seen less often in the samples is not worth memory
_LONGEST_CYCLE = 16
_FLOW_SHARE = 0.7  # the rest of the bands go to loads that the flow may move to

Cycles = Counter[tuple[int, frozenset[int]]]


def finer_bands(graph: Graph, flow: Flow, per_node: float) -> np.ndarray:
    """Halve the bands that most of the flow passes, until nodes have `per_node` on average."""
    layers, n = graph.band.shape
    weights = _FLOW_SHARE * flow.by_node_and_load(graph).ravel() + (1 - _FLOW_SHARE) / layers
    starts = band_starts(graph.band).T.flatten()
    while (missing := int(per_node * (n - 1)) + 1 - starts.sum()) > 0:
        band, first = np.cumsum(starts) - 1, np.flatnonzero(starts)
        below = np.cumsum(weights) - weights
        below -= below[first][band]
        lesser_half = np.minimum(below, np.add.reduceat(weights, first)[band] - below) * (band > 0)
        best = np.maximum.reduceat(lesser_half, first)
        cuts = np.flatnonzero((lesser_half == best[band]) & (lesser_half > 0))
        if not len(cuts):
            break
        cuts = cuts[np.unique(band[cuts], return_index=True)[1]]
        cuts = cuts[np.argsort(-lesser_half[cuts], kind="stable")]
        starts[cuts[: min(missing, (len(cuts) + 1) // 2)]] = True
    return number_bands(starts.reshape(n, layers).T)


def count_cycles(graph: Graph, flow: Flow, rng: np.random.Generator) -> Cycles:
    """How often sampled walks return to a node, by the nodes between that do not watch it."""
    watched, cycles = graph.watched.tolist(), Cycles()
    for walk in _sample_walks(graph, flow, rng):
        seen: dict[int, int] = {}
        for step, node in enumerate(walk):
            if 0 < step - seen.get(node, step) <= _LONGEST_CYCLE:
                between = walk[seen[node] + 1 : step]
                cycles[node, frozenset(i for i in between if node not in watched[i])] += 1
            seen[node] = step
    return cycles


def more_memory(graph: Graph, cycles: Cycles, budget: float) -> np.ndarray:
    """Forbid the cycles that are most frequent for their price, while a pass's work fits."""
    watched = [[node for node in row if node >= 0] for row in graph.watched.tolist()]
    work = graph.work_by_node()

    def worth(cycle: tuple[int, frozenset[int]]) -> float:
        return cycles[cycle] / (1 + sum(work[i] for i in cycle[1]))

    frequent = (cycle for cycle, count in cycles.items() if count >= _RARE)
    for node, between in sorted(frequent, key=worth, reverse=True):
        blind = [i for i in between if node not in watched[i]]
        fits = all(len(watched[i]) < MOST_WATCHED for i in blind)
        if fits and work.sum() + work[blind].sum() <= budget:
            work[blind] *= 2
            for i in blind:
                watched[i].append(node)
    size = max(map(len, watched))
    return np.array([row + [-1] * (size - len(row)) for row in watched], np.int32)


def _sample_walks(graph: Graph, flow: Flow, rng: np.random.Generator) -> list[list[int]]:
    source, target, link, _ = flow.core.edges
    begins = np.flatnonzero(np.r_[True, source[1:] != source[:-1]])
    first, last = np.zeros((2, flow.core.states.shape[1]), int)
    first[source[begins]], last[source[begins]] = begins, np.r_[begins[1:], len(source)] - 1
    before = np.r_[0, np.cumsum(flow.choice.clip(0, 1))]
    head = graph.links.head[flow.core.links]
    states, steps = np.ones(_SAMPLES, int), []
    while states.any():
        drawn = np.searchsorted(before, before[first[states]] + rng.random(_SAMPLES)) - 1
        edges = drawn.clip(first[states], last[states])
        steps.append(np.where(states, head[link[edges]], 0))
        states = np.where(states, target[edges], 0)
    return [walk[walk > 0].tolist() for walk in np.transpose(steps)]
