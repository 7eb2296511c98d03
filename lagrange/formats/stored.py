"""Our own JSON and NPZ files, for every kind of problem."""

import inspect
import math
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.loaded import Loaded
from lagrange.formats.tables.xlsx import is_workbook
from lagrange.formats.text.fields import is_foreign_json, is_json
from lagrange.formats.text.source import Source
from lagrange.kinds import KINDS
from lagrange.problem.base import Problem
from lagrange.storage.documents import parse_document, write_document
from lagrange.storage.files import Path

FORMAT = "lagrange-problem"
SUFFIXES = (".json", ".npz", ".json.gz", ".npz.gz")


def recognises(source: Source) -> bool:
    if source.is_zip:
        return not is_workbook(source)
    return is_json(source) and not is_foreign_json(source)


def read(source: Source) -> Loaded:
    format_name, fields = parse_document(source.data)
    if format_name != FORMAT:
        raise InvalidProblem(f"it holds a {format_name!r:.40}, not a problem")
    kind = fields.pop("kind", None)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InvalidProblem(f"its kind is {kind!r:.40}, not one of {', '.join(KINDS)}")
    build = KINDS[kind].problem_class
    parameters = inspect.signature(build).parameters
    if unknown := sorted(fields.keys() - {*parameters, *build._later_fields}):
        raise InvalidProblem(f"unknown field {unknown[0]!r:.40}; it takes {', '.join(parameters)}")
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and fields.get(name) is None:
            raise InvalidProblem(f"the field {name!r} is missing")
    arguments = {name: _argument(name, value) for name, value in fields.items()}
    return Loaded(build._from_arguments(**arguments), "a problem saved by lagrange")


def write(problem: Problem, path: Path) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"write takes a problem and then a path, not {type(problem).__name__}")
    if not str(path).lower().endswith(SUFFIXES):
        raise InvalidProblem(f"{path}: a problem's file name must end in .json or .npz")
    given = {name: value for name, value in problem._arguments().items() if value is not None}
    # A scalar inf would be stored as null, which stands for an argument left out.
    infinite = {n: np.array(v) for n, v in given.items() if isinstance(v, float) and v == math.inf}
    version = problem._version
    write_document(path, FORMAT, {"kind": problem.kind, **given, **infinite}, version)


def _argument(name: str, value: Any) -> Any:
    """In nested lists, as someone may write them by hand, null is inf."""
    if name == "names" and isinstance(value, np.ndarray):
        raise InvalidProblem("names must be a list")
    if isinstance(value, dict):
        raise InvalidProblem(f"{name} must be a list, or an array with dtype, shape and values")
    if not isinstance(value, list):
        return value
    return [math.inf if item is None else _argument(name, item) for item in value]
