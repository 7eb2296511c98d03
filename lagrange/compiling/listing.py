"""The list of every kernel with the types that it is called with, in the order of need.

It is recorded from sample runs by `python -m tests.compiling.samples`, and a test fails when it is
out of date. Each section has the kernels that one sample was the first to need. A run that finds
no entry for a kernel compiles it all the same.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from subgradient.jit.cache import Entry

FILE = Path(__file__).with_name("kernels.txt")
_NOTICE = "# Written by `python -m tests.compiling.samples`. Do not edit.\n"


class Section(NamedTuple):
    kind: str
    method: str
    entries: list[Entry]


@cache
def sections() -> list[Section]:
    found: list[Section] = []
    with suppress(FileNotFoundError):  # as in a program that was bundled without its data files
        for line in FILE.read_text("utf-8").splitlines():
            if line.startswith("["):
                kind, method = line.strip("[]").split()
                found.append(Section(kind, method, []))
            elif line and not line.startswith("#"):
                found[-1].entries.append(Entry(*line.split(" ", 1)))
    return found


def entries() -> list[Entry]:
    return [entry for section in sections() for entry in section.entries]


def section_of(entry: Entry) -> Section | None:
    return next((section for section in sections() if entry in section.entries), None)


def as_text(recorded: Iterable[Section]) -> str:
    lines = []
    for kind, method, listed in recorded:
        if listed:
            lines += ["", f"[{kind} {method}]", *map(" ".join, listed)]
    return _NOTICE + "".join(f"{line}\n" for line in lines)
