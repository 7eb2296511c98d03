"""Proofs of "auto" on the MTSP: their replay, their resumption, and their branches on a cluster."""

import heapq
import math
import multiprocessing
import os
import signal
import tempfile
import time
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import lagrange
from benchmarks.instances import FAMILIES
from benchmarks.mtsp import LATENCY, QAPLIB, ending
from benchmarks.report import describe_machine, parser, row, table
from lagrange.mtsp.layered.branching import best_first
from lagrange.mtsp.layered.branching.tree import Tree
from lagrange.mtsp.layered.schedule import SCHEDULE, Schedule
from lagrange.run.run import Stop
from tests.mtsp.layered.schedules import BRANCHING, solve_with
from tests.verification.mutations import EVERY_FORM, mutated_outcomes

KILLS = 3
_OTHER_FAMILIES = "towns", "tight-towns", "plane", "congested", "cvrplib", "tsp", "heavy"
QUICK = {"mutations": 500, "nodes": 100, "seed": 3, "phases": 3, "width": 15_000, "kill_after": 6}
FULL = {"mutations": 5_000, "nodes": 120, "seed": 3, "phases": 3, "width": 8_000, "kill_after": 60}
Place = tuple[int, int]


class Timed(NamedTuple):
    """One branch of a recorded run."""

    bound: float
    seconds: float
    children: list[Place]


def problems(options: Namespace) -> Iterator[tuple[str, lagrange.MTSP]]:
    for n in (50, 70, 90) if options.quick else (50, 70, 90, 100, 110, 120):
        for seed in (2,) if options.quick else (1, 2, 3):
            yield f"random {n}, seed {seed}", lagrange.MTSP.random(n, seed)
    for family in ("congested",) if options.quick else _OTHER_FAMILIES:
        for name, problem in FAMILIES[family](options.data):
            if problem.n <= 120:
                yield f"{family}: {name}", problem
    if options.data is not None:
        names = [*" ".join(LATENCY.values()).split(), "gr120"]
        files = [f"tsplib/{name}.tsp" for name in names]
        files += [f"qaplib/{name}.dat" for name in QAPLIB if name != "tho150"]
        for file in files[::8] if options.quick else files:
            yield Path(file).stem, lagrange.read(options.data / file)


def replay(options: Namespace) -> None:
    columns = "Solve", "Steps", "Replay, s", "Ratio", "NPZ, MB", "JSON, MB", "Complete"
    table("Replay of the whole reported bound", "Problem", *columns)
    for name, problem in problems(options):
        result = lagrange.solve(problem, time_limit=options.time_limit)
        paths = [options.folder / f"replayed.{suffix}" for suffix in ("npz", "json")]
        for path in paths:
            result.save(path)
        began = time.perf_counter()
        checked = lagrange.verify(problem, paths[0], replay=True)
        seconds, steps = time.perf_counter() - began, result._proof.steps if result._proof else ()
        figures = seconds, seconds / result.seconds, *(x.stat().st_size / 1e6 for x in paths)
        row(name, ending(result), len(steps), *(f"{x:.1f}" for x in figures), checked.complete)


def mutations(options: Namespace) -> None:
    """A false bound ends the benchmark with its form, size and seed."""
    outcomes: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in count():
        for form in EVERY_FORM:
            n = 7 if form == "big-m" else 8 + seed % 2  # whose trees are far larger
            for name, outcome in mutated_outcomes(form, n, seed, 18):
                outcomes[name][outcome] += 1
        if sum(each.total() for each in outcomes.values()) >= options.mutations:
            break
    kinds = "refused", "weaker", "complete"
    table("Mutated proofs against Held-Karp", "Mutation", "Refused", "True, weaker", "True, whole")
    for name, counts in [*outcomes.items(), ("all", sum(outcomes.values(), Counter()))]:
        row(name.replace("_", " "), *(counts[kind] for kind in kinds))


def long_proof(options: Namespace) -> tuple[Schedule, lagrange.MTSP]:
    """The phases end early, so that branching has most of the work."""
    search = replace(SCHEDULE.search, before_branching=0)
    phases, branch = (
        SCHEDULE.phases[: options.phases],
        replace(SCHEDULE.branch, width=options.width),
    )
    schedule = replace(SCHEDULE, phases=phases, search=search, branch=branch)
    return schedule, lagrange.MTSP.random(options.nodes, options.seed)


def _solve_from_checkpoint(options: Namespace, path: Path) -> None:
    start = path if path.exists() else None
    solve_with(*long_proof(options), time_limit=None, threads=1, start=start, checkpoint=path)


def resuming(options: Namespace) -> None:
    """Both proofs run at once, on a thread each, so that the machine's speed bears on both."""

    def seconds_in_process(path: Path, killed_after: float | None = None) -> float:
        process = multiprocessing.get_context("spawn").Process(
            target=_solve_from_checkpoint, args=(options, path)
        )
        began = time.perf_counter()
        process.start()
        process.join(killed_after)
        process.kill()
        process.join()
        return time.perf_counter() - began

    path = options.folder / "cut.npz"
    with ThreadPoolExecutor(1) as beside:
        undisturbed = beside.submit(seconds_in_process, options.folder / "whole.npz")
        in_all = sum(seconds_in_process(path, cut) for cut in [options.kill_after] * KILLS + [None])
    whole, result = undisturbed.result(), lagrange.load_result(path)
    title = f"A proof at {options.nodes} nodes, killed {KILLS} times"
    table(title, "Undisturbed, s", "In all, s", "Ratio", "Status")
    row(f"{whole:.0f}", f"{in_all:.0f}", f"{in_all / whole:.2f}", result.status)
    began = time.perf_counter()
    complete = lagrange.verify(long_proof(options)[1], result, replay=True).complete
    table("Its replay", "MB", "Seconds", "Complete")
    row(f"{path.stat().st_size / 1e6:.1f}", f"{time.perf_counter() - began:.0f}", complete)


