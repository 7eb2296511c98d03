"""The default sequence of stages."""

from lagrange.mtsp.precedence import solve_precedence as solve_auto

__all__ = ["solve_auto"]
