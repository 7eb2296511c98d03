"""What a run returns."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.storage import results
from lagrange.storage.documents import read_document
from lagrange.storage.files import Path, naming_file
from lagrange.storage.proofs import Proof, proof_digest
from lagrange.storage.results import SOLUTION_DEPTHS, finite_or_none


class Status(StrEnum):
    """Why a run ended."""

    optimal = "optimal"
    gap_reached = "gap_reached"
    cut_off = "cut_off"
    time_limit = "time_limit"
    iteration_limit = "iteration_limit"
    memory_limit = "memory_limit"
    stalled = "stalled"
    stopped = "stopped"
    interrupted = "interrupted"
    infeasible = "infeasible"


def relative_gap(lower_bound: float, upper_bound: float) -> float:
    if upper_bound == math.inf:
        return math.inf
    return (upper_bound - lower_bound) / abs(upper_bound) if upper_bound else 0.0


class Record(NamedTuple):
    """The bounds at one moment of a run."""

    seconds: float
    iteration: int
    stage: str
    lower_bound: float
    upper_bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound)


@dataclass(frozen=True, eq=False)
class Certificate:
    """The multipliers behind a dual bound, in the caller's numbering."""

    kind: str
    fingerprint: str
    relaxation: str
    lower_bound: float
    multipliers: dict[str, np.ndarray] = field(repr=False)

    def save(self, path: Path) -> None:
        """Write it atomically, as NPZ if `path` ends in .npz and as JSON otherwise."""
        results.write_certificate(path, vars(self))


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A solution, a bound on how good it is, and how the run went."""

    status: Status
    lower_bound: float
    upper_bound: float
    seconds: float
    compile_seconds: float
    iterations: int
    method: str
    message: str = ""
    seed: int | None = None
    threads: int | None = None
    version: str | None = None
    """That of the library. With `seed` and `threads`, it is None where a file does not say."""
    tour: list[int] | None = None
    routes: list[list[int]] | None = None
    paths: list[list[int]] | None = None
    arcs: list[int] | None = None
    history: list[Record] = field(repr=False)
    certificate: Certificate | None = field(repr=False)
    kind: str = field(repr=False)
    fingerprint: str = field(repr=False)
    _checksum: str = field(default="", repr=False)
    """`_digest()` as the run left it. A bound is carried into another run only if they agree."""
    _bound_before_solver: float | None = field(default=None, repr=False)
    """The lower bound before a MILP solver raised it. None where a file does not say."""
    _proof: Proof | None = field(default=None, repr=False)
    """The search and branching that lift the bound above the certificate's."""
    _names: tuple[str, ...] | None = field(default=None, repr=False)
    """The nodes' names, by which the result can serve as a hint for a similar problem."""
    _origin: dict[str, Any] | None = field(default=None, repr=False)
    """How the problem was read. It is only a hint: the fingerprint identifies the problem."""

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound)

    def __repr__(self) -> str:
        parts = [f"lower_bound={self.lower_bound:.10g}", f"upper_bound={self.upper_bound:.10g}"]
        if math.isfinite(self.gap):
            parts.append(f"gap={100 * self.gap:.3g}%")
        parts += [f"method={self.method!r}", f"seconds={self.seconds:.2f}"]
        if self.message:
            parts.append(f"message={self.message!r}")
        return f"<Result: {self.status}, {', '.join(parts)}>"

    def save(self, path: Path) -> None:
        """Write it atomically, as NPZ if `path` ends in .npz and as JSON otherwise."""
        fields = summary(self) | {"fingerprint": self.fingerprint, "checksum": self._checksum}
        if self._bound_before_solver is not None:
            fields[results.BEFORE_SOLVER] = finite_or_none(self._bound_before_solver)
        if self._origin is not None:
            fields["origin"] = self._origin
        if self._names is not None:
            fields["names"] = list(self._names)
        certificate = vars(self.certificate) if self.certificate else None
        results.write_result(path, fields, certificate, self._proof)

    def _digest(self) -> str:
        """A hash of all that the result claims. Stored files hold it, so it must never change."""
        claims: list[Any] = [self.fingerprint, self.status, self.tour, self.paths, self.arcs]
        if self.routes is not None:
            claims.append(self.routes)
        arrays: list[Any] = [self.lower_bound, self.upper_bound]
        if proof := self.certificate:
            names = sorted(proof.multipliers)
            claims += [proof.fingerprint, proof.relaxation, names]
            arrays += [proof.lower_bound, *(proof.multipliers[name] for name in names)]
        if self._proof is not None:
            claims.append(proof_digest(self._proof, proof.multipliers if proof else {}))
        digest = hashlib.sha256(json.dumps(claims, default=str).encode())
        for array in arrays:
            digest.update(json.dumps(np.shape(array)).encode())
            digest.update(np.ascontiguousarray(array, "<f8").ravel().data)
        return digest.hexdigest()


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds its bounds and solution."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"bounds so far: {result.lower_bound:g} to {result.upper_bound:g}")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.result,)


def load_result(path: Path) -> Result:
    """Read a saved result. A damaged or edited one raises InvalidProblem."""
    with naming_file(path):
        result = load_evidence(path)
        if isinstance(result, Certificate):
            raise InvalidProblem("it holds a certificate, not a result")
        if result._checksum != result._digest():
            raise InvalidProblem("it was edited or damaged: its checksum does not match")
    return result


def load_evidence(path: Path) -> Result | Certificate:
    """Whichever the file holds, with its claims unchecked."""
    with naming_file(path):
        return parse_evidence(*read_document(path))


def parse_evidence(format_name: str, stored: dict[str, Any]) -> Result | Certificate:
    if format_name == results.CERTIFICATE:
        return Certificate(**results.checked_certificate(stored))
    if format_name != results.RESULT:
        raise InvalidProblem(f"its format is {format_name!r:.40}, not that of a result")
    fields = results.checked_result(stored, Status.__members__)
    fields["status"] = Status(fields["status"])
    fields["history"] = [Record(**record) for record in fields["history"]]
    fields["certificate"] = fields["certificate"] and Certificate(**fields["certificate"])
    return Result(**fields)


def parse_record(stored: Any) -> Record:
    return Record(**results.checked_record(stored))


def summary(result: Result) -> dict[str, Any]:
    """A result's fields for strict JSON: None for an infinite number, and no multipliers."""
    names = "lower_bound", "upper_bound", "gap", "seconds", "compile_seconds", "iterations"
    proof = result.certificate
    return {
        "kind": result.kind,
        "method": result.method,
        "status": str(result.status),
        "message": result.message,
        "seed": result.seed,
        "threads": result.threads,
        "release": result.version,  # a stored file's "version" is that of its format
        **{name: finite_or_none(getattr(result, name)) for name in names},
        **{name: getattr(result, name) for name in SOLUTION_DEPTHS},
        "history": [record_fields(record) for record in result.history],
        "certificate": proof
        and {"relaxation": proof.relaxation, "lower_bound": finite_or_none(proof.lower_bound)},
    }


def record_fields(record: Record) -> dict[str, Any]:
    return {name: finite_or_none(value) for name, value in record._asdict().items()}
