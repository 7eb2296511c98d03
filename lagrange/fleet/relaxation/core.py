"""The core: the candidate arcs and the states of low reduced cost, on which an ascent works."""

import numpy as np

from lagrange.fleet.relaxation.pricing import Graph, Pricing
from lagrange.fleet.relaxation.smoothing import FAR, HOME, Choices, F, States, U
from lagrange.run.pace import spans
from subgradient.jit import bare_kernel
from subgradient.jit.lanes import LANES

BYTES_PER_STATE = 800  # the old core is still there while the new one is made
_LENGTH_WEIGHT = 0.01  # in the choice of candidates, against 1 for the reduced cost
_WHOLE = 2.0  # in legs: under a higher limit nearly all states pass, so the core takes them all
_DETOUR = 0.5  # in legs: the search for such a core's candidates follows no dearer turn
_BUSY = 1e-3  # a candidate with so much flow stays one


class Core:
    """`busy` has the heads of the last core's candidates, and their flows."""

    def __init__(
        self,
        pricing: Pricing,
        limit: float,
        most_states: int,
        busy: tuple[np.ndarray, np.ndarray] | None,
    ) -> None:
        self.graph = graph = pricing.graph
        network, layers, ng = graph.network, graph.layers, graph.ng
        is_whole = limit > _WHOLE * network.leg
        leads_home = graph.slack < np.inf
        reduced = pricing.explore(limit, _DETOUR * network.leg if is_whole else np.inf)
        self.head = _candidates(graph, reduced, busy)
        """By node and lane. A lane that has no arc points to the node itself."""
        tails = np.arange(network.n)[:, None]
        distance = network.distance[tails, self.head] / network.leg
        self.allowed = distance < np.inf
        self.distance = np.where(self.allowed, distance, 0)
        self.common = graph.clusters.common[tails, self.head]

        kept = np.flatnonzero(leads_home if is_whole else graph.slack < limit)
        if len(kept) > most_states:
            slack = graph.slack.ravel()[kept]
            kept = np.sort(kept[np.argpartition(slack, most_states)[:most_states]])
        layer, vertex = np.divmod(kept, ng.vertices)
        node = ng.node[vertex]
        down = kept + layers.whole[node] * ng.vertices
        splits = (layers.fraction > 0)[node] & (down + ng.vertices < graph.slack.size)
        up = np.where(splits, down + ng.vertices, 0)
        by_down, by_up = np.zeros((2, graph.slack.size), bool)
        by_down[down] = by_up[up[splits]] = True
        arrivals = np.flatnonzero(by_down | by_up)
        row = np.zeros(graph.slack.shape, np.uint32)
        row.ravel()[arrivals] = np.arange(1, len(arrivals) + 1)
        self.arrivals = len(arrivals) + 1
        self.states = States(
            np.searchsorted(layer, np.arange(layers.top + 2)),
            node.astype(np.uint32),
            np.empty((len(kept), LANES), np.uint32),
            row.ravel()[down],
            row.ravel()[up],
            by_up[down],
        )
        graph.check()
        self._link(row, vertex)

        opening = row[:, ng.first[:-1]]
        starts = (opening > 0) & (pricing.routes - pricing.least < (np.inf if is_whole else limit))
        self.start_node, self.start_layer = np.nonzero(starts.T)
        """The arcs from the depot, in the order of their heads."""
        self.start_row = opening[self.start_layer, self.start_node].astype(np.int64)
        self.start_cost = graph.setting_out[self.start_layer, self.start_node] / network.leg
        self.spans = list(spans(0, layers.top + 1, 20 * len(kept)))
        weight, rounds_down = np.zeros((2, len(kept), LANES), F)
        value = np.full(self.arrivals * LANES, FAR)
        value[HOME] = 0
        self.choices = Choices(value, weight, np.empty(len(kept) + LANES, F), rounds_down)

    def _link(self, row: np.ndarray, vertex: np.ndarray) -> None:
        layers, ng, head = self.graph.layers, self.graph.ng, self.head
        tails = np.arange(len(head))[:, None]
        returns = head[head][:, :, :HOME] == tails[:, :, None]
        back = np.where(returns.any(axis=2), returns.argmax(axis=2), HOME)
        onward = ng.follow(np.arange(ng.vertices)[:, None], head[ng.node])
        onward[~self.allowed[ng.node]] = -1
        drop = layers.drop[tails, head] if layers.timed else np.zeros(head.shape, np.int32)
        arcs = onward, back, drop, layers.highest[head]
        link_states(self.states, vertex, arcs, row, layers.top if layers.timed else 0)

    def sample(self, chance: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random walks of the last pass, given its starts' flows: customers, and then zeros."""
        states, (_, weight, rivalry, rounds_down) = self.states, self.choices
        if not chance.sum() > 0:
            return np.zeros((0, 0), int)
        by_down, by_up = np.full((2, self.arrivals), -1)
        by_down[states.down] = by_up[states.up] = np.arange(len(states.node))
        row = self.start_row[rng.choice(len(chance), count, p=chance / chance.sum())]
        walker, lane, steps = np.arange(count), np.full(count, HOME), []
        while len(walker):
            state = by_down[row]
            stays = ~states.joins[state] | (rng.random(len(row)) < rounds_down[state, lane])
            state = np.where((state >= 0) & stays, state, by_up[row])
            steps.append(np.zeros(count, int))
            steps[-1][walker] = states.node[state]
            odds = weight[state] * np.maximum(rivalry[state, None], 1e-20)
            odds[odds < 0] = 1
            odds[np.flatnonzero(lane < HOME), lane[lane < HOME]] = 0
            odds = odds.cumsum(axis=1)
            chosen = (odds < rng.random((len(row), 1)) * odds[:, -1:]).sum(axis=1)
            row, lane = np.divmod(states.target[state, chosen], LANES)
            walker, lane, row = walker[row > 0], lane[row > 0], row[row > 0]
        return np.transpose(steps)


def _candidates(
    graph: Graph, score: np.ndarray, busy: tuple[np.ndarray, np.ndarray] | None
) -> np.ndarray:
    """Each arc is judged against the best into its head, or a few heads would draw them all."""
    network = graph.network
    n, count, chunks = (
        network.n,
        min(HOME, network.n - 1),
        list(spans(0, network.n, 5 * score.size)),
    )
    weight = _LENGTH_WEIGHT * (network.mean_rate or 1.0) / network.leg
    for start, stop in chunks:
        graph.check()
        score[start:stop] += (weight * network.distance[start:stop]).clip(max=FAR)
    score -= score[1:].min(axis=0)
    if busy is not None:
        tail, lane = np.nonzero(busy[1] > _BUSY)
        score[tail, busy[0][tail, lane]] = -busy[1][tail, lane] / _BUSY
    np.fill_diagonal(score, np.inf)
    head = np.repeat(np.arange(n)[:, None], LANES, axis=1)
    for start, stop in chunks:
        graph.check()
        head[start:stop, :count] = 1 + np.argpartition(score[start:stop, 1:], count - 1)[:, :count]
    head[:, :HOME].sort(axis=1)
    head[:, HOME] = 0
    return head


@bare_kernel
def link_states(
    states: States, vertex: np.ndarray, arcs: tuple[np.ndarray, ...], row: np.ndarray, ends: int
) -> None:
    """Fill the targets. The depot is reached in the layers up to `ends`; place 0 leads nowhere."""
    onward, back, drop, highest = arcs
    for q in range(len(states.begin) - 1):
        for s in range(states.begin[q], states.begin[q + 1]):
            i, v = states.node[U(s)], U(vertex[U(s)])
            for k in range(HOME):
                layer, to = min(q - drop[i, k], highest[i, k]), onward[v, k]
                arrival = row[U(layer), U(to)] if layer >= 0 and to >= 0 else 0
                states.target[U(s), k] = arrival * LANES + back[i, k] if arrival else 0
            home = onward[v, HOME] == 0 and 0 <= q - drop[i, HOME] <= ends
            states.target[U(s), HOME] = HOME if home else 0
