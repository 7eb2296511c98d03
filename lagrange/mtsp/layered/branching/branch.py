"""One branch: the tours that leave some customers within given loads, and the work done on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lagrange.mtsp.costs import depot_swap
from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.ascent.core import Mixture
from lagrange.mtsp.layered.ascent.growth import refine
from lagrange.mtsp.layered.relaxation.certificate import (
    Layers,
    Snapshot,
    saved_snapshot,
    snapshot_arrays,
)
from lagrange.mtsp.layered.relaxation.graph import Graph
from lagrange.mtsp.layered.relaxation.prices import Multipliers, Scale
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values
from lagrange.mtsp.layered.schedule import Phase, Schedule
from lagrange.mtsp.layered.search.beam import Search
from lagrange.mtsp.layered.search.proof import backward_bound
from lagrange.mtsp.layered.search.widening import search_for_proof
from lagrange.mtsp.problem import MTSP
from lagrange.run.clock import Clock
from lagrange.run.result import Status
from lagrange.run.run import Limits, Stop
from lagrange.run.subrun import Subrun
from lagrange.storage.deflated import Deflated
from lagrange.storage.proofs import Arrays, Step


class Branch(NamedTuple):
    """The tours of `snapshot` on one side of a split."""

    bound: float
    dual_bound: float
    snapshot: Snapshot | Arrays
    """In a resumed run, the parent's step as it was stored, before its reduced-cost fixing."""
    split: tuple[int, int]
    """A customer in the caller's numbering, and a load."""
    side: int
    """0 to leave that customer with at most that load, and 1 to leave it with more."""
    parent: int = -1
    """The number of its parent's step in the proof."""

    @property
    def place(self) -> tuple[int, int]:
        return self.parent, self.side

    @property
    def size(self) -> int:
        """In bytes, beyond what the proof holds."""
        if not isinstance(self.snapshot, Snapshot):
            return 0
        links, bucket, _, (_, *multipliers) = self.snapshot
        return sum(array.nbytes for array in (*links, bucket, *multipliers))


@dataclass(frozen=True)
class Job:
    """What all branches share."""

    problem: MTSP
    layers: Layers
    scale: Scale
    schedule: Schedule
    phase: Phase


class Task(NamedTuple):
    branch: Branch
    incumbent: list[int] | None
    limits: Limits
    seed: int


class Explored(NamedTuple):
    branches: list[Branch]
    settled: float
    """A bound on the tours that none of those branches holds."""
    solution: list[int] | None
    iterations: int
    step: Step | None
    """None if no bound was found."""


class _Watched(LayeredRelaxation):
    """Remembers its best evaluation, as a proof or a limit may end the ascent at any moment."""

    best: tuple[float, Snapshot] | None = None

    def offer(self, multipliers: Multipliers, values: Values, /) -> None:
        if self.best is None or values.bound > self.best[0]:
            self.keep(values)
        super().offer(multipliers, values)

    def keep(self, values: Values) -> None:
        self.best = values.bound, Snapshot.of(values.graph, values.multipliers)


def explore(job: Job, task: Task, outer_check: Callable[[], None] | None = None) -> Explored:
    """Ascend and search, then split the branch unless that settled it. Cut off, it stays whole."""
    branch, phase, relaxation, parted = task.branch, job.phase, None, None
    with Clock() as clock:
        run = Subrun(job.problem, task.limits, clock, task.seed, outer_check)
        run.resume(task.incumbent, None)
        run.offer_bound(branch.bound)
        try:
            run.check()
            branch = (
                branch if isinstance(branch.snapshot, Snapshot) else _reopened(job, run, branch)
            )
            snapshot = _restricted(branch, job.problem, job.layers.load)
            relaxation = _Watched(job.problem, run, job.layers, job.scale, snapshot, job.schedule)
            values, flow = anneal(relaxation, phase, branch.dual_bound)
            relaxation.keep(values)  # a replay needs these, though steering has left the best
            search, reach = Search(relaxation, values), job.schedule.search.reach_in_branch
            search_for_proof(search, phase.width, beam=False, reach=reach)
            branches = split(relaxation, phase, values, flow, float(run.lower_bound))
            parted = branches[0].split
        except Stop:
            done = run.verdict() in (Status.optimal, Status.infeasible, Status.cut_off)
            branches = [] if done else [branch._replace(bound=float(run.lower_bound))]
        finally:
            run.close()
    step = None
    if relaxation is not None and relaxation.best is not None:
        bound, snapshot = relaxation.best
        arrays = {
            name: Deflated.of(array) if array.ndim else array
            for name, array in snapshot_arrays(job.problem, snapshot).items()
        }
        # Tours above the cutoff may have been dropped earlier, so nothing more is known of them.
        searched = float(max(min(bound, run.cutoff), run.proven.bound if run.proven else 0.0))
        step = Step(arrays, *branch.place, searched, parted, backward_bound(run))
    settled = math.inf if branches else float(run.lower_bound)
    return Explored(branches, settled, run.solution, run.iterations, step)


