"""The multicommodity TSP as users state it."""

from __future__ import annotations  # or `help` spells out ArrayLike at every use

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from heuristics.costs import TourCosts
from lagrange.errors import InvalidProblem
from lagrange.mtsp import families, rounds
from lagrange.mtsp.restrictions import restricted_arguments
from lagrange.problem.base import Problem
from lagrange.problem.details import Details
from lagrange.problem.limits import MAX_NODES
from lagrange.problem.reduction import Reduction
from lagrange.problem.validation import (
    all_whole,
    amounts,
    check_label_order,
    labels,
    numbers,
    points,
    whole,
)

# For each of a mixed round's n^3 costs: while they are computed, and during the run.
_RESTATING_BYTES, _RESTATED_BYTES = 28, 16
_INSTANT = 0.05  # seconds by which any run may pass its limit
_UNDERESTIMATED = (
    "the bound counts only part of a load that both rises and falls: raise the {} limit"
)


class MTSP(Problem):
    """One vehicle leaves the depot with `demand[k]` of product k for each node k, and returns.

    It visits each of the n nodes once. Driving from i to j costs

        fixed_cost[i, j] + the sum, over the products k on board, of demand[k] * rate

    where the rate is `arc_rate[i, j] * product_rate[k]`, or `unit_cost[i, j, k]`, or else 0.
    To start from distances, use `MTSP.round_trip` or `MTSP.latency`.

    fixed_cost    n x n. What each arc costs when the vehicle is empty.
    demand        n. The depot's own product rides the whole circuit.
    arc_rate      n x n, or one number for every arc. The cost of a unit of load.
    product_rate  n. A factor on `arc_rate` for each product; 1 by default.
    unit_cost     n x n x n. In place of those two, a rate for each arc and product.
    capacity      n x n. The load g must stay below it, and adds `g / (capacity[i, j] - g)`.
    depot         The node at which tours start. Nodes count from 0.
    names         n. Labels for messages and files.
    coordinates   n x 2 or n x 3. Positions for plots; they do not affect the cost.

    No number may be negative, coordinates aside. An infinite cost or rate forbids the arc, and
    diagonals are ignored.
    """

    kind = "mtsp"
    solution_field = "tour"

    n: int
    fixed_cost: np.ndarray
    demand: np.ndarray
    arc_rate: np.ndarray | None
    product_rate: np.ndarray | None
    unit_cost: np.ndarray | None
    capacity: np.ndarray | None
    depot: int
    names: tuple[str, ...] | None
    coordinates: np.ndarray | None

    _later_fields = "pickup", "end"
    _pickled = *Problem._pickled, "_details", "_fingerprint", "_offset", "_fit", "_is_reversed"
    _details = Details()
    _pickup: np.ndarray | None = None
    _end: rounds.End = None
    # Only a restated round has these.
    _fit: tuple[np.ndarray, np.ndarray] | None = None
    _is_reversed = False
    _true_cost: Callable[[Any], float] | None = None
    """Where the arrays only underestimate a round, this prices a tour as it is driven."""

    def __init__(
        self,
        fixed_cost: ArrayLike,
        demand: ArrayLike,
        *,
        arc_rate: ArrayLike | None = None,
        product_rate: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        depot: int = 0,
        names: Iterable[Any] | None = None,
        coordinates: ArrayLike | None = None,
    ) -> None:
        if arc_rate is not None and unit_cost is not None:
            raise InvalidProblem("give arc_rate or unit_cost, not both")
        if product_rate is not None and arc_rate is None:
            raise InvalidProblem("product_rate needs arc_rate")
        check_label_order(
            fixed_cost=fixed_cost,
            arc_rate=arc_rate,
            capacity=capacity,
            demand=demand,
            product_rate=product_rate,
        )
        fixed = _arc_values("fixed_cost", fixed_cost)
        n = len(fixed)
        if arc_rate is not None and np.isscalar(arc_rate):
            arc_rate = np.full((n, n), _amount("arc_rate", arc_rate))
        self._freeze(
            n=n,
            fixed_cost=fixed,
            demand=_node_values("demand", demand, n),
            arc_rate=None if arc_rate is None else _arc_values("arc_rate", arc_rate, (n, n)),
            product_rate=(
                None if product_rate is None else _node_values("product_rate", product_rate, n)
            ),
            unit_cost=None if unit_cost is None else _arc_values("unit_cost", unit_cost, (n, n, n)),
            capacity=None if capacity is None else _arc_values("capacity", capacity, (n, n)),
            depot=whole("depot", depot, 0, n - 1),
            names=labels("names", names, n),
            coordinates=None if coordinates is None else points(coordinates, n),
        )

    @classmethod
    def random(cls, n: int, seed: int = 0, *, max_demand: int = 10) -> Self:
        """A problem of the standard random family (Sarubbi 2008, section 4.6)."""
        return cls(**families.standard(n, seed, max_demand))

    @classmethod
    def random_congested(
        cls,
        n: int,
        seed: int = 0,
        *,
        max_demand: int = 10,
        max_cost: int = 100,
        max_rate: float = 0.02,
    ) -> Self:
        """A problem of the congested random family (Sarubbi 2008, chapter 5)."""
        return cls(**families.congested(n, seed, max_demand, max_cost, max_rate))

    @classmethod
    def random_map(
        cls, n: int, seed: int = 0, *, clustered: bool = True, load_rate: float = 1.0
    ) -> Self:
        """Stops in towns, or evenly spread. A full vehicle costs 1 + `load_rate` empty ones."""
        return cls(**families.on_map(n, seed, clustered, load_rate))

    @classmethod
    def round_trip(
        cls,
        distance: ArrayLike,
        demand: ArrayLike | None = None,
        *,
        pickup: ArrayLike | None = None,
        empty_cost: float = 1.0,
        load_cost: float | None = None,
        end: int | str | None = None,
        depot: int = 0,
        names: Iterable[Any] | None = None,
        coordinates: ArrayLike | None = None,
    ) -> Self:
        """A round on which a leg costs `distance * (empty_cost + load_cost * load on board)`.

        `demand[k]` rides from the depot to k, and `pickup[k]` from k to the end. By default
        `load_cost` is `empty_cost` over the total of both. `end` is None for the depot, "anywhere",
        or the node at which the route must end; there is then no leg home.
        """
        check_label_order(distance=distance, demand=demand, pickup=pickup)
        lengths = _arc_values("distance", distance)
        n, empty_cost = len(lengths), _amount("empty_cost", empty_cost)
        demand = _node_values("demand", np.zeros(n) if demand is None else demand, n)
        pickup = _node_values("pickup", np.zeros(n) if pickup is None else pickup, n)
        if load_cost is None:
            load_cost = rounds.default_load_cost(empty_cost, [*demand, *pickup])
        fixed_cost, arc_rate = rounds.arc_costs(
            lengths, empty_cost, _amount("load_cost", load_cost)
        )
        problem = cls._from_arguments(
            fixed_cost=fixed_cost,
            demand=demand,
            arc_rate=arc_rate,
            pickup=pickup,
            end=end,
            depot=depot,
            names=names,
            coordinates=coordinates,
        )
        return problem._with(Details(lengths))

    @classmethod
    def latency(
        cls,
        distance: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        count_return: bool = True,
        depot: int = 0,
        service: ArrayLike | None = None,
    ) -> Self:
        """Minimise the weighted sum of arrival times. The depot's weight prices the return.

        `service[k]` is spent at k once its arrival is counted, and delays every later arrival.
        """
        check_label_order(distance=distance, weights=weights, service=service)
        rate = lengths = _arc_values("distance", distance)
        n = len(rate)
        if service is not None:
            rate = lengths + _node_values("service", service, n)[:, None]
        demand = np.ones(n) if weights is None else _node_values("weights", weights, n).copy()
        if not count_return:
            demand[whole("depot", depot, 0, n - 1)] = 0
        problem = cls(np.zeros((n, n)), demand, arc_rate=rate, depot=depot)
        return problem._with(Details(lengths, has_loads=False))

    def cost(self, tour: ArrayLike) -> float:
        """The cost of a tour that starts at the depot and names each node once.

        It is inf if the tour takes a forbidden arc, reaches a capacity or ends at the wrong node.
        """
        return math.fsum(self._legs(tour)[1]) if self._true_cost is None else self._true_cost(tour)

    def restricted(
        self,
        prefix: Iterable[int] = (),
        forced: Iterable[Iterable[int]] = (),
        forbidden: Iterable[Iterable[int]] = (),
    ) -> Self:
        """A new problem, in which tours that break a restriction cost inf and others what they did.

        A tour must start with the nodes of `prefix`, depot first, take every arc `(i, j)` of
        `forced`, and take none of `forbidden`. In a round with no leg home, `(i, depot)` stands for
        ending at i. Restrictions that contradict each other give an infeasible problem.
        """
        arguments = restricted_arguments(self._arguments(), prefix, forced, forbidden)
        problem = self._from_arguments(**arguments)
        problem._freeze(_details=self._details, _unmodelled=self._unmodelled)
        return problem

    def __repr__(self) -> str:
        costs = "general" if self.unit_cost is not None else "separable"
        traits = {"congested": self.capacity, "pickups": self._pickup, "one way": self._end}
        listed = "".join(f", {trait}" for trait, value in traits.items() if value is not None)
        return f"<MTSP: {self.n} nodes, {costs} costs{listed}>"

    @classmethod
    def _from_arguments(cls, pickup: Any = None, end: Any = None, **arguments: Any) -> Self:
        problem = cls(**arguments)
        if pickup is not None and (pickup := _node_values("pickup", pickup, problem.n)).any():
            problem._freeze(_pickup=pickup)
        if isinstance(end, str) and end != rounds.ANYWHERE:
            raise InvalidProblem(f'end must be None, "anywhere" or a node number, not {end!r:.60}')
        if end is not None:
            end = end if isinstance(end, str) else whole("end", end, 0, problem.n - 1)
            problem._freeze(_end=None if end == problem.depot else end)
        if problem._round and (problem.unit_cost is not None or problem.capacity is not None):
            raise InvalidProblem("pickup and end do not go with unit_cost or capacity")
        return problem

    def _with(self, details: Details) -> Self:
        """Give a problem that is still being built its details."""
        for own in self.fixed_cost, self.arc_rate:
            if own is not None and np.array_equal(own, np.asarray(details.distance)):
                details = replace(details, distance=own)  # one copy of the matrix will do
        self._freeze(_details=details)
        return self

    @cached_property
    def _round(self) -> rounds.Round | None:
        """Its costs, if it has pickups or an end, which methods know nothing of."""
        if self._pickup is None and self._end is None:
            return None
        return rounds.Round(
            self.fixed_cost,
            np.zeros_like(self.fixed_cost) if self.arc_rate is None else self.arc_rate,
            np.ones(self.n) if self.product_rate is None else self.product_rate,
            self.demand,
            np.zeros(self.n) if self._pickup is None else self._pickup,
            self.depot,
            self._end,
        )

    @property
    def _reduction(self) -> Reduction:
        """Built for each use, as it may hold n^3 costs."""
        return Reduction(self) if self._round is None else self._restated(self._round)

    def _reduction_within(self, memory: float, seconds: float) -> Reduction:
        if self._round is None or not rounds.is_mixed(self._round):
            return self._reduction
        if _RESTATING_BYTES * self.n**3 > memory:
            limit = "memory"
        elif seconds < math.inf and rounds.seconds_to_restate(self.n) > max(seconds / 2, _INSTANT):
            limit = "time"
        else:
            return replace(self._reduction, size=_RESTATED_BYTES * self.n**3)
        lower = self._restated(rounds.underestimate(self._round))
        lower.problem._freeze(_true_cost=lambda tour: self.cost(lower.turned(list(tour))))
        return replace(lower, is_exact=False, caveat=_UNDERESTIMATED.format(limit))

    def _restated(self, round_: rounds.Round) -> Reduction:
        arguments, is_reversed, offset, fit = rounds.restate(round_, is_whole=self._integral)
        try:
            problem = MTSP(**arguments, depot=self.depot, names=self.names)
        except InvalidProblem as error:
            raise InvalidProblem(f"the round's loads or costs need other units: {error}") from None
        problem._freeze(
            _fingerprint=self._fingerprint, _offset=offset, _fit=fit, _is_reversed=is_reversed
        )
        is_exact = self._integral and offset < 2**50
        margin = 0.0 if is_exact else 4 * (self.n + 8) * math.ulp(1.0) * offset
        return Reduction(problem, offset, margin, is_reversed, is_exact)

    def _legs(self, tour: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The demand on board and the cost of each leg, the return included."""
        if self._round is not None:
            return rounds.legs(self._round, self._plain(tour))
        tail = self._swap[self._plain(tour)]
        head, costs = np.roll(tail, -1), self._costs
        load = np.cumsum(costs.demand[head][::-1])[::-1]
        if self.n == 1:
            return load, np.zeros(1)
        if costs.separable:
            carried = costs.rate[tail, head] * np.cumsum(costs.weight[head][::-1])[::-1]
        else:
            carried = np.triu(costs.carrying[tail, head][:, head]).sum(axis=1)
        legs = costs.fixed[tail, head] + carried
        if costs.congested:
            # Correctly rounded, so that a load's fit does not depend on the order of the sum.
            demands = costs.demand[head].tolist()
            load = np.array([math.fsum(demands[leg:]) for leg in range(self.n)])
            room = costs.capacity[tail, head] - load
            legs += np.divide(load, room, out=np.full(self.n, np.inf), where=room > 0)
        return load, legs

    def _plain(self, solution: Any) -> list[int]:
        tour = np.asarray(solution)
        if tour.shape != (self.n,) or tour.dtype.kind not in "iuf":
            raise ValueError(f"a tour is a list of {self.n} node numbers, not {solution!r:.80}")
        if not np.array_equal(np.sort(tour), np.arange(self.n)):
            missing = np.setdiff1d(np.arange(self.n), tour)[0]
            raise ValueError(f"not a tour: it misses node {missing}")
        if tour[0] != self.depot:
            raise ValueError(f"a tour starts at the depot, node {self.depot}, not at {tour[0]}")
        return tour.astype(int).tolist()

    def _arguments(self) -> dict[str, Any]:
        costs = "fixed_cost", "demand", "arc_rate", "product_rate", "unit_cost", "capacity"
        own = {name: getattr(self, name) for name in (*costs, "depot", "names", "coordinates")}
        return own | ({"pickup": self._pickup, "end": self._end} if self._round else {})

    @cached_property
    def _integral(self) -> bool:
        given = self.fixed_cost, self.arc_rate, self.product_rate, self.unit_cost
        factors = [array for array in given if array is not None]
        if len(factors) > 1:
            factors += [loads for loads in (self.demand, self._pickup) if loads is not None]
        return self.capacity is None and all_whole(*factors)

    @cached_property
    def _swap(self) -> np.ndarray:
        """Exchanges the depot and node 0: from the caller's numbering to ours, and back."""
        swap = np.arange(self.n)
        swap[[0, self.depot]] = self.depot, 0
        return swap

    @cached_property
    def _costs(self) -> TourCosts:
        """The arrays that methods work on, with the depot at node 0."""
        if self._round is not None:
            raise TypeError("these arrays cannot hold pickups or an end: use the reduction's")

        def renumbered(array: np.ndarray) -> np.ndarray:
            return array[np.ix_(*[self._swap] * array.ndim)] if self.depot else array.copy()

        fixed, demand = renumbered(self.fixed_cost), renumbered(self.demand)
        rate, weight, carrying = np.zeros_like(fixed), demand, np.zeros((0, 0, 0))
        np.fill_diagonal(fixed, np.inf)
        if self.arc_rate is not None:
            rate = renumbered(self.arc_rate)
            fixed[np.isinf(rate)] = np.inf
            rate[np.isinf(fixed)] = 0
        if self.product_rate is not None:
            weight = demand * renumbered(self.product_rate)
        if self.unit_cost is not None:
            carrying = renumbered(self.unit_cost)
            fixed[np.isinf(carrying).any(axis=2)] = np.inf
            carrying[np.isinf(fixed)] = 0
            carrying *= demand
            weight = carrying.mean(axis=(0, 1))
            rate = carrying.sum(axis=2) / (weight.sum() or 1)
        if self._fit is not None:
            rate, weight = map(renumbered, self._fit)
            rate[np.isinf(fixed)] = 0
        capacity = np.zeros((0, 0)) if self.capacity is None else renumbered(self.capacity)
        return TourCosts(fixed, rate, weight, carrying, demand, capacity)


def _arc_values(name: str, value: Any, *shapes: tuple[int, ...]) -> np.ndarray:
    if (rows := next(iter(getattr(value, "shape", ())), 0)) > MAX_NODES:
        raise InvalidProblem(f"{name} has {rows:,} nodes; the limit is {MAX_NODES:,}")
    array = numbers(name, value, *shapes)
    if not shapes and (array.ndim != 2 or not 0 < len(array) == array.shape[1] <= MAX_NODES):
        raise InvalidProblem(
            f"{name} must be a square matrix of 1 to {MAX_NODES:,} nodes, not shape {array.shape}"
        )
    array[np.diag_indices(len(array))] = 0
    return amounts(name, array, infinite=True)


def _node_values(name: str, value: Any, n: int) -> np.ndarray:
    return amounts(name, numbers(name, value, (n,)))


def _amount(name: str, value: Any) -> float:
    return float(amounts(name, numbers(name, value, ())))
