"""Headings that serve only if wholly understood, units, codes, and points in one cell."""

import pytest

from lagrange.formats import load
from tests.formats.samples import (
    BY_ROAD,
    GLOBE,
    LOADS,
    NAMES,
    ON_GLOBE,
    ON_PLANE,
    PLANE,
    ROADS,
    csv,
    labelled,
    least_cost,
    stops,
)

PICKUPS = [0, 3, 0, 2, 0]


def read(saved, rows, **options):
    return load(saved(csv(rows)), **options)


def same(first, second):
    tours = [0, 1, 2, 3, 4], [0, 4, 2, 3, 1]
    return [first.cost(tour) for tour in tours] == pytest.approx([second.cost(t) for t in tours])


@pytest.mark.parametrize(
    "heading",
    [
        *("Delivery (t)", "Deliveries in litres", "Volume m³", "volume_m3", "Liefergewicht"),
        *("Daily demand", "Demand (kg/day)", "Load (hives)", "Order Qty", "Milk litres"),
        *("Gross weight, kg", "Package weight", "Number of parcels", "Poids total", "Demand 2026"),
    ],
)
def test_headings_of_demands(saved, heading):
    loaded = read(saved, stops(**{heading: LOADS}))
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(ON_PLANE), ())


@pytest.mark.parametrize(
    "heading",
    [
        *("Weight (max)", "Demand ($)", "Quantity (EUR)", "Load (min)", "Demand score", "t"),
        *("Tare weight", "Weight limit kg", "Sales volume", "Package", "Pallet no", "Load factor"),
        *("Cash to collect", "Collect €", "Pickup fee", "Return rate", "Glass collected last kg"),
        *("Pickup and delivery kg", "Delivery", "Order value", "COD amount"),
    ],
)
def test_a_heading_with_a_foreign_word_is_no_load(saved, heading):
    loaded = read(saved, stops(**{heading: LOADS}))
    assert loaded.objective == "latency"
    assert f"not modelled: the column {heading.replace('_', ' ')!r}" in loaded.warnings[0]


@pytest.mark.parametrize(
    "heading", ["Quantity (returned)", "Recycling picked up (kg)", "Abholmenge", "returnsKg"]
)
def test_headings_of_pickups(saved, heading):
    loaded = read(saved, stops(**{heading: LOADS}))
    assert same(loaded.problem, read(saved, stops(pickup=LOADS)).problem) and not loaded.warnings


@pytest.mark.parametrize(
    "column", [{"Amount to collect": PICKUPS}, {"Collect": [f"${x}" for x in PICKUPS]}]
)
def test_money_does_not_ride(saved, column):
    loaded = read(saved, stops(kg=LOADS, **column))
    assert least_cost(loaded.problem) == pytest.approx(ON_PLANE)
    assert repr(next(iter(column))) in loaded.warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"Delivery kg": LOADS, "Pickup (g)": [1000 * x for x in PICKUPS]},
        {"Delivery (lb)": [x / 0.45359237 for x in LOADS], "Pickup (kg)": PICKUPS},
        {"Demand (m3)": [x / 1000 for x in LOADS], "Returns (l)": PICKUPS},
        {
            "Demand": ["0", "10 kg", "0.04 t", "5000g", "25 KG"],
            "Pickup (t)": [0, 0.003, 0, "2 kg", 0],
        },
        {"Qty": [0, 10, 0.04, 5, 25], "Returns": PICKUPS, "Unit": ["", "kg", "t", "kg", "kg"]},
        {"Crates delivered": LOADS, "Returns (pcs)": PICKUPS},
    ],
)
def test_loads_are_converted_to_one_unit(saved, columns):
    expected = read(saved, stops(demand=LOADS, pickup=PICKUPS)).problem
    assert same(read(saved, stops(**columns)).problem, expected)


