"""Results and certificates as files. It handles their fields; `run.result` has the classes."""

import math
import os
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.problem.reduction import SEPARABLE
from lagrange.storage.documents import write_document
from lagrange.storage.fields import Fields, are_indices, array_field, field, for_json, number
from lagrange.storage.files import Path
from lagrange.storage.proofs import Proof, checked_proof, proof_fields

RESULT, CERTIFICATE = "lagrange-result", "lagrange-certificate"
BEFORE_SOLVER = "bound_before_solver"  # optional: older files lack it, and older readers skip it
SOLUTION_DEPTHS = {"tour": 1, "routes": 2, "paths": 2, "arcs": 1}


def write_certificate(path: Path, certificate: Fields) -> None:
    write_document(path, CERTIFICATE, _packed(certificate, path), _version(certificate))


def write_result(
    path: Path, fields: Fields, certificate: Fields | None, proof: Proof | None = None
) -> None:
    fields = {name: value for name, value in fields.items() if name != "certificate"}
    fields["certificate"] = certificate and _packed(certificate, path)  # the long fields go last
    if proof is not None:  # the checksum covers it, so version 1 would call the file damaged
        certified = certificate["multipliers"] if certificate else {}
        fields["proof"] = proof_fields(proof, certified, _storing(path))
    later = max(1 if proof is None else 2, _version(certificate) if certificate else 1)
    write_document(path, RESULT, fields, max(_version(fields), later))


def checked_result(fields: Fields, statuses: Container[str]) -> Fields:
    """A stored result as the arguments of `Result`, each of the right type."""
    if (status := field(fields, "status", str)) not in statuses:
        raise InvalidProblem(f"the status {status!r:.40} is unknown")
    for name, depth in SOLUTION_DEPTHS.items():
        if fields.get(name) is not None and not are_indices(fields[name], depth):
            raise InvalidProblem(f"the field {name!r} must hold lists of whole numbers")
    certificate = field(fields, "certificate", dict, type(None))
    certificate = None if certificate is None else checked_certificate(certificate)
    certified = certificate["multipliers"] if certificate else {}
    proof = checked_proof(field(fields, "proof", dict), certified) if "proof" in fields else None
    figures = "lower_bound", "upper_bound", "seconds", "compile_seconds"
    before_solver = number(fields, BEFORE_SOLVER) if BEFORE_SOLVER in fields else None
    return {
        "status": status,
        **{name: number(fields, name) for name in figures},
        "iterations": field(fields, "iterations", int),
        **{name: field(fields, name, str) for name in ("method", "message")},
        **{name: fields.get(name) for name in SOLUTION_DEPTHS},
        "seed": _optional(fields, "seed", int),
        "threads": _optional(fields, "threads", int),
        "version": _optional(fields, "release", str),
        "_names": tuple(map(str, names)) if (names := _optional(fields, "names", list)) else None,
        "history": [checked_record(record) for record in field(fields, "history", list)],
        "certificate": certificate,
        **{name: field(fields, name, str) for name in ("kind", "fingerprint")},
        "_checksum": field(fields, "checksum", str),
        "_bound_before_solver": before_solver,
        "_proof": proof,
        "_origin": _checked_origin(field(fields, "origin", dict)) if "origin" in fields else None,
    }


def checked_certificate(fields: Fields) -> Fields:
    multipliers = field(fields, "multipliers", dict)
    return {
        **{name: field(fields, name, str) for name in ("kind", "fingerprint", "relaxation")},
        "lower_bound": number(fields, "lower_bound"),
        "multipliers": {name: array_field(multipliers, name) for name in multipliers},
    }


def checked_record(fields: Any) -> Fields:
    return {
        "seconds": number(fields, "seconds"),
        "iteration": field(fields, "iteration", int),
        "stage": field(fields, "stage", str),
        "lower_bound": number(fields, "lower_bound"),
        "upper_bound": number(fields, "upper_bound"),
    }


def _optional(fields: Fields, name: str, kind: type) -> Any:
    return None if fields.get(name) is None else field(fields, name, kind)


def _checked_origin(fields: Fields) -> Fields:
    if "random" in fields:
        return {name: field(fields, name, int) for name in ("random", "seed")}
    reading = field(fields, "reading", dict)
    for name in field(reading, "columns", dict) if "columns" in reading else ():
        field(reading["columns"], name, str, type(None))
    options = {name: v if name == "columns" else _option(name, v) for name, v in reading.items()}
    return {"file": field(fields, "file", str), "reading": options}


def _option(name: str, value: Any, may_be_list: bool = True) -> Any:
    """An argument of `read`. null is inf, as in a capacity without a limit."""
    if may_be_list and type(value) is list:
        return [_option(name, item, may_be_list=False) for item in value]
    return math.inf if value is None else field({name: value}, name, str, int, float)


def _version(fields: Fields) -> int:
    """The lowest version for a certificate, or for a result's own fields."""
    reading = fields.get("origin", {}).get("reading", {})
    if fields.get("status") == "cut_off" or SEPARABLE in fields.get("multipliers", ()):
        return 3
    if fields["kind"] == "fleet" or any(type(option) is list for option in reading.values()):
        return 3
    # A reader of version 1 would pass over the clusters, and find the bound unproven.
    return 2 if "cluster" in fields.get("multipliers", ()) else 1


def _packed(certificate: Fields, path: Path) -> Fields:
    store, arrays = _storing(path), certificate["multipliers"].items()
    return certificate | {"multipliers": {name: store(np.asarray(y)) for name, y in arrays}}


def _storing(path: Path) -> Callable[[np.ndarray], Any]:
    return np.asarray if os.fspath(path).lower().endswith((".npz", ".npz.gz")) else for_json


def finite_or_none(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
