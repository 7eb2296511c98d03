"""Schedules that fit the time left."""

from collections.abc import Callable

from lagrange.run.run import Run


def pace(run: Run, steps: float, share: float) -> Callable[[int], float]:
    """How far a task of `steps` has come, or of `share` of the time left if that ends sooner."""
    started, seconds = run.seconds, max(share * run.seconds_left, 1e-9)
    return lambda step: max(step / max(steps, 1), (run.seconds - started) / seconds)
