"""The entry point: start the clock, check the arguments, run a method, return its result."""

import math
import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from numbers import Real
from typing import Any

from lagrange.compiling.ahead import compiling_ahead
from lagrange.errors import InvalidProblem
from lagrange.kinds import KINDS
from lagrange.problem.base import Problem
from lagrange.problem.validation import whole
from lagrange.run.checkpoint import Checkpoint
from lagrange.run.clock import Clock
from lagrange.run.hint import Hint, hint_from
from lagrange.run.interrupts import Interrupts
from lagrange.run.log import Log
from lagrange.run.machine import memory_limit_of, release, usable_cores
from lagrange.run.options import Method, ModelMethod, warn_of_ignored, warn_of_percentage
from lagrange.run.result import Interrupted, Record, Result, Status
from lagrange.run.resuming import checked_start
from lagrange.run.run import Limits, Run, Stop
from lagrange.storage.destinations import NotSaved, check_distinct
from lagrange.storage.files import Path

_MAX_THREADS = 1024
# Methods import these on first use, which would charge them to the first run's time.
_LATE_IMPORTS = "scipy.cluster.hierarchy", "scipy.sparse.csgraph"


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
    log: Path | None = None,
    start: Any = None,
    checkpoint: Path | None = None,
    cutoff: float | None = None,
    hint: Any = None,
) -> Result:
    """Find a lower bound and a solution, and improve both until a proof or a limit.

    `method` is a name or an options object. `time_limit` is in seconds, compilation aside, and None
    lifts it. `gap` is a fraction and `memory_limit` is in bytes. `callback(record)` hears of
    improvements, and a true answer stops the run; `log` streams the same records as CSV, or as JSON
    Lines to a .jsonl file. `start` is a solution, a result, or the path of a saved result or a tour
    file. `checkpoint` is a path at which the result is saved every so often and at the end.

    With `cutoff`, only cheaper solutions matter, and the run ends once its bound reaches that cost.
    `hint` is like `start`, but may come from a similar problem.

    Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    with Clock() as clock, ExitStack() as stack:
        _check_types(problem, callback, log, checkpoint)
        check_distinct(log=log, checkpoint=checkpoint)
        check_distinct(log=log, start=start)
        limits = checked_limits(time_limit, gap, max_iterations, threads, memory_limit)
        if cutoff is not None:
            limits = replace(limits, cutoff=_real("cutoff", cutoff, -math.inf))
        run = Run(problem, limits, clock, whole("seed", seed, 0))
        interrupts = stack.enter_context(Interrupts(run.interrupt))
        with clock.loading():
            options = choose_method(problem, method)
            for module in _LATE_IMPORTS:
                import_module(module)
            release()
        warn_of_percentage(limits.gap, stacklevel=2)
        warn_of_ignored(options, problem.kind, stacklevel=2)
        with interrupts.allowed():  # a file can block, and there is nothing to lose yet
            solution, earlier = starting_point(problem, start)
            if hint is not None:
                run.take_hint(_hint(problem, hint))
            saver = None if checkpoint is None else Checkpoint(checkpoint, run, options.name)
            writer = None if log is None else stack.enter_context(Log(log))
        run.resume(solution, earlier)
        listeners = writer.write if writer else None, saver.keep_up if saver else None, callback
        run.set_listeners(listeners, heartbeat=saver.keep_up if saver else None)
        stack.enter_context(compiling_ahead(run, options.name))

        try:
            status = _run_method(run, options, interrupts)
            run.close()
        except BaseException:
            run.set_listeners([writer.write] if writer else [])
            run.close()
            if saver and saver.behind:
                saver.save(run.result(options.name, Status.interrupted))
            raise
        result = run.result(options.name, status)
        if saver:
            saver.save(result)

    for name, output in ("log", writer), ("checkpoint", saver):
        if output and output.fault:
            reason = getattr(output.fault, "strerror", None) or output.fault
            warnings.warn(f"the {name} {output.path} could not be written: {reason}", NotSaved, 2)
    if interrupts.received:
        raise Interrupted(result)
    return result


def choose_method(problem: Problem, method: str | Method) -> Method:
    """The options that `method` stands for, if this kind of problem has such a method."""
    known = KINDS[problem.kind].methods
    names = [options.name for options in known]
    if type(method) in known and isinstance(method, Method):
        return method
    if isinstance(method, str) and (options := parse_method(method, known)):
        return options
    if isinstance(method, type) and method in known:
        raise ValueError(f"method is a class: pass {method.__name__}() or its name")
    raise ValueError(
        f"{type(problem).__name__} has no method {getattr(method, 'name', method)!r:.60}:"
        f" choose from {', '.join(names)}"
    )


def parse_method(text: str, known: Iterable[type[Method]]) -> Method | None:
    """The options that `NAME` or `NAME:MODEL` stands for, or None for an unknown name."""
    name, colon, model = text.partition(":")
    options: Any = next((each for each in known if each.name == name), None)
    if options is None:
        return None
    if colon and not issubclass(options, ModelMethod):
        raise ValueError(f"there is no method {text!r:.60}: only lp and milp take a model")
    return options(model=model) if colon else options()


def checked_limits(
    time_limit: Any = None,
    gap: Any = 0.0,
    max_iterations: Any = None,
    threads: Any = None,
    memory_limit: Any = None,
) -> Limits:
    return Limits(
        math.inf if time_limit is None else _real("time_limit", time_limit, 0),
        _real("gap", gap, 0),
        math.inf if max_iterations is None else whole("max_iterations", max_iterations, 0),
        usable_cores() if threads is None else whole("threads", threads, 1, _MAX_THREADS),
        memory_limit_of(memory_limit),
    )


def starting_point(problem: Problem, start: Any) -> tuple[Any, Result | None]:
    if not isinstance(start, str | os.PathLike):
        return checked_start(problem, start, "start")
    from lagrange.formats.routes.start import read_start  # the readers are slow to import

    return checked_start(problem, read_start(start, problem), os.fspath(start))


def _hint(problem: Problem, hint: Any) -> Hint:
    if isinstance(hint, str | os.PathLike):
        from lagrange.formats.routes.start import read_start

        hint = read_start(hint, problem, lenient=True)
    return hint_from(problem, hint)


def _run_method(run: Run, options: Method, interrupts: Interrupts) -> Status:
    """Run the method until it returns or is stopped, and say why it ended."""
    ended = None
    try:
        with interrupts.allowed():
            run.report()
            # Even with no time left, a method may go as far as its first check.
            if run.verdict() in (None, Status.time_limit, Status.iteration_limit):
                ended = KINDS[run.problem.kind].methods[type(options)](run.problem, options, run)
    except Stop:
        pass
    except KeyboardInterrupt:
        interrupts.receive()
    except Exception as error:
        if _lacks_memory(error) and (run.iterations or run.lower_bound or run.solution is not None):
            ended = Status.memory_limit
        elif not interrupts.received:  # the compiler may turn Ctrl-C into any other error
            raise
    return run.verdict() or ended or Status.stalled


def _lacks_memory(error: Exception) -> bool:
    """A thread's stack is memory too, but Python has no class for the failure to get one."""
    return isinstance(error, MemoryError) or str(error) == "can't start new thread"


def _check_types(problem: Any, callback: Any, log: Any, checkpoint: Any) -> None:
    if not isinstance(problem, Problem):
        hint = ": lagrange.read makes one" if isinstance(problem, str | os.PathLike) else ""
        raise TypeError(f"solve takes a problem, not {type(problem).__name__}{hint}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r:.60}")
    for name, path in ("log", log), ("checkpoint", checkpoint):
        if path is not None and not isinstance(path, str | os.PathLike):
            raise TypeError(f"{name} must be a path, not {path!r:.60}")


def _real(name: str, value: Any, least: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= least:
        raise InvalidProblem(f"{name} must be a number of at least {least}, not {value!r:.60}")
    return float(value)
