"""Bounds on the tours through each arc, for reduced-cost fixing in a user's own search."""

import warnings

import numpy as np

from lagrange.mtsp import enumerated_arcs
from lagrange.mtsp.costs import rounding_share
from lagrange.mtsp.problem import MTSP
from lagrange.problem.reduction import Reduction
from lagrange.run.result import Certificate, Result
from lagrange.run.resuming import own_bound
from lagrange.verification.mtsp.arcs import assignments, layered, piecewise
from lagrange.verification.mtsp.costs import costs_are_whole

_RELAXATIONS = {
    "precedence": assignments.precedence,
    "piecewise": piecewise.piecewise,
    "layered": layered.layered,
}


def arc_bounds(problem: MTSP, result: Result) -> np.ndarray:
    """An n x n array: no tour that takes the arc `(i, j)` costs less than its entry.

    An arc whose entry reaches the cost of a known tour is in no cheaper tour. The entries come from
    the result's certificate, which is checked on the way. In a round with no leg home, `(i, depot)`
    stands for ending at i. Raises ValueError for the result of another problem.
    """
    if not isinstance(problem, MTSP):
        raise TypeError(f"arc_bounds takes an MTSP first, not {type(problem).__name__}")
    if not isinstance(result, Result):
        raise TypeError(f"arc_bounds takes a result second, not {type(result).__name__}")
    for part in result, result.certificate:
        if part and (part.kind, part.fingerprint) != (problem.kind, problem._fingerprint):
            raise ValueError(f"this {type(part).__name__.lower()} belongs to another problem")
    if problem.n == 1:
        return np.zeros((1, 1))
    reduction = problem._reduction_for(result.certificate.multipliers if result.certificate else {})
    bounds = _stated(reduction, _certified(reduction.problem, result.certificate))
    if result._checksum == result._digest():
        return np.maximum(bounds, own_bound(result))
    warnings.warn("the result was edited or damaged: its lower bound is not used", stacklevel=2)
    return bounds


def _certified(problem: MTSP, certificate: Certificate | None) -> np.ndarray:
    """The assignment's bounds, which need no multipliers, raised by those of the certificate."""
    name = certificate.relaxation if certificate else None
    if name == "enumeration" and problem.n <= enumerated_arcs.MOST_NODES:
        return enumerated_arcs.best_through_arcs(problem)
    bounds = assignments.assignment(problem, {})
    if certificate and name in _RELAXATIONS:
        try:
            bounds = np.maximum(bounds, _RELAXATIONS[name](problem, certificate.multipliers))
        except ValueError as error:
            warnings.warn(f"{error}: the arc bounds do without it, and are weak", stacklevel=3)
    return bounds


def _stated(reduction: Reduction, bounds: np.ndarray) -> np.ndarray:
    """Bounds on the restated problem as bounds on what `cost` gives in the problem itself."""
    restated = reduction.problem
    if costs_are_whole(restated):
        bounds = np.ceil(bounds)
    # `cost` adds in floating point, so it may fall a little short of the exact sum.
    is_exact = (restated._integral and reduction.is_exact) & (bounds < 2**53)
    bounds = np.where(is_exact, bounds, bounds * (1 - rounding_share(restated.n)))
    bounds = (bounds - reduction.offset - reduction.margin).clip(0)
    return np.ascontiguousarray(bounds.T if reduction.is_reversed else bounds)
