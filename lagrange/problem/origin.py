"""Where a problem came from, kept with its results so that they can be checked by themselves."""

import os
from typing import Any

import numpy as np

from lagrange.problem.base import Problem


def note_file(problem: Problem, path: Any, reading: dict[str, Any]) -> None:
    """Nothing is noted if an option, such as a DataFrame, is no text or number."""
    plain = {name: _plain(value) for name, value in reading.items() if value is not None}
    if all(isinstance(value, str | int | float | dict) for value in plain.values()):
        problem._freeze(_origin={"file": os.fspath(path), "reading": plain})


def note_random(problem: Problem, nodes: int, seed: int) -> None:
    problem._freeze(_origin={"random": nodes, "seed": seed})


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
