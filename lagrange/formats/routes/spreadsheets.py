"""Saves rows for a spreadsheet, in which text stays text."""

import csv
import gzip
import io
import os
from collections.abc import Sequence

from lagrange.formats.tables.rows import Cell
from lagrange.formats.tables.xlsx import workbook_bytes
from lagrange.storage.documents import csv_cell
from lagrange.storage.files import Path, write_atomically


def has_suffix(path: Path, *suffixes: str) -> bool:
    return os.fspath(path).lower().removesuffix(".gz").endswith(suffixes)


def is_spreadsheet(path: Path) -> bool:
    return has_suffix(path, ".csv", ".xlsx")


def write_rows(path: Path, title: str, rows: Sequence[Sequence[Cell]]) -> None:
    write_packed(path, workbook_bytes(title, rows) if has_suffix(path, ".xlsx") else _csv(rows))


def write_packed(path: Path, data: bytes) -> None:
    is_packed = os.fspath(path).endswith(".gz")
    write_atomically(path, gzip.compress(data, mtime=0) if is_packed else data)


def _csv(rows: Sequence[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        (csv_cell(x) if isinstance(x, str) else repr(x).removesuffix(".0") for x in row)
        for row in rows
    )
    # Without the mark, Excel takes a CSV file for the local code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace")
