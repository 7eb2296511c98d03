"""A prefix, forced arcs and forbidden arcs, all stated as the arcs that a tour may still take."""

from collections.abc import Iterable, Mapping, Set
from itertools import pairwise
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.mtsp.rounds import ANYWHERE
from lagrange.problem.validation import whole

Arc = tuple[int, int]


def restricted_arguments(
    arguments: dict[str, Any], prefix: Any, forced: Any, forbidden: Any
) -> dict[str, Any]:
    """An MTSP's arguments, with an infinite fixed cost on each arc that the restrictions bar."""
    fixed, depot, end = arguments["fixed_cost"].copy(), arguments["depot"], arguments.get("end")
    n, changed = len(fixed), dict(arguments, fixed_cost=fixed)
    barred = _arcs("forbidden", forbidden, n)
    allowed = _left_by([*pairwise(_prefix(prefix, n, depot)), *_arcs("forced", forced, n)], n)
    for arc in barred:
        allowed[arc] = False
    # A round with an end ignores the costs of arcs into the depot, so those cannot bar anything.
    if end == ANYWHERE and any(head == depot for _, head in barred):
        changed["end"], fixed[:, depot] = None, 0
        if arguments["arc_rate"] is not None:
            changed["arc_rate"] = np.where(np.arange(n) == depot, 0, arguments["arc_rate"])
    elif end not in (None, ANYWHERE) and not allowed[end, depot]:
        allowed[:, end] = False
    fixed[~allowed] = np.inf
    return changed


def _left_by(forced: list[Arc], n: int) -> np.ndarray:
    """Forced arcs bar their rivals, and any arc that would close a path of them too early."""
    allowed = np.ones((n, n), bool)
    for tail, head in forced:
        was_allowed = allowed[tail, head]
        allowed[tail] = allowed[:, head] = False
        allowed[tail, head] = was_allowed
    successor = dict(forced)
    for first in successor.keys() - successor.values():
        last, nodes = first, 1
        while last in successor and nodes < n:
            last, nodes = successor[last], nodes + 1
        if nodes < n:
            allowed[last, first] = False
    return allowed


def _prefix(prefix: Any, n: int, depot: int) -> list[int]:
    nodes = _nodes("prefix", prefix, n)
    if nodes and nodes[0] != depot:
        raise InvalidProblem(f"prefix must start at the depot, node {depot}, not at {nodes[0]}")
    if len(set(nodes)) < len(nodes):
        raise InvalidProblem(f"prefix names node {np.bincount(nodes).argmax()} more than once")
    return nodes


def _arcs(name: str, pairs: Any, n: int) -> list[Arc]:
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise InvalidProblem(f"{name} must be a list of pairs (i, j), not {pairs!r:.60}")
    arcs = []
    for pair in pairs:
        nodes = _nodes(name, pair, n) if _is_ordered(pair) else []
        if len(nodes) != 2 or nodes[0] == nodes[1]:
            raise InvalidProblem(
                f"{name} must hold pairs (i, j) of two different nodes, not {pair!r:.60}"
            )
        arcs.append((nodes[0], nodes[1]))
    return arcs


def _nodes(name: str, nodes: Any, n: int) -> list[int]:
    if not _is_ordered(nodes):
        raise InvalidProblem(f"{name} must be a list of node numbers, not {nodes!r:.60}")
    return [whole(f"a node of {name}", node, 0, n - 1) for node in nodes]


def _is_ordered(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Set | Mapping)
