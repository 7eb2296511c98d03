"""What each engine has spent and gained, and the gap that this foretells at the run's limit."""

import math

from lagrange.mtsp.engine import Engine
from lagrange.run.run import Run

_TRIAL_GROWTH = 2.0  # a trial is given up once the limits leave less than it has taken so far
_USUAL_DECAY = 0.1  # that of a quick engine, until its second slice shows its own


class Account:
    """An engine's gap falls as a power of its effort: `gap ~ effort^-decay`.

    Effort is in seconds under a time limit. Otherwise it is in iterations, so that nothing
    depends on the clock and the run can be repeated exactly.
    """

    def __init__(self, engine: Engine, run: Run) -> None:
        self.engine, self._run = engine, run
        self.bound, self.ended = -math.inf, False
        self.seconds_for_trial = 0.0
        """The time left below which the engine is not tried."""
        self._slices, self._seconds, self._iterations = 0, 1e-9, 0
        self._decay = _USUAL_DECAY

    @property
    def work(self) -> float:
        return self._iterations * self.engine.iteration_work

    @property
    def is_tried(self) -> bool:
        return self._slices >= self.engine.trial_slices

    def seconds_for(self, work: float) -> float:
        """How long some work should take, at the speed that this engine has shown."""
        return self._seconds * work / max(self.work, 1.0)

    def advance(self) -> None:
        """Let the engine do its next slice."""
        run, effort, gap = self._run, self._effort, self._gap
        seconds, iterations = run.seconds, run.iterations
        bound = next(self.engine.slices, None)
        self.ended, self._slices = bound is None, self._slices + 1
        self._seconds += run.seconds - seconds
        self._iterations += run.iterations - iterations
        self.bound = max(self.bound, -math.inf if bound is None else bound)
        if 0 < self._gap <= gap < math.inf and self._effort > effort > 0:
            self._decay = math.log(gap / self._gap) / math.log(self._effort / effort)

    def gap_at_limit(self) -> float:
        """The gap that the engine should leave if it had all the rest of the run."""
        run = self._run
        if not self._slices:
            return 0.0 if run.seconds_left >= self.seconds_for_trial else math.inf
        iterations_left = run.limits.iterations - run.iterations
        left = min(run.seconds_left / self._seconds, iterations_left / max(1, self._iterations))
        on_trial = not self.is_tried and 1 + left > _TRIAL_GROWTH
        if on_trial or left == math.inf or run.solution is None:
            return 0.0
        return self._gap * (1 + left) ** -(self.engine.persistence * self._decay)

    @property
    def _gap(self) -> float:
        return self._run.upper_bound - self.bound

    @property
    def _effort(self) -> float:
        return self._seconds if self._run.limits.seconds < math.inf else self._iterations
