"""A planner's stops, with coordinates, a distance matrix or both; or a matrix alone."""

from dataclasses import replace
from functools import partial

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import euclidean, great_circle
from lagrange.formats.matrices.finding import aligned, by_position, separate_matrix
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.objectives import choose_objective
from lagrange.formats.sites import FIRST_STOP, Sites, find_stop
from lagrange.formats.stops import coordinates, demands, depots, pickups, sheet_contents
from lagrange.formats.stops.contents import Contents
from lagrange.formats.stops.json_contents import json_contents
from lagrange.formats.stops.labels import settle_labels, stop_names
from lagrange.formats.stops.service import read_service
from lagrange.formats.stops.spare_columns import describe_spare, own_columns
from lagrange.formats.stops.stop_types import unknown_codes
from lagrange.formats.tables.stop_columns import label_columns
from lagrange.formats.tables.table import Table
from lagrange.formats.terms import UNWEIGHTED, Terms
from lagrange.formats.text.fields import is_json
from lagrange.formats.text.names import numbered
from lagrange.formats.text.source import Source
from lagrange.mtsp.rounds import ANYWHERE
from lagrange.problem.details import Details
from lagrange.storage.files import Path


def recognises(source: Source) -> bool:
    return is_json(source) or sheet_contents.recognises(source)


def read(
    source: Source,
    *,
    terms: Terms,
    distances: Path | None = None,
    by: str | None = None,
) -> Sites:
    if is_json(source):
        contents = json_contents(source, terms, has_distances=distances is not None)
    else:
        contents = sheet_contents.sheet_contents(source, terms, has_distances=distances is not None)
    table, matrix = contents.table, contents.matrix
    if (by is not None) != (table is not None and "vehicle" in table):
        raise InvalidProblem("a fleet's plan is a table of stops, with --by naming its vehicles")
    is_stated = terms.depot is None and contents.depot is not None
    terms = replace(
        terms,
        depot=contents.depot if is_stated else terms.depot,
        end=contents.end if terms.end is None else terms.end,
    )
    if table is not None:
        settle_labels(table)
        if distances is not None:
            if matrix:
                source.warn("its own distances are not used, as --distances gives others")
            matrix = separate_matrix(distances, table, source)
        sites = _table_sites(contents, table, matrix, terms, source)
    elif matrix is None or distances is not None:
        raise InvalidProblem("--distances needs a table of stops, and this file has none")
    else:
        sites = _matrix_sites(matrix, terms, source)
    sites = replace(sites, end=contents.end)
    if is_stated:
        sites = replace(sites, depot_reason="the file names it")
    return contents.with_fleet(sites) if contents.with_fleet and terms.fleet_options else sites


def _table_sites(
    contents: Contents, table: Table, matrix: Matrix | None, terms: Terms, source: Source
) -> Sites:
    has_loads = terms.objective not in UNWEIGHTED
    table.describe = partial(describe_spare, has_loads=has_loads)
    coordinates.settle_axes(table, source, needed=matrix is None)
    pickups.settle_pickup(table, source, has_loads=has_loads)
    if not (matrix and matrix.table is table) and contents.depot is None:
        repeated = depots.drop_repeated_depot(table, terms.depot)
        if repeated and "vehicle" not in table and not terms.is_fleet:
            source.warn(f"{repeated[0].place}: the depot again, which is not a further stop")
        if matrix and matrix.names:
            depots.add_stops_of_matrix(table, matrix.names, terms)
    names = stop_names(table, terms.depot)
    if terms.end not in (None, ANYWHERE):
        terms = replace(terms, end=depots.labelled_stop("end", terms.end, table, names))
    sites = _geometry(contents.origin, table, names, matrix, source)
    sites = _with_loads(sites, table, terms, source)
    if terms.fleet_options and matrix and matrix.read_times:
        times = matrix.read_times()
        is_in_order = matrix.table is table and times.names == matrix.names
        duration = times.distance if is_in_order else aligned(times, table, source)[0]
        sites = replace(sites, duration=duration, duration_unit=times.unit)
    in_matrix = f"; in the matrix, {matrix.columns}" if matrix and matrix.columns else ""
    headings, rows = own_columns(table)
    return replace(
        sites,
        columns=(table.account() + in_matrix).removeprefix("; "),
        details=replace(sites.details, headings=headings, rows=rows),
        table=table,
        labels=label_columns(table),
    )


