"""SteinLib's .stp files, as tree design with fixed costs alone.

An edge becomes two arcs, one after the other. The source is the root, or else the first terminal.
"""

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.loaded import Loaded
from lagrange.formats.text.source import Line, Source
from lagrange.tree.problem import TreeDesign

_MAX_NODES = 2**22
_MAGIC = "33d32945"
_HARMLESS_SECTIONS = ("comment", "comments", "coordinates", "tree decomposition")
_FIELDS = {
    "graph": {"nodes": 1, "edges": 1, "arcs": 1, "e": 3, "a": 3},
    "terminals": {"terminals": 1, "root": 1, "t": 1},
}

Entries = dict[str, list[Line]]


def recognises(source: Source) -> bool:
    words = _uncommented(source.head[0]).text[:80].lower().split() if source.head else []
    return words[:1] == [_MAGIC] or words in (["section", "comment"], ["section", "graph"])


def read(source: Source) -> Loaded:
    entries = _entries(source)
    if not entries["nodes"]:
        raise InvalidProblem("it has no Graph section with a number of Nodes")
    if not entries["t"] + entries["root"]:
        raise InvalidProblem("it has no Terminals section with a terminal")
    for declared, listed in ("edges", "e"), ("arcs", "a"), ("terminals", "t"):
        _check_count(entries[declared], len(entries[listed]), declared)
    size = entries["nodes"][0]
    n = size.whole(size.words[1], "the number of nodes", 1, _MAX_NODES)

    def node(line: Line, at: int = 1) -> int:
        return line.whole(line.words[at], "the node", 1, n) - 1

    arcs = []
    for line in sorted(entries["e"] + entries["a"]):
        tail, head, cost = node(line), node(line, 2), line.real(line.words[3], "the cost")
        arcs.append((tail, head, cost))
        if line.words[0].lower() == "e":
            arcs.append((head, tail, cost))
    root, *others = map(node, entries["root"] + entries["t"])
    terminals = [terminal for terminal in dict.fromkeys(others) if terminal != root]
    tails, heads, costs = np.reshape(arcs, (-1, 3)).T
    problem = TreeDesign(
        tails,
        heads,
        costs,
        np.zeros(len(arcs)),
        root,
        terminals,
        np.ones(len(terminals)),
        names=range(1, n + 1),
    )
    return Loaded(problem, f"SteinLib, as a Steiner tree from node {root + 1}")


def _entries(source: Source) -> Entries:
    """The lines of the Graph and Terminals sections, by keyword."""
    entries: Entries = {keyword: [] for fields in _FIELDS.values() for keyword in fields}
    section = None
    for line in map(_uncommented, source.lines):
        keyword, *values = line.text.lower().split()
        if keyword == "eof":
            source.warn_of_rest(line)
            break
        if keyword == "section":
            section = " ".join(values)
            if section not in (*_FIELDS, *_HARMLESS_SECTIONS):
                source.warn(f"the section {' '.join(line.words[1:]):.40} is not modelled")
        elif keyword == "end":
            section = None
        elif section == "presolve" and keyword == "fixed":
            source.warn(
                f"line {line.number}: not modelled: the offset {line.text!r:.40}; add it to the "
                "cost and the bound for those of the network before presolve"
            )
        elif section in _FIELDS:
            expected = _FIELDS[section].get(keyword)
            if expected is None:
                raise line.fault(f"{line.words[0]:.40} is not supported in the {section} section")
            if len(values) != expected:
                raise line.fault(f"{line.words[0]} takes {expected} number{'s' * (expected > 1)}")
            if len(keyword) > 1 and entries[keyword]:
                raise line.fault(f"{line.words[0]} is given twice")
            entries[keyword].append(line)
        elif section is None and keyword != _MAGIC:
            raise line.fault(f"{line.text!r:.40} stands outside any section")
    if section is not None:
        raise InvalidProblem(f"the {section:.40} section has no END: the file may be cut short")
    return entries


def _uncommented(line: Line) -> Line:
    return Line(line.number, line.text.partition("#")[0].rstrip())


def _check_count(declarations: list[Line], found: int, what: str) -> None:
    for line in declarations:
        if (declared := line.whole(line.words[1], f"the number of {what}")) != found:
            raise line.fault(f"it declares {declared:,} {what}, but the file lists {found:,}")
