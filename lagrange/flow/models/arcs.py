"""The node-arc model, and the methods that give all of it to a solver."""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from lagrange.flow.costs import FlowCosts
from lagrange.flow.models.covers import cover
from lagrange.flow.relaxation.dual import CapacityRelaxation
from lagrange.modelling import (
    LinearModel,
    Rows,
    cutting_planes,
    explain_gap,
    require_memory,
    solve_model,
)
from lagrange.run.options import LP, MILP
from lagrange.run.result import Status
from lagrange.run.run import Run


class ArcModel:
    """A variable for each (commodity, arc) marked in `pairs`: whether the path takes that arc."""

    def __init__(self, costs: FlowCosts, run: Run, pairs: np.ndarray | None = None) -> None:
        self.costs, self.run, commodities = costs, run, costs.commodities
        travels = commodities.origin != commodities.destination
        usable = np.isfinite(costs.cost) & travels[:, None]
        usable = usable if pairs is None else usable & pairs
        self.size = int(usable.sum())
        rows = min(2 * self.size, costs.count * costs.n) + costs.m
        require_memory(self.size, rows, 3 * self.size, run.spare_memory)
        self.commodity, self.arc = np.nonzero(usable)
        self.cost = costs.cost[usable]
        run.check()

    def conservation(self, commodities: np.ndarray | None = None) -> Rows:
        """One unit leaves the origin and enters the destination of these commodities, or all."""
        costs, goods = self.costs, self.costs.commodities
        ks = np.arange(costs.count) if commodities is None else commodities
        supply = np.zeros((costs.count, costs.n))
        supply[ks, goods.origin[ks]] += 1
        supply[ks, goods.destination[ks]] -= 1
        first, needed = self.commodity * costs.n, supply.ravel() != 0
        ends = np.c_[first + costs.forward.near[self.arc], first + costs.forward.far[self.arc]]
        needed[ends] = True
        self.run.check()
        kept, rows = np.flatnonzero(needed), (np.cumsum(needed) - 1)[ends.ravel()]
        columns = np.tile([1.0, -1.0], self.size), rows, 2 * np.arange(self.size + 1)
        matrix = sparse.csc_array(columns, shape=(len(kept), self.size)).tocsr()
        self.run.check()
        return Rows(matrix, supply.take(kept), supply.take(kept))

    def capacities(self, capacity: np.ndarray | None = None) -> Rows:
        """A row for each contested arc, in order."""
        costs = self.costs
        capacity = costs.capacity if capacity is None else capacity
        demand = np.broadcast_to(costs.commodities.demand[:, None], costs.cost.shape)
        arcs = np.flatnonzero(costs.contested)
        return self.arc_rows(arcs, demand, capacity[arcs])

    def arc_rows(self, arcs: np.ndarray, entries: np.ndarray, limits: np.ndarray) -> Rows:
        """For each of these arcs a, the `entries[k, a]` of its commodities sum to its limit."""
        columns = entries[self.commodity, self.arc], self.arc, np.arange(self.size + 1)
        matrix = sparse.csc_array(columns, shape=(self.costs.m, self.size)).tocsr()
        matrix.eliminate_zeros()
        self.run.check()
        return Rows(matrix[arcs], upper=limits)

    def paths(self, values: np.ndarray) -> list[list[int] | None]:
        """Each commodity's path among the arcs chosen for it, without the cycles, if it has one."""
        costs, chosen = self.costs, values[: self.size] > 0.5
        tail, head = costs.forward.near.tolist(), costs.forward.far.tolist()
        leaving = defaultdict(list)
        for k, arc in zip(self.commodity[chosen].tolist(), self.arc[chosen].tolist(), strict=True):
            leaving[k, tail[arc]].append(arc)
        paths = []
        for k, origin in enumerate(costs.commodities.origin.tolist()):
            path_to: dict[int, list[int]] = {origin: []}
            for node in (frontier := [origin]):
                for arc in leaving[k, node]:
                    if head[arc] not in path_to:
                        path_to[head[arc]] = [*path_to[node], arc]
                        frontier.append(head[arc])
            paths.append(path_to.get(costs.commodities.destination[k]))
        return paths

    def offer(self, values: np.ndarray) -> list[Rows]:
        """Offer a solver's routing. Returns cuts against the overloads that rounding let pass."""
        paths = [path for path in self.paths(values) if path is not None]
        if len(paths) < self.costs.count:
            return []
        self.run.offer_solution(paths)
        return self.covers(paths)

    def covers(self, paths: list[list[int]], fixed: Container[int] = ()) -> list[Rows]:
        """A cut for each arc that the paths overload. The `fixed` commodities cannot leave it."""
        costs, cuts = self.costs, []
        for arc, users in costs.overloads(paths).items():
            self.run.check()
            free = [k for k in users if k not in fixed]
            overloads = partial(_overloads, costs, arc, [k for k in users if k in fixed])
            members, most = cover(costs.problem.demand, free, overloads)
            row = (self.arc == arc) & np.isin(self.commodity, members)
            cuts.append(Rows(sparse.csr_array(row[None], dtype=float), upper=most))
        return cuts

    def integer_model(self, *cuts: Rows) -> LinearModel:
        rows = self.conservation(), self.capacities(), *cuts
        return LinearModel.from_rows(self.cost, *rows, integer=True)

    def branch(
        self,
        cuts: Sequence[Rows] = (),
        solver: str | None = None,
        meanwhile: Callable[[], object] | None = None,
    ) -> Status | None:
        """Solve the integer model, which must hold every routing better than the incumbent."""
        model = self.integer_model(*cuts)
        _, outcome = cutting_planes(model, self.offer, self.run, solver=solver, meanwhile=meanwhile)
        explain_gap(self.run, model, outcome, solver)
        return outcome.limit


def _overloads(costs: FlowCosts, arc: int, fixed: list[int], others: list[int]) -> bool:
    return costs.exceeds(arc, fixed + others)


def solve_lp(costs: FlowCosts, options: LP, run: Run) -> Status | None:
    """The LP's duals, repriced through the Lagrangian so that its bound has a certificate."""
    divisible = FlowCosts(costs.problem, divisible=True)
    model = ArcModel(divisible, run)
    linear = LinearModel.from_rows(model.cost, model.capacities(), model.conservation())
    outcome = solve_model(linear, run, solver=options.solver)
    run.begin_stage("unfinished lp" if outcome.limit else "lp")
    if outcome.values is not None:
        model.offer(outcome.values)
    if outcome.duals is not None:
        price = np.zeros(divisible.m)
        price[divisible.contested] = np.maximum(-outcome.duals[: divisible.contested.sum()], 0)
        CapacityRelaxation(divisible, run).evaluate_and_offer(price)
    run.offer_bound(outcome.bound)
    explain_gap(run, linear, outcome, options.solver)
    return outcome.limit


def solve_milp(costs: FlowCosts, options: MILP, run: Run) -> Status | None:
    run.begin_stage("milp")
    return ArcModel(costs, run).branch(solver=options.solver)
