"""Problems and tours from files, and back. The content, not the name, tells a file's format.

Each format is a module with two functions:

    recognises(source: Source) -> bool
    read(source: Source, *, option=None, ...) -> Loaded | Sites

Its keyword arguments are the options that apply to it; any other is refused here. A format of
distances takes `terms` for all those that say what a route costs and where it runs. It returns
`Sites`, which become an MTSP or a fleet here. A reader raises InvalidProblem naming the line.
Whatever it leaves out is named by `source.ledger`.
"""

import dataclasses
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

from lagrange.errors import InvalidProblem
from lagrange.formats import stored
from lagrange.formats.loaded import Loaded
from lagrange.formats.objectives import build_problem
from lagrange.formats.sites import Sites, with_ends
from lagrange.formats.stops.by_vehicle import split_by_vehicle
from lagrange.formats.tables.sheets import check_sheet_names, check_sheets_read, sheets
from lagrange.formats.terms import Terms
from lagrange.formats.text.choices import Choices, headed
from lagrange.formats.text.fields import is_foreign_json, is_json
from lagrange.formats.text.frames import source_name
from lagrange.formats.text.ledger import listed
from lagrange.formats.text.source import Source
from lagrange.problem.base import Problem
from lagrange.problem.limits import MAX_FLEET_NODES, MAX_NODES
from lagrange.storage.files import Path, naming_file, one_line

Builder = Callable[[Source, Sites, Terms], Loaded]

# In the order of asking: those with the surest marks come first.
_FORMATS = (
    "stored",
    "instances.steinlib",
    "instances.tsplib",
    "fleets.tsptw",
    "instances.trp",
    "instances.solomon",
    "instances.flow",
    "instances.qaplib",
    "stops.reader",
)


