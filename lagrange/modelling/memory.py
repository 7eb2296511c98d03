"""Refuses a model that the memory cannot hold, before it is built."""

from lagrange.errors import InvalidProblem

# Fitted to the solver process's peak on MTSP models, with room for the caller's copy.
_PROCESS_BYTES = 150 * 2**20
_LINE_BYTES = 600  # a row or a column
_ENTRY_BYTES = 250
_CALLERS_BYTES = 48  # a row, a column or an entry


class ModelTooLarge(InvalidProblem):
    """A model needs more memory than the run may use."""


def memory_needed(columns: int, rows: int, entries: int) -> int:
    return _PROCESS_BYTES + _LINE_BYTES * (int(columns) + int(rows)) + _ENTRY_BYTES * int(entries)


def callers_share(columns: int, rows: int, entries: int) -> int:
    """Of `memory_needed`, what stays with the caller: the model, and the arrays that built it."""
    return _CALLERS_BYTES * (int(columns) + int(rows) + int(entries))


def require_memory(columns: int, rows: int, entries: int, limit: float) -> None:
    """Call this with a model's size and `run.spare_memory` before building it."""
    needed = memory_needed(columns, rows, entries)
    if needed > limit:
        raise ModelTooLarge(
            f"the model has {columns:,} variables and {rows:,} rows and needs about"
            f" {_amount(needed)} of memory, but the limit is {_amount(limit)}:"
            ' use the method "auto", which needs far less'
        )


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
