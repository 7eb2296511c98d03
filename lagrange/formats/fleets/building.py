"""Makes a Fleet of a file's sites, under the user's options."""

import math
from dataclasses import replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.fleet.problem import Fleet
from lagrange.formats.distances import is_too_fine_to_round, rounded
from lagrange.formats.fleets.timing import with_times
from lagrange.formats.fleets.vehicles import Vehicles, describe_vehicles
from lagrange.formats.loaded import Loaded
from lagrange.formats.sites import Sites
from lagrange.formats.stops.by_vehicle import stops_by_vehicle
from lagrange.formats.stops.spare_columns import SHARING
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Source
from lagrange.storage.files import one_line


def build_fleet(source: Source, sites: Sites, terms: Terms) -> Loaded:
    """One fleet, or with --by a fleet of one for each vehicle."""
    _refuse_unsupported(sites, terms)
    source.ledger.claim("capacity", "vehicles")
    distance, rounding = rounded(sites.distance, terms.rounding, sites.rounding)
    if terms.rounding is None and sites.rounding != "none" and is_too_fine_to_round(sites.distance):
        source.warn(f"little is left of its short distances once {rounding}: say --rounding none")
    sites = replace(sites, distance=distance, origin=f"{sites.origin} {rounding}")
    sites, times = with_times(source, sites, terms)
    if (table := sites.table) is not None:
        in_matrix = "".join(sites.columns.partition("; in the matrix")[1:]).partition("; for")[0]
        sites = replace(sites, columns=table.account() + in_matrix)
    if table is None or "vehicle" not in table or not source.choices.headings.get("vehicle"):
        return _build(source, sites, terms, times)

    if terms.vehicles not in (None, 1, "1"):
        raise InvalidProblem("--by gives each vehicle its own stops, so --vehicles can only be 1")
    alone, vehicles = replace(terms, vehicles=1), {}
    for vehicle, stops in stops_by_vehicle(table, {sites.depot}).items():
        vehicles[vehicle] = _build(source, sites.only([sites.depot, *stops]), alone, times)
    first = next(iter(vehicles.values()))
    if first.problem._arguments()["capacity"].size > 1:
        raise InvalidProblem("with --by, all vehicles are of one type: give one --capacity")
    description = f"{sites.origin}; one route for each {table.heading('vehicle')!r:.40}"
    return replace(first, description=description, vehicles=vehicles)


def _refuse_unsupported(sites: Sites, terms: Terms) -> None:
    if terms.objective not in (None, "mtsp"):
        raise InvalidProblem(
            f"the objective {terms.objective} is for one round, with no --vehicles or --capacity: "
            "a fleet's cost is its distance, and --load-rate adds a cost for the load"
        )
    if isinstance(terms.end, int):
        raise InvalidProblem("a fleet's routes end at the depot, or with --end anywhere")
    if sites.product_rate is not None and (sites.product_rate != 1).any():
        raise InvalidProblem(
            "a fleet has no product rates: leave them out with --column product_rate="
        )
    if _has(sites.pickup) and _has(sites.demand):
        assert sites.pickup is not None
        raise InvalidProblem(
            "pickups mixed with deliveries are not supported for a fleet, and "
            f"{sites.names[int(np.argmax(sites.pickup > 0))]!r:.60} has a pickup: plan them "
            "apart, or without --vehicles and --capacity as one round"
        )
    for loads in sites.demand, sites.pickup:
        if loads is not None and loads[sites.depot]:
            raise InvalidProblem(
                f"the depot, {sites.names[sites.depot]!r:.60}, has a load of its own, "
                f"{loads[sites.depot]:g}: write 0, or choose another stop with --depot"
            )


def _has(loads: np.ndarray | None) -> bool:
    return loads is not None and bool(loads.any())


def _build(source: Source, sites: Sites, terms: Terms, times: str) -> Loaded:
    vehicles = Vehicles.of(sites, terms)
    loads = sites.pickup if _has(sites.pickup) else sites.demand
    if loads is None:
        is_counted = terms.load_rate or terms.load_cost or vehicles.capacity != math.inf
        loads = np.where(np.arange(len(sites.names)) == sites.depot, 0.0, np.any(is_counted))
        if loads.any():
            source.warn("it has no demands, so each stop counts as a load of 1")
    empty_cost = 1.0 if terms.empty_cost is None else terms.empty_cost
    load_cost = terms.load_cost or 0.0
    if terms.load_rate and (full := _full_load(vehicles, loads)):
        load_cost = empty_cost * terms.load_rate / full
    fleet = Fleet(
        sites.distance,
        loads,
        **vehicles._asdict(),
        empty_cost=empty_cost,
        load_cost=load_cost,
        collect=_has(sites.pickup),
        end=None if terms.end is None else str(terms.end),
        windows=sites.windows,
        duration=sites.duration,
        service=sites.service,
        depot=sites.depot,
        names=sites.names,
        coordinates=sites.coordinates,
    )
    details = replace(
        sites.details,
        cost_unit=_cost_unit(sites.details.distance_unit, terms),
        has_loads=sites.demand is not None or sites.pickup is not None or bool(loads.any()),
        load_unit=sites.load_unit,
    )
    unmodelled = tuple(rule for rule in source.ledger.rules() if rule != SHARING)
    fleet._with(details)._freeze(_unmodelled=unmodelled)
    if fleet.vehicles.sum() > 1 and fleet.capacity.min() == math.inf and fleet.windows is None:
        source.warn("nothing limits a route, so one vehicle may serve every stop: give --capacity")

    settings = f"a fleet for {fleet.n - 1:,} stops" + ", which collects" * fleet.collect
    if terms.prices:
        settings += f", empty cost {empty_cost:.6g}, load cost {load_cost:.6g}"
    description = f"{sites.origin}; {settings}; depot {sites.names[sites.depot]}"
    reasons = {
        "Columns": sites.columns,
        "Depot": f"{sites.names[sites.depot]}, because {sites.depot_reason}",
        "Vehicles": describe_vehicles(fleet),
        "Times": times,
    }
    return Loaded(
        fleet,
        one_line(description + "; ends anywhere" * (fleet.end is not None)),
        load_rate=load_cost,
        reasons={subject: text for subject, text in reasons.items() if text},
    )


def _full_load(vehicles: Vehicles, loads: np.ndarray) -> float:
    """What the largest vehicle holds, or everything if it has no limit."""
    largest = float(np.max(vehicles.capacity))
    return largest if largest < math.inf else math.fsum(loads)


def _cost_unit(distance_unit: str, terms: Terms) -> str:
    if terms.empty_cost is not None:
        return ""  # the user's own
    return (
        distance_unit
        and "empty-vehicle " * bool(terms.load_rate or terms.load_cost) + distance_unit
    )
