"""The one way in which kernels are compiled.

It lives in the most general of the packages, so that all the others can share it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from subgradient.jit.cache import NUMBA_CONFIG
from subgradient.jit.dispatch import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])
_USUAL = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_USUAL |= {"fastmath": False, "forceinline": False}  # or a kernel would inherit its first caller's


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic, as everything behind a reported number must be."""
    return _compile(function)


def fast_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, so that they vectorise. Infinities still work."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def bare_kernel(function: Function) -> Function:
    """Like `kernel`, for code that creates no array: it passes arrays on without counting them."""
    return _compile(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `bare_kernel` so small that passing its arrays would take longer than its work."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    if NUMBA_CONFIG.DISABLE_JIT:
        return function
    return cast(Function, Kernel(function, {}, _USUAL | options))
