"""A flow's paths and a tree's arcs as rows, one for each arc that is used."""

from typing import Any

from lagrange.formats.tables.rows import Cell


def path_rows(flow: Any, paths: list[list[int]]) -> list[list[Cell]]:
    rows: list[list[Cell]] = [["commodity", "order", "arc", "from", "to", "demand", "cost"]]
    for commodity, path in enumerate(paths):
        demand = float(flow.demand[commodity])
        for order, arc in enumerate(path, 1):
            cost = _tidy(flow._rates[commodity, arc] * demand)
            rows.append([commodity, order, arc, *_ends(flow, arc), demand, cost])
    return rows


def arc_rows(tree: Any, arcs: list[int]) -> list[list[Cell]]:
    arcs = tree._plain(arcs)
    loads, parts = tree._loads_and_costs(arcs)
    return [
        ["arc", "from", "to", "load", "cost"],
        *(
            [arc, *_ends(tree, arc), _tidy(load), _tidy(cost)]
            for arc, load, cost in zip(arcs, loads, parts.sum(axis=0), strict=True)
        ),
    ]


def _ends(network: Any, arc: int) -> list[Cell]:
    return [network._name(network.tail[arc]), network._name(network.head[arc])]


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
