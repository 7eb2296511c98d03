"""What happens when a kernel is first called with some types: it is loaded, awaited or compiled."""

import hashlib
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from numba import types
from numba.core import event, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.core.registry import CPUDispatcher

from subgradient.jit import signatures
from subgradient.jit.cache import Entry
from subgradient.jit.economy import economising
from subgradient.jit.locks import Lock

# Events for `numba.core.event`, whose data is an Entry.
NEEDED = "lagrange:needed"  # lasts while a kernel is loaded, awaited or compiled
MISSING = "lagrange:missing"  # lasts while it is awaited or compiled
AWAITED = "lagrange:awaited"  # lasts while another process compiles it

_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 120.0  # with a process that holds a lock: it may have been suspended


class Kernel(CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any], locals: Any, targetoptions: Any) -> None:
        super().__init__(function, locals=locals, targetoptions=targetoptions)
        self._cache = _Cache(function, targetoptions)
        self._callee = _Callee(self)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def compile(self, signature: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        entry = self._cache.entry(arguments)
        with global_compiler_lock, event.trigger_event(NEEDED, entry):
            if arguments in self.overloads or self._cache.holds(arguments):
                return super().compile(arguments)
            with Lock(entry) as lock:
                lock.take()  # before anyone hears of it, and starts a process that takes it
                with event.trigger_event(MISSING, entry):
                    _await(lock, entry)
                    return self._compile_or_load(arguments)

    def borrow(self, arguments: tuple[Any, ...]) -> CompileResult | None:
        """This signature's code, if Python's calls have led or are leading to its compilation."""
        if arguments not in self.overloads:
            with Lock(entry := self._cache.entry(arguments), create=False) as lock:
                _await(lock, entry)
            if self._cache.holds(arguments):
                super().compile(arguments)
        return self.overloads.get(arguments)

    def _compile_or_load(self, arguments: tuple[Any, ...]) -> Any:
        with economising():
            return super().compile(arguments)


def compile_entry(entry: Entry, *, wait: bool) -> None:
    """Put an entry in the cache. If another process is at it, `wait` for that or leave it."""
    with Lock(entry) as lock:
        if wait:
            _await(lock, entry)
        if (wait or lock.take()) and entry.read() is None:
            kernel, arguments = resolve_name(entry.kernel), signatures.from_text(entry.signature)
            if arguments in kernel.overloads:  # in memory alone, so it would not be saved again
                kernel = Kernel(kernel.py_func, {}, kernel.targetoptions)
            with global_compiler_lock:
                kernel._compile_or_load(arguments)


def _await(lock: Lock, entry: Entry) -> None:
    if not lock.take():
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with event.trigger_event(AWAITED, entry):
            while not lock.take() and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it: with no wrapper for Python and no machine code."""

    def __init__(self, kernel: Kernel) -> None:
        options = kernel.targetoptions | {"no_cpython_wrapper": True}
        super().__init__(kernel.py_func, locals={}, targetoptions=options)
        self._kernel = kernel
        vars(self)["_compiler"]._customize_flags = _without_machine_code

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile again for each constant that a caller passes."""
        with suppress(TypingError):  # unless the constant is needed, as for an index into a tuple
            return super().get_call_template(tuple(map(types.unliteral, args)), kws)
        return super().get_call_template(args, kws)

    def compile(self, signature: Any) -> Any:
        arguments = tuple(signature)
        if arguments not in self.overloads and (compiled := self._kernel.borrow(arguments)):
            self.overloads[arguments] = compiled
        return super().compile(arguments)

    def add_overload(self, compiled: Any) -> None:
        compiled.library.only_linked = True
        compiled.library.inlined = self.targetoptions["forceinline"]
        compiled = compiled._replace(entry_point=object())  # by which callers find the library
        self.targetctx.insert_user_function(
            compiled.entry_point, compiled.fndesc, [compiled.library]
        )
        self.overloads[tuple(compiled.signature.args)] = compiled


def _without_machine_code(flags: Any) -> Any:
    flags.no_compile = True
    return flags


class _Cache(NullCache):
    """One kernel's entries, behind the interface that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._name = f"{function.__module__}:{function.__qualname__}"
        # The cache's stamp covers the library, but not a kernel from outside it.
        self._file = _file_digest(function)
        listed = sorted((key, sorted(x) if isinstance(x, set) else x) for key, x in options.items())
        self._made_for = f"{self._file}{listed}\n".encode()

    def entry(self, arguments: tuple[Any, ...]) -> Entry:
        return Entry(self._name, signatures.to_text(arguments))

    def holds(self, arguments: tuple[Any, ...]) -> bool:
        return self._read(arguments) is not None

    def load_overload(self, arguments: tuple[Any, ...], context: Any) -> CompileResult | None:
        context.refresh()
        if (content := self._read(arguments)) is not None:
            with suppress(Exception):  # the source may have changed under a running process
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, arguments: tuple[Any, ...], compiled: Any) -> None:
        # Loading does this too, for the functions that were linked in.
        for environment in compiled._find_referenced_environments():
            compiled.library.codegen.set_env(environment.env_name, environment)
        if self._file and not compiled.library.has_dynamic_globals:  # addresses in this process
            with suppress(Exception):
                content = serialize.dumps(compiled._replace(type_annotation="")._reduce())
                self.entry(arguments).write(self._made_for + content)

    def _read(self, arguments: tuple[Any, ...]) -> bytes | None:
        content = self.entry(arguments).read() or b""
        return content[len(self._made_for) :] if content.startswith(self._made_for) else None


def _file_digest(function: Callable[..., Any]) -> str:
    """Empty for a function whose file does not say all that it does, which is never cached."""
    with suppress(OSError):
        if not function.__closure__:
            return hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()
    return ""
