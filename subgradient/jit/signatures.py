"""The types of a kernel's arguments as one line of JSON, which is the same in every process."""

import json
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numba import from_dtype, types

_OTHERS = {str(kind): kind for kind in (types.none, types.npy_rng, types.unicode_type)}


def to_text(arguments: Sequence[types.Type]) -> str:
    return json.dumps([_plain(each) for each in arguments], separators=(",", ":"))


def from_text(text: str) -> tuple[types.Type, ...]:
    """Numbers, arrays, None, text, generators, defaults, and tuples of these. Others raise."""
    return tuple(map(_typed, json.loads(text)))


def _plain(kind: Any) -> Any:
    if isinstance(kind, types.Array) and kind.aligned:
        return f"{kind.dtype} {kind.ndim}{kind.layout}" + " readonly" * (not kind.mutable)
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
        named = kind.instance_class
        return {f"{named.__module__}:{named.__qualname__}": [_plain(each) for each in kind]}
    if isinstance(kind, types.Tuple | types.UniTuple):
        return [_plain(each) for each in kind]
    if isinstance(kind, types.Omitted) and isinstance(kind.value, int | float | None):
        return {"default": kind.value}
    return str(kind)


def _typed(plain: Any) -> types.Type:
    if isinstance(plain, list):
        return types.BaseTuple.from_types([_typed(each) for each in plain])
    if isinstance(plain, dict):
        [(name, inner)] = plain.items()
        if name == "default":
            return types.Omitted(inner)
        return types.BaseTuple.from_types([_typed(each) for each in inner], resolve_name(name))
    name, *array = plain.split()
    scalar = _OTHERS.get(name) or from_dtype(np.dtype(name))
    if not array:
        return scalar
    return types.Array(scalar, int(array[0][:-1]), array[0][-1], readonly="readonly" in array)
