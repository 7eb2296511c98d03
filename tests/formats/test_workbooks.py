"""Workbooks: several sheets, headers of two rows, what is hidden, and cells as they are shown."""

from datetime import date, datetime, time, timedelta

import pytest

import lagrange
from lagrange.formats import load
from tests.formats.samples import (
    BY_ROAD,
    LOADS,
    NAMES,
    ON_PLANE,
    ROADS,
    csv,
    labelled,
    least_cost,
    scaled,
    stops,
)

ORDERS = [["Customer", "kg"], *zip(NAMES[:0:-1], LOADS[:0:-1], strict=True)]
BODY = stops(a=LOADS, b=[0, 3, 0, 2, 0])[1:]


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        ("Customer,Position,,Load (kg),", ",X,Y,Delivery,Pickup"),
        ("Name,X,Y,Load,", ",,,Delivery,Pickup"),
        (",,,Delivery,Pickup", "Name,X,Y,kg,kg"),
        ("Stop,Coordinates,,Weight,Returns", "Name,X,Y,,"),
        (",,,,Pickup", "Name,X,Y,Weight,kg"),
    ],
)
def test_a_header_of_two_rows(workbook, saved, upper, lower):
    rows = [["Monday"], upper.split(","), lower.split(","), *BODY]
    expected = load(saved(csv([["name", "x", "y", "demand", "pickup"], *BODY]))).problem
    for path in workbook(Round=rows), saved(csv(rows)):
        loaded = load(path)
        assert (loaded.problem._fingerprint, loaded.warnings) == (expected._fingerprint, ())


def test_the_sheet_is_chosen_among_those_of_its_kind(workbook):
    path = workbook(Mon=stops((), kg=LOADS), Tue=stops((), kg=LOADS)[:4], A=labelled(), B=scaled(2))
    loaded = load(path, sheet=["mon", "B"])
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(2 * BY_ROAD), ())
    assert least_cost(lagrange.read(path, sheet=["Mon", "A"])) == pytest.approx(BY_ROAD)


def test_a_sheet_of_a_second_file_or_of_the_same_one(workbook, saved):
    path = workbook(Stops=stops((), kg=LOADS), Minutes=labelled(scaled(2)), Km=labelled())
    table = saved(csv(stops((), kg=LOADS)))
    assert least_cost(load(table, distances=path).problem) == pytest.approx(BY_ROAD)
    loaded = load(path, distances=path, sheet="Minutes")
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(2 * BY_ROAD), ())


def test_a_sheet_that_cannot_be_chosen(workbook, saved, refusal):
    path = workbook(Stops=stops(), Notes=[["ring twice"]])
    assert "named 'Stop': choose among 'Stops', 'Notes'" in refusal(path, sheet="Stop")
    assert "'Notes', which --sheet names, holds no table" in refusal(path, sheet="Notes")
    assert "applies to a workbook" in refusal(saved(csv(stops())), sheet="Stops")
    assert "must be the name" in refusal(path, sheet=1)


def test_a_depot_on_a_sheet_of_its_own(workbook):
    header, _, *customers = stops(kg=LOADS)
    path = workbook(Customers=[header, *customers], Base=[["Site", "X", "Y"], ["Yard", 0, 0]])
    loaded = load(path, sheet=["Customers", "Base"], depot="Yard")
    assert (least_cost(loaded.problem), loaded.warnings) == (pytest.approx(ON_PLANE), ())


def test_orders_are_joined_to_their_places(workbook, refusal):
    header, yard, *others = stops()
    loaded = load(workbook(Orders=ORDERS, Places=[header, *others, yard, ["Mine", 9, 9]]))
    assert least_cost(loaded.problem) == pytest.approx(ON_PLANE)
    assert "1 of the places" in loaded.warnings[0]
    for extra, message in ("Moon", "is not one of the places"), ("Mill", "already has an order"):
        assert message in refusal(workbook(Places=stops(), Orders=[*ORDERS, [extra, 1]]))


def test_rows_hidden_by_a_filter_are_left_out_and_others_are_read(workbook):
    def hide(book):
        book["Stops"].row_dimensions[4].hidden = True

    def filter_out(book):
        hide(book)
        book["Stops"].auto_filter.ref = "A1:B6"

    sheets = {"Stops": stops((), kg=LOADS), "Roads": ROADS}
    hidden, filtered = (load(workbook(edit, **sheets)) for edit in (hide, filter_out))
    assert hidden.problem.n == 5 and "the hidden row 4" in hidden.warnings[0]
    assert filtered.problem.names == ("Yard", "Mill", "Quay", "Kiln")
    assert filtered.problem.fixed_cost[1].tolist() == [5, 0, 8, 9]


@pytest.mark.parametrize("spell", [lambda x: time(0, x), lambda x: timedelta(minutes=x)])
def test_cells_of_durations_are_minutes(workbook, spell):
    times = [[spell(x) for x in row] for row in ROADS]
    table = stops((), Service=[spell(x) for x in (0, 2, 2, 2, 2)])
    for matrix in times, labelled(times):
        loaded = load(workbook(Stops=table, Roads=matrix), objective="path-latency")
        assert (loaded.problem.cost(range(5)), loaded.warnings) == (4 + 12 + 21 + 30, ())


@pytest.mark.parametrize(
    ("value", "style", "shown"),
    [
        (date(2026, 3, 2), "dd.mm.yyyy", "2026-03-02"),
        (datetime(2026, 3, 2, 8, 30), "m/d/yy h:mm", "2026-03-02 08:30"),
        (time(8, 30), "h:mm AM/PM", "08:30"),
        (timedelta(hours=26, seconds=5), "[h]:mm:ss", "26:00:05"),
        (1060, "00000", "01060"),
        (1234567, r"00000\-000", "01234-567"),
        (2.5, "00", 2.5),
        ("ring_x000D_\ntwice", "@", "ring\ntwice"),
    ],
)
def test_cells_are_read_as_they_are_shown(workbook, value, style, shown):
    def edit(book):
        book.active["D2"].number_format = style

    problem = load(workbook(edit, Stops=stops(Note=[value] * 5))).problem
    assert problem._details.rows[0][-1] == shown


def test_a_unit_or_a_currency_in_a_cells_format(workbook):
    def edit(book):
        for row in range(2, 7):
            book.active.cell(row, 4).number_format = '0.00" t"' if row == 4 else r"#,##0\ \k\g"
            book.active.cell(row, 5).number_format = "#,##0.00\\ [$€-407]"

    loaded = load(workbook(edit, Stops=stops(Weight=[0, 10, 0.04, 5, 25], Collect=LOADS)))
    assert (
        least_cost(loaded.problem) == pytest.approx(ON_PLANE) and "'Collect'" in loaded.warnings[0]
    )
