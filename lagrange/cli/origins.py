"""Finds the problem that a result belongs to, by the flags and by what the result says."""

import argparse
import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import lagrange
from lagrange.cli.arguments import FILE_OPTIONS, READING_OPTIONS, reading, source
from lagrange.cli.terminal import warn


class Found(NamedTuple):
    problem: Any
    description: str
    reused: str = ""
    """The words of a command line that the result has supplied."""


def find_problem(arguments: argparse.Namespace, evidence: Any, saved: str) -> Found:
    """What is typed goes before what is stored. Reading flags come all from one or the other."""
    origin = getattr(evidence, "_origin", None) or {}
    typed, file = reading(arguments), arguments.file
    stored = {} if typed else origin.get("reading", {})
    if arguments.random is not None:
        return Found(*source(arguments))
    if file is not None and not os.path.isdir(file):
        if stored:
            with suppress(ValueError, TypeError):  # the file may be a converted copy
                found = _read(file, _located(stored, saved, Path(file).parent), _flags(stored))
                if found.problem._fingerprint == evidence.fingerprint:
                    return found
        return Found(*source(arguments))
    if "random" in origin and not typed:
        nodes, seed = origin["random"], origin.get("seed", 0)
        description = f"random MTSP, {nodes} nodes, seed {seed}"
        return Found(
            lagrange.MTSP.random(nodes, seed), description, f"--random {nodes} --seed {seed}"
        )
    if "file" not in origin:
        raise ValueError(f"{saved} does not name its problem: give its FILE, or --random N")
    folder = None if file is None else Path(file)
    file = _find(origin["file"], saved, folder)
    try:
        return _read(file, typed or _located(stored, saved, folder), [file, *_flags(stored)])
    except TypeError as error:
        raise ValueError(f"{saved} holds a reading flag that is unfit: {error}") from None


def _read(file: str, options: dict[str, Any], reused: list[str]) -> Found:
    from lagrange.formats import load
    from lagrange.formats.stops.spare_columns import BY_ADVICE

    if unknown := options.keys() - {*READING_OPTIONS, "columns"}:
        raise TypeError(f"{min(unknown)!r:.40} is unknown")
    loaded = load(file, **options)
    for message in loaded.warnings:
        warn(message.partition(f"; {BY_ADVICE}")[0])  # the result has settled how to read it
    return Found(loaded.problem, f"{file}: {loaded.description}", shlex.join(reused))


def _located(options: dict[str, Any], saved: str, folder: Path | None) -> dict[str, Any]:
    files = {
        name: _find(str(options[name]), saved, folder) for name in FILE_OPTIONS if name in options
    }
    return options | files


def _find(name: str, saved: str, folder: Path | None) -> str:
    """Only a regular file will do, as the name may be a stranger's."""
    for path in _places(Path(name), Path(saved).parent, folder):
        if os.path.isfile(path):
            return str(path)
    raise ValueError(f"{saved} was made from {name}, which is not found: give it or its folder")


def _places(name: Path, beside: Path, folder: Path | None) -> Iterator[Path]:
    if folder is not None:
        yield folder / name.name
    yield from (name, beside / name, beside / ".." / name, beside / name.name)


def _flags(options: dict[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        if isinstance(value, dict):
            words += [word for x in value for word in ("--column", f"{x}={value[x] or ''}")]
        else:
            for each in value if isinstance(value, list) else [value]:
                words += [f"--{name.replace('_', '-')}", str(each)]
    return words
