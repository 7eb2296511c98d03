"""JSON from routing services and from people, and GeoJSON."""

import json
import math
import random

import pytest

from lagrange import InvalidProblem
from lagrange.formats import load
from tests.formats import json_samples as samples
from tests.formats.samples import (
    BY_ROAD,
    GLOBE,
    LOADS,
    NAMES,
    ON_GLOBE,
    ROADS,
    csv,
    least_cost,
    stops,
)


@pytest.fixture
def dumped(saved):
    return lambda document: saved(json.dumps(document), "document")


def sites_of(path, **options):
    """What a fleet would be made of."""
    found = []

    def build(source, sites, terms):
        found.append(sites)
        return load(path)

    load(path, build=build, vehicles="any", **options)
    return found[0]


@pytest.mark.parametrize("sample", samples.MATRICES)
def test_a_matrix_alone_and_for_a_table(saved, dumped, sample):
    path, table = dumped(sample()), saved(csv(stops(GLOBE, kg=LOADS)))
    alone, beside = load(path, objective="tsp"), load(table, distances=path)
    per_km = {"m": 1000, "km": 1}[alone.problem._details.distance_unit]
    assert least_cost(alone.problem) == 30 * per_km
    assert least_cost(beside.problem) == pytest.approx(BY_ROAD * per_km)
    assert alone.warnings == beside.warnings == ()
    assert least_cost(load(path, objective="tsp", columns={"distance": "times"}).problem) == 1800
    for sites in sites_of(path), sites_of(table, distances=path):
        assert (sites.duration.tolist(), sites.duration_unit) == (samples.SECONDS, "s")


def test_legs_without_a_road(dumped):
    google, routes, valhalla = samples.google(), samples.google_routes(), samples.valhalla()
    google["rows"][0]["elements"][4] = {"status": "ZERO_RESULTS"}
    routes[0] = {"destinationIndex": 4, "condition": "ROUTE_NOT_FOUND"}
    valhalla["sources_to_targets"][0][4] |= {"distance": None, "time": None}
    for document in google, routes, valhalla:
        assert load(dumped(document), objective="tsp").problem.fixed_cost[0, 4] == math.inf


@pytest.mark.parametrize(
    ("document", "cost"),
    [
        (samples.vroom(), 1000 * BY_ROAD),
        (samples.geojson(), ON_GLOBE),
        (samples.records(), ON_GLOBE),
        ([samples.records()["depot"], *samples.records()["customers"]], ON_GLOBE),
        ({"Distances": ROADS, "Demands": LOADS, "Depot": 0}, BY_ROAD),
        (
            {
                "matrix": ROADS,
                "labels": NAMES,
                "weights": dict(zip(NAMES[1:], LOADS[1:], strict=True)),
                "depot": "Yard",
            },
            BY_ROAD,
        ),
        (
            {
                "distances": {
                    a: dict(zip(NAMES, row, strict=True))
                    for a, row in zip(NAMES, ROADS, strict=True)
                },
                "demand": LOADS,
            },
            BY_ROAD,
        ),
        ({"lat_lon": GLOBE, "demands": LOADS}, ON_GLOBE),
    ],
)
def test_stops_with_their_loads(dumped, document, cost):
    loaded = load(dumped(document))
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(cost), ())


def test_the_data_of_an_or_tools_script(dumped):
    rules = {
        "vehicle_capacities": [50, 50, 60, 60, 60],
        "num_vehicles": 5,
        "time_windows": [[0, 9]] * 5,
    }
    path = dumped({"distance_matrix": ROADS, "demands": LOADS, "depot": 0, **rules})
    loaded, sites = load(path), sites_of(path)
    assert least_cost(loaded.problem) == pytest.approx(BY_ROAD)
    assert "'vehicle_capacities', 'num_vehicles', 'time_windows'" in loaded.warnings[0]
    assert "time windows" in loaded.problem._unmodelled
    assert (sites.capacity, sites.vehicles, sites.windows.shape) == ([50, 60], [2, 3], (5, 2))


def test_vrooms_ends_and_rules(dumped):
    document = samples.vroom()
    document["vehicles"][0] = {"id": 1, "start_index": 0, "capacity": [90]}
    document["jobs"][0] |= {"time_windows": [[3600, 7200]], "skills": [1]}
    loaded = load(dumped(document), objective="tsp")
    assert least_cost(loaded.problem) == 24_000
    assert set(loaded.problem._unmodelled) == {"the vehicle capacity", "time windows"}
    assert sites_of(dumped(document)).capacity == 90
    document["vehicles"][0]["end_index"] = 2
    assert least_cost(load(dumped(document), objective="tsp").problem) == 1000 * (4 + 9 + 8 + 6)


