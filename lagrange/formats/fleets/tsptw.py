"""The travelling salesman problem with time windows, as López-Ibáñez and Blum collect it.

A file holds the number of nodes, a matrix of travel times that include the service, and a line with
each node's window. Node 0 is the depot.
"""

import numpy as np

from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.source import Source, all_numbers, check_distances


def recognises(source: Source) -> bool:
    if len(head := source.head) < 3 or head[0].text != str(n := len(head[1].words)) or n < 3:
        return False
    return [len(line.words) for line in source.lines[1:]] == [n] * n + [2] * n


def read(source: Source, *, terms: Terms) -> Sites:
    first, *lines = source.lines
    n = first.whole(first.text, "the number of nodes", 1, source.max_nodes)
    times = all_numbers(lines[:n], "a travel time")
    times[:: n + 1] = 0
    check_distances(times, lines[:n])
    windows = [[line.real(word, "a window") for word in line.words] for line in lines[n:]]
    for line, (opens, closes) in zip(lines[n:], windows, strict=True):
        if closes < opens:
            raise line.fault(f"the window {line.text!r:.40} closes before it opens")
    message = "not modelled: time windows; keep them with --vehicles 1"
    source.leave_out(message, "time windows", subject="windows")
    return Sites(
        "TSPTW, travel times",
        times.reshape(n, n),
        [str(node) for node in range(n)],
        objective="tsp",
        depot_reason="the format lists the depot first",
        windows=np.array(windows) if terms.fleet_options else None,
    )
