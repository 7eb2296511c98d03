"""No reader passes over anything in silence: a part added to a clean file must be named."""

import json

import pytest

import lagrange
from lagrange import formats
from lagrange.formats.sites import Sites
from lagrange.formats.tables.finding import find_tables
from lagrange.formats.tables.stop_columns import STOPS
from lagrange.formats.text.source import Source
from tests.formats import json_samples
from tests.formats.samples import LOADS, NAMES, ROADS, csv, labelled, stops

PAIRS = [["from", "to", "km"]] + [
    [NAMES[i], NAMES[j], ROADS[i][j]] for i in range(5) for j in range(5)
]
ARCS = [["tail", "head", "cost", "capacity"], ["a", "b", 1, 9]]
GOODS = [["origin", "destination", "demand"], ["a", "b", 2]]
BOOKS = {
    "stops": {"S": stops(kg=LOADS)},
    "labelled": {"M": labelled()},
    "pairs": {"P": PAIRS},
    "stops and labelled": {"S": stops((), kg=LOADS), "M": labelled()},
    "places and orders": {"S": stops(), "O": stops((), kg=LOADS)},
    "network": {"A": ARCS, "G": GOODS},
}


def said(path, **options):
    """All that the user is told."""
    try:
        return " ".join(formats.load(path, **options).warnings)
    except lagrange.InvalidProblem as error:
        return str(error)


def account(path):
    loaded = formats.load(path)
    return loaded.description, loaded.reasons


def with_column(rows, heading):
    return [[*rows[0], heading], *([*row, "odd"] for row in rows[1:])]


@pytest.mark.parametrize("kind", BOOKS)
def test_sheets_columns_and_rows(workbook, saved, kind):
    book = BOOKS[kind]
    assert said(workbook(**book)) == ""
    clean = account(workbook(**book))

    def hide_sheet(saved_book):
        saved_book["Zebra"].sheet_state = "hidden"

    for content in [["a note"]], stops(), labelled(), ROADS, PAIRS:
        path = workbook(**book, Zebra=content)
        assert "Zebra" in said(path) or account(path) != clean  # named, or used
        assert "Zebra" in said(workbook(hide_sheet, Zebra=content, **book))
    for title, rows in book.items():
        assert "Zebra" in said(workbook(**book | {title: with_column(rows, "Zebra")}))
        unheaded = said(workbook(**book | {title: with_column(rows, None)}))
        assert f"column {len(rows[0]) + 1}" in unheaded
        assert "Zebra" in said(workbook(**book | {title: [["Zebra capacity", 90], *rows]}))

        def hide_row(saved_book, title=title):
            saved_book[title].row_dimensions[2].hidden = True

        assert "hidden row 2" in said(workbook(hide_row, **book))
        if len(book) == 1:
            assert "Zebra" in said(saved(csv(with_column(rows, "Zebra"))))


def test_a_table_above_a_matrix(saved):
    rows = [*stops(kg=LOADS, a=LOADS), [], *labelled()]
    assert "'Yard 0 0 0 0' and" in said(saved(csv(rows)))


def test_a_second_file_is_accounted_for_too(saved):
    table = saved(csv(stops(kg=LOADS)), "table")
    for rows in labelled(), PAIRS:
        assert "roads: not modelled: the column 'Zebra'" in said(
            table, distances=saved(csv(with_column(rows, "Zebra")), "roads")
        )
    document = json.dumps({"distances": ROADS, "demands": LOADS, "depot": 2})
    assert "the fields 'demands', 'depot'" in said(table, distances=saved(document))
    goods = saved(csv(with_column(GOODS, "Zebra")), "goods")
    assert "Zebra" in said(saved(csv(ARCS)), commodities=goods)


def objects(value, path=()):
    """The path to each object, but only to the last of a list."""
    if isinstance(value, dict):
        yield path
        for name, inner in value.items():
            yield from objects(inner, (*path, name))
    elif isinstance(value, list) and value:
        yield from objects(value[-1], (*path, -1))


# These describe a place, a number or the answer, and cannot state anything of the problem.
DESCRIPTIVE = {"sources", "destinations", "targets", "info", "distance", "duration", "status"}


@pytest.mark.parametrize("sample", json_samples.ALL)
def test_a_field_in_any_object(saved, sample):
    assert said(saved(json.dumps(sample()))) == ""
    for path in objects(sample()):
        document = inner = json.loads(json.dumps(sample()))
        for step in path:
            inner = inner[step]
        inner["zebra"] = 7
        assert "zebra" in said(saved(json.dumps(document))) or DESCRIPTIVE.intersection(path), path


# For each reader of text, a clean file and lines that it has no use for.
LINES = {
    "stored": ("mtsp-v1.json", "{", '{"zebra": 1,'),
    "instances.steinlib": ("triangle.stp", "EOF", "SECTION Zebra\nEND\nEOF"),
    "instances.tsplib": ("four.tsp", "DIMENSION", "ZEBRA: 1\nDIMENSION"),
    "instances.trp": ("three.trp", "Lowest", "Zebra: 7\nLowest"),
    "instances.solomon": ("solomon.txt", "CUSTOMER", "ZEBRA 7\nCUSTOMER"),
    "instances.flow": ("triangle.dow", "\n", "\nZebra 7\n"),
    "instances.qaplib": ("three.dat", "\n", "\nZebra 7\n"),
    "stops.reader": ("kg.csv", "Mill", "Zebra\nMill"),
}


@pytest.mark.parametrize("reader", [name for name in formats._FORMATS if "fleets" not in name])
def test_a_line_in_each_format(fixtures, saved, reader):
    name, old, new = LINES[reader]
    text = (fixtures / name).read_text()
    assert old in text
    clean = said(saved(text))
    for changed in text.replace(old, new, 1), text + "\n7 7\n":
        assert said(saved(changed)) != clean


def test_a_reader_need_not_know_of_the_ledger(workbook):
    source = Source(workbook(Stops=stops(Zebra=LOADS), Notes=[["ring"]]))
    [table] = find_tables(source, STOPS)
    assert source.ledger.warnings() == [
        "not modelled: the sheet 'Notes'",
        "not modelled: the column 'Zebra'",
    ]
    table.serve("sequence", [3])
    assert source.ledger.warnings() == ["not modelled: the sheet 'Notes'"]


def test_a_problem_claims_the_rules_that_it_models(fixtures):
    def build(source, sites: Sites, terms):
        assert (sites.windows.shape, sites.service.shape) == ((4, 2), (4,)) and sites.capacity > 0
        source.ledger.claim("capacity", "windows")
        assert source.ledger.rules() == ("service times",)
        return formats.load(fixtures / "kg.csv")

    [warning] = formats.load(fixtures / "solomon.txt", vehicles="any", build=build).warnings
    assert "service times" in warning
