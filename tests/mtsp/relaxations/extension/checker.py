"""The degree relaxation's bound in exact arithmetic, in the caller's numbering."""

from fractions import Fraction
from typing import Any

from lagrange.verification.exact import multiplier
from lagrange.verification.mtsp.costs import Multipliers


def degree(problem: Any, multipliers: Multipliers) -> Fraction:
    nodes = range(problem.n)
    prize = [Fraction(each) for each in multiplier(multipliers, "prize", problem.n)]
    paid = (
        min(Fraction(problem.fixed_cost[i, j]) - prize[j] for j in nodes if j != i) for i in nodes
    )
    return sum(paid, sum(prize, Fraction(0)))
