"""TSPLIB and CVRPLIB problems (Reinelt 1991)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lagrange.formats import distances
from lagrange.formats.matrices.grid import mirror_zeros
from lagrange.formats.sites import FIRST_STOP, Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.keywords import Entries, Entry, has_keywords, listed_ids, parse_entries
from lagrange.formats.text.numerals import readings
from lagrange.formats.text.source import Line, Source, all_numbers, check_distances
from lagrange.formats.text.units import unit_in
from lagrange.problem.details import Details

# Each weight type's formula, its own rounding and its number of axes.
_METRICS = {
    "EUC_2D": (distances.euclidean, "nearest", 2),
    "EUC_3D": (distances.euclidean, "nearest", 3),
    "CEIL_2D": (distances.euclidean, "ceiling", 2),
    "FLOOR_2D": (distances.euclidean, "floor", 2),
    "EXACT_2D": (distances.euclidean, "none", 2),
    "MAN_2D": (distances.manhattan, "nearest", 2),
    "MAN_3D": (distances.manhattan, "nearest", 3),
    "MAX_2D": (distances.maximum, "nearest", 2),
    "MAX_3D": (distances.maximum, "nearest", 3),
    "ATT": (distances.pseudo_euclidean, "ceiling", 2),
    "GEO": (distances.geographical, "next", 2),
    "GEOM": (distances.decimal_geographical, "next", 2),
}
# The cells that each layout lists, by row and column. The columns of one triangle are the rows of
# the other.
_LAYOUTS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "FULL_MATRIX": lambda row, column: (row >= 0) & (column >= 0),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), np.less),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), np.greater),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), np.less_equal),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), np.greater_equal),
}
_REFUSED_TYPES = {"TOUR": "a tour", "SOP": "a sequential ordering", "HCP": "a bare graph"}
_UNDERSTOOD = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"),
    *("EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"),
}
_GLOBE_UNITS = {"GEO": "km", "GEOM": "m"}
_OBJECTIVES = {"TRP": "path-latency", "MLP": "latency"}  # as LKH counts them
_PLAIN_TYPES = ("TSP", "ATSP", "CVRP", "ACVRP", "MLP", "TRP")
_WINDOW_TYPES = ("VRPTW", "CVRPTW", "TSPTW")
# The keywords that a fleet models, and the field of `Sites` that each fills.
_SUBJECTS = {
    "CAPACITY": "capacity",
    "VEHICLES": "vehicles",
    "SALESMEN": "vehicles",
    "SERVICE_TIME": "service",
    "SERVICE_TIME_SECTION": "service",
    "TIME_WINDOW_SECTION": "windows",
}
_NODE_VALUES = {
    "DEMAND_SECTION": "the demand",
    "SERVICE_TIME_SECTION": "the service time",
    "TIME_WINDOW_SECTION": "the time window",
}
_CONSTRAINTS = {
    "CAPACITY": "the vehicle capacity",
    "VEHICLES": "the number of vehicles",
    "SALESMEN": "the number of vehicles",
    "DISTANCE": "the route length",
    "SERVICE_TIME": "service times",
    "SERVICE_TIME_SECTION": "service times",
    "TIME_WINDOW_SECTION": "time windows",
    "FIXED_EDGES_SECTION": "fixed edges",
    "EDGE_DATA_SECTION": "the list of allowed edges",
    "BACKHAUL_SECTION": "backhauls",
    "PICKUP_AND_DELIVERY_SECTION": "pickups and deliveries",
}

recognises = has_keywords


def read(source: Source, *, terms: Terms) -> Sites:
    entries = parse_entries(source)
    has_scale, scale = "SCALE" in entries, _take_scale(entries)
    unit = _take_unit(entries) * (scale == 1)
    _report_unmodelled(entries, source)
    size, weights = entries["DIMENSION"], entries["EDGE_WEIGHT_TYPE"]
    n = size.line.whole(size.word, "DIMENSION", 1, source.max_nodes)
    if weights.word not in _METRICS and weights.word != "EXPLICIT":
        raise weights.line.fault(
            f"EDGE_WEIGHT_TYPE {weights.word:.40} is not one of EXPLICIT, {', '.join(_METRICS)}"
        )
    ids = _node_ids(entries, n)

    if weights.word == "EXPLICIT":
        distance, own_rounding, points = (
            _explicit(entries, n) * scale,
            "nearest" if has_scale else "none",
            None,
        )
        distance = mirror_zeros(distance, source)
        if "NODE_COORD_SECTION" in entries:
            points = _by_node(entries, "NODE_COORD_SECTION", ids, (2, 3))
    else:
        metric, own_rounding, axes = _METRICS[weights.word]
        points = _by_node(entries, "NODE_COORD_SECTION", ids, (axes,))
        distance = metric(points) * scale
        if weights.word == "GEO":
            _warn_of_decimals(points, entries["NODE_COORD_SECTION"], source)
            points = distances.degrees(points)
        if weights.word in _GLOBE_UNITS:
            points, unit = points[:, ::-1], _GLOBE_UNITS[weights.word]
        if "EDGE_WEIGHT_SECTION" in entries:
            source.warn(f"EDGE_WEIGHT_SECTION is ignored, as the weight type is {weights.word}")
    on_globe = weights.word in _GLOBE_UNITS
    if is_drawn := "DISPLAY_DATA_SECTION" in entries:
        points = _by_node(entries, "DISPLAY_DATA_SECTION", ids, (2,))
    demand = None
    if "DEMAND_SECTION" in entries or ("TYPE" in entries and entries["TYPE"].word == "CVRP"):
        demand = _by_node(entries, "DEMAND_SECTION", ids, (1,))[:, 0]

    details = Details(distance_unit=unit, is_geographic=on_globe and not is_drawn)
    if labels := _labels(entries, ids):
        details = replace(details, headings=("label",), rows=tuple((text,) for text in labels))
    sites = Sites(
        f"{'TSPLIB' if demand is None else 'CVRPLIB'}, {weights.word} distances"
        + f" times {scale:g}," * (scale != 1),
        distance,
        [str(node) for node in ids],
        own_rounding,
        _OBJECTIVES.get(entries["TYPE"].word) if "TYPE" in entries and demand is None else None,
        depot=_depot(entries, ids, source, chosen=terms.depot is not None),
        depot_reason="DEPOT_SECTION names it" if _depots(entries) else FIRST_STOP,
        coordinates=points,
        demand=demand,
        details=details,
        labels=[labels] * bool(labels),
    )
    return _with_fleet(sites, entries, ids) if terms.fleet_options else sites


def _with_fleet(sites: Sites, entries: Entries, ids: dict[int, int]) -> Sites:
    if entry := entries.get("CAPACITY"):
        sites = replace(sites, capacity=entry.line.real(entry.value, "CAPACITY"))
    if entry := entries.get("VEHICLES") or entries.get("SALESMEN"):
        sites = replace(sites, vehicles=entry.line.whole(entry.word, "the number of vehicles", 1))
    if "TIME_WINDOW_SECTION" in entries:
        sites = replace(sites, windows=_by_node(entries, "TIME_WINDOW_SECTION", ids, (2,)))
    if "SERVICE_TIME_SECTION" in entries:
        sites = replace(sites, service=_by_node(entries, "SERVICE_TIME_SECTION", ids, (1,))[:, 0])
    elif entry := entries.get("SERVICE_TIME"):
        service = np.full(len(ids), entry.line.real(entry.word, "SERVICE_TIME"))
        service[sites.depot] = 0
        sites = replace(sites, service=service)
    return sites


def _take_scale(entries: Entries) -> float:
    """LKH's factor on distances, which comes before their rounding."""
    kind = entries.get("EDGE_WEIGHT_TYPE")
    if "SCALE" not in entries or not kind or kind.word in _GLOBE_UNITS:
        return 1
    entry = entries.pop("SCALE")
    if not (scale := entry.line.real(entry.word, "SCALE")):
        raise entry.line.fault("SCALE is 0: it must be positive")
    return scale


