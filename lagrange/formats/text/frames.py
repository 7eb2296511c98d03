"""A pandas DataFrame in place of a file. It is read as the CSV file that it would be saved as."""

import os
from typing import Any


def is_frame(source: Any) -> bool:
    return hasattr(source, "to_csv") and hasattr(source, "columns")


def source_name(source: Any) -> str:
    return "the DataFrame" if is_frame(source) else os.fspath(source)


def frame_bytes(frame: Any) -> bytes:
    """An index of unnamed whole numbers names no stops, unless it heads the columns too."""
    index = frame.index
    counts_rows = index.name is None and index.dtype.kind in "iu"
    return frame.to_csv(index=not counts_rows or set(index) == set(frame.columns)).encode()
