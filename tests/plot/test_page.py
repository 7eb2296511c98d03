"""The page of maps, in a browser with no network. No test turns the street map on."""

import pytest

import lagrange
from lagrange.formats.routes.itinerary import plan_of
from lagrange.plot.web_page import page_bytes
from tests.plot.browser import chromium, open_page, requests

NAMES = "</script><img src=x>", "=1+1", "A & B $data"
STOPS = f"""name,lat,lon,kg,Window
Yard,52,5,0,
{NAMES[0]},52.1,5,3,08:00-08:30
{NAMES[1]},52.1,5.1,5,
{NAMES[2]},52,5.1,2,
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def page(tmp_path):
    (stops := tmp_path / "stops.csv").write_text(STOPS)
    fleet = lagrange.read(stops, capacity=10, speed=30, hours="08:00-16:00")
    plans = {
        "Your plan": plan_of(fleet, [[0, 2, 1], [0, 3]], ["<b>North</b>", "East"]),
        "Ours": plan_of(fleet, [[0, 1, 2, 3]], ["<b>North</b>"]),
    }
    (path := tmp_path / "map.html").write_bytes(
        page_bytes("<!-- & <i>", plans, [("Rule", NAMES[0])])
    )
    return path


def find(where, selector):
    return where.find_elements("css selector", selector)


def texts(where, selector):
    return [element.get_attribute("textContent") for element in find(where, selector)]


@pytest.mark.parametrize("width", [390, 1300])
def test_a_reader_switches_vehicles_and_opens_a_stop(browser, page, width):
    open_page(browser, page, width)
    yours, ours = find(browser, "section")
    assert browser.title == "<!-- & <i>" and texts(browser, "#notes dd") == [NAMES[0]]
    assert texts(yours, "tbody button") == ["<b>North</b>", "East"]
    assert (yours.rect["y"] == ours.rect["y"]) == (width > 800)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width

    find(browser, "option")[1].click()
    assert texts(yours, "tbody button") == ["Yard", NAMES[1], NAMES[0], "Yard"]
    assert texts(ours, "tbody button") == ["Yard", *NAMES, "Yard"]
    assert texts(yours, "tr.late td") == ["3", NAMES[0], "08:40 late", "0 kg"]
    find(yours, ".pin")[0].click()
    assert texts(yours, ".leaflet-popup strong") == [NAMES[1]]
    facts = dict(zip(*(texts(yours, f".leaflet-popup {x}") for x in ("dt", "dd")), strict=True))
    assert (facts["arrival"], facts["load on board (kg)"], facts["kg"]) == ("08:26", "3", "5")

    find(browser, "option")[2].click()
    assert texts(yours, "tbody button")[1] == NAMES[2] and "idle" in texts(ours, ".facts")[0]
    assert not find(browser, "img, b, i") and not find(browser, "#streets input")[0].is_selected()
    assert requests(browser) == [page.as_uri()] and browser.get_log("browser") == []


def test_a_round_in_the_plane_offers_no_streets(browser, tmp_path):
    problem = lagrange.MTSP.random_map(12)
    (path := tmp_path / "map.html").write_bytes(page_bytes("", {"": plan_of(problem, range(12))}))
    open_page(browser, path)
    assert texts(browser, ".pin") == [str(number) for number in range(2, 13)]
    assert not find(browser, "#streets") and browser.get_log("browser") == []


def test_a_picture_shows_every_vehicle():
    from matplotlib.figure import Figure

    fleet = lagrange.Fleet.random(6)
    ax = lagrange.plot.tour(fleet, [[0, 1, 2], [0, 5, 3, 4]], Figure().add_subplot())
    lines = {line.get_label(): line for line in ax.lines}
    assert (lines["Vehicle 2"].get_xydata() == fleet.coordinates[[5, 3, 4]]).all()
    assert lines["Vehicle 1"].get_color() != lines["Vehicle 2"].get_color()
