"""The linear assignment problem, with a lower bound that rounding cannot lift.

>>> import numpy as np
>>> cost = np.array([[9, 1, 9], [9, 9, 2], [3, 9, 9]])
>>> best = solve_assignment(cost)
>>> best.column_of_row.tolist(), best.cost, int(cost[range(3), best.column_of_row].sum())
([1, 2, 0], 6.0, 6)
"""

from assignment.solving import Assignment, NoAssignment, solve_assignment

__all__ = ["Assignment", "NoAssignment", "solve_assignment"]
