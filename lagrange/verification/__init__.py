"""Recomputes a result's bounds in exact arithmetic, with none of the solver's code.

The checker of each kind of problem offers `solution_cost(problem, solution) -> Fraction`,
`costs_are_whole(problem) -> bool` and `RELAXATIONS: {name: function(problem, multipliers)}`.
A bound or a cost is a Fraction or `math.inf`.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from types import ModuleType

from lagrange.problem.base import Problem
from lagrange.problem.reduction import Reduction
from lagrange.run.machine import memory_limit_of
from lagrange.run.result import Certificate, Path, Result, Status, load_evidence
from lagrange.verification import fleet, flow, mtsp, tree
from lagrange.verification.exact import float_below

_CHECKERS: dict[str, ModuleType] = {"mtsp": mtsp, "fleet": fleet, "flow": flow, "tree": tree}
_BOUND_TOLERANCE = 1e-6
_COST_TOLERANCE = 1e-9
_UNCHECKED = "rests on search or a solver and is not checked"
_UNPROVEN = "is not borne out by the stored proof"

Progress = Callable[[float], object]  # hears the share of a replay that is done


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What the checker proved, beside what was claimed. `str` puts it in words."""

    lower_bound: float
    """Proven by the multipliers and any replay, and rounded up where all costs are integers."""
    upper_bound: float
    """The solution's cost; inf with none."""
    relaxation: str | None
    claimed_bound: float
    """What the certificate says that its multipliers prove."""
    reported_bound: float
    """The result's lower bound. What lies above `claimed_bound` rests on search or a solver."""
    _edited: bool = field(default=False, repr=False, compare=False)
    """Whether the result no longer matches its checksum."""
    _contradiction: str | None = field(default=None, repr=False, compare=False)
    _replayed: bool = field(default=False, repr=False, compare=False)
    """Whether `lower_bound` comes from a replay."""
    _unchecked: str = field(default=_UNCHECKED, repr=False, compare=False)
    """What to say of the rest of the reported bound."""

    @property
    def confirmed(self) -> bool:
        """Whether the multipliers prove the certificate's claim, to a relative 1e-6."""
        return self._proves(self.claimed_bound)

    @property
    def complete(self) -> bool:
        """Whether they prove all of the reported bound, to a relative 1e-6."""
        return self._proves(self.reported_bound)

    def __str__(self) -> str:
        source = f"the {self.relaxation} relaxation" if self.relaxation else "no certificate"
        source = "search and branching replayed" if self._replayed else source
        lines = [f"Verified lower bound: {self.lower_bound:.10g} ({source})"]
        if self.upper_bound < math.inf:
            lines.append(f"Verified solution cost: {self.upper_bound:.10g}")
        if not self.confirmed:
            lines.append(f"The certificate claims {self.claimed_bound:.10g} and does not prove it.")
        elif not self.complete and not self._contradiction:
            rest = f"The rest of the reported bound, up to {self.reported_bound:.10g},"
            lines.append(f"{rest} {self._unchecked}.")
        if self._edited:
            lines.append("The result was edited or damaged: believe only the verified figures.")
        return "\n".join(lines)

    def _proves(self, bound: float) -> bool:
        return self.lower_bound >= bound * (1 - _BOUND_TOLERANCE)


def verify(
    problem: Problem,
    evidence: Result | Certificate | Path,
    *,
    replay: bool = False,
    memory_limit: int | None = None,
) -> Verification:
    """Recompute the bounds of a result, a certificate, or a saved copy of either.

    With `replay` it also repeats an MTSP's search and branching, within `memory_limit` bytes.

    The lower bound comes from the multipliers alone, never from a stored number. Raises ValueError
    for another problem's evidence, a damaged file, unfit multipliers, a misreported solution, or a
    result whose bound or status contradicts its own figures.
    """
    verified = _recompute(problem, evidence, replay, memory_limit)
    if verified._contradiction:
        raise ValueError(verified._contradiction)
    return verified


