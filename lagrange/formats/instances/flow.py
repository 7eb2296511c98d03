"""Multicommodity networks: tables of arcs and commodities, and the Canad, grid and planar files."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.flow.problem import UnsplittableFlow
from lagrange.formats.loaded import Loaded
from lagrange.formats.matrices.pairs import PAIRS
from lagrange.formats.tables.finding import find_tables, has_table
from lagrange.formats.tables.layout import Layout
from lagrange.formats.tables.stop_columns import AXES, STOPS
from lagrange.formats.tables.table import Table
from lagrange.formats.text.names import Names
from lagrange.formats.text.source import Line, Source
from lagrange.storage.files import Path, naming_file

_ARCS = Layout(
    texts={
        "tail": ("tail", "from", "from node", "source", "start", "origin"),
        "head": ("head", "to", "to node", "target", "end", "destination"),
        "name": ("name", "arc", "id"),
    },
    numbers={
        "cost": ("unit cost", "cost", "cost per unit"),
        "capacity": ("capacity", "cap"),
        "fixed cost": ("fixed cost", "fixed charge"),
    },
    required=[("tail", "head", "cost", "capacity")],
)
_COMMODITIES = Layout(
    texts={
        "origin": ("origin", "from", "from node", "source"),
        "destination": ("destination", "to", "to node", "target", "sink"),
        "name": ("name", "commodity", "id"),
    },
    numbers={"demand": ("demand", "quantity", "amount", "volume")},
    required=[("origin", "destination", "demand")],
)
_SOME_ARCS = replace(_ARCS, required=[("tail", "head", "cost"), ("tail", "head", "capacity")])
_LIMITED_ARCS = replace(_ARCS, required=[("tail", "head", "capacity")])
_POINTS = replace(STOPS, required=AXES, hints={}, understands={})
_CANAD = "MULTIGEN.DAT"
_FIXED_CHARGES = "fixed charges are ignored: an arc costs only its unit cost times its flow"


def recognises(source: Source) -> bool:
    if _is_canad(source) or _is_listing(source) or has_table(source, _LIMITED_ARCS):
        return True
    if has_table(source, _COMMODITIES):
        return not has_table(source, _POINTS)  # stops whose time windows are headed from and to
    return has_arcs(source) and not has_table(source, PAIRS)  # a list of distances


def has_arcs(source: Source) -> bool:
    return has_table(source, _SOME_ARCS)


def read(source: Source, *, commodities: Path | None = None) -> Loaded:
    """`commodities` is a second file, for a table of arcs that comes alone."""
    if not (_is_canad(source) or _is_listing(source)):
        return _read_tables(source, commodities)
    if commodities is not None:
        raise InvalidProblem("the option commodities does not apply: this file lists its own")
    return _read_listing(source)


def _is_canad(source: Source) -> bool:
    return any(line.text.upper().startswith(_CANAD) for line in source.head[:1])


def _is_listing(source: Source) -> bool:
    words = [line.words for line in source.head[:4]]
    return list(map(len, words)) == [1, 1, 1, 4] and all(w[0].isdigit() for w in words)


def _read_listing(source: Source) -> Loaded:
    canad, lines = _is_canad(source), source.lines
    header, body = (lines[1:2], lines[2:]) if canad else (lines[:3], lines[3:])
    sizes = [(line, word) for line in header for word in line.words]
    if len(sizes) != 3:
        raise lines[0].fault("the numbers of nodes, arcs and commodities must follow")
    n, m, count = (
        line.whole(word, f"the number of {what}")
        for (line, word), what in zip(sizes, ("nodes", "arcs", "commodities"), strict=True)
    )
    if len(body) != m + count:
        raise header[-1].fault(
            f"{m:,} arcs and {count:,} commodities need {m + count:,} lines, not {len(body):,}"
        )
    fields = ("unit cost", "capacity", "fixed charge")[: 2 + canad]
    arcs = _columns(body[:m], n, ("tail", "head", *fields), spare=2 * canad)
    goods = _columns(body[m:], n, ("origin", "destination", "demand"), spare=0)
    if canad and arcs[4].any():
        source.warn(_FIXED_CHARGES)
    problem = UnsplittableFlow(
        arcs[0],
        arcs[1],
        arcs[3],
        arcs[2],
        goods[0],
        goods[1],
        goods[2],
        names=_ids(n, len(body), header[0]),
    )
    kind = "Canad network design" if canad else "multicommodity flow"
    return Loaded(problem, f"{kind} file, as unsplittable flow")


def _ids(n: int, lines: int, header: Line) -> list[str]:
    if n > 2 * lines + 10**6:
        raise header.fault(f"{n:,} nodes are too many for a file of {lines:,} lines")
    return [str(node + 1) for node in range(n)]


def _columns(lines: Sequence[Line], n: int, fields: Sequence[str], spare: int) -> np.ndarray:
    """Two nodes, counted from 0, then amounts. `spare` more words on a line are passed over."""
    rows = []
    for line in lines:
        if not len(fields) <= len(line.words) <= len(fields) + spare:
            raise line.fault(f"expected {', '.join(fields)}, not {len(line.words)} values")
        named = [(word, f"the {name}") for word, name in zip(line.words, fields, strict=False)]
        nodes = [line.whole(word, what, 1, n) - 1 for word, what in named[:2]]
        rows.append([*nodes, *(line.real(word, what) for word, what in named[2:])])
    return np.array(rows, float).reshape(len(lines), len(fields)).T


def _read_tables(source: Source, commodities: Path | None) -> Loaded:
    arcs, goods = find_tables(source, _ARCS, _COMMODITIES)
    if arcs is None:
        raise InvalidProblem(
            "it has no table of arcs with all of the columns tail, head, capacity and cost; "
            "if the arcs are in another file, read that one with this as its commodities"
        )
    if (goods is None) == (commodities is None):
        raise InvalidProblem(
            "it lists its own commodities, so leave out the second file"
            if goods
            else "it has arcs but no table with the columns origin, destination and demand: "
            "add one below the arcs or on another sheet, or name a file of commodities"
        )
    ends = list(zip(arcs.texts("tail"), arcs.texts("head"), strict=True))
    names = dict.fromkeys(name for pair in ends for name in pair)
    number, nodes = {name: node for node, name in enumerate(names)}, Names(names)
    for name in names:
        # A trailing space is no node's exact spelling, so only a look-alike makes this fail.
        if nodes.find(f"{name} ") is None:
            source.warn(f"the node {name!r:.40} differs from another only in case or spacing")
    if "fixed cost" in arcs and arcs.numbers("fixed cost", blank=0).any():
        source.warn(_FIXED_CHARGES)
    if goods is not None:
        routes = _commodities(goods, nodes)
    else:
        assert commodities is not None
        with naming_file(commodities):
            second = source.beside(commodities, source.choices)
            if (goods := find_tables(second, _COMMODITIES)[0]) is None:
                raise InvalidProblem("it has no columns origin, destination and demand")
            routes = _commodities(goods, nodes)
    problem = UnsplittableFlow(
        [number[tail] for tail, _ in ends],
        [number[head] for _, head in ends],
        arcs.numbers("capacity", blank=math.inf, infinite=True),
        arcs.numbers("cost", infinite=True),
        *routes,
        names=list(names),
    )
    description = "tables of arcs and commodities, as unsplittable flow"
    columns = f"{arcs.account()} for the arcs; {goods.account()} for the commodities"
    return Loaded(problem, description, reasons={"Columns": columns})


def _commodities(table: Table, nodes: Names) -> tuple[list[int], list[int], np.ndarray]:
    """Origins, destinations and demands. A node on no arc is most likely misspelt."""
    ends: dict[str, list[int]] = {"origin": [], "destination": []}
    for column, found in ends.items():
        for row, name in zip(table.rows, table.texts(column), strict=True):
            if (node := nodes.find(name)) is None:
                raise row.fault(f"the {column} {name!r:.40} is on no arc")
            found.append(node)
    return ends["origin"], ends["destination"], table.numbers("demand")
