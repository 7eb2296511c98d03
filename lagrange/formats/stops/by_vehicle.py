"""A fleet's plan: a table of stops with a column that says which vehicle serves each."""

from dataclasses import replace

from lagrange.errors import InvalidProblem
from lagrange.formats.loaded import Loaded
from lagrange.formats.objectives import build_problem
from lagrange.formats.sites import Sites, find_end
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Source


def split_by_vehicle(source: Source, sites: Sites, terms: Terms) -> Loaded:
    """One problem for each vehicle. All share the depot, and any given end."""
    table = sites.table
    assert table is not None
    end = find_end(terms.end, sites.names)
    shared = {sites.depot, end} if isinstance(end, int) else {sites.depot}
    for node in shared:
        if any(loads is not None and loads[node] for loads in (sites.demand, sites.pickup)):
            raise table.rows[node].fault(
                f"every vehicle calls at {sites.names[node]!r:.60}, so it cannot have a load"
            )
    vehicles, rules = {}, source.ledger.rules()
    for vehicle, own in stops_by_vehicle(table, shared).items():
        nodes = sorted({*own, *shared})
        own_terms = replace(terms, end=nodes.index(end) if isinstance(end, int) else end)
        vehicles[vehicle] = build_problem(source, sites.only(nodes), own_terms, rules)
    description = f"{sites.origin}; one round for each {table.heading('vehicle')!r:.40}"
    return replace(next(iter(vehicles.values())), description=description, vehicles=vehicles)


def stops_by_vehicle(table: Table, shared: set[int]) -> dict[str, list[int]]:
    """The nodes of each vehicle, but for those at which all call."""
    stops: dict[str, list[int]] = {}
    for node, vehicle in enumerate(table.texts("vehicle", optional=True)):
        if node not in shared:
            if not vehicle:
                raise table.rows[node].fault("the vehicle is missing")
            stops.setdefault(vehicle, []).append(node)
    if not stops:
        raise InvalidProblem("no vehicle has a stop")
    return stops
