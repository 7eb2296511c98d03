"""The sheets and pictures that `lagrange solve` and `lagrange assess` save."""

import argparse
import os
from collections.abc import Sequence
from typing import Any

from lagrange.cli.arguments import FILE_OPTIONS
from lagrange.cli.plot import check_picture, save_figure, save_picture
from lagrange.cli.terminal import warn
from lagrange.storage.destinations import check_distinct, check_writable

ROUTED = "tour", "routes"  # the solutions that are driven
Notes = Sequence[tuple[str, str]]


def check_outputs(arguments: argparse.Namespace) -> None:
    """Find out before the problem is read what would keep a file from being saved."""

    def flags(*names: str) -> dict[str, Any]:
        return {f"--{name}": getattr(arguments, name) for name in names}

    outputs = flags("out", "route", "log", "plot", "map")
    for flag, path in {"the problem": arguments.file, **flags(*FILE_OPTIONS)}.items():
        check_distinct(**{flag: path}, **outputs)
    check_distinct(**flags("resume", "route", "log", "plot", "map"))
    check_distinct(**flags("hint", "log", "plot", "map"))
    for flag, path in flags("out", "log", "plot", "start", "resume", "hint").items():
        if arguments.by is not None and path is not None:
            raise ValueError(f"{flag} serves one run, and --by makes one for each vehicle")
    if (
        (arguments.out or "")
        .lower()
        .endswith((".csv", ".tour", ".xlsx", ".sol", ".gpx", ".geojson"))
    ):
        raise ValueError("--out saves the whole result as .json or .npz; --route saves the tour")
    if (arguments.log or "").lower().endswith(".xlsx"):
        raise ValueError("--log streams lines, which a workbook cannot take: use .csv or .jsonl")
    if arguments.route is not None:
        from lagrange.formats.routes.writing import check_route_name, holds_routes

        check_route_name(arguments.route)
        if arguments.by is not None and not holds_routes(arguments.route):
            raise ValueError("with --by, --route ends in .csv, .xlsx, .geojson or .gpx")
    for path in arguments.out, arguments.route:
        if path is not None:
            check_writable(path)
    if arguments.plot is not None:
        check_picture(arguments.plot)
    if arguments.map is not None and _is_page(arguments.map):
        check_writable(arguments.map)
    elif arguments.map is not None:
        check_picture(arguments.map, also=", and a page's in .html")


def check_fit(problem: Any, arguments: argparse.Namespace) -> None:
    """Refuse, before the run, a file that this problem cannot fill."""
    if arguments.map is not None and getattr(problem, "coordinates", None) is None:
        raise ValueError("--map needs a tour of stops that have coordinates")
    if arguments.route is not None:
        from lagrange.formats.routes.geography import check_geographic
        from lagrange.formats.routes.spreadsheets import has_suffix, is_spreadsheet

        if problem.solution_field not in ROUTED and not is_spreadsheet(arguments.route):
            raise ValueError(f"--route saves the {problem.solution_field} as .csv or .xlsx")
        if has_suffix(arguments.route, ".geojson", ".gpx"):
            check_geographic(problem)


def save_route(path: str | None, solved: dict[str, tuple[Any, Any]], notes: Notes) -> None:
    """`solved` has each vehicle's problem and result. A lone problem has the name ""."""
    if path is None or not _has_solutions(path, solved):
        return
    from lagrange.formats.routes import network_sheets, spreadsheets

    problem, result = next(iter(solved.values()))
    if result.paths is not None:
        spreadsheets.write_rows(path, "Paths", network_sheets.path_rows(problem, result.paths))
    elif result.arcs is not None:
        spreadsheets.write_rows(path, "Arcs", network_sheets.arc_rows(problem, result.arcs))
    else:
        save_plan(path, _plan(solved), notes)


def save_plan(path: str, plan: dict[str, Any], notes: Notes) -> None:
    from lagrange.formats.routes import tours, writing

    if writing.holds_routes(path) or not plan:
        writing.write_routes(plan, path, notes)
    else:
        problem, routes = next(iter(plan.values())).problem, [x.stops for x in plan.values()]
        tours.write_tour(problem, routes if problem.kind == "fleet" else routes[0], path)


def save_map(
    path: str | None, solved: dict[str, tuple[Any, Any]], file: str | None, notes: Notes
) -> None:
    if path is not None and _has_solutions(path, solved):
        draw_plans(path, {"The best plan found": _plan(solved)}, file, notes)


def draw_plans(path: str, plans: dict[str, Any], file: str | None, notes: Notes) -> None:
    """A page shows the plans side by side under their titles, and a picture shows the first."""
    from lagrange.plot.pages import map_page
    from lagrange.plot.web_page import page_bytes
    from lagrange.storage.files import write_atomically

    if not (first := next(iter(plans.values()))):
        raise ValueError(f"{path}: the plan has no route to draw")
    if _is_page(path):
        write_atomically(path, page_bytes(os.path.basename(file or "Routes"), plans, notes))
    else:
        save_figure(path, map_page(first))


def save_plot(path: str | None, solved: dict[str, tuple[Any, Any]]) -> None:
    if path is not None:
        [(problem, result)] = solved.values()
        save_picture(path, [result], problem)


def _has_solutions(path: str, solved: dict[str, tuple[Any, Any]]) -> bool:
    for vehicle, (problem, result) in solved.items():
        if getattr(result, problem.solution_field) is None:
            what = {"tour": "tour", "routes": "plan"}.get(problem.solution_field, "solution")
            warn(f"there is no {what}{vehicle and f' for {vehicle}'}, so {path} was not written")
            return False
    return True


def _is_page(path: str) -> bool:
    return path.lower().endswith((".html", ".htm"))


def _plan(solved: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
    from lagrange.formats.routes.itinerary import plan_of

    plan: dict[str, Any] = {}
    for name, (problem, result) in solved.items():
        plan |= plan_of(problem, getattr(result, problem.solution_field), [name] if name else None)
    return plan
