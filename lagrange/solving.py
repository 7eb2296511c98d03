"""The entry point: start the clock, check the arguments, run a method, return its result."""

import math
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from lagrange.run.clock import Clock
from lagrange.run.machine import free_memory, usable_cores
from lagrange.run.options import Method
from lagrange.run.problem import Problem
from lagrange.run.result import Record, Result, Status
from lagrange.run.run import Limits, Run, Stop


def solve(
    problem: Problem,
    method: str | Method = "auto",
    *,
    time_limit: float | None = 60,
    gap: float = 0.0,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: int | None = None,
    callback: Callable[[Record], object] | None = None,
    start: Any = None,
) -> Result:
    with Clock() as clock:
        limits = Limits(
            math.inf if time_limit is None else time_limit,
            gap,
            math.inf if max_iterations is None else max_iterations,
            threads or usable_cores(),
            memory_limit or free_memory() // 2,
        )
        methods = import_module(f"lagrange.{problem.kind}.methods").METHODS
        if isinstance(method, str):
            method = {options.name: options for options in methods}[method]()
        assert isinstance(method, Method)
        run = Run(problem, limits, clock, seed, [callback] if callback else [])
        if start is not None:
            run.offer_solution(start)
        ended = None
        with suppress(Stop):
            ended = methods[type(method)](problem, method, run)
        status = run.verdict() or ended or Status.stalled
        run.close()
        return run.result(method.name, status)
