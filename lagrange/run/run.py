"""A method's only channel to the user: it offers bounds and solutions, and asks whether to stop."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from lagrange.problem.base import Problem
from lagrange.problem.reduction import Reduction
from lagrange.run.clock import Clock
from lagrange.run.hint import Hint
from lagrange.run.machine import release
from lagrange.run.proven import Proven
from lagrange.run.result import Certificate, Record, Result, Status, relative_gap
from lagrange.run.resuming import own_bound
from lagrange.storage.proofs import Proof

OPTIMALITY_GAP = 1e-6
_RECORD_SECONDS = 0.05
_EXACT_INTEGERS = 2.0**53
_SLACK = 1e-9  # a solution must be cheaper than the best by this share to be worth a search
_ROUNDED = "rounding leaves this gap, as a leg costs far more than the round: forbid it with inf"
_INEXACT = "optimal to a relative 1e-6, not exactly: floats round whole numbers above 2^53"

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Listener = Callable[[Record], object]


class Stop(Exception):
    """Unwinds a method when its run is over."""


@dataclass(frozen=True)
class Limits:
    """Checked limits, with inf for none."""

    seconds: float = math.inf
    gap: float = 0.0
    iterations: float = math.inf
    threads: int = 1
    memory: int = 2**32
    cutoff: float = math.inf
    """Only cheaper solutions matter to the user."""


class Run:
    """The state of one call of `solve`. Only `check` may be called from a worker thread."""

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        clock: Clock | None = None,
        seed: int = 0,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self._stated, self._reduction = (
            problem,
            problem._reduction_within(limits.memory, limits.seconds),
        )
        self.problem: Problem = self._reduction.problem
        """What methods solve. The bounds and the solution here are in its terms; records and
        results are in those of the problem as it was stated."""
        self.limits = replace(limits, memory=limits.memory - self._reduction.size)
        self.clock, self._seed = clock or Clock(), seed
        self.ceiling = _ceiling(limits.cutoff, self._reduction)
        """The user's cutoff in the methods' terms. A bound that gets there ends the run."""
        self.hint: Hint | None = None
        self.skipped_package = ""
        """A method names here a package that it will not use, so that none of it is compiled."""
        self._repriced, self._inherited_bound = math.inf, 0.0
        self.rng = np.random.default_rng(seed)
        self.iterations = 0
        self.lower_bound, self.upper_bound = 0.0, math.inf
        self.solution: list[Any] | None = None
        self.certificate: Certificate | None = None
        """The best so far. On a resumed run it starts as the saved one, for a warm start."""
        self.proven: Proven | None = None
        """The best bound from a search that left a proof; likewise the saved one at first."""
        self.history: list[Record] = []
        self.requested: Status | None = None
        self._stage = "start"
        self._message = self._failure = self._why_open = ""
        self.set_listeners(listeners)
        self._before_solver = math.inf  # the bound when a MILP solver first raised it
        self._unreported: list[Record] = []
        self._reported_at = -math.inf
        self._stages: set[str] = set()  # those in the history
        self._thread = threading.current_thread()
        self._pool: ThreadPoolExecutor | None = None
        self._reserved = 0
        self._kept: dict[type, Any] = {}

    @property
    def stage(self) -> str:
        return self._stage

    @property
    def message(self) -> str:
        return self._message

    @property
    def integral(self) -> bool:
        """Whether every solution costs a whole number."""
        return self.problem._integral

    @property
    def seconds(self) -> float:
        return self.clock.seconds

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.limits.seconds - self.seconds)

    @property
    def spare_memory(self) -> int:
        """The bytes of the limit that no method has reserved."""
        return self.limits.memory - self._reserved

    def reserve_memory(self, size: int) -> bool:
        """Set bytes aside for the rest of the run, if there are as many to spare."""
        if fits := size <= self.spare_memory:
            self._reserved += size
        return fits

    @property
    def gap(self) -> float:
        lower, upper = self._stated_bounds()
        offset = self._stated._offset  # a subrun is given a problem that is already reduced
        return relative_gap(lower - offset, upper - offset) if upper >= offset else 0.0

    @property
    def wanted_gap(self) -> float:
        """The gap at which to stop, relative to `upper_bound`, which may hold an offset."""
        offset = self.problem._offset
        if offset and self.solution is None:
            return 0.0
        return self.limits.gap * (max(0.0, 1 - offset / self.upper_bound) if offset else 1)

    def _stated_bounds(self) -> tuple[float, float]:
        return self._stated_bound(self.lower_bound), self._stated_cost

    @property
    def _stated_cost(self) -> float:
        return self.upper_bound if self._stated is self.problem else self._repriced

    def _stated_bound(self, bound: float) -> float:
        bound = max(self._reduction.stated_bound(float(bound)), self._inherited_bound)
        return min(bound, self._stated_cost)

    @property
    def target(self) -> float:
        """The cost that a solution must beat in order to matter."""
        return min(self.upper_bound, self.ceiling)

    @property
    def cutoff(self) -> float:
        """Solutions whose bound is at least this need no look. It is then a bound on them."""
        if self.integral and self.target < _EXACT_INTEGERS:
            return math.nextafter(math.ceil(self.target) - 1, math.inf)
        return self.target * (1 - _SLACK) + self.problem._offset * _SLACK

    @property
    def _exact(self) -> bool:
        return self.integral and self.upper_bound < _EXACT_INTEGERS

    def begin_stage(self, name: str) -> None:
        """Give the improvements from now on this name in the history."""
        self._stage = name

    def note(self, message: str) -> None:
        """Say what the user should know about the result, in place of any earlier note."""
        self._message = message

    def note_failure(self, message: str) -> None:
        """Say what failed in a step that the method did without. It joins the note."""
        self._failure = message

    def note_open_gap(self, message: str) -> None:
        """Say why a step left the gap open. It joins the note unless a later one closes the gap."""
        self._why_open = message

    def offer_solution(self, solution: Any) -> bool:
        """Price a solution, in the caller's numbering, and keep it if it is the best so far."""
        cost = self.problem.cost(solution)
        if not cost < self.upper_bound:
            return False
        if cost < self.lower_bound * (1 - OPTIMALITY_GAP):
            raise AssertionError(f"a solution costs {cost}, below the bound {self.lower_bound}")
        solution, bound = self.problem._plain(solution), min(self.lower_bound, cost)
        if self._stated is not self.problem:
            self._repriced = self._stated.cost(self._reduction.turned(solution))
        self.solution, self.lower_bound, self.upper_bound = solution, bound, cost
        self._record()
        return True

    def offer_bound(self, bound: float, prove: Callable[[], Proof] | None = None) -> None:
        """Offer a bound, safe from rounding, on all solutions that are cheaper than `target`.

        With no such target, inf proves the problem infeasible. The best bound that comes with a
        function for its proof is kept as `proven`.
        """
        if self.integral and math.isfinite(bound):
            bound = math.ceil(bound)
        bound = float(min(bound, self.target))
        if prove is not None and bound >= min(self.proven.bound if self.proven else 0, self.target):
            self.proven = Proven(bound, prove)
        if bound > self.lower_bound:
            self.lower_bound = bound
            self._record()

    def offer_solver_bound(self, bound: float) -> None:
        """Offer a bound that is only a solver's word, which a resumed run will not take over."""
        if bound > self.lower_bound:
            self._before_solver = min(self._before_solver, self.lower_bound)
        self.offer_bound(bound)

    def offer_dual(
        self, bound: float, relaxation: str, multipliers: Callable[[], dict[str, np.ndarray]]
    ) -> None:
        """Offer a bound that multipliers prove. They are asked for only if it is the best such."""
        if bound > (self.certificate.lower_bound if self.certificate else -math.inf):
            kind, fingerprint = self.problem.kind, self.problem._fingerprint
            arrays = multipliers() | self._reduction.marks
            self.certificate = Certificate(kind, fingerprint, relaxation, float(bound), arrays)
        self.offer_bound(bound)

    def check(self) -> None:
        """Raise Stop if the run is over. Call it at least every 50 ms."""
        if threading.current_thread() is self._thread:
            self.report()
            if self.verdict() is None:
                self._heartbeat()
        if self.verdict() is not None:
            raise Stop

    def count_iterations(self, count: int) -> None:
        self.iterations += count

    def iterated(self, count: int = 1) -> None:
        """Count dual iterations whose bounds have been offered, then `check`."""
        self.count_iterations(count)
        self.check()

    def verdict(self) -> Status | None:
        """Why the run is over, or None."""
        if self.lower_bound == math.inf:
            return Status.infeasible
        gap = self.gap
        if gap <= (0 if self._exact and self._reduction.is_exact else OPTIMALITY_GAP):
            return Status.optimal
        if self.ceiling < math.inf and self._stated_bounds()[0] >= self.limits.cutoff:
            return Status.cut_off
        if gap <= self.limits.gap:
            return Status.gap_reached
        if self._lost_in_rounding:
            return Status.stalled
        if self.requested is not None:
            return self.requested
        if self.iterations >= self.limits.iterations:
            return Status.iteration_limit
        return Status.time_limit if self.seconds >= self.limits.seconds else None

    @property
    def _lost_in_rounding(self) -> bool:
        """Whether the gap that is left is too small to be seen beside a reduction's offset."""
        if not self.problem._offset:
            return False
        # A search keeps a margin for rounding too, once or twice as large as the reduction's.
        margin = self._reduction.margin
        hides_optimality = 2 * margin > OPTIMALITY_GAP * self._stated_cost
        return self.lower_bound >= min(
            self.cutoff, self.upper_bound - 3 * margin * hides_optimality
        )

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Apply a function on the run's threads. Split the work the same way at any count."""
        items = list(items)
        on_worker = threading.current_thread() is not self._thread  # which must not wait for others
        if self.limits.threads == 1 or len(items) < 2 or on_worker:
            return [function(item) for item in items]
        return self._await([self._workers().submit(function, item) for item in items])

    def kept(self, kind: type[Item], make: Callable[[], Item]) -> Item:
        """The run's one object of a kind, made when it is first asked for."""
        if kind not in self._kept:
            self._kept[kind] = make()
        return self._kept[kind]

    def start(self, task: Callable[[], Answer]) -> Callable[[], Answer]:
        """Begin a task on one of the run's threads. The function returned sees it to its end."""
        if self.limits.threads == 1:
            return task
        future = self._workers().submit(task)
        return lambda: self._await([future])[0]

    def _workers(self) -> ThreadPoolExecutor:
        self._pool = self._pool or ThreadPoolExecutor(
            self.limits.threads, "lagrange", self.clock.adopt_thread
        )
        return self._pool

    def _await(self, futures: list[Future[Answer]]) -> list[Answer]:
        while wait(futures, _RECORD_SECONDS).not_done:
            self.report()
            if self.verdict() is None:  # a checkpoint must not wait for a long task
                self._heartbeat()
        return [future.result() for future in futures]

    def resume(self, solution: Any, earlier: Result | None) -> None:
        """Begin with a solution and an earlier result's own bound, as one unreported record."""
        if solution is not None:
            self.offer_solution(self._reduction.turned(self._stated._plain(solution)))
        if earlier is not None:
            self.certificate = _rebased(earlier.certificate, self._reduction.reduced_bound)
            self._inherited_bound = own_bound(earlier)
            if (proof := earlier._proof) is not None:
                self.proven = Proven(proof.bound, lambda: proof)
            if self._inherited_bound > 0:
                self.offer_bound(self._reduction.reduced_bound(self._inherited_bound))
            self.note(earlier.message if self.lower_bound == math.inf else "")
        self._unreported = (self.history + self._unreported)[-1:]
        self.history, self._reported_at = [], -math.inf

    def take_hint(self, hint: Hint) -> None:
        """Keep a similar problem's solution and multipliers for the method, in its terms."""
        turn = self._reduction.is_reversed
        self.hint = hint._replace(routes=[x[::-1] for x in hint.routes]) if turn else hint

    def set_listeners(
        self, listeners: Iterable[Listener | None], heartbeat: Callable[[], None] | None = None
    ) -> None:
        """Each listener gets every record of the history, and a true answer stops the run.

        `heartbeat` is called at every check and wait, whether or not anything has improved.
        """
        self._listeners = [listener for listener in listeners if listener is not None]
        self._heartbeat = heartbeat or (lambda: None)

    def interrupt(self) -> None:
        self.requested = Status.interrupted

    def close(self) -> None:
        """End the workers, and report what has not been reported."""
        self.requested = self.requested or Status.stopped
        if self._pool is not None:
            self._pool.shutdown(wait=not self.clock.compiling, cancel_futures=True)
        latest = (self.history + self._unreported)[-1:]
        if not latest or latest[0][-2:] != self._stated_bounds():
            self._record()
        self.report(now=True)

    def result(self, method: str, status: Status) -> Result:
        reduction, (lower_bound, upper_bound) = self._reduction, self._stated_bounds()
        solution: dict[str, Any] = {self.problem.solution_field: reduction.turned(self.solution)}
        unmodelled = ", ".join(self._stated._unmodelled) if lower_bound < math.inf else ""
        proven = status in (Status.optimal, Status.infeasible)
        inexact = status is Status.optimal and self.integral and not self._exact
        why_open = _ROUNDED if self._lost_in_rounding else self._why_open
        news = [self.message, self._failure, _INEXACT * inexact]
        news += [] if proven else [why_open, reduction.caveat]
        result = Result(
            status=status,
            lower_bound=lower_bound,
            upper_bound=upper_bound,
            seconds=self.seconds,
            compile_seconds=self.clock.compile_seconds,
            iterations=self.iterations,
            method=method,
            message="; ".join(filter(None, (*news, unmodelled and f"not modelled: {unmodelled}"))),
            seed=self._seed,
            threads=self.limits.threads,
            version=release(),
            history=list(self.history),
            certificate=_rebased(self.certificate, reduction.stated_bound),
            kind=self.problem.kind,
            fingerprint=self.problem._fingerprint,
            _bound_before_solver=self._stated_bound(min(self._before_solver, self.lower_bound)),
            _names=self._stated.names,
            _origin=self._stated._origin,
            _proof=self._needed_proof(),
            **solution,
        )
        return replace(result, _checksum=result._digest())

    def _needed_proof(self) -> Proof | None:
        """None where the certificate proves as much, unless there are branches to go on from."""
        if self.proven is None:
            return None
        certified = max(0.0, self.certificate.lower_bound) if self.certificate else 0.0
        try:
            proof = self.proven.prove()._replace(bound=self.proven.bound)
        except MemoryError:  # the bound and the solution are worth more than their replay
            return None
        needed = proof.bound > (np.ceil(certified) if self.integral else certified)
        return proof if needed or proof.tuning else None

    def _record(self) -> None:
        if self._unreported and self._unreported[0].stage not in {self.stage, *self._stages}:
            self.report(now=True)  # or a brief stage would leave no trace
        bounds = self._stated_bounds()
        self._unreported = [Record(self.seconds, self.iterations, self.stage, *bounds)]
        self.report()

    def report(self, now: bool = False) -> None:
        """Pass on the latest improvement, at most 20 times a second."""
        if self._unreported and (now or time.monotonic() - self._reported_at >= _RECORD_SECONDS):
            record = self._unreported.pop()
            self.history.append(record)
            self._stages.add(record.stage)
            for listener in self._listeners:
                if listener(record):
                    self.requested = self.requested or Status.stopped
            self._reported_at = time.monotonic()


def _ceiling(cutoff: float, reduction: Reduction) -> float:
    """High enough that a search which prunes by it, and then allows for rounding, reaches it."""
    if cutoff == math.inf:
        return cutoff
    if reduction.is_exact and reduction.problem._integral and cutoff < _EXACT_INTEGERS / 4:
        return math.ceil(cutoff) + reduction.offset
    return cutoff * (1 + 3 * _SLACK) + reduction.offset + 4 * reduction.margin


def _rebased(proof: Certificate | None, convert: Callable[[float], float]) -> Certificate | None:
    if proof is None or convert(proof.lower_bound) == proof.lower_bound:
        return proof
    return replace(proof, lower_bound=convert(proof.lower_bound))
