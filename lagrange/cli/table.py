"""The rows of `compare` and `batch`, as a table, CSV, JSON or LaTeX."""

import argparse
import math
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lagrange.cli.latex import tabular
from lagrange.cli.terminal import FAILED, REFUSED, bound_text, cost_text, gap_text, printable, show

Row = dict[str, Any]

_NUMBERS: dict[str, tuple[str, Callable[[Any], str]]] = {
    **{count: (count, str) for count in ("nodes", "seed", "runs", "optimal", "failed")},
    "lower_bound": ("lower bound", bound_text),
    "upper_bound": ("best cost", cost_text),
    "gap": ("gap", gap_text),
    "gap_to_best": ("gap to best", gap_text),
    "seconds": ("seconds", "{:.2f}".format),
    "passed_lp_seconds": ("passed LP at", "{:.2f}".format),
    "mean_gap_to_best": ("mean gap", gap_text),
    "worst_gap_to_best": ("worst gap", gap_text),
    "mean_seconds": ("mean seconds", "{:.2f}".format),
    "worst_seconds": ("worst seconds", "{:.2f}".format),
}
_LEADING = "problem", "nodes", "seed", "method", "status"


def add_formats(parser: argparse.ArgumentParser) -> None:
    formats = parser.add_argument_group("output").add_mutually_exclusive_group()
    formats.add_argument("--csv", action="store_true", help="print CSV instead of a table")
    formats.add_argument("--json", action="store_true", help="print a JSON list of rows")
    formats.add_argument("--latex", action="store_true", help="print a LaTeX table, for booktabs")


def show_rows(rows: list[Row], arguments: argparse.Namespace) -> None:
    lines = as_json if arguments.json else as_csv if arguments.csv else as_table
    show(*(as_latex if arguments.latex else lines)(rows))


def check_destination(path: str, inputs: list[str]) -> None:
    from lagrange.storage.destinations import check_distinct, check_writable

    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: the name must end in .csv or .json, or in .tex")
    for file in inputs:
        check_distinct(input=file, out=path)
    check_writable(path)


def save_rows(rows: list[Row], path: str) -> None:
    from lagrange.storage.files import write_atomically

    lines = _SUFFIXES[Path(path).suffix.lower()](rows)
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode())


def exit_status(rows: list[Row]) -> int:
    """0 if every problem has a result, 1 if only some have, and 2 if none has."""
    solved = {row["problem"] for row in rows if row["seconds"] is not None}
    return 0 if all(row["problem"] in solved for row in rows) else FAILED if solved else REFUSED


def summary(row: Row) -> str:
    """One line of progress."""
    if row["seconds"] is None:
        return f"{row['problem']}: {row['method']} failed: {row['message']}"
    figures = f"gap {gap_text(row['gap'])} in {row['seconds']:.2f} s"
    return f"{row['problem']}: {row['method']} {row['status']}, {figures}"


def totals(rows: list[Row], count: int, skipped: int) -> str:
    """One line on how a batch of `count` problems ended."""
    statuses = Counter(row["status"] for row in rows)
    statuses["not run"] = count - len(rows)
    ends = ", ".join(f"{number} {status}" for status, number in statuses.most_common() if number)
    line = f"{count} problem{'s' * (count != 1)}: {ends}"
    line += f" ({skipped} saved earlier)" * bool(skipped) + "."
    unproven = [row for row in rows if row["status"] != "optimal" and row["gap"] is not None]
    gaps = {row["problem"]: row["gap"] for row in unproven if row["gap"] < math.inf}
    if gaps:
        worst = max(gaps, key=gaps.__getitem__)
        line += f" The largest gap is {gap_text(gaps[worst])}, on {worst}."
    return line


def as_table(rows: list[Row]) -> list[str]:
    from rich.cells import cell_len

    keys, cells = _cells(rows)
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(key: str, text: str, width: int) -> str:
        space = " " * (width - cell_len(text))
        return space + text if key in _NUMBERS else text + space

    lines = ["  ".join(map(padded, keys, line, widths)) for line in cells] if rows else []
    notes = [
        f"{row['problem']}, {row['method']}: {row['message']}" for row in rows if row.get("message")
    ]
    return [*lines, "", *notes] if notes else lines


def as_latex(rows: list[Row]) -> list[str]:
    keys, cells = _cells(rows)
    return tabular(cells, [key in _NUMBERS for key in keys])


def as_csv(rows: list[Row]) -> list[str]:
    import csv
    import io

    from lagrange.storage.documents import csv_cell

    rows = [{key: value for key, value in row.items() if key != "history"} for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for cells in [*rows[:1], *(_strict(row).values() for row in rows)]:
        writer.writerow(
            csv_cell(printable(cell)) if isinstance(cell, str) else cell for cell in cells
        )
    return text.getvalue().splitlines()


def as_json(rows: list[Row]) -> list[str]:
    import json

    return json.dumps([_strict(row) for row in rows], indent=1, allow_nan=False).splitlines()


def _strict(row: Row) -> Row:
    strict: Row = {key: None if value == math.inf else value for key, value in row.items()}
    if "history" in row:
        strict["history"] = [_strict(record) for record in row["history"]]
    return strict


def _cells(rows: list[Row]) -> tuple[list[str], list[list[str]]]:
    """The keys that a table shows, and its header and rows as text."""
    shown = dict.fromkeys((*_LEADING, *_NUMBERS, "worst_problem"))
    keys = [key for key in shown if rows and key in rows[0]]
    header = [_NUMBERS[key][0] if key in _NUMBERS else key.replace("_", " ") for key in keys]
    return keys, [header, *([_cell(key, row[key]) for key in keys] for row in rows)]


def _cell(key: str, value: Any) -> str:
    if value is None:
        return "-"
    return _NUMBERS[key][1](value) if key in _NUMBERS else printable(value)


_SUFFIXES = {".csv": as_csv, ".json": as_json, ".tex": as_latex}
