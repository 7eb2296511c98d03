"""What a run may borrow from a similar problem. None of it is believed, so it gives no bound."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.run.result import Result

_LEAST_MATCHED = 0.8  # of the nodes; multipliers for fewer would be worse than none

MALFORMED = KeyError, IndexError, TypeError, ValueError
"""What arrays from a file may raise when they are used. A hint is then left aside."""


class Borrowed(NamedTuple):
    arrays: Mapping[str, Any]
    """Those of a certificate, in the hint's numbering."""
    twin: np.ndarray
    """For each node of ours, from the depot at 0, the hint's node whose multipliers it takes."""
    known: np.ndarray
    """Whether that is the same stop. A new stop has the nearest known one as its twin."""

    def ours(self, nodes: np.ndarray) -> np.ndarray:
        """Our numbers for some of the hint's, with -1 for a stop that is gone, and for -1."""
        numbers = np.full(self.twin.max() + 2, -1)
        numbers[self.twin[self.known]] = np.flatnonzero(self.known)
        return numbers[nodes.clip(-1, len(numbers) - 1)]  # a damaged hint may hold any number


class Hint(NamedTuple):
    routes: list[list[int]]
    """Its routes over our nodes, without the depot. They may miss some stops, but repeat none."""
    source: np.ndarray
    """For each of our nodes, the hint's number for it, or -1 for a new one."""
    multipliers: dict[str, Mapping[str, Any]]
    """The arrays of each relaxation that it has, in its own numbering."""

    def borrowed(
        self, relaxation: str, stated: np.ndarray, trips: Callable[[int], np.ndarray]
    ) -> Borrowed | None:
        """A relaxation's arrays, for a method whose node k is the caller's `stated[k]`.

        `trips(k)` gives what it costs to go from that node to each of the method's, and back.
        """
        source = self.source[stated]
        twin, known = source.copy(), source >= 0
        customers = 1 + np.flatnonzero(known[1:])
        if relaxation not in self.multipliers or not known[0] or not len(customers):
            return None
        for node in np.flatnonzero(~known).tolist():
            twin[node] = source[customers[trips(node)[customers].argmin()]]
        return Borrowed(self.multipliers[relaxation], twin, known)


def hint_from(problem: Any, given: Any) -> Hint:
    """From a result, whose nodes are matched by name if both have names, or from a solution."""
    if problem.solution_field not in ("tour", "routes"):
        raise InvalidProblem(f"a {problem.kind} problem takes no hint: use start")
    result = given if isinstance(given, Result) else None
    if result is not None and result.kind != problem.kind:
        raise InvalidProblem(f"hint is the result of a {result.kind} problem, not {problem.kind}")
    routes = _as_routes(given if result is None else result.tour or result.routes or [])
    source = _matched(problem, result, routes)
    ours = {int(old): node for node, old in enumerate(source) if node != problem.depot}
    routes = [[ours.pop(old) for old in route if old in ours] for route in routes]
    alike = result is not None and (source >= 0).mean() >= _LEAST_MATCHED
    return Hint([x for x in routes if x], source, _multipliers(result) if result and alike else {})


def _as_routes(solution: Any) -> list[list[int]]:
    try:
        nested = len(solution) and np.ndim(solution[0])
        routes = [np.asarray(route) for route in (solution if nested else [solution])]
        if all(x.ndim == 1 and (x >= 0).all() and (x == x.astype(int)).all() for x in routes):
            return [route.astype(int).tolist() for route in routes]
    except (TypeError, ValueError, KeyError):
        pass
    raise InvalidProblem(f"hint must be a result, a solution or a path, not {solution!r:.60}")


def _matched(problem: Any, result: Result | None, routes: list[list[int]]) -> np.ndarray:
    if result is None or result._names is None or problem.names is None:
        nodes = np.arange(problem.n)
        return np.where(np.isin(nodes, [node for route in routes for node in route]), nodes, -1)
    numbers: dict[str, list[int]] = {}
    for number, name in enumerate(result._names):
        numbers.setdefault(name, []).append(number)
    return np.array([numbers[x].pop(0) if numbers.get(x) else -1 for x in problem.names])


def _multipliers(result: Result) -> dict[str, Mapping[str, Any]]:
    found: dict[str, Mapping[str, Any]] = {}
    if (proof := result._proof) is not None:  # it may be all that is left of a layered ascent
        found["layered"] = {
            **proof.shared,
            **{f"{x}_0": y for x, y in proof.steps[0].arrays.items()},
        }
    if result.certificate is not None:
        found[result.certificate.relaxation] = result.certificate.multipliers
    return found
