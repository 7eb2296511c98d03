"""The flags that several commands share, and the keyword arguments that they stand for."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

import lagrange
from lagrange.cli.terminal import warn

_OBJECTIVES = "mtsp", "latency", "path-latency", "weighted-latency", "tsp"
_COST_OPTIONS = "objective", "rounding", "load_rate", "empty_cost", "load_cost"
FLEET_OPTIONS = "vehicles", "capacity", "vehicle_cost", "hours", "durations", "speed"
FILE_OPTIONS = "distances", "durations", "commodities"
READING_OPTIONS = (
    *_COST_OPTIONS,
    *FLEET_OPTIONS,
    "depot",
    "end",
    "distances",
    "commodities",
    "matrix",
    "sheet",
)


def add_source(parser: argparse.ArgumentParser) -> None:
    """One problem: a file, or a size of the standard random family."""
    parser.add_argument("file", nargs="?", metavar="FILE", help="the problem, in any format")
    parser.add_argument(
        "--random", type=int, metavar="N", help="a random MTSP of N nodes, in place of FILE"
    )
    add_reading(parser)


def source(arguments: argparse.Namespace) -> tuple[Any, str]:
    """The problem of `add_source`, and a line that says how it was read."""
    loaded, description = explained_source(arguments)
    return loaded.problem, description


def explained_source(arguments: argparse.Namespace, by: str | None = None) -> tuple[Any, str]:
    """`source`, with all that was loaded in place of the bare problem."""
    from lagrange.formats.loaded import Loaded
    from lagrange.problem.origin import note_random

    if (arguments.file is None) == (arguments.random is None):
        raise ValueError("give either a problem's FILE or --random N")
    if arguments.file is not None:
        loaded = load_problem(arguments.file, arguments, by)
        return loaded, f"{arguments.file}: {loaded.description}"
    for name in [*reading(arguments), *["by"] * (by is not None)]:
        flag = "column" if name == "columns" else name.replace("_", "-")
        raise ValueError(f"--{flag} applies to a file, not to --random")
    problem = lagrange.MTSP.random(arguments.random, arguments.seed)
    note_random(problem, arguments.random, arguments.seed)
    description = f"random MTSP, {problem.n} nodes, seed {arguments.seed}"
    return Loaded(problem, description), description


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Flags that say how to read a problem's file."""
    add = parser.add_argument_group("reading a problem").add_argument
    add(
        "--objective",
        choices=_OBJECTIVES,
        metavar="NAME",
        help=f"{', '.join(_OBJECTIVES)} (default: mtsp if the file has demands, else latency)",
    )
    add(
        "--rounding",
        choices=("nearest", "floor", "tenths", "none"),
        help="of distances (default: the format's own rule)",
    )
    add(
        "--load-rate",
        type=float,
        metavar="RATE",
        help="an arc costs distance * (1 + RATE * weight on board) (default: 1 / total weight); "
        "in a fleet, a full vehicle costs 1 + RATE times an empty one (default: 0)",
    )
    add(
        "--empty-cost",
        type=float,
        metavar="COST",
        help="of the file's unit of distance with nothing on board, in money or fuel (default: 1)",
    )
    add(
        "--load-cost",
        type=float,
        metavar="COST",
        help="what each unit of load adds to that (default: the empty cost / total load)",
    )
    add("--depot", metavar="STOP", help="the depot's id or name in the file")
    add("--end", metavar="STOP", help="the last stop, or 'anywhere'; there is then no leg home")
    add("--distances", metavar="FILE", help="a distance matrix for a table of stops")
    add(
        "--column",
        action="append",
        type=_column,
        metavar="NAME=HEADING",
        help="the column that serves as NAME, as in demand=Netto; with no HEADING, none does",
    )
    add("--commodities", metavar="FILE", help="a table of commodities for a table of arcs")
    add("--matrix", type=int, choices=(1, 2), help="which of a QAPLIB file's two matrices")
    add("--sheet", action="append", metavar="NAME", help="a workbook's sheet; may be repeated")
    add = parser.add_argument_group(
        "a fleet", "--vehicles or --capacity makes one. Commas part the types of vehicle."
    ).add_argument
    add("--vehicles", metavar="N", help="the most that may drive, or 'any'")
    add("--capacity", metavar="LOAD", help="of a vehicle, in the unit of the demands")
    add("--vehicle-cost", metavar="COST", help="of each vehicle that drives (default: 0)")
    add("--hours", metavar="FROM-TO", help="the working day, such as 08:00-16:00")
    add("--durations", metavar="FILE", help="a matrix of travel times for a table of stops")
    add("--speed", type=float, metavar="KMH", help="gives travel times from the distances")


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `lagrange.read` that were given."""
    typed = {name: getattr(arguments, name) for name in READING_OPTIONS}
    given = {name: value for name, value in typed.items() if value is not None}
    if len(given.get("sheet", ())) == 1:
        [given["sheet"]] = given["sheet"]
    for name, heading in arguments.column or ():
        if given.setdefault("columns", {}).setdefault(name, heading) != heading:
            raise ValueError(f"--column names two headings for {name!r:.40}")
    return given


def load_problem(path: str, arguments: argparse.Namespace, by: str | None = None) -> Any:
    """The problem in a file, with its description. What it leaves out is printed as warnings."""
    from lagrange.formats import load
    from lagrange.problem.origin import note_file

    loaded = load(path, by=by, **reading(arguments))
    if by is None:
        note_file(loaded.problem, path, reading(arguments))
    for message in loaded.warnings:
        warn(message)
    return loaded


def add_limits(parser: argparse.ArgumentParser) -> None:
    """Flags that limit each run, and its seed."""
    add = parser.add_argument_group("limits").add_argument
    add(
        "--time-limit",
        type=_seconds,
        default=60.0,
        metavar="SECONDS",
        help="compilation aside; 'none' lifts it (default: 60)",
    )
    add("--gap", type=_fraction, default=0.0, help="stop at this relative gap: 0.01 or 1%%")
    add("--max-iterations", type=int, metavar="N", help="stop after N dual iterations")
    add("--threads", type=int, metavar="N", help="default: every usable core")
    add_memory_limit(add)
    add("--seed", type=int, default=0, help="of the heuristics and of random problems (default: 0)")


def add_memory_limit(add: Callable[..., object]) -> None:
    add(
        "--memory-limit",
        type=_size,
        metavar="SIZE",
        help="in bytes, or as 500M or 2G (default: half of what is free)",
    )


def limits(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `lagrange.solve`."""
    names = "time_limit", "gap", "max_iterations", "threads", "memory_limit", "seed"
    return {name: getattr(arguments, name) for name in names}


def _column(text: str) -> tuple[str, str]:
    name, equals, heading = text.partition("=")
    if not (equals and name.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=HEADING, such as demand=Netto")
    return name.strip(), heading


def _seconds(text: str) -> float | None:
    seconds = math.inf if text.lower() == "none" else _number(text)
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, or 'none'")
    return None if seconds == math.inf else seconds


def _fraction(text: str) -> float:
    fraction = _number(text[:-1]) / 100 if text.endswith("%") else _number(text)
    if not 0 <= fraction < 1:  # "--gap 1" means 1%, and as a fraction would end the run at once
        raise argparse.ArgumentTypeError(f"{text!r} is not a gap below 100%, such as 0.01 or 1%")
    return fraction


def _size(text: str) -> int:
    number, unit = text, ""
    if match := re.fullmatch(r"(.*?)([KMGT]?)(?:I?B)?", text.upper()):
        number, unit = match.groups()
    size = _number(number) * 1024 ** ["", "K", "M", "G", "T"].index(unit)
    if not 1 <= size < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 2G")
    return int(size)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
