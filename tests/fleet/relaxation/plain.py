"""The relaxation by plain recursion over whole memories: the twin of its kernels."""

import math
from functools import cache

import numpy as np

from lagrange.fleet.relaxation.smoothing import ROUNDING_WIDTH


class PlainDual:
    """At a temperature above 0, in units of cost, every minimum is soft."""

    def __init__(self, graph, multipliers, temperature=0.0):
        self.graph, self.multipliers, self.temperature = graph, multipliers, temperature
        sets = multipliers.sets
        self.sets = [set(part.tolist()) for part in np.split(sets.items, sets.first[1:-1])]
        self.phi, self.clusters = multipliers.stay.cumsum(axis=0), graph.clusters.members
        self.reaching, self.leaving = cache(self._reaching), cache(self._leaving)
        self.arc = cache(self._arc)

    def value(self):
        network, (visit, _, count, cut, _, sets) = self.graph.network, self.multipliers
        firsts = sum(self._least([0, *self.routes(j)]) for j in range(1, network.n))
        return visit.sum() + cut @ network.needs(sets) - count @ network.costs.vehicles + firsts

    def routes(self, j):
        return [cost + self.reaching(q, j, frozenset(), 0) for q, cost in self.starts(j)]

    def starts(self, j):
        layers = self.graph.layers
        hire = self.graph.network.costs.vehicle_cost + self.multipliers.vehicle
        for price, top in zip(hire, layers.tops, strict=True):
            for q in [top] if layers.timed else range(top + 1):
                yield self.below(q, 0, j), price + self.arc(q, 0, j)

    def below(self, q, i, j):
        layers = self.graph.layers
        return min(q - layers.drop[i, j], layers.highest[j]) if layers.timed else q

    def roundings(self, q, j):
        layers, price = self.graph.layers, self.multipliers.size[j]
        size = layers.size[j]
        for drop in sorted({math.floor(size), math.ceil(size)}):
            if q >= max(drop, layers.lowest[j]):
                yield q - drop, price * (size - drop)

    def moves(self, q, i, seen, last):
        for j in set(range(1, self.graph.network.n)) - seen - {i, last}:
            kept = (seen | {i}) & set(self.graph.ng.members[j].tolist())
            yield self.arc(q, i, j), (self.below(q, i, j), j, kept, i)

    def _arc(self, q, i, j):
        network, layers = self.graph.network, self.graph.layers
        if network.distance[i, j] == math.inf:
            return math.inf
        cost = network.distance[i, j] * (network.empty_cost + layers.rate[q])
        cost -= self.multipliers.visit[i]
        for members, reward in zip(self.sets, self.multipliers.cut, strict=True):
            cost -= reward * (i in members and j not in members)
        for inside, phi in zip(self.clusters, self.phi.T, strict=True):
            most = min(layers.top, q + math.ceil(layers.size[inside].sum()))
            cost += phi[q] * (inside[j] > inside[i]) - phi[most] * (inside[i] > inside[j])
        return cost

    def _reaching(self, q, j, seen, last):
        costs = [toll + self.leaving(left, j, seen, last) for left, toll in self.roundings(q, j)]
        width = float(ROUNDING_WIDTH) * self.temperature
        if len(costs) == 2 and max(costs) < math.inf and max(costs) - min(costs) < width:
            return min(costs) - (width - max(costs) + min(costs)) ** 2 / (4 * width)
        return min(costs, default=math.inf)

    def _leaving(self, q, i, seen, last):
        costs = [cost + self.reaching(*state) for cost, state in self.moves(q, i, seen, last)]
        ends = self.below(q, i, 0) >= 0 if self.graph.layers.timed else q == 0
        return self._least([*costs, self.arc(q, i, 0) if ends else math.inf])

    def _least(self, costs):
        least, heat = min(costs), self.temperature
        if not heat or least == math.inf:
            return least
        return least - heat * math.log(sum(math.exp((least - cost) / heat) for cost in costs))

    def reduced_costs(self):
        """By arc between customers, the best route along it, less the best with the same start."""
        n, top = self.graph.network.n, self.graph.layers.top
        reduced, so_far = np.full((n, n), np.inf), [{} for _ in range(top + 1)]

        def reach(cost, q, *state):
            if q >= 0 and cost < so_far[q].get(state, math.inf):
                so_far[q][state] = cost

        for j in range(1, n):
            for q, cost in self.starts(j):
                reach(cost - min(0, *self.routes(j)), q, j, frozenset(), 0)
        for q in range(top, 0, -1):
            for (i, seen, last), before in so_far[q].items():
                for left, toll in self.roundings(q, i):
                    for cost, state in self.moves(left, i, seen, last):
                        reach(before + toll + cost, *state)
                        route = before + toll + cost + self.reaching(*state)
                        reduced[i, state[1]] = min(reduced[i, state[1]], route)
        return reduced
