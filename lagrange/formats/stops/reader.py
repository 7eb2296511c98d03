"""A planner's table of stops, with coordinates, a distance matrix or both; or a matrix alone."""

from dataclasses import replace
from functools import partial

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import euclidean, great_circle
from lagrange.formats.matrices.finding import aligned, find_plain_matrix, separate_matrix
from lagrange.formats.matrices.grid import Matrix
from lagrange.formats.matrices.labelled import find_labelled, has_labelled
from lagrange.formats.matrices.osrm import is_osrm
from lagrange.formats.matrices.pairs import pairs_header
from lagrange.formats.matrices.unlabelled import is_matrix_in_disguise, number_sheets
from lagrange.formats.objectives import choose_objective
from lagrange.formats.sites import FIRST_STOP, Sites
from lagrange.formats.stops import coordinates, demands, pickups
from lagrange.formats.stops.by_vehicle import drop_repeated_depot
from lagrange.formats.stops.depots import choose_depot, depot_of_names, labelled_stop
from lagrange.formats.stops.service import read_service
from lagrange.formats.stops.spare_columns import describe_spare, own_columns
from lagrange.formats.tables.sheets import Sheet, sheets
from lagrange.formats.tables.stop_columns import NAMES_ALONE, STOPS, label_columns, stop_names
from lagrange.formats.tables.table import Table, find_tables, has_table
from lagrange.formats.terms import UNWEIGHTED, Terms
from lagrange.formats.text.names import numbered
from lagrange.formats.text.source import Source
from lagrange.mtsp.details import Details
from lagrange.mtsp.rounds import ANYWHERE
from lagrange.storage.files import Path


def recognises(source: Source) -> bool:
    return is_osrm(source) or bool(
        has_table(source, STOPS)
        or has_labelled(source)
        or pairs_header(source)
        or _has_names(source)
        or number_sheets(source)
    )


def read(
    source: Source,
    *,
    terms: Terms,
    distances: Path | None = None,
    by: str | None = None,
) -> Sites:
    table, matrix = _contents(source, has_distances=distances is not None)
    if (by is not None) != (table is not None and "vehicle" in table):
        raise InvalidProblem("a fleet's plan is a table of stops, with --by naming its vehicles")
    if table is None:
        assert matrix is not None
        return _matrix_sites(matrix, source, terms)

    table.describe = partial(describe_spare, has_loads=terms.objective not in UNWEIGHTED)
    pickups.settle_pickup(table, source, has_loads=terms.objective not in UNWEIGHTED)
    if (by is not None or terms.is_fleet) and not (matrix and matrix.table is table):
        drop_repeated_depot(table)
    names = stop_names(table)
    if distances is not None:
        matrix = separate_matrix(distances, table, source)
    if terms.end not in (None, ANYWHERE):
        terms = replace(terms, end=labelled_stop("end", terms.end, table, names))
    sites = _with_loads(_geometry(table, names, matrix, source), table, terms, source)
    if terms.fleet_options and matrix and matrix.read_times:
        times = matrix.read_times()
        duration = times.distance if matrix.table is table else aligned(times, table, source)[0]
        sites = replace(sites, duration=duration, duration_unit=times.unit)
    in_matrix = f"; in the matrix, {matrix.columns}" if matrix and matrix.columns else ""
    headings, rows = own_columns(table)
    details = replace(sites.details, headings=headings, rows=rows)
    columns = table.account() + in_matrix
    return replace(
        sites, columns=columns, details=details, table=table, labels=label_columns(table)
    )


def _with_loads(sites: Sites, table: Table, terms: Terms, source: Source) -> Sites:
    """`sites` with its depot, and all that is dropped, collected and waited for at each stop."""
    demands.settle_demand(table, terms.objective)
    depot, depot_reason = choose_depot(table, sites.names, terms.depot, source)
    marked = pickups.marked_pickups(table, source)
    demand, pickup = demands.read_demand(table, depot, terms.end), None
    if terms.objective not in UNWEIGHTED:
        lacks_amounts = demand is None and "pickup" not in table and marked.any()
        if lacks_amounts and choose_objective(terms, sites)[0] == "mtsp":
            raise table.header.fault("the pickups have no amounts: add a column of demands")
        demand, pickup = pickups.split_loads(table, demand, marked, source)
    if pickup is None and (marked.any() or "pickup" in table):
        source.warn("not modelled: the pickups; those stops are visited like any other")
    demand = None if demand is None else abs(demand)
    sites = replace(sites, depot=depot, depot_reason=depot_reason, demand=demand, pickup=pickup)
    objective = choose_objective(terms, sites)[0]
    if terms.fleet_options:  # a fleet reads its own service times
        return replace(sites, product_rate=demands.read_product_rate(table, "mtsp", source))
    return replace(
        sites,
        product_rate=demands.read_product_rate(table, objective, source),
        service=read_service(table, objective, sites.details.distance_unit, source),
    )


