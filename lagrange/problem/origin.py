"""Where a problem came from, kept with its results so that they can be checked by themselves."""

import os
from typing import Any

import numpy as np

from lagrange.problem.base import Problem


def note_file(problem: Problem, path: Any, reading: dict[str, Any]) -> None:
    """Nothing is noted if an option, such as a DataFrame, is no text, number or list of them."""
    plain = {name: _plain(value) for name, value in reading.items() if value is not None}
    items = (item for v in plain.values() for item in (v if isinstance(v, list) else [v]))
    if all(isinstance(item, str | int | float | dict | None) for item in items):
        problem._freeze(_origin={"file": os.fspath(path), "reading": plain})


def note_random(problem: Problem, nodes: int, seed: int) -> None:
    problem._freeze(_origin={"random": nodes, "seed": seed})


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
