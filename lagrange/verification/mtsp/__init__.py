"""The checkers of an MTSP: its tour's cost, and the bound of each of its relaxations."""

from lagrange.verification.mtsp import assignments, enumeration, layered, piecewise, qroute
from lagrange.verification.mtsp.costs import costs_are_whole, solution_cost

__all__ = ["RELAXATIONS", "costs_are_whole", "solution_cost"]

RELAXATIONS = {
    "enumeration": enumeration.enumeration,
    "assignment": assignments.assignment,
    "classic": assignments.classic,
    "precedence": assignments.precedence,
    "qroute": qroute.qroute,
    "piecewise": piecewise.piecewise,
    "layered": layered.layered,
}
"""By the name that a certificate stores."""
