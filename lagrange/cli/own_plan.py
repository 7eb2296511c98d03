"""Reads a problem together with the user's plan for it, which may show that it is a fleet."""

import argparse
from dataclasses import replace
from typing import Any

from lagrange import formats
from lagrange.cli.arguments import explained_source, reading
from lagrange.cli.outputs import ROUTED
from lagrange.cli.terminal import warn
from lagrange.errors import InvalidProblem
from lagrange.formats import stored
from lagrange.formats.fleets.building import build_fleet
from lagrange.formats.loaded import Loaded
from lagrange.formats.objectives import build_problem
from lagrange.formats.routes.numbered import is_solution
from lagrange.formats.routes.plan_tables import own_plan
from lagrange.formats.routes.plans import GivenPlan, given_plan, listed_routes
from lagrange.formats.routes.visits import Stops
from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.choices import headed
from lagrange.formats.text.source import Source
from lagrange.problem.origin import note_file
from lagrange.storage.files import naming_file

_NO_PLAN = (
    "no column gives the plan's sequence: name one with --column sequence=HEADING, or give "
    "--plan FILE. If the rows are in driving order, give this same file as --plan"
)


class _OneRound(Exception):
    """The plan has one route, and no flag asks for a fleet."""


def load_with_plan(arguments: argparse.Namespace) -> tuple[Loaded, str, GivenPlan]:
    """The problem, a line that says how it was read, and the plan."""
    reader = _Reader(arguments)
    if arguments.file is None or arguments.random is not None or _is_stored(arguments.file):
        loaded, description = explained_source(arguments)
        if loaded.problem.solution_field not in ROUTED:
            raise ValueError("only a tour or a fleet's plan can be assessed")
        return loaded, description, reader.find_plan(Stops.of(loaded.problem))
    try:  # as a fleet first, since only then is all that a fleet needs read from the file
        any_fleet = {} if reader.is_fleet else {"vehicles": "any"}
        loaded = formats.load(arguments.file, build=reader.fleet, **reader.options, **any_fleet)
    except _OneRound:
        loaded = formats.load(arguments.file, build=reader.one_round, **reader.options)
    note_file(loaded.problem, arguments.file, reader.options)
    for message in loaded.warnings:
        warn(message)
    return loaded, f"{arguments.file}: {loaded.description}", reader.plan


class _Reader:
    """Builds the problem for `formats.load`, and keeps the plan that it finds on the way."""

    plan: GivenPlan

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.options: dict[str, Any] = reading(arguments)
        self.is_fleet = arguments.vehicles is not None or arguments.capacity is not None
        columns = self.options.get("columns", {})
        self.chosen = {x: columns.pop(x) for x in ("vehicle", "sequence") if x in columns}
        if arguments.by is not None:
            self.chosen["vehicle"] = arguments.by
        self.source = None
        if arguments.plan is not None:
            with naming_file(arguments.plan):
                self.source = Source(arguments.plan)

    def fleet(self, source: Source, sites: Sites, terms: Terms) -> Loaded:
        self._find_beside(sites)
        if self.is_fleet:
            return build_fleet(source, sites, terms)
        if self.source is not None and is_solution(self.source) or sites.vehicles is not None:
            vehicles, reason = sites.vehicles or "any", "as the file has it"
        elif len(self.plan.routes) > 1 or terms.fleet_options != ["vehicles"]:
            vehicles, reason = max(1, len(self.plan.routes)), "as many as the plan has"
        else:
            raise _OneRound
        self.options["vehicles"] = str(vehicles).strip("[]")
        loaded = build_fleet(source, sites, replace(terms, vehicles=vehicles))
        loaded.reasons["Vehicles"] += f"; {reason}, since --vehicles is not given"
        return loaded

    def one_round(self, source: Source, sites: Sites, terms: Terms) -> Loaded:
        self._find_beside(sites)
        return build_problem(source, sites, terms)

    def find_plan(self, stops: Stops, table: Any = None) -> GivenPlan:
        if self.source is not None:
            with naming_file(self.source.path):
                return given_plan(listed_routes(self.source, stops, self.chosen), stops.depot)
        if (found := own_plan(stops, self.chosen, is_asked=True)) is None:
            raise InvalidProblem(_NO_PLAN if table else "it holds no plan: give one with --plan")
        listed, columns = found
        for name, at in columns._asdict().items():
            if at is not None:
                places = headed(stops.details.headings[at], table.header.texts())
                table.serve(f"the plan's {name}", places[:1])
        return given_plan(listed, stops.depot)

    def _find_beside(self, sites: Sites) -> None:
        stops = Stops(sites.names, sites.depot, sites.details, sites.coordinates)
        self.plan = self.find_plan(stops, sites.table)


def _is_stored(path: str) -> bool:
    with naming_file(path):
        return stored.recognises(Source(path))