def _take_unit(entries: Entries) -> str:
    """OptaPlanner's files say what their weights measure."""
    keyword = "EDGE_WEIGHT_UNIT_OF_MEASUREMENT"
    if unit := unit_in(entries[keyword].value) if keyword in entries else "":
        del entries[keyword]
    return unit


def _warn_of_decimals(points: np.ndarray, section: Entry, source: Source) -> None:
    """Two in five decimal degrees pass for 60 minutes or more. TSPLIB's own have a rare slip."""
    unfit = points[np.round(np.abs(points) % 1, 9) >= 0.6]
    if len(unfit) > points.size / 100:
        source.warn(
            f"line {section.line.number}: {unfit[0]:.10g} cannot be degrees.minutes, which GEO "
            "means: for decimal degrees, write EDGE_WEIGHT_TYPE: GEOM, which gives metres"
        )


def _values_and_label(words: list[str], least: int) -> tuple[list[str], str]:
    """A node's name may follow its coordinates."""
    count = next((at for at in range(least, len(words)) if not readings(words[at])), len(words))
    return words[:count], " ".join(words[count:])


def _labels(entries: Entries, ids: dict[int, int]) -> list[str]:
    labels = [""] * len(ids)
    for keyword in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        for line in entries[keyword].body if keyword in entries else ():
            first, *words = line.words
            if label := _values_and_label(words, 2)[1]:
                labels[ids[line.whole(first, "a node's id")]] = label
    return labels if any(labels) else []