def test_vrooms_older_matrix_holds_seconds(dumped):
    document = samples.vroom() | {"matrices": None, "matrix": samples.SECONDS}
    assert least_cost(load(dumped(document), objective="tsp").problem) == 1800
    assert sites_of(dumped(document)).duration_unit == "s"


def test_geojson_as_a_gis_saves_it(dumped):
    document = samples.geojson() | {"name": "stops", "crs": {"properties": {"name": "EPSG::4326"}}}
    for feature, (lat, _) in zip(document["features"], GLOBE, strict=True):
        feature["properties"] |= {"lat": lat, "marker-color": "#f00", "note": None}
    loaded = load(dumped(document))
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(ON_GLOBE), ())
    document["crs"] = {"properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    assert "Euclidean" in load(dumped(document)).description
    bare = load(dumped({"type": "MultiPoint", "coordinates": samples.POINTS}))
    assert (bare.problem.coordinates.tolist(), bare.warnings) == (samples.POINTS, ())


def test_what_osrm_says_of_doubtful_places(dumped):
    moved, swapped, negative = samples.osrm(), samples.osrm(), samples.osrm()
    moved["sources"][2]["distance"] = 11_000
    assert "moved stop 3 by 11.0 km" in load(dumped(moved)).warnings[0]
    swapped["distances"] = [[0] * 5] * 5
    for place in swapped["sources"]:
        place["distance"] = 4e6
    assert "longitude before the latitude" in load(dumped(swapped)).warnings[0]
    negative["distances"][0][1] = -0.3
    loaded = load(dumped(negative), objective="tsp")
    assert least_cost(loaded.problem) == 26_000 and "from stop 1 to 2" in loaded.warnings[0]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (
            {"status": "REQUEST_DENIED", "error_message": "no", "origin_addresses": []},
            "'REQUEST_DENIED': no",
        ),
        (samples.google() | {"destination_addresses": NAMES}, "not the same places"),
        ({"rows": [{"elements": [{"status": "NOT_FOUND"}]}]}, "'NOT_FOUND' from stop 1"),
        (samples.google_routes()[:-1], "not all pairs of stops"),
        ({"error_code": 171, "error": "No suitable edges"}, "No suitable edges"),
        ({"message": "Cannot find point 2", "hints": [{}]}, "Cannot find point 2"),
        (samples.vroom() | {"shipments": [{"amount": [1]}]}, "shipments"),
        (
            samples.vroom() | {"vehicles": [{"start_index": 0}, {"start_index": 1}]},
            "several depots",
        ),
        (samples.vroom() | {"jobs": [{"id": 1, "location_index": 5}]}, "job 1: its index is 5"),
        ({"type": "LineString", "coordinates": samples.POINTS}, "has no Point"),
        ({"type": "Point", "coordinates": ["11", 48]}, "not [longitude, latitude]"),
        ({"distances": ROADS, "demands": LOADS[1:]}, "4 values for 5 stops"),
        ({"distances": ROADS, "names": NAMES[1:]}, "4 names"),
        ({"distances": ROADS, "depot": [0, 1]}, "write one stop's name"),
        ({"colour": "red"}, "none of its fields ('colour')"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_name_their_cause(dumped, refusal, document, message):
    assert message in refusal(dumped(document))


def places(value, path=()):
    """The path to each value, but only to the first and the last of a list."""
    yield path
    steps = value if isinstance(value, dict) else (0, -1) if isinstance(value, list) else ()
    for step in steps if value else ():
        yield from places(value[step], (*path, step))


ODD = None, True, -1, 2.5, 10**400, "", "x", [], [[]], [None], [1, 2], [{}], {}, {"a": [1]}
ODD += ({"dtype": "int8", "shape": [2], "values": [1, 2]},)


@pytest.mark.parametrize("sample", samples.ALL)
def test_any_value_replaced_gives_a_problem_or_one_line(dumped, sample):
    rng, refused = random.Random(0), 0
    for *path, last in list(places(sample()))[1:]:
        for odd in rng.sample(ODD, 3):
            document = inner = json.loads(json.dumps(sample()))
            for step in path:
                inner = inner[step]
            inner[last] = odd
            try:
                load(dumped(document))
            except InvalidProblem as error:
                assert str(error).isprintable()
                refused += 1
    assert refused > 5
