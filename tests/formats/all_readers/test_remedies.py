"""Every remedy that a reader's message names is tried, and a new one must be added here."""

import ast
import json
import re
from pathlib import Path

import pytest

import lagrange
from lagrange import formats
from tests.formats import json_samples
from tests.formats.samples import GLOBE, LOADS, NAMES, ROADS, csv, labelled, options, scaled, stops

ONES, MORE = [0, 1, 0, 1, 0], [0, 3, 0, 2, 0]
PLAIN, ORDERS = stops(kg=LOADS), stops((), kg=LOADS)
PAIRS = [["from", "to", "km"]] + [
    [a, b, ROADS[i][j]] for i, a in enumerate(NAMES) for j, b in enumerate(NAMES)
]
TSP = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 {} 0\n"
COUNTED = "0,1,2,3\n1,0,7,5\n2,8,0,6\n3,5,6,0"
NUMBERED = ",12,19,31\n12,,14,27\n19,14,,16\n31,27,16,"
FAR_NUMBERS = ",1012,1019,1031\n1012,,14,27\n1019,14,,16\n1031,27,16,"
BARE = csv(
    [
        [value or None for value in row]
        for row in [
            [0, 5, 9, 8, 4],
            [5, 0, 6, 8, 7],
            [9, 6, 0, 7, 12],
            [8, 8, 7, 0, 7],
            [4, 7, 12, 7, 0],
        ]
    ]
)


def headed(rows, *header):
    return [header, *rows[1:]]


def hide_loads(book):
    book.active.column_dimensions["D"].hidden = True


