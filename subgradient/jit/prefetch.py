"""A hint that lets a kernel's later read of memory overlap with its present work."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_READ, _EVERY_LEVEL, _DATA = (ir.IntType(32)(flag) for flag in (0, 3, 1))


def prefetch(array: np.ndarray, at: Any) -> None:
    """Of a place in a C-ordered array, counted as if it were flat. Any place is harmless."""


type_callable(prefetch)(lambda _: lambda array, at: types.none)


@lower_builtin(prefetch, types.Array, types.Integer)
def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    at = context.cast(builder, values[1], signature.args[1], types.intp)
    operands = (
        builder.bitcast(builder.gep(data, [at]), cgutils.voidptr_t),
        _READ,
        _EVERY_LEVEL,
        _DATA,
    )
    kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), operands)
    return context.get_dummy_value()
