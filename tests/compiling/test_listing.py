"""The list behind `compile_kernels` holds all that the samples need, and they miss no kernel."""

import inspect
import re
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name

import numba
import pytest

from lagrange.compiling import listing
from subgradient.jit import signatures, source
from subgradient.jit.dispatch import Kernel

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
REMEDY = "run `python -m tests.compiling.samples`, and commit the list"


def defined_kernels():
    for name in source.modules():
        if re.search(r"^@\w*kernel$", (source.ROOT / name).read_text("utf-8"), re.MULTILINE):
            module = import_module(name.removesuffix(".py").replace("/", "."))
            yield from (each for each in vars(module).values() if isinstance(each, Kernel))


def callees(kernel):
    """Those that it names, directly or as a module's attribute."""
    names, scope = kernel.py_func.__code__.co_names, kernel.py_func.__globals__
    scopes = [scope, *(vars(scope[name]) for name in names if inspect.ismodule(scope.get(name)))]
    return {each[name] for each in scopes for name in names if isinstance(each.get(name), Kernel)}


def test_every_kernel_is_listed_or_called_by_one_that_is():
    reached = [resolve_name(entry.kernel) for entry in listing.entries()]
    for kernel in reached:
        reached += callees(kernel) - set(reached)
    missed = {f"{each.__module__}:{each.__name__}" for each in {*defined_kernels()} - {*reached}}
    assert not missed, f"add a sample that calls {sorted(missed)}, {REMEDY}"


def test_every_entry_fits_its_kernel():
    for entry in listing.entries():
        arguments = signatures.from_text(entry.signature)
        assert signatures.to_text(arguments) == entry.signature
        inspect.signature(resolve_name(entry.kernel).py_func).bind(*arguments)


def test_the_samples_need_nothing_that_is_not_listed(tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tests.compiling.samples", tmp_path / "kernels.txt"]
    subprocess.run(command, cwd=pytestconfig.rootpath, check=True)
    recorded, listed = (
        {line for line in path.read_text("utf-8").splitlines() if ":" in line}
        for path in (tmp_path / "kernels.txt", listing.FILE)
    )
    assert not sorted(line.split()[0] for line in recorded - listed), REMEDY
