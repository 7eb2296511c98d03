"""Best-first branching on the load with which a customer is left, with search in every branch."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lagrange.mtsp.layered.ascent.core import Mixture
from lagrange.mtsp.layered.branching.branch import Explored, Job, explore, split
from lagrange.mtsp.layered.branching.remote import explore_remotely
from lagrange.mtsp.layered.branching.reopening import open_branches
from lagrange.mtsp.layered.branching.tree import Tree
from lagrange.mtsp.layered.relaxation.state import LayeredRelaxation, Values, footprint
from lagrange.mtsp.layered.schedule import Phase
from lagrange.mtsp.layered.search.proof import Chain, backward_bound
from lagrange.run.result import Status
from lagrange.storage.proofs import Proof

_USUAL_SHARE, _LARGEST_SHARE = 0.25, 0.45  # of the memory, for a branch at work
_WIDE_SHARE = 0.95  # likewise for the one wide branch and the root, beside those that wait
_ROOT_SHARE = 0.25  # of a branch's least need, that the idle root still holds
_LARGEST_BATCH = 16  # of branches, between two exchanges of bounds and tours
_TUNING = {"unit", "tour", "buckets", "ng_work", "bytes"}
_OPTIONAL = {"wide", "ceiling"}


def branch_and_bound(
    relaxation: LayeredRelaxation,
    last: Phase,
    values: Values,
    flow: Mixture,
    executor: Any,
    wide: bool,
) -> None:
    """Returns only when the branches do not fit the memory limit.

    `wide` branches take turns with all the memory and threads, to go on from a search that did so.
    """
    run, graph = relaxation.run, relaxation.graph
    needed = 2 * footprint(graph.links, graph.bucket, graph.ng_sets)
    if needed > _LARGEST_SHARE * run.limits.memory:
        return
    run.begin_stage("branching")
    proof = Chain(relaxation, values).proof(float(run.lower_bound), backward_bound(run))
    light, heavy = split(copy(relaxation), last, values, flow, proof.bound)
    sizes = {"buckets": last.buckets, "ng_work": last.ng_work, "bytes": needed, "wide": wide}
    sizes |= {"ceiling": run.ceiling} if run.ceiling < np.inf else {}
    proof = proof._replace(
        steps=(*proof.steps[:-1], proof.steps[-1]._replace(split=light.split)),
        tuning={name: float(x) for name, x in (relaxation.scale._asdict() | sizes).items()},
    )
    tree = _tree(relaxation, proof, executor)
    for branch in light, heavy:
        tree.add(branch._replace(parent=len(proof.steps) - 1))
    _grow(tree, executor)


def resume_branching(relaxation: LayeredRelaxation, executor: Any) -> bool:
    """Go on from a resumed run's open branches. Returns at once, with False, if it cannot."""
    run = relaxation.run
    proof = None if run.proven is None else run.proven.prove()
    if proof is None or proof.tuning.keys() - _OPTIONAL != _TUNING:
        return False
    if proof.tuning.get("ceiling", np.inf) < run.ceiling:
        return False  # its graphs lack the tours between the saved run's cutoff and ours
    if not all(0 <= x < np.inf for x in proof.tuning.values()):
        return False
    if proof.tuning["bytes"] > _LARGEST_SHARE * run.limits.memory:
        return False
    branches = None
    with suppress(KeyError, IndexError, TypeError, ValueError):
        branches = open_branches(relaxation, proof)
    if not branches:
        return False
    run.begin_stage("branching")
    tree = _tree(relaxation, proof, executor)
    for branch in branches:
        tree.add(branch)
    _grow(tree, executor)
    return True


def _tree(relaxation: LayeredRelaxation, proof: Proof, executor: Any) -> Tree:
    run, schedule, tuning = relaxation.run, relaxation.schedule, proof.tuning
    effort = replace(schedule.branch, buckets=int(tuning["buckets"]), ng_work=tuning["ng_work"])
    scale = relaxation.scale._replace(unit=tuning["unit"], tour=tuning["tour"])
    needed, wide = tuning["bytes"], bool(tuning.get("wide")) and executor is None
    memory = min(max(needed, _USUAL_SHARE * run.limits.memory), needed + 2**30)
    if wide:
        effort = replace(schedule.widest_branch, buckets=effort.buckets, ng_work=effort.ng_work)
        memory = _WIDE_SHARE * run.limits.memory - _ROOT_SHARE * needed
    job = Job(relaxation.problem, relaxation.layers, scale, schedule, effort)
    return Tree(job, run, proof, int(memory), wide)


def _grow(tree: Tree, executor: Any) -> None:
    tree.offer()
    tree.run.check()
    if executor is not None:
        explore_remotely(tree, executor)
    while tree.waiting and tree.fits:
        _explore_batch(tree)
        tree.run.check()


def _explore_batch(tree: Tree) -> None:
    """Neither the batch nor the order of merging depends on the thread count or the clock."""
    run = tree.run
    iterations = run.limits.iterations - run.iterations
    affordable = max(1, iterations / (tree.job.phase.iterations + 1))  # or all would be cut off
    size = int(min(max(2, tree.waiting // 4 * 2), _LARGEST_BATCH, tree.waiting, affordable))
    size = 1 if tree.wide else size
    tasks = [tree.take(np.floor(iterations / size)) for _ in range(size)]
    fitting = max(1, run.limits.memory // 2 // tree.memory)
    at_once = size if fitting >= run.limits.threads else fitting
    unstarted = deque(tasks)
    started: deque[Callable[[], Explored]] = deque()
    for task in tasks:
        while unstarted and len(started) < at_once:
            started.append(run.start(partial(explore, tree.job, unstarted.popleft(), run.check)))
        tree.merge(task, started.popleft()())
        if run.verdict() in (Status.optimal, Status.gap_reached, Status.cut_off, Status.stalled):
            return  # how far the others have come is a matter of chance
