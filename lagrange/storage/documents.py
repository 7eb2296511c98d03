"""One versioned container for problems, results and certificates: strict JSON, or NPZ.

Fields nest dicts, lists, scalars and arrays. Arrays come back with their type and shape, `inf`
included; a scalar that is not finite comes back as None, and a tuple as a list.
"""

import gzip
import io
import json
import math
import os
import re
import zipfile
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.problem.limits import MAX_FILE_BYTES, MAX_JSON_DEPTH
from lagrange.storage.files import Path, decode, is_zip, naming_file, read_bytes, write_atomically
from lagrange.storage.npz import check_shape, read_arrays

__all__ = ["csv_cell", "parse_document", "read_document", "write_atomically", "write_document"]

VERSIONS = 1, 2, 3  # a file has the lowest that holds it, so older releases open what they can
HEADER = "document"  # the NPZ member that holds all but the arrays, as JSON
_DTYPES = {np.dtype(code).name for code in "?bhiqBHIQefd"}
_VALUE_TYPES: dict[str, set[type]] = {"b": {bool}, "f": {int, float, type(None)}}
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def write_document(path: Path, format_name: str, fields: dict[str, Any], version: int = 1) -> None:
    """Write NPZ if `path` ends in .npz and JSON otherwise; a further .gz packs either."""
    name = os.fspath(path).lower()
    arrays: dict[str, np.ndarray] | None = {} if name.endswith((".npz", ".npz.gz")) else None
    plain = _encode({"format": format_name, "version": version, **fields}, arrays, ())
    entries = [
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in plain.items()
    ]
    data = ("{\n" + ",\n".join(entries) + "\n}\n").encode()
    if arrays is not None:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for key, array in {HEADER: np.frombuffer(data, np.uint8), **arrays}.items():
                with archive.open(zipfile.ZipInfo(f"{key}.npy"), "w") as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        data = buffer.getvalue()
    if len(data) > MAX_FILE_BYTES:
        raise InvalidProblem(f"{path} would pass {MAX_FILE_BYTES:,} bytes; .npz is the smallest")
    write_atomically(path, gzip.compress(data, mtime=0) if name.endswith(".gz") else data)


def read_document(path: Path) -> tuple[str, dict[str, Any]]:
    """The format's name and the fields. The content, not the suffix, tells JSON from NPZ."""
    with naming_file(path):
        return parse_document(read_bytes(path))


def parse_document(data: bytes) -> tuple[str, dict[str, Any]]:
    arrays: dict[str, np.ndarray] = {}
    if is_zip(data):
        arrays = read_arrays(data)
        if HEADER not in arrays:
            raise InvalidProblem("lagrange did not write this archive: it has no format version")
        data = arrays.pop(HEADER).tobytes()
    fields = _parse_json(decode(data)[0], arrays)
    if not isinstance(fields, dict) or not isinstance(fields.get("format"), str):
        raise InvalidProblem('lagrange did not write this JSON: it has no "format" field')
    if (
        isinstance(version := fields.pop("version", None), bool | np.ndarray)
        or version not in VERSIONS
    ):
        raise InvalidProblem(
            f"its format version is {version!r:.20};"
            f" this release of lagrange reads {VERSIONS[0]} to {VERSIONS[-1]}"
        )
    return fields.pop("format"), fields


def csv_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{text}" if risky else text


def _encode(value: Any, arrays: dict[str, np.ndarray] | None, keys: tuple[str, ...]) -> Any:
    if isinstance(value, dict):
        return {key: _encode(item, arrays, (*keys, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item, arrays, (*keys, str(at))) for at, item in enumerate(value)]
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, np.ndarray):
        return None if isinstance(value, float) and not math.isfinite(value) else value
    name = ".".join(keys)
    if value.dtype.name not in _DTYPES or not (value > -np.inf).all():
        raise ValueError(f"{name} cannot be stored: it must hold numbers or inf")
    if arrays is not None:
        arrays[name] = value
        return {"npy": name}
    values = value.ravel().tolist()
    for at in np.flatnonzero(np.isinf(value)).tolist():
        values[at] = None
    return {"dtype": value.dtype.name, "shape": value.shape, "values": values}


def _parse_json(text: str, arrays: dict[str, np.ndarray]) -> Any:
    def build(pairs: list[tuple[str, Any]]) -> Any:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise InvalidProblem(f"the field {key!r:.40} stands twice")
            entries[key] = value
        if entries.keys() == {"dtype", "shape", "values"}:
            return _array(**entries)
        if entries.keys() == {"npy"}:
            if str(entries["npy"]) not in arrays:
                raise InvalidProblem(f"the array {entries['npy']!r:.40} is missing")
            return arrays.pop(str(entries["npy"]))
        return entries

    def refuse(word: str) -> None:
        raise InvalidProblem(f"{word} is not JSON: write null for an infinite value")

    _check_depth(text)
    try:
        return json.loads(text, object_pairs_hook=build, parse_constant=refuse)
    except json.JSONDecodeError as error:
        raise InvalidProblem(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except ValueError as error:  # ours, or an integer of thousands of digits
        raise InvalidProblem(str(error).partition("; use sys")[0]) from None


def _check_depth(text: str) -> None:
    depth = 0
    for bracket in _STRING.sub("", text).encode().translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_JSON_DEPTH:
            raise InvalidProblem(f"its JSON nests deeper than the limit of {MAX_JSON_DEPTH}")


def _array(dtype: Any, shape: Any, values: Any) -> np.ndarray:
    if not isinstance(dtype, str) or dtype not in _DTYPES:
        raise InvalidProblem(f"an array has the unknown dtype {dtype!r:.40}")
    size = check_shape(shape)
    if not isinstance(values, list) or len(values) != size:
        raise InvalidProblem(f"an array of shape {shape} needs a flat list of {size:,} values")
    allowed = _VALUE_TYPES.get(np.dtype(dtype).kind, {int})
    if not set(map(type, values)) <= allowed:
        wrong = next(value for value in values if type(value) not in allowed)
        raise InvalidProblem(f"an array of {dtype} holds {wrong!r:.40}")
    try:
        with np.errstate(over="raise"):
            array = np.array(values, dtype)
    except (OverflowError, FloatingPointError):
        raise InvalidProblem(f"an array holds a value too large for {dtype}") from None
    if array.dtype.kind == "f":
        if np.isinf(array).any():
            raise InvalidProblem(f"an array holds a value too large for {dtype}")
        array[np.isnan(array)] = np.inf  # NumPy reads None as NaN
    return array.reshape(shape)
