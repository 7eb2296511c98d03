"""Tree network design as users state it."""

from __future__ import annotations  # or `help` spells out ArrayLike at every use

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lagrange.errors import InvalidProblem
from lagrange.problem.base import Problem
from lagrange.problem.limits import MAX_ENTRIES
from lagrange.problem.network import Network, arc_ends, node_numbers
from lagrange.problem.validation import all_whole, amounts, numbers
from lagrange.tree import families
from lagrange.tree.costs import TreeCosts

_MAX_POWER = 100
_POWER_DIGITS = -200, 60  # of a load to the power, so that no cost underflows or overflows


class TreeDesign(Problem):
    """Open arcs, at most one into each node, so that the source reaches every terminal.

    An open arc a costs `fixed_cost[a]`, plus `unit_cost[k, a] * demand[k]` for each terminal k
    behind it, plus `congestion[a] * g ** power` for their total demand g. `unit_cost` may be one
    row for all terminals, and `congestion` one number. Any infinite cost forbids the whole arc.
    `names[i]` is the name of node i.
    """

    kind = "tree"
    solution_field = "arcs"

    tail: np.ndarray
    head: np.ndarray
    fixed_cost: np.ndarray
    unit_cost: np.ndarray
    source: int
    terminals: np.ndarray
    demand: np.ndarray
    congestion: float | np.ndarray
    power: float
    names: tuple[str, ...] | None
    _network: Network

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        fixed_cost: ArrayLike,
        unit_cost: ArrayLike,
        source: int,
        terminals: ArrayLike,
        demand: ArrayLike,
        *,
        congestion: ArrayLike = 0.0,
        power: float = 2.0,
        names: Iterable[Any] | None = None,
    ) -> None:
        tails, heads = arc_ends(tail, head)
        root, ends = int(node_numbers("source", source, ())), node_numbers("terminals", terminals)
        network, k = Network(tails, heads, root, ends), len(ends)
        m = network.m
        if max(m, network.n) * k > MAX_ENTRIES:
            raise InvalidProblem(
                f"{k:,} terminals times {max(m, network.n):,} arcs or nodes is past the limit of"
                f" {MAX_ENTRIES:,}"
            )
        demands = amounts("demand", numbers("demand", demand, (k,)))
        self._freeze(
            tail=tails,
            head=heads,
            fixed_cost=_arc_costs("fixed_cost", fixed_cost, (m,)),
            unit_cost=_arc_costs("unit_cost", unit_cost, (m,), (k, m)),
            source=root,
            terminals=ends,
            demand=demands,
            congestion=_congestion(congestion, m),
            power=_power(power, demands),
            names=network.checked_names(names),
            _network=network,
        )

    @classmethod
    def random(
        cls,
        nodes: int | ArrayLike,
        terminals: int = 5,
        seed: int = 0,
        *,
        congestion: float = 0.1,
        power: float = 2.0,
        max_demand: int = 1,
    ) -> Self:
        """A complete network after Dias (2011), with the source at node 0.

        `nodes` is a number of random points, or a square matrix of distances.
        """
        family = families.complete(nodes, terminals, seed, max_demand)
        return cls(**family, congestion=congestion, power=power)

    def cost(self, arcs: ArrayLike) -> float:
        """The cost of arcs, by index, that form a tree from the source to every terminal.

        It is inf if one of them is forbidden.
        """
        return math.fsum(self._loads_and_costs(self._plain(arcs))[1].ravel())

    def _loads_and_costs(self, arcs: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Each arc's load, and in three rows its fixed cost, carrying cost and delay."""
        tree, costs = np.array(arcs, np.int64), self._costs
        behind = costs.behind(tree)
        loads = (behind * costs.demand).sum(axis=1)
        delays = costs.congestion[tree] * np.float_power(loads, costs.power)
        return loads, np.array([costs.fixed[tree], (behind * costs.carrying[tree]).sum(1), delays])

    def __repr__(self) -> str:
        sizes = f"{self._network.n} nodes, {len(self.tail)} arcs, {len(self.terminals)} terminals"
        return f"<TreeDesign: {sizes}{', congested' * bool(np.any(self.congestion))}>"

    def _plain(self, solution: Any) -> list[int]:
        given, network = np.asarray(solution), self._network
        if given.ndim != 1 or given.dtype.kind not in "iuf":
            raise ValueError(f"a tree is a list of arc indices, not {solution!r:.80}")
        if (unknown := ~((given >= 0) & (given < network.m) & (given == np.rint(given)))).any():
            raise ValueError(f"not a tree: there is no arc {given[unknown][0]}")
        arcs, source = np.sort(given).astype(np.int64), self._costs.source
        heads = network.head[arcs]
        entries = np.bincount(heads, minlength=network.n)
        if entries[source]:
            raise ValueError("not a tree: an arc enters the source")
        if entries.max() > 1:
            node = self._name(network.nodes[entries.argmax()])
            raise ValueError(f"not a tree: more than one arc enters node {node}")
        ancestor = np.arange(network.n)
        ancestor[heads] = network.tail[arcs]
        for _ in range(len(arcs).bit_length()):
            ancestor = ancestor[ancestor]
        if (missed := ancestor[self._costs.terminals] != source).any():
            raise ValueError(f"the arcs miss terminal {self._name(self.terminals[missed][0])}")
        if (apart := ancestor[heads] != source).any():
            raise ValueError(f"not a tree: the source does not reach arc {arcs[apart][0]}")
        return arcs.tolist()

    def _arguments(self) -> dict[str, Any]:
        graph = "tail", "head", "fixed_cost", "unit_cost", "source", "terminals", "demand"
        return {name: getattr(self, name) for name in (*graph, "congestion", "power", "names")}

    @cached_property
    def _integral(self) -> bool:
        factors = [self.fixed_cost, self.unit_cost, np.asarray(self.congestion)]
        if self.unit_cost.any() or np.any(self.congestion):
            factors.append(self.demand)
        return all_whole(*factors) and (self.power.is_integer() or not np.any(self.congestion))

    @cached_property
    def _costs(self) -> TreeCosts:
        """The arrays that methods work on."""
        network, source = self._network, int(self._network.index(self.source))
        rates = np.atleast_2d(self.unit_cost).T
        closed = np.isinf(self.fixed_cost + self.congestion) | np.isinf(rates).any(axis=1)
        closed |= (network.head == source) | (network.head == network.tail)
        carrying = np.zeros((network.m, len(self.demand)))  # takes no memory until it is written
        if rates.any():
            np.multiply(rates, self.demand, out=carrying, where=~closed[:, None])
        return TreeCosts(
            network.tail,
            network.head,
            *network.entering,
            fixed=np.where(closed, np.inf, self.fixed_cost),
            carrying=carrying,
            congestion=np.where(closed, 0, self.congestion),
            demand=self.demand.copy(),
            terminals=network.index(self.terminals),
            source=source,
            power=self.power,
        )


def _arc_costs(name: str, value: Any, *shapes: tuple[int, ...]) -> np.ndarray:
    return amounts(name, numbers(name, value, *shapes), infinite=True)


def _congestion(value: Any, m: int) -> float | np.ndarray:
    rates = numbers("congestion", value, (), (m,))
    try:
        amounts("congestion", rates, infinite=rates.ndim == 1)
    except InvalidProblem as error:
        why = ", or the cost would not be convex" * str(error).endswith("negative")
        raise InvalidProblem(f"{error}{why}") from None
    return rates if rates.ndim else float(rates)


def _power(value: Any, demand: np.ndarray) -> float:
    power = float(numbers("power", value, ()))
    if power < 1:
        raise InvalidProblem(f"power is {power:g}: below 1 the cost is not convex")
    if not power <= _MAX_POWER:
        raise InvalidProblem(f"power is {power:g}: it must be from 1 to {_MAX_POWER}")
    least, most = _POWER_DIGITS
    for load in (demand[demand > 0].min(), demand.sum()) if demand.any() else ():
        if not least <= power * math.log10(load) <= most:
            raise InvalidProblem(
                f"a load of {load:g} to the power {power:g} is outside 1e{least} to 1e{most}:"
                " state demand in another unit"
            )
    return power


def costs_of(problem: TreeDesign) -> TreeCosts:
    """The arrays that methods work on. It is no member, to stay out of the public interface."""
    return problem._costs


def network_of(problem: TreeDesign) -> Network:
    return problem._network
