"""The core: the small part of the layered graph on which the ascent does most of its iterations."""

from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np

from lagrange.mtsp import tours
from lagrange.mtsp.layered.relaxation import walks
from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.sources import Sources, depot_source
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values

_BUSY_FLOW = 1e-4
_RECENT_FLOWS = 4
_WIDENINGS = 6


class Core(NamedTuple):
    """An explicit acyclic graph."""

    links: np.ndarray
    """The numbers, in the whole graph, of the links that it uses."""
    states: walks.States
    edges: walks.Edges
    """Each names its link by its place in `links`."""
    sources: Sources
    """They are its states from START on."""

    @property
    def size(self) -> int:
        return len(self.edges.link)


class Mixture(NamedTuple):
    """A mixture of walks on a core."""

    core: Core
    on_states: np.ndarray
    on_links: np.ndarray
    choice: np.ndarray
    """The chance of each edge, given its source."""

    def by_node_and_load(self, graph: Graph) -> np.ndarray:
        """The flow that leaves each customer with each load."""
        layers, n = graph.bucket.shape
        left, column = (part[2:] for part in self.core.states)
        node = np.searchsorted(graph.first_column, column, "right") - 1
        passing = np.bincount(node * layers + left, self.on_states[2:].clip(0, 1), layers * n)
        return passing.reshape(n, layers)


class CorePicker:
    """Picks cores of about `size` edges: the cheapest walks, and all that carried flow lately.

    The best tour belongs too. Without a tour, the dual on a core may have no maximum.
    """

    def __init__(self, relaxation: LayeredRelaxation, size: int, slack: float) -> None:
        self._graph, self._check = relaxation.graph, relaxation.run.check
        self._cored = relaxation.cored
        # Kept and wiped, as the first touch of a new table would take longer than its use.
        self._number = np.zeros(self._graph.table_shape, np.int32)
        self._size = min(size, self._graph.moves)
        self.slack, self._least_slack = slack, slack / 10
        self._flows: deque[Mixture] = deque(maxlen=_RECENT_FLOWS)
        tour = tours.incumbent(relaxation.problem, relaxation.run)
        self._anchor = _follow(self._graph, [] if tour is None else tour[1:].tolist())

    def pick(
        self, values: Values, flow: Mixture | None = None, sources: Sources | None = None
    ) -> Core:
        collect = partial(self._collect, values, sources or depot_source(self._graph))
        if flow is not None:
            self._flows.append(flow)
        slack, least_flow, room = self.slack, _BUSY_FLOW, 4 * self._size + len(self._graph.bucket)
        core = collect(slack, least_flow, room)
        for _ in range(_WIDENINGS):
            if core is None or core.size >= self._size / 3:
                break
            slack *= 1.5
            core = collect(slack, least_flow, room)
        while core is None:  # in the end only each source's cheapest walk is left
            room *= 2 if least_flow > 1 else 1
            slack, least_flow = (slack / 1.4 if least_flow < 0.1 else 0.0), least_flow * 2
            core = collect(slack, least_flow, room)
        slack *= min(1.3, (self._size / core.size) ** 0.25)
        self.slack = max(self._least_slack, slack)
        links = self._graph.links
        self._cored[links.tail[core.links], links.head[core.links]] = True
        return core

    def _collect(
        self, values: Values, sources: Sources, slack: float, least_flow: float, room: int
    ) -> Core | None:
        graph, begun = values.graph, walks.START + len(sources.supply)
        self._check()
        busy_links = np.zeros(len(graph.tail_bucket), bool)
        number, marked = self._number, [(self._anchor[1], self._anchor[2])]
        busy_links[self._anchor[0]] = True
        for flow in self._flows:
            busy_links[flow.core.links] |= flow.on_links > least_flow
            busy = flow.on_states > least_flow
            marked.append((flow.core.states.left[busy], flow.core.states.column[busy]))
        for places in marked:
            number[places] = -1
        states, edges = np.empty((2, begun + room), np.int32), np.empty((4, room), np.uint32)
        states[:, walks.START : begun] = sources.states
        state_count, count = walks.collect_edges(
            graph,
            values.lengths,
            slack,
            busy_links,
            number,
            len(sources.supply),
            walks.States(*states),
            walks.Edges(*edges),
        )
        for places in *marked, (states[0, :state_count], states[1, :state_count]):
            number[places] = 0
        if not count:
            return None
        found, used = walks.Edges(*edges[:, :count].copy()), np.zeros(len(busy_links), bool)
        used[found.link] = True
        found.link[:] = (np.cumsum(used) - 1)[found.link]
        return Core(
            np.flatnonzero(used), walks.States(*states[:, :state_count].copy()), found, sources
        )


def _follow(graph: Graph, customers: list[int]) -> np.ndarray:
    """Rows: the links of a tour and the loads and columns reached, as far as the graph has them."""
    node, left, column, steps = 0, len(graph.bucket) - 1, 0, []
    for customer in customers:
        bucket = graph.bucket[left, node]
        first = graph.first_link[bucket]
        _, head, low, high = graph.links.take(slice(first, graph.first_link[bucket + 1]))
        found = first + np.flatnonzero((head == customer) & (low <= left) & (left <= high))
        if not len(found):
            break
        column = int(graph.after[graph.first_after[found[0]] + column - graph.first_column[node]])
        node, left = customer, left - graph.load[customer]
        steps.append((found[0], left, column))
    return np.array(steps, int).reshape(-1, 3).T