# A file, the flags that it is read with, a part of the message, and each remedy that it names.
# Rows are a CSV file and a dict is a workbook. A remedy's flags replace those of the same name.
FLAGS = [
    (PLAIN, "", "none is marked", "--depot Mill"),
    (PLAIN, "", "the file has demands", "--objective tsp"),
    (stops(Netto=LOADS), "", "no column serves as the demand", "--column demand=Netto"),
    (stops(**{"Net $": MORE, "Hay kg": LOADS}), "", "no column serves", '--column "demand=Hay kg"'),
    (stops(Hay_collected=LOADS), "", "if it holds goods", '--column "pickup=Hay collected"'),
    (stops(kg=LOADS, pallets=ONES), "", "two columns could be", "--column demand=kg"),
    (
        stops(kg=LOADS, pickup=ONES),
        "",
        "only 0 and 1",
        "--column pickup=pickup",
        "--column type=pickup",
    ),
    (stops(kg=LOADS, Pickup_pallets=MORE), "", "write both in one unit", "--column pickup="),
    (stops(kg=LOADS, rate=ONES), "", "serves as the product rate", "--column product_rate="),
    (stops(kg=[1, 2, None, 3, 4]), "", "the demand is missing", "--depot Farm"),
    (stops(kg=[1, 2, 0, 3, 4]), "", "the depot's own demand", "--depot Farm"),
    (stops(depot=ONES), "", "a second depot", "--depot Mill"),
    ([*stops(), ["Home Depot", 1, 1]], "", "looks like one", "--depot Yard"),
    (stops(Van=[None, *"AABB"]), "", "a route for each vehicle", "--by 'Van'"),
    (
        stops(pickup=MORE),
        "--objective weighted-latency",
        "cannot price pickups",
        "--objective mtsp --empty-cost 0 --load-cost 1",
    ),
    (
        stops(Service_min=MORE),
        "",
        "may not be in the unit",
        '--column "service=Service min"',
        "--distances minutes.csv",
    ),
    (PLAIN, "--speed 30", "applies to a fleet", "--vehicles 1"),
    ({"S": stops(()), "M": labelled()}, "", "lists the stops", "--sheet S"),
    (
        headed(stops(GLOBE), "name", "y", "x"),
        "",
        "look like degrees",
        "--column longitude=x --column latitude=y",
    ),
    (
        stops(lat=MORE, lon=LOADS),
        "",
        "it has both x, y",
        "--column longitude=lon --column latitude=lat",
    ),
    (
        stops((), gps=[str(list(point)) for point in GLOBE]),
        "",
        "taken for latitude",
        "--column lon_lat=gps",
        "--column x_y=gps",
    ),
    (
        headed(stops(kg=LOADS), "name", "a", "b", "kg"),
        "",
        "needs the columns",
        "--column x=a --column y=b",
        "--distances roads.csv",
    ),
    (headed(stops(), "p", "a", "b"), "", "name no coordinates", "--column x=a --column y=b"),
    ("p,q,r,a,b,s\nk,u,w,1,2,m\nl,v,z,3,4,n", "", "in no format", "--column x=a --column y=b"),
    ("name,x,y,p\na,0,0,k\na,1,1,l", "", "already stands", "--column name=p"),
    ("name,x,y\na,0,0\n,1,1\n,2,2", "", "the name is missing", "--column name="),
    (
        headed(stops(), "p", "x", "y"),
        "--distances roads.csv",
        "needs a name column",
        "--column name=p",
    ),
    (
        headed(ORDERS, "p", "q"),
        "--distances roads.csv",
        "needs a table of stops",
        "--column name=p",
    ),
    (COUNTED, "", "empty the corner", "--column name=1", "--column name="),
    (NUMBERED, "", "for labels, or", "--column name=1", "--column name="),
    (FAR_NUMBERS, "", "taken for labels", "--column name="),
    (BARE, "", "taken for distances", "--column name=1"),
    (
        {"A": PLAIN, "B B": [PLAIN[0], ["Mine", 1, 1, 1]]},
        "",
        "read both",
        "--sheet A",
        '--sheet A --sheet "B B"',
    ),
    (
        {"A": PLAIN, "B": headed(stops(), "name", "pos x", "pos y")},
        "",
        "for the stops of",
        "--sheet B",
    ),
    ({"S": PLAIN, "P": PAIRS}, "", "to take the distances", "--sheet P"),
    ({"S": PLAIN, "M": ROADS}, "", "to take the distances", "--sheet M"),
    ({"Km": labelled(), "Time": labelled(scaled(2))}, "", "to take the distances", "--sheet Time"),
    ({"S": ORDERS, "A": labelled(), "B": labelled()}, "", "a second matrix", "--sheet A"),
    ({"edit": hide_loads, "S": PLAIN}, "", "the hidden column", "--column demand="),
    (
        dict.fromkeys("AB", [["tail", "head", "cost", "capacity"], ["a", "b", 1, 9]])
        | {"G": [["origin", "destination", "demand"], ["a", "b", 2]]},
        "",
        "a second table",
        "--sheet B",
    ),
    (json.dumps(json_samples.osrm()), "", "for the times", "--column distance=durations"),
    (
        json.dumps({"distances": ROADS, "road_km": ROADS}),
        "",
        "unless you say",
        "--column distance=road_km",
    ),
    (
        json.dumps({"distances": ROADS, "ids": [1, 2, 3, 4, 5], "depot": 1}),
        "",
        "with that id",
        "--depot 1",
    ),
    (TSP.format(0.3), "", "little is left", "--rounding none"),
    (TSP.format(5) + "DEPOT_SECTION\n1 2 -1", "", "there are 2 depots", "--depot 2"),
    ("2\n0 0\n1 0\n0 0\n2 0", "", "either could hold", "--matrix 1", "--matrix 2"),
]
# These name a flag that the user gave, and are no remedies.
NO_REMEDIES = (
    *("--depot names it", "--objective names it", "--empty-cost and --load-cost belong to it"),
    *(
        "which --sheet names",
        "no column is headed",
        "--sheet applies",
        "as --distances gives others",
        "--column pickup= allows",
    ),
    *("does not apply", "with --by naming", "--distances needs a table of stops, and"),
)


