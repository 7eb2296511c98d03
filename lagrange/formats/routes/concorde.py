"""Tours as bare numbers: Concorde's solutions, linkern's lists of edges, and plain lists."""

import re

from lagrange.formats.text.source import Line, Source

_NUMBERS = re.compile(r"(?:[\s,;]*+(?:\d++|-1\b|EOF\b))++[\s,;]*+")


def is_number_list(source: Source) -> bool:
    return bool(source.head) and all(_NUMBERS.fullmatch(line.text) for line in source.head[:2])


def listed_nodes(source: Source, n: int) -> tuple[list[tuple[Line, int]], bool]:
    """The numbers of a tour of `n` stops, and whether a count marks them as Concorde's."""
    rows = [(line, re.findall(r"[^\s,;]+", line.text)) for line in source.lines]
    numbers = [
        [(line, line.whole(word, "a stop's number")) for word in words if word not in ("-1", "EOF")]
        for line, words in rows
    ]
    first, *rest = numbers
    if len(first) == 2 and first[0][1] == first[1][1] and all(len(row) == 3 for row in rest):
        return _cycle(rest), True
    listed = [pair for row in numbers for pair in row]
    if not listed:
        return [], False
    line, count = listed[0]
    if len(listed) == count + 1 and len(listed) != n:
        if count != n:
            raise line.fault(f"it is a tour of {count:,} stops, and the problem has {n:,}")
        return listed[1:], True
    if len(first) == 1 and count == n and rest and len(rest[0]) > 1:
        raise line.fault(f"it announces {count:,} stops, and lists {len(listed) - 1:,}")
    return listed, False


def _cycle(edges: list[list[tuple[Line, int]]]) -> list[tuple[Line, int]]:
    """The stops along linkern's edges, each of which is two nodes and a length."""
    for (_, (_, end), _), ((line, start), _, _) in zip(edges, edges[1:] + edges[:1], strict=True):
        if start != end:
            raise line.fault(f"the edge starts at {start}, but the one before it ends at {end}")
    return [edge[0] for edge in edges]
