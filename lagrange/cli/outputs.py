"""The sheets and pictures that `lagrange solve` saves."""

import argparse
from typing import Any

from lagrange.cli.plot import check_picture, save_figure, save_picture
from lagrange.cli.terminal import warn
from lagrange.storage.destinations import check_distinct, check_writable


def check_outputs(arguments: argparse.Namespace) -> None:
    """Find out before the problem is read what would keep a file from being saved."""

    def flags(*names: str) -> dict[str, Any]:
        return {f"--{name}": getattr(arguments, name) for name in names}

    outputs = flags("out", "route", "log", "plot", "map")
    for flag, path in {"the problem": arguments.file, **flags("distances", "commodities")}.items():
        check_distinct(**{flag: path}, **outputs)
    check_distinct(**flags("resume", "route", "log", "plot", "map"))
    for flag, path in flags("out", "log", "plot", "start", "resume").items():
        if arguments.by is not None and path is not None:
            raise ValueError(f"{flag} serves one run, and --by makes one for each vehicle")
    if (arguments.out or "").lower().endswith((".csv", ".tour", ".xlsx")):
        raise ValueError("--out saves the whole result as .json or .npz; --route saves the tour")
    if (arguments.log or "").lower().endswith(".xlsx"):
        raise ValueError("--log streams lines, which a workbook cannot take: use .csv or .jsonl")
    if arguments.route is not None:
        from lagrange.formats.routes.tours import check_tour_name, holds_routes

        check_tour_name(arguments.route)
        if arguments.by is not None and not holds_routes(arguments.route):
            raise ValueError("with --by, --route ends in .csv, .xlsx or .geojson")
    for path in arguments.out, arguments.route:
        if path is not None:
            check_writable(path)
    for path in arguments.plot, arguments.map:
        if path is not None:
            check_picture(path)


def check_fit(problem: Any, arguments: argparse.Namespace) -> None:
    """Refuse, before the run, a file that this problem cannot fill."""
    if arguments.map is not None and getattr(problem, "coordinates", None) is None:
        raise ValueError("--map needs a tour of stops that have coordinates")
    if arguments.route is not None:
        from lagrange.formats.routes.geojson import check_geographic
        from lagrange.formats.routes.spreadsheets import has_suffix, is_spreadsheet

        if problem.solution_field != "tour" and not is_spreadsheet(arguments.route):
            raise ValueError(f"--route saves the {problem.solution_field} as .csv or .xlsx")
        if has_suffix(arguments.route, ".geojson"):
            check_geographic(problem)


def save_route(path: str | None, solved: dict[str, tuple[Any, Any]]) -> None:
    """`solved` has each vehicle's problem and result. A lone problem has the name ""."""
    if path is None or not _has_solutions(path, solved):
        return
    from lagrange.formats.routes import network_sheets, spreadsheets, tours

    problem, result = next(iter(solved.values()))
    if result.paths is not None:
        spreadsheets.write_rows(path, "Paths", network_sheets.path_rows(problem, result.paths))
    elif result.arcs is not None:
        spreadsheets.write_rows(path, "Arcs", network_sheets.arc_rows(problem, result.arcs))
    elif tours.holds_routes(path):
        tours.write_routes(_itineraries(solved), path)
    else:
        tours.write_tour(problem, result.tour, path)


def save_map(path: str | None, solved: dict[str, tuple[Any, Any]]) -> None:
    if path is not None and _has_solutions(path, solved):
        from lagrange.plot.pages import map_page

        save_figure(path, map_page(_itineraries(solved)))


def save_plot(path: str | None, solved: dict[str, tuple[Any, Any]]) -> None:
    if path is not None:
        [(problem, result)] = solved.values()
        save_picture(path, [result], problem)


def _has_solutions(path: str, solved: dict[str, tuple[Any, Any]]) -> bool:
    for vehicle, (problem, result) in solved.items():
        if getattr(result, problem.solution_field) is None:
            what = "tour" if problem.solution_field == "tour" else "solution"
            warn(f"there is no {what}{vehicle and f' for {vehicle}'}, so {path} was not written")
            return False
    return True


def _itineraries(solved: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
    from lagrange.mtsp.itinerary import Itinerary

    return {name: Itinerary.of(problem, result.tour) for name, (problem, result) in solved.items()}
