import gzip
from pathlib import Path

import pytest

import lagrange
from tests.tree.support import small_problem

FIXTURES = Path(__file__).parent / "fixtures"
SIX = (FIXTURES / "six.stp").read_text()


def read(tmp_path, content):
    path = tmp_path / "network.stp"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return lagrange.read(path)


def test_a_steinlib_file():
    problem = lagrange.read(FIXTURES / "six.stp")
    assert (problem.source, problem.terminals.tolist(), problem.names[0]) == (1, [0, 2], "1")
    result = lagrange.solve(problem)
    assert (result.arcs, result.upper_bound) == ([5, 6, 9], 7.5)


def test_arcs_have_one_direction_and_a_root_is_the_source(tmp_path):
    text = SIX.replace("Edges", "Arcs").replace("\nE ", "\nA ").replace("T 2", "Root 1\nT 2")
    assert lagrange.solve(read(tmp_path, text)).upper_bound == 10


@pytest.mark.parametrize(
    "content",
    [
        SIX.upper(),
        SIX.lower().replace(" ", " \t").replace("\n", "\r\n"),
        SIX.partition("\n")[2],
        SIX.replace("EOF", ""),
        SIX.replace("EOF", "SECTION Coordinates\nDD 1 0 0\nEND\nEOF"),
        SIX.encode("utf-16"),
        gzip.compress(SIX.encode("utf-8-sig"), mtime=0),
    ],
    ids=["upper", "spaces", "no-header", "no-eof", "coordinates", "utf-16", "gzip"],
)
def test_other_spellings_give_the_same_problem(tmp_path, content):
    assert read(tmp_path, content)._fingerprint == read(tmp_path, SIX)._fingerprint


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("E 5 6 7", "E 5 7 7", "line 16: the node is 7"),
        ("E 5 6 7", "E 5 6 -7", "line 16: the cost .* negative"),
        ("E 5 6 7", "E 5 6", "line 16: E takes 3 numbers"),
        ("E 5 6 7\n", "", "line 9: it declares 7 edges, but the file lists 6"),
        ("Nodes 6", "Nodes 99999999999", "line 8: the number of nodes"),
        ("Nodes 6\n", "", "no Graph section"),
        ("T 3", "TP 3 5", "TP is not supported"),
        ("T 3", "Root 1\nRoot 2\nT 3", "Root is given twice"),
        ("T 3\nEND\n\nEOF", "T 3", "cut short"),
        ("SECTION Terminals\n", "", "outside any section"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(lagrange.InvalidProblem, match=f"network.stp.*{message}"):
        read(tmp_path, SIX.replace(old, new))


def test_a_section_that_is_not_modelled_is_named(tmp_path):
    with pytest.warns(UserWarning, match="MaximumDegrees is not modelled"):
        read(tmp_path, SIX.replace("EOF", "SECTION MaximumDegrees\nMD 2\nEND\nEOF"))


@pytest.mark.parametrize("suffix", ["json", "npz"])
@pytest.mark.parametrize("form", ["forbidden", "light", "fractional"])
def test_our_formats_keep_everything(tmp_path, form, suffix):
    problem, saved = small_problem(form, 7, 1), tmp_path / f"result.{suffix}"
    lagrange.write(problem, tmp_path / f"problem.{suffix}")
    result = lagrange.solve(problem)
    result.save(saved)
    checked = lagrange.verify(lagrange.read(tmp_path / f"problem.{suffix}"), saved)
    assert checked == lagrange.verify(problem, result)


def test_version_1_files_stay_readable():
    problem = lagrange.read(FIXTURES / "tree-v1.json")
    assert problem._fingerprint == lagrange.TreeDesign.random(5, 3, 1, power=1.5)._fingerprint
    checked = lagrange.verify(problem, FIXTURES / "result-v1.json")
    assert checked.complete
    assert checked.upper_bound == pytest.approx(lagrange.solve(problem).upper_bound)
