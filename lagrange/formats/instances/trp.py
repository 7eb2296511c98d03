"""The travelling repairman instances of Salehipour, Sörensen, Goos and Bräysy (2011)."""

import re

import numpy as np

from lagrange.formats.distances import euclidean
from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Source

_SIZE = re.compile(r"number.of.machines\s*:\s*(.*)", re.IGNORECASE)
_UNKNOWN = re.compile(r"(?!(?:lowest|highest).range)\D*\d", re.IGNORECASE)  # a further setting


def recognises(source: Source) -> bool:
    return any(_SIZE.match(line.text) for line in source.head[:10])


def read(source: Source, *, terms: Terms) -> Sites:
    """As published, distances are rounded down and the return is not counted."""
    size, stated = next((line, m[1]) for line in source.lines if (m := _SIZE.match(line.text)))
    n = size.whole(stated, "the number of machines", 0, source.max_nodes - 1) + 1
    points: dict[str, list[float]] = {}
    for line in source.lines[source.lines.index(size) + 1 :]:
        if not points and line.text[0].isalpha():
            if _UNKNOWN.match(line.text):
                source.leave_out(f"line {line.number}: not modelled: {line.text!r:.40}")
            continue  # the rest of the heading
        if len(words := line.words) != 3:
            raise line.fault(f"a node's line holds its number, x and y, not {line.text!r:.40}")
        if (name := str(line.whole(words[0], "a node's number"))) in points:
            raise line.fault(f"node {name} stands twice")
        points[name] = [line.real(word, "a coordinate", signed=True) for word in words[1:]]
    if len(points) != n:
        raise size.fault(f"{n - 1} machines and the depot need {n} lines, not {len(points)}")
    names = sorted(points, key=int)
    coordinates = np.array([points[name] for name in names])
    return Sites(
        "TRP, Euclidean distances",
        euclidean(coordinates),
        names,
        rounding="floor",
        objective="path-latency",
        coordinates=coordinates,
    )
