"""The branches of a run: those that wait, those at work, and the proof that the others left."""

import heapq
import math
from itertools import count

from lagrange.mtsp.layered.branching.branch import Branch, Explored, Job, Task
from lagrange.run.run import Limits, Run
from lagrange.storage.deflated import Deflated
from lagrange.storage.proofs import Proof, Step

_LARGEST_PROOF = 2**30  # in bytes, which leaves a result's file within its limit


class Tree:
    """Once the proof is too large it stays as it is, and the branching goes on without it."""

    def __init__(self, job: Job, run: Run, proof: Proof, memory: int, wide: bool = False) -> None:
        self.job, self.run = job, run
        self.memory = memory
        """What one branch at work may take."""
        self.wide = wide
        """Whether it is alone at work, on all threads."""
        self._proof, self._steps = proof, list(proof.steps)
        self._places = {(step.parent, step.side): at for at, step in enumerate(proof.steps)}
        self._proof_size = sum(map(_size, proof.steps))
        self._waiting: list[tuple[float, int, Branch]] = []
        self._working: dict[tuple[int, int], Branch] = {}
        self._order, self._settled = count(), math.inf

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def fits(self) -> bool:
        at_work = max(self.run.limits.memory / 2, 2 * self.memory)  # the root's tables count too
        if self.wide:
            at_work = self.memory
        return sum(branch.size for *_, branch in self._waiting) + at_work < self.run.limits.memory

    def add(self, branch: Branch) -> None:
        """A new branch, or one that comes back unexplored."""
        self._working.pop(branch.place, None)
        if branch.bound >= self.run.cutoff:
            self._settled = min(self._settled, branch.bound)
        else:
            heapq.heappush(self._waiting, (branch.bound, next(self._order), branch))

    def take(self, iterations: float, seconds: float = math.inf) -> Task:
        """The branch of least bound, with the best tour so far."""
        run, branch = self.run, heapq.heappop(self._waiting)[2]
        self._working[branch.place] = branch
        threads = run.limits.threads if self.wide else 1
        limits = Limits(seconds, 0.0, iterations, threads, self.memory, run.ceiling)
        return Task(branch, run.solution, limits, int(run.rng.integers(2**31)))

    def merge(self, task: Task, outcome: Explored) -> None:
        self.run.count_iterations(outcome.iterations)
        if outcome.solution is not None:
            self.run.offer_solution(outcome.solution)
        del self._working[task.branch.place]
        self._settled = min(self._settled, outcome.settled)
        number = -1 if outcome.step is None else self._record(outcome.step)
        was_split = outcome.step is not None and outcome.step.split is not None
        for branch in outcome.branches:
            self.add(branch._replace(parent=number) if was_split else branch)
        self.offer()

    def offer(self) -> None:
        bounds = [branch.bound for branch in self._working.values()]
        bound = min([self._settled, *bounds, *(bound for bound, *_ in self._waiting[:1])])
        proof = self._proof._replace(steps=tuple(self._steps))
        self.run.offer_bound(bound, (lambda: proof) if self._recording else None)

    @property
    def _recording(self) -> bool:
        return self._proof_size <= min(_LARGEST_PROOF, self.run.limits.memory / 4)

    def _record(self, step: Step) -> int:
        """A branch that was cut off has left a step, whose place and bound this one takes."""
        self._proof_size += _size(step)
        step = step if self._recording else step._replace(arrays={})
        number = self._places.setdefault((step.parent, step.side), len(self._steps))
        if number == len(self._steps):
            self._steps.append(step)
        searched = max(step.searched, self._steps[number].searched)
        self._steps[number] = step._replace(searched=searched)
        return number


def _size(step: Step) -> int:
    return sum(len(array.data) for array in step.arrays.values() if isinstance(array, Deflated))
