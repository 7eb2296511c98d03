"""Makes an MTSP of a file that holds only distances and perhaps loads."""

from dataclasses import replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import is_too_fine_to_round, rounded
from lagrange.formats.loaded import Loaded
from lagrange.formats.sites import Sites, find_end, with_ends
from lagrange.formats.terms import UNWEIGHTED, Terms
from lagrange.formats.text.source import Source
from lagrange.mtsp import rounds
from lagrange.mtsp.problem import MTSP
from lagrange.storage.files import one_line

_COST_UNITS = {
    "mtsp": "empty-vehicle {}",
    "latency": "{}, summed over arrivals",
    "path-latency": "{}, summed over arrivals",
    "weighted-latency": "{} times weight",
    "tsp": "{}",
}


def build_problem(
    source: Source, sites: Sites, terms: Terms, rules: tuple[str, ...] | None = None
) -> Loaded:
    """The problem on `sites` under the user's options. `rules` are the ledger's, if at hand."""
    objective, objective_reason = choose_objective(terms, sites)
    _check(objective, terms, sites)
    distance, rounding_words = rounded(sites.distance, terms.rounding, sites.rounding)
    if terms.rounding is None and sites.rounding != "none" and is_too_fine_to_round(sites.distance):
        source.warn(
            f"its distances are so short that little is left of them once {rounding_words}, "
            "as the format asks: keep them with --rounding none"
        )
    sites, terms = with_ends(sites, terms)
    start, end = sites.depot, find_end(terms.end, sites.names)
    demand, weighted = _demand(objective, sites, start), objective not in UNWEIGHTED
    pickup, product_rate = (sites.pickup, sites.product_rate) if weighted else (None, None)
    for what, loads in ("demand", demand), ("pickup", pickup):
        if weighted and loads is not None and loads[start]:
            source.warn(
                f"the depot's own {what} of {loads[start]:g} stays on board the whole way; "
                f"if {sites.names[start]!r:.60} is not the depot, choose with --depot"
            )

    settings, load_cost = f"objective {objective}", None
    fixed_cost, arc_rate = distance, None
    if objective == "mtsp":
        weights = (demand if pickup is None else demand + pickup) * (
            1 if product_rate is None else product_rate
        )
        empty_cost, load_cost, words = _prices(terms, weights)
        fixed_cost, arc_rate = rounds.arc_costs(distance, empty_cost, load_cost)
        settings += f", {words}" + ", a demand of 1 at each stop" * (sites.demand is None)
    elif objective != "tsp":
        fixed_cost = np.zeros_like(distance)
        arc_rate = distance if sites.service is None else distance + sites.service[:, None]
        settings += ", with service times" * (sites.service is not None)
    unit = sites.details.distance_unit
    cost_unit = unit and _COST_UNITS[objective].format(unit)
    details = replace(
        sites.details,
        distance=distance,
        cost_unit=cost_unit if terms.empty_cost is None else "in the unit of the empty cost",
        has_loads=weighted,
        load_unit=sites.load_unit,
    )
    problem = MTSP._from_arguments(
        fixed_cost=fixed_cost,
        demand=demand,
        arc_rate=arc_rate,
        product_rate=product_rate,
        pickup=pickup,
        end=end,
        depot=start,
        names=sites.names,
        coordinates=sites.coordinates,
    )._with(details)
    problem._freeze(_unmodelled=source.ledger.rules() if rules is None else rules)

    if problem._pickup is not None:
        settings += f", pickups at {np.count_nonzero(problem._pickup)} of the stops"
    description = f"{sites.origin} {rounding_words}; {settings}; depot {sites.names[start]}"
    if problem._end is not None:
        description += f"; ends {f'at {sites.names[end]}' if isinstance(end, int) else end}"
    reasons = {"Columns": sites.columns} if sites.columns else {}
    reasons["Depot"] = f"{sites.names[start]}, because {sites.depot_reason}"
    reasons["Objective"] = f"{objective}, because {objective_reason}"
    return Loaded(problem, one_line(description), objective, load_cost, reasons=reasons)


def choose_objective(terms: Terms, sites: Sites) -> tuple[str, str]:
    """The objective, and the reason for it."""
    if terms.objective is not None:
        return terms.objective, "--objective names it"
    others = "choose another with --objective"
    if terms.empty_cost is not None or terms.load_cost is not None:
        return "mtsp", "--empty-cost and --load-cost belong to it"
    if sites.objective:
        return sites.objective, f"the format's instances are published with it; {others}"
    if sites.demand is None:
        return "latency", f"no demands were found in the file; {others}"
    return "mtsp", f"the file has {'demands' if sites.pickup is None else 'loads'}; {others}"


def _check(objective: str, terms: Terms, sites: Sites) -> None:
    if objective == "weighted-latency" and sites.demand is None:
        raise InvalidProblem("the objective weighted-latency needs demands, and the file has none")
    if objective == "weighted-latency" and sites.pickup is not None:
        raise InvalidProblem(
            "the objective weighted-latency cannot price pickups: use --objective mtsp, "
            "with --empty-cost 0 --load-cost 1 for the load times the distance alone"
        )
    for name in terms.prices if objective != "mtsp" else ():
        article = "an" if name == "empty cost" else "a"
        raise InvalidProblem(f"{article} {name} applies to the objective mtsp, not to {objective}")


def _prices(terms: Terms, weights: np.ndarray) -> tuple[float, float, str]:
    """What a unit of distance costs when empty and for each unit of load, and words for both."""
    empty_cost = 1.0 if terms.empty_cost is None else terms.empty_cost
    if terms.load_cost is not None:
        load_cost = terms.load_cost
    elif terms.load_rate is not None and empty_cost:
        load_cost = empty_cost * terms.load_rate
    else:
        load_cost = rounds.default_load_cost(empty_cost, weights)
    if terms.empty_cost is None and terms.load_cost is None:
        return empty_cost, load_cost, f"load rate {load_cost:.6g}"
    return empty_cost, load_cost, f"empty cost {empty_cost:.6g}, load cost {load_cost:.6g}"


def _demand(objective: str, sites: Sites, depot: int) -> np.ndarray:
    if sites.demand is not None and objective not in ("latency", "path-latency"):
        return sites.demand
    demand = np.full(len(sites.names), float(objective != "tsp"))
    demand[depot] = objective == "latency"
    return demand
