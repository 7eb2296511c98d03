"""Turns what callers pass into checked, frozen arrays."""

import math
from collections.abc import Iterable, Sized
from numbers import Integral
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.problem.limits import MAX_ENTRIES, MAX_MAGNITUDE, MAX_NODES, MIN_MAGNITUDE


def numbers(name: str, value: Any, *shapes: tuple[int, ...]) -> np.ndarray:
    """A float64 copy of `value`, which must have one of `shapes` if any is given."""
    if math.prod(getattr(value, "shape", ())) > MAX_ENTRIES:
        raise InvalidProblem(f"{name} has shape {value.shape}, past {MAX_ENTRIES:,} entries")
    if hasattr(value, "toarray"):
        raise InvalidProblem(f"{name} is sparse: pass a dense array, with inf for a missing arc")
    try:
        raw = np.asarray(value)
    except ValueError:
        raise InvalidProblem(f"{name} has rows of different lengths") from None
    if np.ma.is_masked(value):
        refuse(name, raw, np.ma.getmaskarray(value), "it is masked; use inf to forbid an arc")
    if raw.dtype.kind not in "biuf":
        _refuse_non_numbers(name, np.asarray(value, object) if raw.dtype.kind in "US" else raw)
    if shapes and raw.shape not in shapes:
        raise InvalidProblem(f"{name} has shape {raw.shape}, not {' or '.join(map(str, shapes))}")
    return np.array(raw, float, order="C")


def amounts(name: str, array: np.ndarray, *, infinite: bool = False) -> np.ndarray:
    """Freeze an array of costs, demands or capacities, after checking each entry."""
    refuse(name, array, np.isnan(array), "it must be a number")
    refuse(name, array, array < 0, "it must not be negative")
    if not infinite:
        refuse(name, array, np.isinf(array), "it must be finite")
    hint = "; use inf instead" if infinite else ""
    too_large = (array > MAX_MAGNITUDE) & (array < np.inf)
    refuse(name, array, too_large, f"the limit is {MAX_MAGNITUDE:g}{hint}")
    too_small = (array > 0) & (array < MIN_MAGNITUDE)
    refuse(name, array, too_small, f"the least non-zero value is {MIN_MAGNITUDE:g}")
    array += 0.0  # -0.0 would change the fingerprint
    return frozen(array)


def amount(name: str, value: Any) -> float:
    return float(amounts(name, numbers(name, value, ())))


def node_values(name: str, value: Any, n: int) -> np.ndarray:
    return amounts(name, numbers(name, value, (n,)))


def arc_values(
    name: str, value: Any, *shapes: tuple[int, ...], most: int = MAX_NODES
) -> np.ndarray:
    """A frozen array on up to `most` nodes, square by default, with 0 on its diagonal."""
    listed = [len(value)] if isinstance(value, Sized) and not hasattr(value, "shape") else []
    if (rows := next(iter(getattr(value, "shape", listed)), 0)) > most:
        raise InvalidProblem(f"{name} has {rows:,} nodes; the limit is {most:,}")
    array = numbers(name, value, *shapes)
    if not shapes and (array.ndim != 2 or not 0 < len(array) == array.shape[1]):
        raise InvalidProblem(
            f"{name} must be a square matrix of 1 to {most:,} nodes, not shape {array.shape}"
        )
    array[np.diag_indices(len(array))] = 0
    return amounts(name, array, infinite=True)


def points(value: Any, n: int) -> np.ndarray:
    coordinates = numbers("coordinates", value, (n, 2), (n, 3))
    refuse("coordinates", coordinates, ~np.isfinite(coordinates), "it must be finite")
    return frozen(coordinates)


def check_label_order(**tables: Any) -> None:
    """Arguments are matched by position, so pandas labels in two orders are a mistake."""
    axes = [
        (f"{name}'s {side}", [str(label) for label in axis])
        for name, table in tables.items()
        for side, axis in zip(("rows", "columns"), getattr(table, "axes", ()), strict=False)
    ]
    for at, (name, axis) in enumerate(axes):
        for earlier_name, earlier in axes[:at]:
            if axis != earlier and sorted(axis) == sorted(earlier):
                raise InvalidProblem(f"{name} are labelled in another order than {earlier_name}")


def refuse(name: str, array: np.ndarray, wrong: np.ndarray, reason: str) -> None:
    """Raise InvalidProblem naming the first wrong entry, if there is one."""
    if wrong.any():
        index = np.unravel_index(np.argmax(wrong), wrong.shape)
        raise InvalidProblem(f"{_entry(name, index)} is {array[index]}: {reason}")


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """A whole number within limits."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise InvalidProblem(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def labels(name: str, value: Iterable[Any] | None, count: int) -> tuple[str, ...] | None:
    """One name for each node."""
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise InvalidProblem(f"{name} must be a list of {count} names")
    names = tuple(map(str, value))
    if len(names) != count:
        raise InvalidProblem(f"{name} has {len(names)} entries, not {count}")
    return names


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def all_whole(*arrays: np.ndarray) -> bool:
    return all(np.array_equal(array, np.rint(array)) for array in arrays)


def _refuse_non_numbers(name: str, cells: np.ndarray) -> None:
    for index, cell in np.ndenumerate(cells):
        try:
            if isinstance(cell, str | bytes | complex) or cells.dtype != object:
                raise TypeError
            float(cell)
        except (TypeError, ValueError, OverflowError):
            raise InvalidProblem(f"{_entry(name, index)} is {cell!r:.60}: not a number") from None


def _entry(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name