def _recompute(
    problem: Problem,
    evidence: Result | Certificate | Path,
    replay: bool = False,
    memory_limit: int | None = None,
    progress: Progress = lambda _: None,
) -> Verification:
    """The figures, even of a result that contradicts itself: the command still shows them."""
    if not isinstance(problem, Problem):
        raise TypeError(f"verify takes a problem first, not {type(problem).__name__}")
    memory = memory_limit_of(memory_limit)
    if isinstance(evidence, str | os.PathLike):
        evidence = load_evidence(evidence)
    if not isinstance(evidence, Result | Certificate):
        raise ValueError(f"expected a result, a certificate or a path, not {evidence!r:.60}")
    certificate = evidence.certificate if isinstance(evidence, Result) else evidence
    for part in filter(None, (evidence, certificate)):
        if (part.kind, part.fingerprint) != (problem.kind, problem._fingerprint):
            raise ValueError(f"this {type(part).__name__.lower()} belongs to another problem")
    result = evidence if isinstance(evidence, Result) else None
    upper_bound = _solution_cost(problem, result) if result else math.inf
    replayed, unchecked = 0.0, _UNCHECKED
    if replay and result:
        replayed, unchecked = _replayed_bound(problem, result, memory, progress)
    claimed = certificate.lower_bound if certificate else 0.0
    dual = 0.0
    if certificate and not replayed >= claimed * (1 - _COST_TOLERANCE) > 0:
        dual = _dual_bound(problem, certificate)
    return Verification(
        lower_bound=max(dual, replayed),
        upper_bound=upper_bound,
        relaxation=certificate.relaxation if certificate else None,
        claimed_bound=claimed,
        reported_bound=evidence.lower_bound,
        _edited=result is not None and result._checksum != result._digest(),
        _contradiction=_contradiction(result) if result else None,
        _replayed=replayed > dual,
        _unchecked=unchecked,
    )


def _replayed_bound(
    problem: Problem, result: Result, memory: int, progress: Progress
) -> tuple[float, str]:
    """What the result's proof shows, and what to say of any more that it reports."""
    before_solver = result._bound_before_solver
    if before_solver is not None and before_solver < result.lower_bound:
        rest = "rests on a MILP solver, which cannot be replayed"
    elif problem.kind == "fleet":
        rest = "rests on a list of the fleet's routes, which cannot be replayed"
    elif problem.kind != "mtsp":
        rest = f"rests on the branching of a {problem.kind} problem, which cannot be replayed"
    else:
        rest = "rests on a search or a solver that left no proof to replay"
    if result._proof is None or problem.kind != "mtsp":
        return 0.0, rest
    from lagrange.verification.mtsp.replay.steps import Replay  # its kernels are slow to load

    reduction = problem._reduction
    replay = Replay(reduction.problem, result._proof, memory)
    bound = _stated(reduction, replay.bound(progress))
    if bound < reduction.stated_bound(result._proof.bound) * (1 - _BOUND_TOLERANCE):
        rest = "needs more memory to replay" if replay.lacked_memory else _UNPROVEN
        if bound >= reduction.stated_bound(result._proof.bound - replay.rounding):
            rest = "lies within the replay's rounding and is not checked"
    return bound, rest


def _dual_bound(problem: Problem, certificate: Certificate) -> float:
    name = certificate.relaxation
    relaxations = _CHECKERS[problem.kind].RELAXATIONS
    if name not in relaxations:
        raise ValueError(f"the certificate names an unknown relaxation, {name!r:.60}")
    reduction = problem._reduction_for(certificate.multipliers)
    return _stated(reduction, relaxations[name](reduction.problem, certificate.multipliers))


def _stated(reduction: Reduction, bound: Fraction | float) -> float:
    """A bound on the reduced problem as one on the problem itself."""
    problem, bound = reduction.problem, max(bound, 0)
    if bound < math.inf and _CHECKERS[problem.kind].costs_are_whole(problem):
        bound = math.ceil(bound)
    return float_below(max(bound - Fraction(reduction.offset), 0))


def _solution_cost(problem: Problem, result: Result) -> float:
    solution = getattr(result, problem.solution_field)
    cost = math.inf
    if solution is not None:
        cost = float(_CHECKERS[problem.kind].solution_cost(problem, solution))
    if not math.isclose(cost, result.upper_bound, rel_tol=_COST_TOLERANCE):
        raise ValueError(f"the result reports a cost of {result.upper_bound}, but it is {cost}")
    return cost


def _contradiction(result: Result) -> str | None:
    """A claim that no search and no solver can have proven."""
    bound, cost = result.lower_bound, result.upper_bound
    if math.isnan(bound):
        return "the result's lower bound is not a number"
    if bound > cost:
        return f"the result's lower bound, {bound}, is above its solution's cost, {cost}"
    if (result.status == Status.optimal and result.gap > _BOUND_TOLERANCE) or (
        result.status == Status.infeasible and bound < math.inf
    ):
        return f"the result is called {result.status}, with bounds of {bound} and {cost}"
    return None
