"""Files that were once misread or refused, each with its least cost by enumeration."""

import pytest

from lagrange.formats import load
from tests.formats.samples import BY_ROAD, ON_GLOBE, ON_PLANE, least_cost, options

TSP = "--objective tsp"


@pytest.fixture(autouse=True)
def _in_their_folder(fixtures, monkeypatch):
    monkeypatch.chdir(fixtures / "reported")


@pytest.mark.parametrize(
    ("name", "flags", "cost", "warning"),
    [
        ("type_backhaul_codes.csv", "", 43.333689, ""),
        ("cash_to_collect.csv", "", ON_PLANE, "the column 'Amount to collect ($)'"),
        ("waste_collected.csv", "--end anywhere", 33.250083, ""),
        ("mixed_units.csv", "", 44.58552, ""),
        ("two_row_header.xlsx", "", ON_PLANE, ""),
        ("second_sheet_silent.xlsx", "--sheet North --sheet South", ON_GLOBE, "'Street', 'Note'"),
        ("pivot_grand_total.xlsx", TSP, 30, "'Grand Total' is taken for totals"),
        ("filtered_rows.xlsx", "", 36.737084, "row 4, which a filter hides"),
        ("json_with_demands.json", "", 43.625, ""),
        ("distances_as_names.csv", "", ON_GLOBE, "'client 1', 'client 2', 'client 3', 'client 4'"),
        ("station_type.csv", "", 63.123624, ""),
        ("advice_refused.xlsx", f"{TSP} --column x= --column latitude=", 30, "'lat', 'lon'"),
        ("orders_on_second_sheet.xlsx", "", ON_PLANE, ""),
        ("valhalla_concise.json", TSP, 30, ""),
        ("graphhopper_times.json", f"{TSP} --column distance=times", 1800, ""),
        ("google_matrix.json", TSP, 30000, ""),
        ("points.geojson", "", ON_GLOBE, ""),
        ("matrix_code_and_name.xlsx", TSP, 30, ""),
        ("named_nodes_roads.vrp", "", BY_ROAD, ""),
        ("orders_without_depot.csv", "--distances roads.csv --depot Yard", BY_ROAD, ""),
        ("delivery_in_t.csv", "", 44.58552, ""),
        ("units_in_cells.csv", "", ON_PLANE, ""),
        ("one_cell_points.csv", "", ON_GLOBE, ""),
        ("depot_listed_twice.csv", "", ON_PLANE, "the depot again"),
        ("depot_without_name.csv", "", ON_PLANE, ""),
        ("km_and_minutes_sheets.xlsx", "", BY_ROAD, "the sheet 'Time'"),
        ("totals_label.csv", "", ON_PLANE, "a row of totals"),
    ],
)
def test_the_least_cost(name, flags, cost, warning):
    loaded = load(name, **options(flags))
    assert least_cost(loaded.problem) == pytest.approx(cost, rel=1e-6)
    assert [warning in text for text in loaded.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("second_sheet_silent.xlsx", "sheet 'South', row 1: a second table"),
        ("thousands_beside_degrees.csv", "'1.200': it could mean 1.2 or 1200"),
        ("unknown_headings.csv", "the headings 'planta', 'di', 'pi' name no coordinates"),
    ],
)
def test_what_only_the_user_can_settle(refusal, name, message):
    assert message in refusal(name)


def test_no_stop_is_named_by_a_distance():
    assert load("distances_as_names.csv").problem.names == tuple("01234")


def test_decimal_degrees_under_geo(saved, fixtures):
    [warning] = load("geo_decimal_degrees.tsp").warnings
    assert "47.95 cannot be degrees.minutes" in warning and "EDGE_WEIGHT_TYPE: GEOM" in warning
    text = (fixtures / "reported" / "geo_decimal_degrees.tsp").read_text().replace("GEO", "GEOM")
    mended = load(saved(text), objective="tsp")
    # LKH's radius is a little over the mean one, on which the tour is 331.2 km.
    assert least_cost(mended.problem) == pytest.approx(331_200 * 6378.388 / 6371.0088, rel=2e-4)
    assert mended.warnings == ()
