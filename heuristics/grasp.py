"""GRASP with path relinking (Feo and Resende; Sarubbi 2008, section 2.7)."""

import math
from collections.abc import Iterator

import numpy as np

from heuristics.construction import nearest_neighbour
from heuristics.search import LocalSearch

_CHOICES = 3
_ELITE = 8


def grasp(search: LocalSearch, iterations: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Build, improve, and relink with one of the best tours so far. Yields each new best."""
    elite: dict[float, np.ndarray] = {}
    for _ in range(iterations):
        best_cost = min(elite, default=math.inf)
        tour = search.improve(
            nearest_neighbour(search.costs, rng, choices=_CHOICES, check=search.check)
        )
        found = {search.cost: tour}
        if elite:
            tour = relink(search, tour, list(elite.values())[rng.integers(len(elite))])
            found[search.cost] = tour
        elite = {cost: (elite | found)[cost] for cost in sorted(elite | found)[:_ELITE]}
        if min(elite) < best_cost:
            yield elite[min(elite)]


def relink(search: LocalSearch, tour: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """Turn `tour` into `guide` block by block, and improve the best tour on the way.

    Only the middle half of the way counts: a tour near either end would descend back to it.
    """
    costs = [search.cost for _ in _walk(search, tour, guide)][:-1]
    if not costs:
        return search.improve(tour)
    margin = len(costs) // 4
    best = margin + int(np.argmin(costs[margin : len(costs) - margin]))
    for step, _ in enumerate(_walk(search, tour, guide)):
        if step == best:
            break
    return search.improve(search.tour)


def _walk(search: LocalSearch, tour: np.ndarray, guide: np.ndarray) -> Iterator[None]:
    """Each step brings the guide's next run of nodes into its place."""
    search.load(tour)
    n = len(tour)
    while (wrong := (tour := search.tour) != guide).any():
        search.check()
        place = int(wrong.argmax())
        start = int((tour == guide[place]).argmax())
        length = int(np.append(tour[start:] != guide[place : place + n - start], True).argmax())
        search.apply((place, start, start, start + length, 0))
        yield