def read(
    path: Path | Any,
    *,
    objective: str | None = None,
    rounding: str | None = None,
    load_rate: float | None = None,
    depot: int | str | None = None,
    matrix: int | None = None,
    distances: Path | Any = None,
    commodities: Path | None = None,
    columns: Mapping[str, str | None] | None = None,
    empty_cost: float | None = None,
    load_cost: float | None = None,
    end: int | str | None = None,
    sheet: str | Sequence[str] | None = None,
    vehicles: int | str | Sequence[int | str | None] | None = None,
    capacity: float | Sequence[float] | None = None,
    vehicle_cost: float | Sequence[float] | None = None,
    durations: Path | Any = None,
    speed: float | None = None,
    hours: str | None = None,
) -> Problem:
    """The problem in a file, with a warning for each constraint in it that is not modelled.

    For files of distances and perhaps demands, `objective` is "mtsp" (the default with demands),
    "latency" (the default without), "path-latency", "weighted-latency" or "tsp". Under "mtsp" an
    arc costs `distance * (1 + load_rate * weight on board)`; the default rate is one over the
    total weight. `rounding` is "nearest", "floor", "tenths" or "none" in place of the format's own.
    `depot` is a node's index from 0, or as a string its name or id in the file. `matrix` is 1 or
    2: which of a QAPLIB file's matrices holds the distances. `distances` is a matrix for a table
    of stops, and `commodities` a table of them for a table of arcs. `columns` maps our names for
    a table's columns to its headings, as `{"demand": "Netto"}`; None says that no column serves.

    With `empty_cost` or `load_cost`, an arc costs `distance * (empty_cost + load_cost * weight)`.
    `end` is "anywhere" or the last stop, given as `depot` is; there is then no leg home. A pandas
    DataFrame may stand in for `path` or `distances`. `sheet` names the sheet of a workbook to
    read, where several hold stops or several hold distances.

    With `vehicles` (a number, or "any") or `capacity`, the problem is a `Fleet`, and the file's own
    capacity, time windows and service times count. `vehicle_cost` is the cost of each vehicle that
    drives. Travel times are the matrix `durations`, or follow from `speed` in km/h. `hours` is the
    working day, as "08:00-16:00".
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
        columns=columns,
        empty_cost=empty_cost,
        load_cost=load_cost,
        end=end,
        sheet=sheet,
        vehicles=vehicles,
        capacity=capacity,
        vehicle_cost=vehicle_cost,
        durations=durations,
        speed=speed,
        hours=hours,
    )
    for message in loaded.warnings:
        warnings.warn(message, stacklevel=2)
    return loaded.problem


def write(problem: Problem, path: Path) -> None:
    """Save a problem of any kind as .json or .npz, with a format version."""
    stored.write(problem, path)


def load(path: Path, *, build: Builder | None = None, **options: Any) -> Loaded:
    """`read`, returning its warnings and a description with the problem. None means not given.

    It also takes `by`, the heading of the vehicles in a fleet's plan. `build` makes the problem
    from the file's `Sites`, for a caller that reads more of the file than `read` does.
    """
    given = {name: value for name, value in options.items() if value is not None}
    with naming_file(source_name(path)):
        choices = Choices(given.pop("columns", None), given.pop("sheet", None))
        is_fleet = given.keys() & {"vehicles", "capacity"}
        source = Source(path, choices, MAX_FLEET_NODES if is_fleet else MAX_NODES)
        if "by" in given:
            source.choices.headings["vehicle"] = given["by"].strip()
        try:
            loaded = _read(source, given, build)
            choices.check_followed()
            check_sheets_read(choices)
        except InvalidProblem:
            if not given.keys() & {"distances", "commodities"}:
                _check_spelling(source)
            raise
    own = (one_line(f"{source_name(path)}: {message}") for message in source.ledger.warnings())
    return dataclasses.replace(loaded, warnings=(*own, *loaded.warnings))


def _read(source: Source, options: dict[str, Any], build: Builder | None) -> Loaded:
    reader = _reader(source)
    if "commodities" in options and (flow := import_module(f"{__name__}.instances.flow")).has_arcs(
        source
    ):
        reader = flow  # arcs that lack their capacities look like a list of distances
    parameters = inspect.signature(reader.read).parameters
    if "terms" in parameters:
        terms = {field.name for field in dataclasses.fields(Terms)} & options.keys()
        others = {name: value for name, value in options.items() if name not in terms}
        options = others | {"terms": Terms(**{name: options[name] for name in terms})}
    if unfit := sorted(options.keys() - parameters.keys()):
        raise InvalidProblem(f"the option {unfit[0]} does not apply to this kind of file")
    found = reader.read(source, **options)
    if not isinstance(found, Sites):
        return found
    sites, placed = with_ends(found, options["terms"])
    return (build or _builder(placed, is_plan="by" in options))(source, sites, placed)


def _builder(terms: Terms, *, is_plan: bool) -> Builder:
    if terms.is_fleet or is_plan and terms.fleet_options:
        return import_module(f"{__name__}.fleets.building").build_fleet
    for name in terms.fleet_options:
        raise InvalidProblem(
            f"--{name.replace('_', '-')} applies to a fleet: say --vehicles 1 for a single vehicle"
        )
    return split_by_vehicle if is_plan else build_problem


def _check_spelling(source: Source) -> None:
    """A misspelt sheet or heading is a likelier cause than the fault that follows from it."""
    if is_json(source):
        return
    if source.sheets is not None:
        check_sheet_names(source.choices)
    for name, heading in source.choices.headings.items():
        rows = (row for sheet in sheets(source) for row in sheet.top)
        is_open = heading and name not in source.choices.followed
        if is_open and not any(headed(heading, row.texts()) for row in rows):
            flag = "--by" if name == "vehicle" else "--column"
            raise InvalidProblem(f"no column is headed {heading!r:.40}, which {flag} names")


def _reader(source: Source) -> Any:
    for name in ("stops.reader",) if is_foreign_json(source) else _FORMATS:
        reader = import_module(f"{__name__}.{name}")
        if reader.recognises(source):
            return reader
    rows = [sheet.top[0] for sheet in sheets(source) if sheet.top]
    first = max((row.texts() for row in rows), key=len, default=[])
    headings = listed(f"{text!r:.40}" for text in first if text)
    raise InvalidProblem(
        "it is in no format that lagrange reads: TSPLIB, CVRPLIB, Solomon, TRP, QAPLIB, SteinLib, "
        "a multicommodity network, JSON, NPZ, a distance matrix, or a table with the "
        "columns x and y, latitude and longitude, name and demand, or from, to and distance; "
        f"name other headings{f', such as {headings},' * (len(first) > 1)} with --column"
    )
