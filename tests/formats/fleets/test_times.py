"""Windows, service times and travel times as people state them."""

import datetime
import json
import math
import re
import warnings

import numpy as np
import openpyxl
import pytest

import lagrange
from lagrange.formats import load

H, INF = 3600, math.inf
DAY = {"vehicles": 1, "speed": 30, "hours": "07:00-18:00"}


@pytest.fixture
def table(tmp_path):
    """A depot and two stops, of which the first has the given cells."""

    def write(headings, cells, last=""):
        path = tmp_path / "stops.csv"
        rows = f"Depot,52,5,0,\nMill,52.1,5,4,{cells}\nFarm,52,5.1,6,{last}\n"
        path.write_text(f"name,lat,lon,kg,{headings}\n{rows}", "utf-8")
        return path

    return write


def refusal(path, **options):
    with pytest.raises(lagrange.InvalidProblem) as caught:
        load(path, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("cells", "window"),
    [
        ("8:30,12:00", (8.5, 12)),
        ("08:30:00,13:00:36", (8.5, 13.01)),
        ("8:30 AM,1:15 p.m.", (8.5, 13.25)),
        ("12:30 am,12 PM", (0.5, 12)),
        ("8h30,12.30 Uhr", (8.5, 12.5)),
        ("2026-03-02 08:30,2026-03-02T12:00:00", (8.5, 12)),
        ("2026-03-02T08:30:00+01:00,2026-03-02T12:00+01:00", (8.5, 12)),
        ("2026-03-02 08:30:00-05:00,2026-03-02T12:00-05:00", (8.5, 12)),
        ("02/03/2026 8:30 AM,02/03/2026 2:00 PM", (8.5, 14)),
        ("8:30,", (8.5, INF)),
        ("-,noon", (0, 12)),
        ("17:00,00:00", (17, 24)),
        ("22:00,30:00", (22, 30)),
    ],
)
def test_a_window_in_two_cells(table, cells, window):
    loaded = load(table("Window start,Window end", cells, last="0:00,24:00"), **DAY)
    hours = loaded.problem.windows / H
    assert hours == pytest.approx(np.array([(7, 18), window, (0, 24)]))
    assert not loaded.warnings and not loaded.problem._unmodelled


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("08:00-12:00", (8, 12)),
        ("8:00 – 12:30", (8, 12.5)),
        ("8-12", (8, 12)),
        ("0830-1200", (8.5, 12)),
        ("8.30-12.00 Uhr", (8.5, 12)),
        ("1-3 pm", (13, 15)),
        ("9-3 pm", (9, 15)),
        ("02:00-04:00", (2, 4)),
        ("2-4 am", (2, 4)),
        ("2-4 Uhr", (2, 4)),
        ("6-9", (6, 9)),
        ("0-6", (0, 6)),
        ("from 9am to 5pm", (9, 17)),
        ("2026-03-02 08:00-12:00", (8, 12)),
        ("2026-03-02T08:00/2026-03-02T12:00", (8, 12)),
        ("before 12:00", (0, 12)),
        ("after 2 pm", (14, INF)),
        ("14:00-", (14, INF)),
        ("-12:00", (0, 12)),
    ],
)
def test_a_window_in_one_cell(table, cell, window):
    assert tuple(load(table("Time window", cell), **DAY).problem.windows[1] / H) == window


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("tw_start,tw_end", "8:00,12:00"),
        ("Earliest arrival,Latest arrival", "8:00,12:00"),
        ("Opens,Closes", "8:00,12:00"),
        ("From,To", "8:00,12:00"),
        ("Not before,Not after", "8:00,12:00"),
        ("Deliver after,Deliver by", "8:00,12:00"),
        ("Opening hours", "8:00-12:00"),
        ("Ready (min),Due (min)", "480,720"),
        ("window_start_s,window_end_s", "28800,43200"),
        ("Due date,Slot", "2026-03-02,8:00-12:00"),
    ],
)
def test_headings_of_windows(table, headings, cells):
    assert tuple(load(table(headings, cells), **DAY).problem.windows[1] / H) == (8, 12)


@pytest.mark.parametrize(("cells", "word"), [("9,12", "hours"), ("0.375,0.5", "parts of a day")])
def test_a_guess_at_bare_numbers_is_stated(table, cells, word):
    loaded = load(table("Earliest,Latest", cells), **DAY)
    assert tuple(loaded.problem.windows[1] / H) == (9, 12) and word in loaded.warnings[0]


