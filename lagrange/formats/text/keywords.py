"""The syntax that TSPLIB's problems and tours share: keywords and sections, in any order."""

import re
from dataclasses import dataclass, field

from lagrange.errors import InvalidProblem
from lagrange.formats.text.source import Line, Source

_MARK = re.compile(
    r"^[^\S\n]*+(?:DIMENSION[^\S\n]*+:|EDGE_WEIGHT_TYPE|(?:NODE_COORD|EDGE_WEIGHT|TOUR)_SECTION)",
    re.IGNORECASE | re.MULTILINE,
)
_KEYWORD = re.compile(r"(?!(?:inf|infinity|nan)\b)([a-z]\w*)\s*[:=]?\s*(.*)", re.IGNORECASE)
_REPEATABLE = ("COMMENT", "NAME")


@dataclass
class Entry:
    """A keyword with its value, or a section with its lines."""

    line: Line
    value: str
    body: list[Line] = field(default_factory=list)

    @property
    def word(self) -> str:
        return next(iter(self.value.upper().split()), "")


class Entries(dict[str, Entry]):
    def __missing__(self, keyword: str) -> Entry:
        raise InvalidProblem(f"{keyword} is missing")


def has_keywords(source: Source) -> bool:
    return bool(_MARK.search(source.text))


def parse_entries(source: Source) -> Entries:
    entries = Entries()
    section = None
    for line in source.lines:
        if not (match := _KEYWORD.match(line.text)):
            if section:
                section.body.append(line)
            elif entries:
                raise line.fault(f"{line.text!r:.40} stands outside any section")
            continue
        keyword, value = match[1].upper(), match[2]
        if keyword == "EOF":
            source.warn_of_rest(line)
            break
        if keyword in entries and keyword not in _REPEATABLE:
            raise line.fault(f"{keyword:.40} already stands at line {entries[keyword].line.number}")
        entry = entries[keyword] = Entry(line, value)
        if keyword.endswith("_SECTION"):
            section = entry
            section.body += [Line(line.number, value)] if value else []
        elif keyword != "COMMENT":
            section = None
    return entries


def listed_ids(section: Entry) -> list[tuple[Line, int]]:
    """The node ids of a list that -1 ends, each with its line."""
    ids: list[tuple[Line, int]] = []
    for line in section.body:
        for word in line.words:
            if (node := line.whole(word, "a node's id", -1)) == -1:
                return ids
            ids.append((line, node))
    return ids
