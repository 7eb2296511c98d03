"""The sample round as each service or format gives it, after its own documentation."""

from tests.formats.samples import GLOBE, LOADS, NAMES, ROADS, scaled

METRES, SECONDS = scaled(1000), scaled(60)
POINTS = [[lon, lat] for lat, lon in GLOBE]
STOPS = range(5)


def osrm():
    places = [{"location": point, "name": "", "distance": 12.5, "hint": "x"} for point in POINTS]
    tables = {"distances": scaled(1000), "durations": scaled(60)}
    return {"code": "Ok", **tables, "sources": places, "destinations": places}


def google():
    def element(i, j):
        distance, duration = ({"text": "a while", "value": x[i][j]} for x in (METRES, SECONDS))
        return {"distance": distance, "duration": duration, "status": "OK"}

    addresses = [f"1 {name} Lane, Overton" for name in NAMES]
    rows = [{"elements": [element(i, j) for j in STOPS]} for i in STOPS]
    return {
        "origin_addresses": addresses,
        "destination_addresses": addresses,
        "rows": rows,
        "status": "OK",
    }


def google_routes():
    def element(i, j):
        numbers = {"originIndex": i, "destinationIndex": j, "distanceMeters": METRES[i][j]}
        rest = {"duration": f"{SECONDS[i][j]}s", "status": {}, "condition": "ROUTE_EXISTS"}
        return {name: value for name, value in numbers.items() if value} | rest

    return [element(i, j) for j in reversed(STOPS) for i in STOPS]


def valhalla():
    places = [{"lat": lat, "lon": lon} for lat, lon in GLOBE]
    legs = [
        [
            {"distance": ROADS[i][j], "time": SECONDS[i][j], "from_index": i, "to_index": j}
            for j in STOPS
        ]
        for i in STOPS
    ]
    rest = {"units": "kilometers", "algorithm": "costmatrix"}
    return {"sources_to_targets": legs, "sources": places, "targets": places, **rest}


def valhalla_concise():
    return {"sources_to_targets": {"durations": SECONDS, "distances": ROADS}, "units": "kilometers"}


def graphhopper():
    return {"distances": METRES, "times": SECONDS, "info": {"copyrights": ["GraphHopper"]}}


def vroom_matrices():
    return {"matrices": {"car": {"durations": SECONDS, "distances": METRES}}}


def plain():
    return {"distance_matrix_km": ROADS, "travel_seconds": SECONDS, "names": NAMES}


def vroom():
    jobs = [{"id": at, "location_index": at, "delivery": [LOADS[at]]} for at in (4, 3, 2, 1)]
    vehicles = [{"id": 1, "start_index": 0, "end_index": 0}]
    return {"vehicles": vehicles, "jobs": jobs, **vroom_matrices()}


def geojson():
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "kg": load},
            "geometry": {"type": "Point", "coordinates": point},
        }
        for name, load, point in zip(NAMES, LOADS, POINTS, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def records():
    depot, *others = (
        {"name": name, "demand": load, "location": {"lat": lat, "lng": lon}}
        for name, load, (lat, lon) in zip(NAMES, LOADS, GLOBE, strict=True)
    )
    return {"customers": others, "depot": depot}


MATRICES = (
    osrm,
    google,
    google_routes,
    valhalla,
    valhalla_concise,
    graphhopper,
    vroom_matrices,
    plain,
)
ALL = (*MATRICES, vroom, geojson, records)