def _has_names(source: Source) -> bool:
    """A column of names on the first row: no title or keyword of another format is taken."""
    firsts = (row for sheet in sheets(source) for row in sheet.top[:1])
    return any(NAMES_ALONE.header_fit(row, source.choices) is not None for row in firsts)


def _contents(source: Source, *, has_distances: bool) -> tuple[Table | None, Matrix | None]:
    """The file's table of stops and its matrix. A text holds one; a workbook may hold both."""
    if not is_osrm(source):
        matrix = find_labelled(source)
        others = [
            s for s in sheets(source) if not matrix or source.is_zip and s is not matrix.sheet
        ]
        is_list = not source.is_zip and pairs_header(source)
        table = None if is_list and not matrix else find_tables(source, STOPS, among=others)[0]
        if matrix:
            return table or matrix.table, matrix
        if table is None and has_distances:
            table = find_tables(source, NAMES_ALONE)[0]
        if table and not has_distances and is_matrix_in_disguise(table):
            table.is_read = False
            return None, find_plain_matrix(source)
        if table:
            return table, None if has_distances else _matrix_beside(table, source)
    if has_distances:
        raise InvalidProblem(
            "--distances needs a table of stops with a column of names or coordinates, and this "
            "file has none: choose one with --column name=HEADING"
        )
    try:
        if matrix := find_plain_matrix(source):
            return None, matrix
    except InvalidProblem:
        if is_osrm(source) or pairs_header(source) or not _has_names(source):
            raise
    table = find_tables(source, NAMES_ALONE)[0]
    if table is None:
        raise InvalidProblem("it holds neither a table of stops nor a distance matrix")
    return table, None


def _matrix_beside(table: Table, source: Source) -> Matrix | None:
    """A list of pairs or an unlabelled matrix on another sheet of the table's workbook."""
    if not source.is_zip:
        return None
    own: list[Sheet] = [sheet for sheet in sheets(source) if table.header in sheet.top]
    if not coordinates.has_points(table):
        return find_plain_matrix(source, besides=own)
    listed = pairs_header(source)
    for sheet in [listed[0]] if listed else number_sheets(source):
        if sheet not in own:
            source.warn(
                f"{sheet.top[0].place}: this sheet is not read, as the stops have coordinates; "
                "if it holds the distances, say --column x= --column latitude="
            )
    return None


def _matrix_sites(matrix: Matrix, source: Source, terms: Terms) -> Sites:
    has_depot = terms.depot is not None
    times = matrix.read_times() if terms.fleet_options and matrix.read_times else None
    names = matrix.names or numbered(len(matrix.distance))
    depot, reason = (0, FIRST_STOP) if has_depot else depot_of_names(names, source)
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


def _geometry(table: Table, names: list[str], matrix: Matrix | None, source: Source) -> Sites:
    """The stops' points, the distances between them, and words for where those come from."""
    points, on_globe = coordinates.read_points(table, needed=matrix is None)
    unit = matrix.unit if matrix else ""
    if matrix and matrix.table is table:
        distance, origin = matrix.distance, "the matrix's distances"
    elif matrix:
        distance, matched = aligned(matrix, table, source)
        origin = f"{matrix.origin} {matched}, distances"
        if points is None:
            points, on_globe = matrix.coordinates, True
        elif on_globe and matrix.coordinates is not None:
            coordinates.check_waypoints(table, names, points, matrix.coordinates)
    elif points is None:
        raise table.header.fault(
            "the table needs the columns x and y, or latitude and longitude: name them, as with "
            "--column x=HEADING --column y=HEADING, or give a matrix with --distances"
        )
    elif on_globe:
        distance, origin, unit = great_circle(points), "great-circle kilometres", "km"
        coordinates.warn_of_strays(table, names, points, distance, source)
    else:
        distance, origin = euclidean(points), "Euclidean distances"
        coordinates.warn_of_degrees(table, points, source)
    details = Details(distance_unit=unit, is_geographic=on_globe)
    return Sites(f"table of stops, {origin}", distance, names, coordinates=points, details=details)
