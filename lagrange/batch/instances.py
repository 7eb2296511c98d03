"""The problems in a folder."""

import re
from pathlib import Path
from typing import Any

from lagrange.batch.rows import Describe

_NOTES = re.compile(r"(read[-_ ]?me|licen[cs]e|copying)([-_. ].*)?|.*\.(md|rst)", re.IGNORECASE)


def files_of(name: str, describe: Describe = None) -> list[str]:
    """A folder stands for the visible files in it, but for its README and the like."""
    folder = Path(name)
    if not name or not folder.is_dir():
        return [name]
    files = [file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")]
    files.sort(key=_natural)
    problems = [str(file) for file in files if not _NOTES.fullmatch(file.name)]
    if not problems:
        raise ValueError(f"{name} holds no {'problems' if files else 'files'}")
    if describe and (notes := [file.name for file in files if _NOTES.fullmatch(file.name)]):
        describe(f"{name}: passing over {', '.join(notes)}")
    return problems


def _natural(file: Path) -> tuple[list[Any], str]:
    """Puts `day2` before `Day10`."""
    parts = re.split(r"(\d+)", file.name.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], file.name