def test_a_row_of_units_counts(saved):
    header, *rows = stops(Delivery=[x / 1000 for x in LOADS], Pickup=PICKUPS)
    problem = read(saved, [header, ["", "", "", "t", "kg"], *rows]).problem
    assert same(problem, read(saved, stops(demand=LOADS, pickup=PICKUPS)).problem)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Delivery kg": LOADS, "Pickup pallets": PICKUPS}, "are in kg, and the pickups"),
        ({"Weight": LOADS, "Pickup (l)": PICKUPS}, "a unit of weight"),
        ({"Delivery tons": LOADS, "Pickup lbs": PICKUPS}, "lb cannot be converted to tons"),
        ({"Demand": [0, "1 kg", "2 l", 1, 1]}, "l cannot be converted to kg"),
        ({"Demand": [0, "1 kg", "2 t", 7, 1]}, "line 5: the demand is '7': the other cells have"),
        ({"Demand (kg)": [0, "1 pallet", 2, 1, 1]}, "pallets cannot be converted to kg"),
    ],
)
def test_units_that_do_not_convert(saved, refusal, columns, message):
    assert message in refusal(saved(csv(stops(**columns))))


def test_units_in_a_matrix(saved):
    cells = [[f"{x} km" if x % 2 else f"{1000 * x} m" for x in row] for row in ROADS]
    for rows in labelled(cells, "km"), [[f"{x} km" for x in row] for row in ROADS]:
        assert least_cost(read(saved, rows, objective="tsp").problem) == pytest.approx(30)
    times = [[f"{x // 6} hour {x % 6 * 10} mins" for x in row] for row in ROADS]
    assert least_cost(read(saved, labelled(times), objective="tsp").problem) == 300


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Service (s)", 90),
        ("Service time", "0:01:30"),
        ("Service (mm:ss)", "1:30"),
        ("Service", "90 s"),
    ],
)
def test_service_times_are_converted_to_the_travel_times(saved, heading, cell):
    table = stops((), **{heading: [None, *[cell] * 4]})
    times = saved(csv(labelled(corner="minutes")), "times")
    problem = read(saved, table, distances=times, objective="path-latency").problem
    assert problem.cost(range(5)) == 4 + 11.5 + 20 + 28.5


def test_degrees_do_not_settle_a_loads_decimal_mark(saved, refusal):
    def text(*loads, mark=";"):
        return saved(csv(stops(GLOBE, kg=[0, *loads]), mark))

    for mark in ";\t":
        assert "could mean 1.2 or 1200" in refusal(text(850, "1.200", 4, 5, mark=mark))
    assert load(text("8,5", "1.200", 4, 5)).problem.demand[2] == 1200
    assert load(text("8.5", "1.200", 4, 5)).problem.demand[2] == 1.2


@pytest.mark.parametrize(
    "codes",
    ["D L B L B", "Depot Linehaul Backhaul Linehaul Backhaul", "Hub Drop Collection Drop Return"],
)
def test_codes_of_pickups(saved, codes):
    loaded = read(saved, stops(kg=LOADS, type=codes.split()))
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(43.333689), ())


@pytest.mark.parametrize(
    ("codes", "named"),
    [
        ("D,E,R,E,R", "'E' (as at 'Mill'), 'R' (as at 'Farm')"),
        (",S,L,B,L", "'B' (as at 'Quay')"),
        (",Drop,No pickup,Drop,Drop", "'No pickup'"),
        ("0,1,2,1,2", "'2' (as at 'Farm')"),
    ],
)
def test_unknown_codes_are_named(saved, codes, named):
    loaded = read(saved, stops(kg=LOADS, type=codes.split(",")))
    assert least_cost(loaded.problem) == pytest.approx(ON_PLANE) and named in loaded.warnings[0]


@pytest.mark.parametrize(
    ("codes", "depot", "warnings"),
    [
        ("C,C,D,C,C", 2, 0),
        ("Shop,Shop,Shop,Warehouse,Shop", 3, 0),
        ("0,1,1,1,1", 0, 0),
        (",Hotel,Station,Inn,Inn", 0, 1),
    ],
)
def test_the_depot_by_its_type(saved, codes, depot, warnings):
    loaded = read(saved, stops(type=codes.split(",")))
    assert (loaded.problem.depot, len(loaded.warnings)) == (depot, warnings)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("Location", "({0}, {1})".format),
        ("GPS", "{0} {1}".format),
        ("lon,lat", "{1},{0}".format),
        ("Lat/Long", "{0}/{1}".format),
        ("geometry", "POINT ({1} {0})".format),
        ("Position", "{1}°E {0}°N".format),
        ("Koordinaten", lambda *point: "{}; {}".format(*point).replace(".", ",")),
    ],
)
def test_a_point_in_one_cell(saved, heading, spell):
    loaded = read(saved, stops((), kg=LOADS, **{heading: [spell(*point) for point in GLOBE]}))
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(ON_GLOBE), ())


