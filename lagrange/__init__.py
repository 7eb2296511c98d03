"""Lagrangian lower bounds for routing problems whose cost depends on the load.

The names in `__all__` and `lagrange.plot` are the public interface. They load on first use, which
keeps `lagrange --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lagrange import plot as plot
    from lagrange.batch import solve_many as solve_many
    from lagrange.batch.comparison import compare as compare
    from lagrange.compiling import compile_kernels as compile_kernels
    from lagrange.errors import InvalidProblem as InvalidProblem
    from lagrange.errors import SolverError as SolverError
    from lagrange.fleet.problem import Fleet as Fleet
    from lagrange.flow.options import Genetic as Genetic
    from lagrange.flow.options import RelaxAndFix as RelaxAndFix
    from lagrange.flow.problem import UnsplittableFlow as UnsplittableFlow
    from lagrange.formats import read as read
    from lagrange.formats import write as write
    from lagrange.formats.routes.tours import read_tour as read_tour
    from lagrange.formats.routes.tours import write_tour as write_tour
    from lagrange.mtsp.options import Classic as Classic
    from lagrange.mtsp.options import CutAndBranch as CutAndBranch
    from lagrange.mtsp.options import Grasp as Grasp
    from lagrange.mtsp.problem import MTSP as MTSP
    from lagrange.problem.base import Problem as Problem
    from lagrange.reduced_costs import arc_bounds as arc_bounds
    from lagrange.run.options import LP as LP
    from lagrange.run.options import MILP as MILP
    from lagrange.run.options import Auto as Auto
    from lagrange.run.options import Benders as Benders
    from lagrange.run.result import Certificate as Certificate
    from lagrange.run.result import Interrupted as Interrupted
    from lagrange.run.result import Record as Record
    from lagrange.run.result import Result as Result
    from lagrange.run.result import Status as Status
    from lagrange.run.result import load_result as load_result
    from lagrange.solving import solve as solve
    from lagrange.tree.options import Hybrid as Hybrid
    from lagrange.tree.options import OuterApproximation as OuterApproximation
    from lagrange.tree.problem import TreeDesign as TreeDesign
    from lagrange.verification import Verification as Verification
    from lagrange.verification import verify as verify

    __version__: str

_MODULES = {
    "batch": ["solve_many"],
    "batch.comparison": ["compare"],
    "compiling": ["compile_kernels"],
    "errors": ["InvalidProblem", "SolverError"],
    "fleet.problem": ["Fleet"],
    "flow.options": ["Genetic", "RelaxAndFix"],
    "flow.problem": ["UnsplittableFlow"],
    "formats": ["read", "write"],
    "formats.routes.tours": ["read_tour", "write_tour"],
    "mtsp.options": ["Classic", "CutAndBranch", "Grasp"],
    "mtsp.problem": ["MTSP"],
    "problem.base": ["Problem"],
    "reduced_costs": ["arc_bounds"],
    "run.options": ["LP", "MILP", "Auto", "Benders"],
    "run.result": ["Certificate", "Interrupted", "Record", "Result", "Status", "load_result"],
    "solving": ["solve"],
    "tree.options": ["Hybrid", "OuterApproximation"],
    "tree.problem": ["TreeDesign"],
    "verification": ["Verification", "verify"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}


def _refuse_shadowed_packages() -> None:
    """Our three small packages have common names, which a user's own file can hide."""
    from importlib.util import find_spec
    from pathlib import Path

    for name in ("assignment", "heuristics", "subgradient"):
        spec = find_spec(name)
        ours = Path(__file__).resolve().parent.parent / name / "__init__.py"
        if spec is None or (spec.origin and Path(spec.origin).resolve() == ours):
            continue
        found = spec.origin or next(iter(spec.submodule_search_locations or []), name)
        raise ImportError(f"{found} shadows lagrange's own package {name!r}: rename or move it")


_refuse_shadowed_packages()


def _load(name: str) -> Any:
    if name == "plot":
        return import_module("lagrange.plot")
    if name == "__version__":
        return import_module("importlib.metadata").version("lagrange-bounds")
    if name not in _HOME:
        raise AttributeError(f"module 'lagrange' has no attribute {name!r}")
    return getattr(import_module(f"lagrange.{_HOME[name]}"), name)


if not TYPE_CHECKING:  # or a type checker would accept any name, and find none for `import *`
    __all__ = sorted(_HOME)
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*sorted(_HOME), "plot"]
