"""Maximises a concave function, such as a Lagrangian dual, given its value and a subgradient."""

from subgradient.ascent import Evaluation, Iterate, Rule, ascend, maximize
from subgradient.rules import Momentum, Polyak, Volume

__all__ = ["Evaluation", "Iterate", "Momentum", "Polyak", "Rule", "Volume", "ascend", "maximize"]