def split(
    relaxation: LayeredRelaxation, phase: Phase, values: Values, flow: Mixture, bound: float
) -> list[Branch]:
    """Two branches that between them hold every tour of the relaxation's graph."""
    passing = flow.by_node_and_load(relaxation.graph)
    refine(relaxation, phase, values, flow)
    graph = relaxation.graph
    node, load = _most_undecided(graph, passing)
    snapshot, customer = (
        Snapshot.of(graph, relaxation.multipliers),
        depot_swap(relaxation.problem)[node],
    )
    return [Branch(bound, values.bound, snapshot, (int(customer), load), side) for side in (0, 1)]


def _reopened(job: Job, run: Subrun, branch: Branch) -> Branch:
    """Make the parent's reduced-cost fixing again."""
    assert not isinstance(branch.snapshot, Snapshot)
    links, bucket, ng_sets, (tick, *others) = saved_snapshot(job.problem, branch.snapshot)
    # The same types as ever, or the kernels would be compiled again.
    bucket, ng_sets = (np.ascontiguousarray(array, np.int32) for array in (bucket, ng_sets))
    multipliers = Multipliers(float(tick), *map(np.ascontiguousarray, others))
    snapshot = Snapshot(links, bucket, ng_sets, multipliers)
    parent = LayeredRelaxation(job.problem, run, job.layers, job.scale, snapshot, job.schedule)
    values = parent.evaluate(parent.multipliers)
    parent.fix_by_reduced_cost(values)
    snapshot = Snapshot.of(parent.graph, parent.multipliers)
    return branch._replace(snapshot=snapshot, dual_bound=values.bound)


def _most_undecided(graph: Graph, passing: np.ndarray) -> tuple[int, int]:
    """The customer and load that part the flow most evenly and widely."""
    _, head, low, high = graph.links
    edges = np.zeros((passing.shape[0], passing.shape[1] + 1))
    np.add.at(edges, (head, low - graph.load[head]), 1)
    np.add.at(edges, (head, high - graph.load[head] + 1), -1)
    # A trace at every load still possible keeps both sides non-empty, whatever the flow.
    passing = (passing + 1e-6) * (np.cumsum(edges, axis=1)[:, :-1] > 0)
    loads = np.arange(passing.shape[1]) + 1.0
    below, moment = np.cumsum(passing, axis=1), np.cumsum(passing * loads, axis=1)
    # The two sides' flows, times the distance between their mean loads.
    parting = moment[:, -1:] * below - moment * below[:, -1:]
    node, load = np.unravel_index(np.argmax(parting), parting.shape)
    return int(node), int(load)


def _restricted(branch: Branch, problem: MTSP, load: np.ndarray) -> Snapshot:
    assert isinstance(branch.snapshot, Snapshot)
    node, most = depot_swap(problem)[branch.split[0]], branch.split[1]
    lightest, heaviest = (most + 1, load.sum()) if branch.side else (0, most)
    links, multipliers = branch.snapshot.links, branch.snapshot.multipliers
    low, high = links.low.copy(), links.high.copy()
    for touching, unloaded in (
        (links.tail == node, 0),
        (links.head == node, load[node]),
    ):
        low[touching] = np.maximum(low[touching], lightest + unloaded)
        high[touching] = np.minimum(high[touching], heaviest + unloaded)
    kept = np.flatnonzero(low <= high)
    return branch.snapshot._replace(
        links=links._replace(low=low, high=high).take(kept),
        multipliers=multipliers._replace(theta=multipliers.theta[kept]),
    )