def _with_loads(sites: Sites, table: Table, terms: Terms, source: Source) -> Sites:
    """`sites` with its depot, and all that is dropped, collected and waited for at each stop."""
    demands.settle_demand(table, terms.objective)
    if terms.objective not in UNWEIGHTED:
        demands.apply_unit_column(table)
    depot, depot_reason = depots.choose_depot(table, sites.names, terms.depot, source)
    marked = pickups.marked_pickups(table, source)
    source.ledger.open_account(partial(unknown_codes, table, sites.names, depot, terms.end))
    demand, pickup = demands.read_demand(table, depot, terms.end), None
    if terms.objective not in UNWEIGHTED:
        lacks_amounts = demand is None and "pickup" not in table and marked.any()
        if lacks_amounts and choose_objective(terms, sites)[0] == "mtsp":
            raise table.header.fault("the pickups have no amounts: add a column of demands")
        demand, pickup = pickups.split_loads(table, demand, marked, source)
        demands.warn_of_hidden(table, source)
    if pickup is None and (marked.any() or "pickup" in table):
        source.warn("not modelled: the pickups; those stops are visited like any other")
    sites = replace(
        sites,
        depot=depot,
        depot_reason=depot_reason,
        demand=None if demand is None else abs(demand),
        pickup=pickup,
        load_unit=next((table.unit(name) for name in ("demand", "pickup") if name in table), ""),
    )
    if terms.fleet_options:  # a fleet reads its own service times
        return replace(sites, product_rate=demands.read_product_rate(table, "mtsp", source))
    objective = choose_objective(terms, sites)[0]
    return replace(
        sites,
        product_rate=demands.read_product_rate(table, objective, source),
        service=read_service(table, objective, sites.details.distance_unit, source),
    )


def _matrix_sites(matrix: Matrix, terms: Terms, source: Source) -> Sites:
    names = matrix.names or numbered(len(matrix.distance))
    if terms.depot is None:
        depot, reason = depots.depot_of_names(names, source)
    else:
        depot, reason = find_stop("depot", terms.depot, names), FIRST_STOP
    times = matrix.read_times() if terms.fleet_options and matrix.read_times else None
    return Sites(
        f"{matrix.origin}, distances",
        matrix.distance,
        names,
        depot=depot,
        coordinates=matrix.coordinates,
        depot_reason=reason,
        columns=matrix.columns,
        duration=times.distance if times else None,
        duration_unit=times.unit if times else "",
        details=Details(distance_unit=matrix.unit, is_geographic=True),
    )


def _geometry(
    origin: str, table: Table, names: list[str], matrix: Matrix | None, source: Source
) -> Sites:
    """The stops' points, the distances between them, and words for where those come from."""
    points, on_globe = coordinates.read_points(table, needed=matrix is None)
    unit = matrix.unit if matrix else ""
    if matrix:
        distance, kind = matrix.distance, "the matrix's distances"
        if matrix.table is not table:
            distance, matched = aligned(matrix, table, source)
            kind = f"{matrix.origin} {matched}, distances"
        if matrix.coordinates is not None and (matrix.names is None or matrix.table is table):
            waypoints = matrix.coordinates[by_position(matrix, table)]
            if points is None:
                points, on_globe = waypoints, True
            elif on_globe:
                coordinates.check_waypoints(table, names, points, waypoints)
    elif points is None:
        raise table.header.fault(
            "the table needs the columns x and y, or latitude and longitude: name them, as with "
            "--column x=HEADING --column y=HEADING, or give a matrix with --distances"
        )
    elif on_globe:
        distance, kind, unit = great_circle(points), "great-circle kilometres", "km"
        coordinates.warn_of_strays(table, names, points, distance, source)
    else:
        distance, kind = euclidean(points), "Euclidean distances"
        coordinates.warn_of_degrees(table, points, source)
    details = Details(distance_unit=unit, is_geographic=on_globe)
    return Sites(f"{origin}, {kind}", distance, names, coordinates=points, details=details)
