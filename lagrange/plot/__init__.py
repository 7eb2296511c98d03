"""Pictures of results. They need matplotlib, which the `plot` extra installs."""

from lagrange.plot.comparison import gaps
from lagrange.plot.history import bounds
from lagrange.plot.route import tour

__all__ = ["bounds", "gaps", "tour"]
