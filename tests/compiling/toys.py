"""Kernels that take no time to compile, and a run that needs them."""

import os
import time
from pathlib import Path

from numba.core import event

import lagrange
from lagrange.compiling import listing
from subgradient.jit import kernel
from subgradient.jit.cache import Entry


@kernel
def first(x):
    return x + 1


@kernel
def second(x):
    return x + 2


@kernel
def endless(x):
    return x


ENTRIES = [Entry(f"{__name__}:{name}", '["int64"]') for name in ("first", "second", "endless")]


class Diary(event.Listener):
    """Every process that compiles a toy says so in a file. `endless` then takes for ever."""

    def on_start(self, compiling):
        function = compiling.data["dispatcher"].py_func
        if function.__module__ == __name__:
            with open(os.environ["DIARY"], "a") as diary:
                diary.write(f"{function.__name__} {os.getpid()}\n")
            if function.__name__ == "endless":
                time.sleep(600)

    def on_end(self, _):
        pass


def diary(path):
    """Each toy that has been compiled, with its process."""
    lines = Path(path).read_text().splitlines() if os.path.exists(path) else []
    return [(name, int(process)) for name, process in map(str.split, lines)]


def list_toys(count):
    listing.sections = lambda: [listing.Section("mtsp", "auto", ENTRIES[:count])]


def solve(script, threads=2):
    from lagrange.mtsp.methods import METHODS  # which a child has no need to import

    METHODS[lagrange.Auto] = lambda problem, options, run: script()
    return lagrange.solve(lagrange.MTSP.random(4), threads=threads, memory_limit=2**32)


def until_started(name):
    while name not in dict(diary(os.environ["DIARY"])):
        time.sleep(0.01)


event.register("numba:compile", Diary())
