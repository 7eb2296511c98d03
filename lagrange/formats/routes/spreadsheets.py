"""Saves rows for a spreadsheet, in which text stays text."""

import csv
import gzip
import io
import os
from collections.abc import Iterable

from lagrange.formats.routes.workbook import Rows, workbook_bytes
from lagrange.storage.documents import csv_cell
from lagrange.storage.files import Path, write_atomically


def has_suffix(path: Path, *suffixes: str) -> bool:
    return os.fspath(path).lower().removesuffix(".gz").endswith(suffixes)


def is_spreadsheet(path: Path) -> bool:
    return has_suffix(path, ".csv", ".xlsx")


def write_rows(path: Path, title: str, rows: Rows) -> None:
    if has_suffix(path, ".xlsx"):
        write_workbook(path, [(title, rows)])
    else:
        write_packed(path, _csv(rows))


def write_workbook(path: Path, sheets: Iterable[tuple[str, Rows]], notes: Rows = ()) -> None:
    try:
        data = workbook_bytes(sheets, notes)
    except OSError as error:  # openpyxl drafts each sheet in a temporary file
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    write_packed(path, data)


def write_packed(path: Path, data: bytes) -> None:
    is_packed = os.fspath(path).endswith(".gz")
    write_atomically(path, gzip.compress(data, mtime=0) if is_packed else data)


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        (csv_cell(x) if isinstance(x, str) else repr(x).removesuffix(".0") for x in row)
        for row in rows
    )
    # Without the mark, Excel takes a CSV file for the local code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "replace")