def test_points_of_a_plane_in_one_cell_and_without_loads(saved):
    rows = stops((), Coordinates=[str(point) for point in PLANE])
    assert same(read(saved, rows).problem, read(saved, stops()).problem)
    titled = [["Monday"], *stops((), Location=[str(point) for point in PLANE])]
    assert same(read(saved, titled).problem, read(saved, stops()).problem)


@pytest.mark.parametrize("title", ["Week,12,2026", "Deliveries,,Pickups", "Max Müller tour 2"])
def test_a_title_changes_nothing(saved, title):
    loaded = read(saved, [title.split(","), *stops(kg=LOADS)])
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(ON_PLANE), ())


def test_a_heading_that_only_mentions_an_axis(saved, refusal):
    assert "needs the columns" in refusal(saved("name,kg,lat,Long stay\na,0,1,2\nb,1,2,3"))
    assert load(saved("Farm lat,Farm long\n1,2\n2,3")).problem.coordinates[0].tolist() == [2, 1]


def test_degrees_minutes_and_seconds(saved):
    problem = load(saved("lat;lon\n48°30'N;11°15'36\"W\n33.5 S;151.25°")).problem
    assert problem.coordinates.tolist() == [[-11.26, 48.5], [151.25, -33.5]]


@pytest.mark.parametrize(
    "last",
    [
        ["Σύνολο", "", "", 80],
        ["", "", "Total:", 80],
        ["Totaal route 7", "", "", 81],
        ["", "", "", "80 kg"],
    ],
)
def test_rows_of_totals(saved, last):
    loaded = read(saved, [*stops(kg=LOADS), last])
    assert least_cost(loaded.problem) == pytest.approx(ON_PLANE) and "totals" in loaded.warnings[0]


def test_a_stop_is_no_total_for_its_name_or_its_load_alone(saved):
    rows = [*stops(kg=LOADS), ["Total Garage", 1, 1, 80]]
    assert read(saved, rows).problem.n == 6
    loaded = read(saved, [*stops(kg=LOADS), ["Total", 16, 17, 90]])
    assert loaded.problem.n == 6 and "taken for a stop" in loaded.warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        [
            [code, *row]
            for code, row in zip(["Code", *"VWXYZ"], labelled(corner="Town"), strict=True)
        ],
        [[*row[1:], row[0]] for row in labelled()],
        [[*row[1:], row[0], code] for code, row in zip(["Nr", *"98765"], labelled(), strict=True)],
        [
            [row[0], *row[:0:-1]]
            for row in labelled([[*row, 50] for row in [*ROADS, [50] * 5]], names=[*NAMES, "Total"])
        ],
        [[*row, total] for row, total in zip(labelled(), ["Sum", *map(sum, ROADS)], strict=True)],
        labelled(
            [[*row, sum(row)] for row in [*ROADS, [*map(sum, zip(*ROADS, strict=True))]]],
            names=[*NAMES, "Σ"],
        ),
    ],
)
def test_where_a_matrix_has_its_labels_and_totals(saved, rows):
    matrix = saved(csv(rows), "roads")
    assert load(matrix).problem.names == tuple(NAMES)
    assert least_cost(read(saved, stops((), kg=LOADS), distances=matrix).problem) == pytest.approx(
        BY_ROAD
    )


def test_a_matrix_may_have_the_depot_twice_as_its_table_has(saved):
    twice = [[*row, row[0]] for row in [*ROADS, ROADS[0]]]
    rows = [*stops((), kg=LOADS), ["Yard", 0]]
    for matrix in ROADS, twice:
        problem = read(saved, rows, distances=saved(csv(matrix), "roads")).problem
        assert least_cost(problem) == pytest.approx(BY_ROAD)


def test_ends_that_only_the_matrix_has(saved):
    header, _, *orders, _ = stops((), kg=LOADS)
    roads = saved(csv(labelled(names=["Depot", *NAMES[1:]])), "roads")
    loaded = read(saved, [header, *orders], distances=roads, end="Kiln", objective="tsp")
    assert (loaded.problem.names[loaded.problem.depot], least_cost(loaded.problem)) == ("Depot", 24)