def _report_unmodelled(entries: Entries, source: Source) -> None:
    if kind := entries.get("TYPE"):
        if kind.word in _REFUSED_TYPES:
            raise kind.line.fault(f"it holds {_REFUSED_TYPES[kind.word]}, not a problem to solve")
        if kind.word not in _PLAIN_TYPES:
            message = f"TYPE {kind.word:.40} is not modelled: every route is a plain circuit"
            source.leave_out(message, subject="windows" * (kind.word in _WINDOW_TYPES))
    for keyword, entry in entries.items():
        if keyword not in _UNDERSTOOD:
            stated = keyword if entry.body else f"{keyword} {entry.value}".strip()
            meaning = _CONSTRAINTS.get(keyword, "an unknown keyword")
            source.leave_out(
                f"line {entry.line.number}: not modelled: {meaning} ({stated:.60})",
                *[meaning] * (keyword in _CONSTRAINTS),
                subject=_SUBJECTS.get(keyword, ""),
            )


def _node_ids(entries: Entries, n: int) -> dict[int, int]:
    """The index of each of the file's ids: their rank, whether they count from 0, 1 or neither."""
    for keyword in ("NODE_COORD_SECTION", "DEMAND_SECTION", "DISPLAY_DATA_SECTION"):
        if keyword in entries:
            ids = sorted(line.whole(line.words[0], "a node's id") for line in entries[keyword].body)
            if len(ids) != n:
                raise _miscount(entries[keyword], keyword, n)
            return {node: index for index, node in enumerate(ids)}
    return {index + 1: index for index in range(n)}


def _by_node(
    entries: Entries, keyword: str, ids: dict[int, int], widths: tuple[int, ...]
) -> np.ndarray:
    """A section with one line for each node: its id, then its values."""
    section, is_demand = entries[keyword], keyword == "DEMAND_SECTION"
    rows: dict[int, list[float]] = {}
    for line in section.body:
        first, *words = line.words
        node = line.whole(first, "a node's id")
        if node not in ids or node in rows:
            raise line.fault(f"node {node} {'stands twice' if node in rows else 'is unknown'}")
        if keyword not in _NODE_VALUES:
            words = _values_and_label(words, min(widths))[0]
        if is_demand and len(words) > 1:
            raise line.fault(
                f"nodes have several demands ({len(words)} at node {node}); only one is modelled"
            )
        if len(words) not in widths:
            raise line.fault(f"node {node} has {len(words)} values, not {widths[0]}")
        what = f"{_NODE_VALUES.get(keyword, 'a coordinate')} of node {node}"
        rows[node] = [line.real(word, what, signed=keyword not in _NODE_VALUES) for word in words]
        widths = (len(words),)
    if len(rows) != len(ids):
        raise _miscount(section, keyword, len(ids))
    return np.array([rows[node] for node in ids])


def _miscount(section: Entry, keyword: str, n: int) -> Exception:
    return section.line.fault(f"{keyword} has {len(section.body)} nodes, but DIMENSION is {n}")


def _explicit(entries: Entries, n: int) -> np.ndarray:
    layout, section = entries["EDGE_WEIGHT_FORMAT"], entries["EDGE_WEIGHT_SECTION"]
    if layout.word not in _LAYOUTS:
        raise layout.line.fault(
            f"EDGE_WEIGHT_FORMAT {layout.word:.40} is not one of {', '.join(_LAYOUTS)}"
        )
    values = all_numbers(section.body, "a weight")
    needed = (
        n * n if layout.word == "FULL_MATRIX" else n * (n - 1) // 2 + n * ("DIAG" in layout.word)
    )
    if len(values) != needed:
        raise section.line.fault(
            f"EDGE_WEIGHT_SECTION has {len(values)} values, "
            f"but {layout.word} needs {needed} for {n} nodes"
        )
    listed = _LAYOUTS[layout.word](np.arange(n)[:, None], np.arange(n))
    values[np.eye(n, dtype=bool)[listed]] = 0
    check_distances(values, section.body)
    matrix = np.zeros((n, n))
    matrix.T[listed] = values
    matrix[listed] = values
    return matrix


def _depots(entries: Entries) -> list[tuple[Line, int]]:
    return listed_ids(entries["DEPOT_SECTION"]) if "DEPOT_SECTION" in entries else []


def _depot(entries: Entries, ids: dict[int, int], source: Source, *, chosen: bool) -> int:
    depots = _depots(entries)
    words = (
        [word for line in entries["DEPOT_SECTION"].body for word in line.words] if depots else []
    )
    if set(words[len(depots) :]) - {"-1"}:
        source.warn(f"line {depots[-1][0].number}: what follows -1 in DEPOT_SECTION is ignored")
    for line, node in depots:
        if node not in ids:
            raise line.fault(f"the depot, node {node}, is unknown")
    if len(depots) > 1:
        if not chosen:
            raise depots[1][0].fault(f"there are {len(depots)} depots: choose one with --depot")
        source.warn("not modelled: several depots (DEPOT_SECTION); the others are plain stops")
    return ids[depots[0][1]] if depots else 0