def test_a_spreadsheets_own_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "lat", "lon", "kg", "Earliest", "Latest", "Service"])
    book.active.append(["Depot", 52, 5, 0])
    times = datetime.time(8, 30), datetime.datetime(2026, 3, 2, 12), datetime.timedelta(minutes=6)
    book.active.append(["Mill", 52.1, 5, 4, *times])
    book.save(tmp_path / "stops.xlsx")
    fleet = lagrange.read(tmp_path / "stops.xlsx", **DAY)
    assert (*fleet.windows[1], fleet.service[1]) == (8.5 * H, 12 * H, 360)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Window", '"08:00-10:00, 14:00-16:00"', "two windows for one stop"),
        ("Window", "8-10 and 14-16", "two windows for one stop"),
        ("Window", "8:00-10:00 / 14:00-16:00", "two windows for one stop"),
        ("Window", "8am-10am or 2pm-4pm", "two windows for one stop"),
        ("Window", "8 to 10 and 14 to 16", "two windows for one stop"),
        ("Earliest,Latest", "8:00;14:00,10:00;16:00", "two windows for one stop"),
        ("Earliest,Latest", "08:00-10:00,14:00-16:00", "a whole window, in a column for one"),
        ("Earliest,Latest", "2026-03-02 08:00-12:00,", "a whole window, or a time and its zone"),
        ("Window start 1,Window start 2", "8:00,14:00", "two windows for one stop"),
        ("Window", "2-4", "morning or the afternoon"),
        ("Window", "1:30 to 3:00", "morning or the afternoon"),
        ("Window", "by 4", "morning or the afternoon"),
        ("Window", "3-", "morning or the afternoon"),
        ("Window", "10:00", "one time could open or close it"),
        ("Window", "mornings", "'mornings': write one window"),
        ("Window", "9-5", "closes before it opens"),
        ("Earliest,Latest", "22:00,06:00", "closes before it opens"),
        ("Earliest,Latest", "8.30,12.00", "could count hours, minutes or seconds"),
        ("Earliest,Latest", "480,720", "could count hours, minutes or seconds"),
        ("Earliest,Latest", "8:75,12:00", "line 3: the window start is '8:75'"),
        ("Earliest,Latest", "2026-03-02 8:00,2026-03-03 9:00", "several dates"),
        ("Earliest,Latest", "2026-03-02T08:00Z,2026-03-02T09:00+01:00", "several time zones"),
        ("Service", "300", "have no unit"),
        ("Service", "5 kg", "write a length of time"),
    ],
)
def test_an_unclear_time_is_named(table, headings, cells, cause):
    assert cause in refusal(table(headings, cells), **DAY)


def test_dates_carry_a_night_past_midnight(table):
    path = table("Earliest,Latest", "2026-03-02 22:00,2026-03-03 02:00")
    loaded = load(path, vehicles=1, speed=30)
    assert tuple(loaded.problem.windows[1] / H) == (22, 26) and "--hours" in loaded.warnings[0]


def test_the_user_chooses_the_columns(table):
    path = table("Window start 1,Window start 2,Stop by", "8:00,14:00,16:00")
    loaded = load(path, columns={"window_start": "Window start 2", "window_end": "Stop by"}, **DAY)
    assert tuple(loaded.problem.windows[1] / H) == (14, 16)
    assert "'Window start 1'" in loaded.warnings[0]
    without = load(table("Window", "9-11"), columns={"window": None}, **DAY).problem
    assert without.windows[1, 1] == INF and without._unmodelled == ("time windows",)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Service min", "6"),
        ("Service time (s)", "360"),
        ("Unloading (h)", "0.1"),
        ("Service", "0:06"),
        ("Service (mm:ss)", "6:00"),
        ("Service", "6 min"),
    ],
)
def test_service_times(table, heading, cell):
    loaded = load(table(heading, cell), **DAY)
    assert loaded.problem.service.tolist() == [0, 360, 0] and not loaded.warnings


def test_each_source_of_travel_times(table, tmp_path):
    path, seconds = table("Window", "9-11"), np.array([[0, 9, 6], [8, 0, 12], [6, 11, 0]]) * 120
    day = {"vehicles": 1, "hours": "07:00-18:00"}
    assert all(word in refusal(path, **day) for word in ("OSRM", "--durations", "--speed"))
    assert "--column window=" in refusal(path, vehicles=1)
    assert load(path, vehicles=1, columns={"window": ""}).problem.windows is None
    by_speed = lagrange.read(path, speed=30, **day)
    assert by_speed.duration == pytest.approx(by_speed.distance * 120)

    osrm = tmp_path / "osrm.json"
    tables = {"distances": (seconds * 10).tolist(), "durations": seconds.tolist()}
    osrm.write_text(json.dumps({"code": "Ok", **tables}))
    assert (lagrange.read(path, distances=osrm, **day).duration == seconds).all()
    assert (lagrange.read(path, durations=osrm, **day).duration == seconds).all()
    assert lagrange.read(path, distances=osrm, speed=36, **day).duration == pytest.approx(seconds)

    for name, scale, is_guess in ("minutes", 60, False), ("a", 60, True), ("b", 1, True):
        np.savetxt(matrix := tmp_path / f"{name}.csv", seconds // scale, "%d", ",")
        loaded = load(path, durations=matrix, **day)
        assert (loaded.problem.duration == seconds).all()
        assert bool(re.search("usual speed 3. km/h", " ".join(loaded.warnings))) == is_guess
    assert "not both" in refusal(path, durations=matrix, speed=30, **day)


def test_plain_numbers_stay_plain_and_meet_no_clock(tmp_path):
    path, matrix = tmp_path / "stops.csv", tmp_path / "times.csv"
    path.write_text(
        "name,x,y,demand,ready time,due date,service time\nD,0,0,0,0,900,0\nA,30,40,1,60,70,90\n"
    )
    fleet = lagrange.read(path, vehicles=1, speed=2, hours="0-500")
    assert fleet.windows.tolist() == [[0, 500], [60, 70]]
    assert (fleet.duration[0, 1], fleet.service[1]) == (25, 90)
    path.write_text("name,x,y,demand\nD,0,0,0\nA,30,40,1\n")
    matrix.write_text("0,7\n7,0\n")
    assert "minutes.csv" in refusal(path, vehicles=1, durations=matrix, hours="8:00-9:00")


@pytest.mark.parametrize("hours", ["16:00-08:00", "morning", "08:00", (8, 16)])
def test_an_unfit_working_day(table, hours):
    assert "the working day in --hours" in refusal(table("Note", ""), **DAY | {"hours": hours})


def test_without_a_fleet_the_windows_are_named_as_left_out(table):
    with warnings.catch_warnings(action="ignore"):
        problem = lagrange.read(table("Window", "08:00-12:00"))
    assert (problem.kind, problem._unmodelled) == ("mtsp", ("time windows",))
