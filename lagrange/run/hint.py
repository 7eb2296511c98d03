"""What a run may borrow from a similar problem. None of it is believed, so it gives no bound."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.run.result import Result

_LEAST_MATCHED = 0.8  # of the nodes; multipliers for fewer would be worse than none


class Hint(NamedTuple):
    routes: list[list[int]]
    """Its routes over our nodes, without the depot. They may miss some stops, but repeat none."""
    source: np.ndarray
    """For each of our nodes, the hint's number for it, or -1 for a new one."""
    multipliers: dict[str, Mapping[str, Any]]
    """The arrays of each relaxation that it has, in its own numbering."""

    def twins(self, distance_from: Any) -> np.ndarray:
        """Like `source`, but a new node has the number of the known customer that is nearest.

        `distance_from(node)` gives a row of distances, which is inf at the depot.
        """
        twin = self.source.copy()
        for node in np.flatnonzero(self.source < 0):
            row = np.nan_to_num(distance_from(node))
            twin[node] = self.source[np.where(self.source < 0, np.inf, row).argmin()]
        return twin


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