def until_branching(options: Namespace) -> lagrange.Result:
    """The run as it stands at its first split."""
    if options.root is None:
        with patch.object(best_first, "_explore_batch", side_effect=Stop):
            options.root = solve_with(*long_proof(options), time_limit=None)
        if options.root.status == "optimal":
            raise SystemExit("this proof needs no branching: give more --nodes or fewer --phases")
    return options.root


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    from distributed import Client, SubprocessCluster

    private = {"dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": workers, "threads_per_worker": 1, "worker_class": "distributed.Worker"}
    with (
        SubprocessCluster("127.0.0.1", worker_kwargs=private, **sizes, **private) as started,
        Client(started, set_as_default=False) as client,
    ):
        client.wait_for_workers(workers)
        client.run(exec, "import lagrange; lagrange.solve(lagrange.MTSP.random(40, 1))")
        yield client


def cluster(options: Namespace) -> None:
    columns = "Seconds", "Speed-up", "Branches", "Status", "Complete"
    table(f"Branching at {options.nodes} nodes on Dask", "Workers", *columns)
    root, (schedule, problem), alone = until_branching(options), long_proof(options), math.nan
    for workers, killing in (1, False), (2, False), (2, True):
        with local_cluster(workers) as client:
            doomed = list(client.run(os.getpid).values())[: int(killing)]

            def kill(record: lagrange.Record, doomed: Any = doomed, at: float = alone / 5) -> None:
                if doomed and record.seconds > at:
                    os.kill(doomed.pop(), signal.SIGKILL)

            method = lagrange.Auto(executor=client)
            result = solve_with(
                schedule, problem, method, time_limit=None, start=root, callback=kill
            )
        alone = result.seconds if workers == 1 else alone
        assert result._proof is not None and root._proof is not None
        row(
            f"{workers}, one killed" if killing and not doomed else workers,
            f"{result.seconds:.1f}",
            f"{alone / result.seconds:.2f}",
            len(result._proof.steps) - len(root._proof.steps),
            result.status,
            lagrange.verify(problem, result, replay=True).complete,
        )


def recorded_branches(options: Namespace) -> dict[Place, Timed]:
    """Each branch's processor time, on one thread."""
    root, timed = until_branching(options), dict[Place, Timed]()
    explore, merge = best_first.explore, Tree.merge

    def timed_explore(job: Any, task: Any, check: Any) -> Any:
        began, outcome = time.thread_time(), explore(job, task, check)
        timed[task.branch.place] = Timed(task.branch.bound, time.thread_time() - began, [])
        return outcome

    def noting_merge(tree: Tree, task: Any, outcome: Any) -> None:
        merge(tree, task, outcome)
        number = tree._places.get(task.branch.place, -1)
        timed[task.branch.place].children.extend((number, x.side) for x in outcome.branches)

    with (
        patch.object(best_first, "explore", timed_explore),
        patch.object(Tree, "merge", noting_merge),
    ):
        solve_with(*long_proof(options), time_limit=None, threads=1, start=root)
    return timed


def makespan(timed: dict[Place, Timed], workers: int) -> float:
    """Best first with no barrier, on the same tree, with nothing lost in transit."""
    children = {child for branch in timed.values() for child in branch.children}
    waiting = sorted((timed[place].bound, place) for place in timed.keys() - children)
    working: list[tuple[float, Place]] = []
    now = 0.0
    while waiting or working:
        while waiting and len(working) < workers:
            place = heapq.heappop(waiting)[1]
            heapq.heappush(working, (now + timed[place].seconds, place))
        now, place = heapq.heappop(working)
        for child in timed.keys() & timed[place].children:
            heapq.heappush(waiting, (timed[child].bound, child))
    return now


def simulation(options: Namespace) -> None:
    timed, before = recorded_branches(options), until_branching(options).seconds
    title = (
        f"{len(timed)} recorded branches at {options.nodes} nodes, after {before:.0f} s of ascent"
    )
    table(title, "Workers", "Branching, s", "Its speed-up", "The whole run's")
    alone = makespan(timed, 1)
    for workers in 1, 2, 16, 128:
        seconds = makespan(timed, workers)
        whole = (before + alone) / (before + seconds)
        row(workers, f"{seconds:.1f}", f"{alone / seconds:.1f}", f"{whole:.1f}")


PARTS = {part.__name__: part for part in (replay, mutations, resuming, cluster, simulation)}


def main() -> None:
    arguments = parser(__doc__)
    add = arguments.add_argument
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    add("--quick", action="store_true", help="smaller problems, for a few minutes in all")
    add("--time-limit", type=float, default=120, help="of each run that is replayed")
    add("--mutations", type=int, help="at least so many")
    add("--nodes", type=int, help="of the long proof")
    add("--seed", type=int)
    add("--phases", type=int, help="before the long proof branches")
    add("--width", type=int, help="of the search in each of its branches")
    add("--kill-after", type=float, help="seconds of the long proof between two kills")
    options = arguments.parse_args()
    for name, value in (QUICK if options.quick else FULL).items():
        if getattr(options, name) is None:
            setattr(options, name, value)
    describe_machine()
    warm = lagrange.MTSP.random(12, 1)  # compiles
    lagrange.verify(warm, solve_with(BRANCHING, warm), replay=True)
    with tempfile.TemporaryDirectory() as folder:
        options.folder, options.root = Path(folder), None
        for name in options.parts:
            PARTS[name](options)


if __name__ == "__main__":
    main()
