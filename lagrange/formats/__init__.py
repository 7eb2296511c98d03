"""Problems and tours from files, and back. The content, not the name, tells a file's format.

Each format is a module with two functions:

    recognises(source: Source) -> bool
    read(source: Source, *, option=None, ...) -> Loaded

Its keyword arguments are the options that apply to it; any other is refused here. It raises
InvalidProblem naming the line, and calls `source.warn` for whatever the problem leaves out.
"""

import dataclasses
import inspect
import os
import warnings
from importlib import import_module
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.files import Path, blaming, one_line
from lagrange.formats import stored
from lagrange.formats.loaded import Loaded
from lagrange.formats.text import Source
from lagrange.run.problem import Problem

# In the order of asking: those with the surest marks come first.
_FORMATS = ("stored", "tree", "tsplib", "trp", "flow", "stops", "qaplib")


def read(
    path: Path,
    *,
    objective: str | None = None,
    rounding: str | None = None,
    load_rate: float | None = None,
    depot: int | str | None = None,
    matrix: int | None = None,
    distances: Path | None = None,
    commodities: Path | None = None,
) -> Any:
    """The problem in a file, with a warning for each constraint in it that is not modelled.

    For files of distances and perhaps demands, `objective` is "mtsp" (the default with demands),
    "latency" (the default without), "path-latency", "weighted-latency" or "tsp". Under "mtsp" an
    arc costs `distance * (1 + load_rate * weight on board)`; the default rate is one over the
    total weight. `rounding` is "nearest", "floor" or "none" in place of the format's own rule.
    `depot` is a node's index from 0, or as a string its name or id in the file. `matrix` is 1 or
    2: which of a QAPLIB file's matrices holds the distances. `distances` is a labelled matrix for
    a table of stops, and `commodities` a table of them for a table of arcs.
    """
    loaded = load(
        path,
        objective=objective,
        rounding=rounding,
        load_rate=load_rate,
        depot=depot,
        matrix=matrix,
        distances=distances,
        commodities=commodities,
    )
    for message in loaded.warnings:
        warnings.warn(message, stacklevel=2)
    return loaded.problem


def write(problem: Problem, path: Path) -> None:
    """Save a problem of any kind as .json or .npz, with a format version."""
    stored.write(problem, path)


def load(path: Path, **options: Any) -> Loaded:
    """`read`, returning its warnings and a description with the problem. None means not given."""
    given = {name: value for name, value in options.items() if value is not None}
    with blaming(path):
        source = Source(path)
        reader = _reader(source)
        if unfit := sorted(given.keys() - inspect.signature(reader.read).parameters.keys()):
            raise InvalidProblem(f"the option {unfit[0]} does not apply to this kind of file")
        loaded = reader.read(source, **given)
    own = (one_line(f"{os.fspath(path)}: {message}") for message in source.warnings)
    return dataclasses.replace(loaded, warnings=(*own, *loaded.warnings))


def _reader(source: Source) -> Any:
    for name in _FORMATS:
        reader = import_module(f"{__name__}.{name}")
        if reader.recognises(source):
            return reader
    raise InvalidProblem(
        "it is in no format that lagrange reads: TSPLIB, CVRPLIB, TRP, QAPLIB, SteinLib, a "
        "multicommodity network, our JSON or NPZ, a labelled distance matrix, or a table of stops "
        "with the columns x and y, latitude and longitude, or name and demand"
    )
