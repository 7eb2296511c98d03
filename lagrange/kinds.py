"""The one registry of the kinds of problem. It loads a kind's code only when that is asked for.

A kind's name is stored in files. It is also that of its package.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple


class Family(NamedTuple):
    """Random problems: a class method of the problem, and the arguments that the family fixes."""

    generator: str = "random"
    fixed: dict[str, Any] = {}


class Kind(NamedTuple):
    name: str
    class_name: str
    families: dict[str, Family]

    @property
    def problem_class(self) -> Any:
        return getattr(import_module(f"lagrange.{self.name}.problem"), self.class_name)

    @property
    def methods(self) -> dict[Any, Callable[..., Any]]:
        """For each class of options, a function of the problem, the options and the run."""
        return import_module(f"lagrange.{self.name}.methods").METHODS


_MTSP_FAMILIES = {
    "mtsp": Family(),
    "congested": Family("random_congested"),
    "towns": Family("random_map", {"clustered": True}),
    "plane": Family("random_map", {"clustered": False}),
}
_FLEET_FAMILIES = {"fleet": Family(), "fleet-plane": Family("random", {"clustered": False})}
KINDS = {
    kind.name: kind
    for kind in (
        Kind("mtsp", "MTSP", _MTSP_FAMILIES),
        Kind("fleet", "Fleet", _FLEET_FAMILIES),
        Kind("flow", "UnsplittableFlow", {"flow": Family()}),
        Kind("tree", "TreeDesign", {"tree": Family()}),
    )
}
