"""A branch-and-bound of your own, for an MTSP with a rule that the library does not know.

The rule: the stop `URGENT` must be among the first `WITHIN` stops. Each node of the tree is the
problem with a prefix of the tour fixed, and the library's bound on it decides whether to go on.
"""

import heapq
import math
from itertools import count

import lagrange

URGENT, WITHIN = 7, 2


def keeps_the_rule(tour: list[int]) -> bool:
    return URGENT in tour[: WITHIN + 1]


def branch_and_bound(problem: lagrange.MTSP) -> tuple[float, list[int] | None, int]:
    """The least cost under the rule, its tour, and the number of nodes that were solved."""
    best_cost, best_tour, solved, order = math.inf, None, 0, count()
    waiting = [(0.0, next(order), [problem.depot], None)]
    while waiting and waiting[0][0] < best_cost:
        _, _, prefix, parent = heapq.heappop(waiting)
        node = problem.restricted(prefix=prefix)
        # Once the prefix holds the urgent stop, every tour keeps the rule: solve to the end.
        limit = None if URGENT in prefix else 30
        result = lagrange.solve(
            node, time_limit=None, max_iterations=limit, cutoff=best_cost, hint=parent
        )
        solved += 1
        if result.upper_bound < best_cost and keeps_the_rule(result.tour):
            best_cost, best_tour = result.upper_bound, result.tour
        if URGENT in prefix or result.lower_bound >= best_cost:
            continue
        # No tour that goes on to a stop costs less than that arc's bound.
        bounds = lagrange.arc_bounds(node, result)[prefix[-1]]
        following = [URGENT] if len(prefix) == WITHIN else set(range(problem.n)) - set(prefix)
        for stop in following:
            heapq.heappush(waiting, (bounds[stop], next(order), [*prefix, stop], result))
    return best_cost, best_tour, solved


if __name__ == "__main__":
    cost, tour, solved = branch_and_bound(lagrange.MTSP.random(40, seed=1))
    print(f"The best tour under the rule costs {cost:.4f}. The proof solved {solved} nodes.")
    print(tour)
