"""Spares numba and LLVM the work that does nothing for a kernel's speed.

This overrides private methods of numba's. Should one be renamed, only the saving is lost.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

_ALLOCATIONS_PER_COLLECTION = 100_000


@contextmanager
def economising() -> Iterator[None]:
    """Hold numba's compiler lock around this, so that nobody else's code is compiled in it."""
    codegen, thresholds = cpu_target.target_context.codegen(), gc.get_threshold()
    usual, codegen._library_class = codegen._library_class, Library
    # The compiler makes millions of small objects, and the collector would scan them many times.
    gc.set_threshold(thresholds[0] and max(thresholds[0], _ALLOCATIONS_PER_COLLECTION))
    try:
        yield
    finally:
        codegen._library_class = usual
        gc.set_threshold(*thresholds)


class Library(JITCodeLibrary):
    """One compiled function, with all that it calls."""

    only_linked = False
    """Whether only kernels call it. Each takes a copy, so it needs no machine code of its own."""
    inlined = False
    """Whether every caller inlines it, and so will optimise it."""

    def _optimize_final_module(self) -> None:
        if not self.inlined:
            super()._optimize_final_module()

    def _optimize_functions(self, module: Any) -> None:
        super()._optimize_functions(_Definitions(module))

    def _finalize_final_module(self) -> None:
        if self.only_linked:
            self._finalized = True
            return
        if any(each.name.startswith("_ZN7cpython") for each in self._final_module.functions):
            self._keep_copies_private()
        super()._finalize_final_module()

    def _keep_copies_private(self) -> None:
        """numba's names for functions are unique in one process, but kernels come from many."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class _Definitions:
    """A module without its declarations, for each of which numba would set up an optimiser."""

    def __init__(self, module: Any) -> None:
        vars(self)["_module"] = module

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._module, name, value)

    @property
    def functions(self) -> list[Any]:
        return [each for each in self._module.functions if not each.is_declaration]