@pytest.fixture
def written(saved, workbook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(csv(labelled()), "roads.csv")
    saved(csv(labelled(corner="minutes")), "minutes.csv")

    def write(content):
        if isinstance(content, dict):
            return workbook(**content)
        return saved(content if isinstance(content, str) else csv(content))

    return write


def told(path, **given):
    """What the user is told, and whether the file was read."""
    try:
        loaded = formats.load(path, **given)
    except lagrange.InvalidProblem as error:
        return str(error), False
    return "; ".join([*loaded.warnings, *loaded.reasons.values()]), True


@pytest.mark.parametrize("case", FLAGS, ids=lambda case: case[2])
def test_a_flag_that_a_message_names_settles_it(written, case):
    content, flags, complaint, *remedies = case
    path = written(content)
    message, _ = told(path, **options(flags))
    assert complaint in message
    for remedy in remedies:
        for flag, value in re.findall(r"(--\S+) (\"[^\"]*\"|\S+)", remedy):
            blank = f"{flag} {value.partition('=')[0]}=HEADING"
            is_open = re.search(rf"{flag}(?![ -][\w\"'])", message)  # the value is the user's
            assert f"{flag} {value}" in message or blank in message or is_open
        after, is_read = told(path, **options(f"{flags} {remedy}"))
        assert is_read and complaint not in after, after


def _texts_with_flags(tree):
    """The fixed parts of each string, but docstrings, that names a flag or has one put in."""
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    inner = {
        id(x) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for x in node.values
    }
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", 0), str)
        if (
            is_text
            and id(node) not in docstrings | inner
            and re.search(r"--[a-z]|flags?[(}]", ast.unparse(node))
        ):
            parts = getattr(node, "values", [node])
            yield [part.value for part in parts if isinstance(part, ast.Constant)]


def test_no_flag_is_advised_without_being_tried(written):
    messages = [told(written(content), **options(flags))[0] for content, flags, *_ in FLAGS]
    root, untried, count = Path(formats.__file__).parent, [], 0
    for path in root.rglob("*.py"):
        if {"routes", "fleets"}.isdisjoint(path.relative_to(root).parts):
            for parts in _texts_with_flags(ast.parse(path.read_text("utf-8"))):
                is_tried = any(all(part in message for part in parts) for message in messages)
                is_exempt = any(text in "".join(parts) for text in NO_REMEDIES)
                untried += [] if is_tried or is_exempt else [(path.name, parts)]
                count += 1
    assert count > len(FLAGS) / 2 and untried == []


@pytest.mark.parametrize(
    ("text", "remedy", "old", "new"),
    [
        ("x;y\n1.200;3\n4;5", "drop the separator", "1.200", "1200"),
        ("x;y\n1.200;3\n4;5", "add a decimal place", "1.200", "1.2000"),
        ("x,y\n1,5,2\n4,5", "put quotes around", "1,5", '"1,5"'),
        ("x,y\n1,5,2\n4,5", "head every column", "x,y", "x,y,z"),
        ("1,2\n3,4\n5,7", "under headings such as x,y", "1,2", "x,y\n1,2"),
        ("x,y,X\n1,2,3", "rename one|choose", "X", "z"),
        ("x,y,depot\n0,0,maybe", "write yes or no", "maybe", "yes"),
        ("x,y,kg\n0,0,-5\n1,1,5", "write 0", "-5", "0"),
        ("x,y,kg\n0,0,0\n1,1,", "write 0 for none", "1,1,", "1,1,0"),
        ("x,y,load\n0,0,0\n1,1,1 kg\n2,2,1 t\n3,3,7", "write this one's too", "7", "7 kg"),
        ("x,y,kg,pickup (l)\n0,0,0,0\n1,1,2,3", "write both in one unit", "(l)", "(kg)"),
        ("x,y,kg,type\n0,0,0,\n1,1,2,R", "unless its type is pickup", "R", "pickup"),
        (
            "x,y,kg,type\n0,0,0,\n1,1,2,drop and collect",
            "a column of pickups",
            "type\n0,0,0,\n1,1,2,drop and collect",
            "pickup\n0,0,0,\n1,1,2,3",
        ),
        (
            'name,gps\na,"1.1, 2.1"\nb,"1.2, 2.2"\nc,here',
            "write two numbers",
            "here",
            '"48.1, 11.4"',
        ),
        (",a,b,c\na,0,,2\nb,3,0,4\nc,5,6,0", "write inf", "0,,", "0,inf,"),
        (COUNTED, "empty the corner cell", "0,1,2,3", ",1,2,3"),
        ("a,0,1,2\nb,3,0,4\nc,5,6,0\nTotal,8,7,6", "remove it", "Total,8,7,6", ""),
        ("from,to,km\na,b,1\nb,c,2", "list every pair", "b,c,2", "b,c,2\na,c,inf"),
        ('{"code": "Ok", "distances": [[0, -900], [1, 0]]}', "or null where", "-900", "null"),
        ('{"distances": [[0, 1], [1, 0]], "demands": [4]}', "the depot included", "[4]", "[0, 4]"),
    ],
    ids=lambda value: value[:24],
)
def test_an_edit_that_a_message_names_settles_it(saved, text, remedy, old, new):
    assert re.search(remedy, told(saved(text))[0])
    after, is_read = told(saved(text.replace(old, new)))
    assert is_read and not re.search(remedy.partition("|")[0], after), after
